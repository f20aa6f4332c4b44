package node

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/store"
	"github.com/causerie-chat/causerie/p2p"
)

const (
	// grace is how long a first post waits for company that is expected.
	grace = 2 * time.Second
	// maxDialing bounds the wait for links that are coming, which is checked every dialCheck.
	maxDialing = 10 * time.Second
	dialCheck  = 10 * time.Millisecond
	// Packets that are waiting share one commit, up to these limits.
	maxBatchPackets = 256
	maxBatchBytes   = 256 << 10
	// savePeersDelay lets a wave of new links share one write of the room's note.
	savePeersDelay = time.Second
)

var errClosed = errors.New("the room has been left")

// room drives one member.
type room struct {
	node    *Node
	name    string
	note    store.Note
	network *p2p.Room
	storage storage
	history chat.History
	// wake tells the loop that the deadline may have moved.
	wake chan struct{}
	quit chan struct{}
	loop sync.WaitGroup
	// tooFarAhead is set while a script has given up waiting for the others.
	tooFarAhead atomic.Bool
	// finishFollowing waits for Config.Follow.
	finishFollowing func() error

	// queueMutex is held while queued drafts are posted.
	queueMutex  sync.Mutex
	queueFailed bool

	mutex  sync.Mutex
	member *chat.Member
	nick   string
	ended  bool
	// posted is set once the member has posted in this run, and unsent if that was in vain.
	posted bool
	unsent error
	sent   map[chat.PacketKind]uint64
	// stepped is closed and replaced at each step, for those who wait on the member.
	stepped chan struct{}
}

// enter joins a room, unless the node is in it. The caller holds n.joining.
func (n *Node) enter(note store.Note) (*room, error) {
	if r, err := n.room(note.Name); err == nil {
		if r.note.Room().Tag() != note.Room().Tag() {
			return nil, inputError{errors.New("you are in another room called #" + note.Name + ": /part it first")}
		}
		return r, nil
	}
	r := &room{
		node: n, name: note.Name, note: note, sent: map[chat.PacketKind]uint64{},
		wake: make(chan struct{}, 1), quit: make(chan struct{}), stepped: make(chan struct{}),
	}
	if err := r.open(); err != nil {
		return nil, errors.Join(err, r.closeResources())
	}
	r.finishFollowing = r.follow()
	n.mutex.Lock()
	n.rooms = append(n.rooms, r)
	n.mutex.Unlock()
	_, err := r.step(func(*chat.Member, time.Time) {})
	r.loop.Go(r.run)
	r.loop.Go(r.watchDials)
	r.loop.Go(r.watchQueue)
	return r, err
}

func (r *room) open() (err error) {
	n := r.node
	if r.storage, err = openStorage(n.folder, r.note); err != nil {
		return err
	}
	if n.config.among != nil {
		r.storage = guestStorage{r.storage, n.config.among}
	}
	r.history = chat.NewHistory(r.storage, n.key)
	if r.network, err = n.host.Join(r.note.Room().Tag(), r.note.Known); err != nil {
		return err
	}
	config := chat.Config{
		Room: r.note.Room(), Nick: n.config.Nick, Mode: n.config.Mode, Key: n.key, Rand: rand.Reader, Storage: r.storage, Addrs: n.host.Addrs(),
	}
	if r.network.Expecting() {
		config.Grace = grace
	}
	if r.member, err = chat.New(time.Now(), config); err != nil {
		return err
	}
	r.member.Dialing(time.Now(), true)
	if n.folder == "" {
		return nil
	}
	return n.folder.SaveAddrs(config.Addrs)
}

// step gives the member some input, and carries out what follows. The requests
// in its output are left, since they must be performed without the lock.
func (r *room) step(input func(*chat.Member, time.Time)) (chat.Output, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.ended {
		return chat.Output{}, errClosed
	}
	input(r.member, time.Now())
	r.send(r.member.Prefetch())
	output, err := r.member.Flush()
	close(r.stepped)
	r.stepped = make(chan struct{})
	if err != nil {
		r.ended = true
		r.node.stop(err)
		return chat.Output{}, err
	}
	r.send(output.Packets)
	if len(output.Events) > 0 {
		r.nick = output.Events[len(output.Events)-1].At
		r.node.events.push(output.Events)
	}
	r.node.pending.add(len(output.Requests))
	return output, nil
}

func (r *room) send(packets []chat.Packet) {
	for _, packet := range packets {
		r.posted = r.posted || packet.Kind == chat.PacketPosts
		r.sent[packet.Kind] += uint64(len(packet.Data))
		if len(packet.To) == 0 {
			_ = r.network.Publish(packet.Data) // repair makes up for a failure
		}
		for _, to := range packet.To {
			r.network.Send(to, packet.Data)
		}
	}
}

func (r *room) inspect(look func(*chat.Member)) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	look(r.member)
}

// takeLines gives the member lines that share one bundle and one commit.
func (r *room) takeLines(lines []string) ([]chat.Event, error) {
	var problems []error
	output, err := r.step(func(m *chat.Member, now time.Time) {
		for _, line := range lines {
			problems = append(problems, m.Line(now, line))
		}
	})
	r.wakeLoop()
	return output.Events, errors.Join(append(problems, err, r.perform(output.Requests))...)
}

func (r *room) wakeLoop() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// watchDials tells the member when the first links have been made, or have failed.
func (r *room) watchDials() {
	ctx, cancel := context.WithTimeout(r.node.ctx, maxDialing)
	defer cancel()
	r.awaitDials(ctx)
	r.inspect(func(m *chat.Member) { m.Dialing(time.Now(), false) })
	r.wakeLoop()
}

// awaitDials returns when no more links are on their way.
func (r *room) awaitDials(ctx context.Context) {
	ticker := time.NewTicker(dialCheck)
	defer ticker.Stop()
	// The links have to reach the member too, so one look is not enough.
	for quiet := 0; quiet < 2; {
		select {
		case <-r.quit:
			return
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if quiet++; r.network.Meeting() {
			quiet = 0
		}
	}
}

func (r *room) run() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var saveTimer <-chan time.Time
	for {
		r.node.events.waitForReader(r.quit)
		var events []p2p.Event
		select {
		case <-r.quit:
			return
		case <-saveTimer:
			saveTimer = nil
			r.savePeers()
			continue
		case <-r.wake:
		case <-timer.C:
		case event, open := <-r.network.Events():
			if !open {
				return
			}
			events = append(events, event)
		}
		events = r.gather(events)
		if saveTimer == nil && slices.ContainsFunc(events, func(e p2p.Event) bool { return e.Kind == p2p.LinkUp }) {
			saveTimer = time.After(savePeersDelay)
		}
		output, err := r.step(func(m *chat.Member, now time.Time) { r.input(m, now, events) })
		if err != nil {
			return
		}
		if len(output.Requests) > 0 {
			go r.perform(output.Requests) //nolint:errcheck // emitted as events; /part waits for this loop
		}
		r.inspect(func(m *chat.Member) { timer.Reset(time.Until(m.Deadline())) })
	}
}

// gather adds the events that are ready, without waiting for more.
func (r *room) gather(events []p2p.Event) []p2p.Event {
	bytes := 0
	for _, event := range events {
		bytes += len(event.Data)
	}
	for len(events) < maxBatchPackets && bytes < maxBatchBytes {
		select {
		case event, open := <-r.network.Events():
			if !open {
				return events
			}
			events, bytes = append(events, event), bytes+len(event.Data)
		default:
			return events
		}
	}
	return events
}

func (r *room) input(m *chat.Member, now time.Time, events []p2p.Event) {
	for _, event := range events {
		switch event.Kind {
		case p2p.LinkUp, p2p.LinkDown:
			m.Link(now, event.From, event.Kind == p2p.LinkUp)
		case p2p.Broadcast:
			m.Packet(now, chat.Key{}, event.Data)
		case p2p.Direct:
			m.Packet(now, event.From, event.Data)
		case p2p.Warning:
			r.push(chat.Event{Kind: chat.EventInfo, Message: string(event.Data)})
		}
	}
	m.Tick(now)
}

// push emits an event of the node's own. The caller holds the lock.
func (r *room) push(event chat.Event) {
	event.At, event.Room, event.Time = r.nick, r.name, time.Now()
	r.node.events.push([]chat.Event{event})
}

func (r *room) emit(event chat.Event) {
	r.inspect(func(*chat.Member) { r.push(event) })
}

func (r *room) inform(message string) { r.emit(chat.Event{Kind: chat.EventInfo, Message: message}) }

// savePeers notes where the members are, so that the next start can dial them.
func (r *room) savePeers() {
	note := r.note
	if note.Known = r.network.Known(); r.node.folder == "" || len(note.Known) == 0 {
		return
	}
	if err := errors.Join(r.node.folder.SaveNote(note), r.node.folder.SaveAddrs(r.node.host.Addrs())); err != nil {
		r.inform("The members' addresses could not be saved: " + err.Error())
	}
}

// close says goodbye and puts the room away.
func (r *room) close() error {
	close(r.quit)
	r.loop.Wait()
	output, err := r.step(func(m *chat.Member, now time.Time) { m.Leave(now) })
	r.node.pending.add(-len(output.Requests))
	if errors.Is(err, errClosed) {
		err = nil // the failure that ended it has been reported
	} else {
		r.savePeers()
	}
	r.inspect(func(*chat.Member) { r.ended, err = true, errors.Join(err, r.unsent) })
	return errors.Join(err, r.finishFollowing(), r.closeResources())
}

func (r *room) closeResources() error {
	var problems []error
	if r.network != nil {
		problems = append(problems, r.network.Close())
	}
	if r.storage != nil {
		problems = append(problems, r.storage.Close())
	}
	return errors.Join(problems...)
}
