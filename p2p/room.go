package p2p

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
)

// farewellTimeout bounds how long Close waits for queued packets to be read.
const farewellTimeout = 500 * time.Millisecond

// EventKind says what an [Event] reports.
type EventKind uint8

// The kinds of event.
const (
	// LinkUp says that From is in the room, and that Send and Publish now reach it.
	LinkUp EventKind = iota + 1
	// LinkDown ends a LinkUp. A peer that restarts gives LinkDown, then LinkUp.
	LinkDown
	// Broadcast carries published Data. From handed it over, and need not be its publisher.
	Broadcast
	// Direct carries Data sent by From, as authenticated by the connection.
	Direct
	// Warning carries in Data a sentence for the user.
	Warning
)

// Event is something that happened in a room. Its Data is the receiver's to keep.
type Event struct {
	Kind EventKind
	From Key
	Data []byte
}

// Room is a host's membership of one group. Its methods are safe for concurrent use.
type Room struct {
	host         *Host
	tag          string
	inbox        *inbox
	topic        *pubsub.Topic
	subscription *pubsub.Subscription
	expecting    bool

	ctx    context.Context
	cancel context.CancelFunc
	close  func()
	tasks  sync.WaitGroup

	// The rest is guarded by the host's mutex.
	leaving bool
	links   map[Key]*link
	offers  map[*neighbour]bool // handshakes under way; true if another is due afterwards
	news    []*link             // members not yet announced to the others
	memory  []acquaintance      // most recent first
}

// Join enters the room that tag stands for. The tag is never sent: peers prove
// to each other that they know it. remembered is an earlier result of
// [Room.Known], and is dialled for some minutes.
func (h *Host) Join(tag string, remembered []string) (*Room, error) {
	r := &Room{host: h, tag: tag, inbox: newInbox(), links: map[Key]*link{}, offers: map[*neighbour]bool{}}
	if tag == "" {
		return nil, errors.New("a room needs a tag")
	}
	if h.ctx.Err() != nil {
		return nil, errClosed
	}
	if err := r.subscribe(); err != nil {
		return nil, err
	}
	r.ctx, r.cancel = context.WithCancel(h.ctx)
	r.close = sync.OnceFunc(r.leave)
	r.tasks.Go(func() { r.inbox.run(r.ctx) })
	r.tasks.Go(r.remind)
	h.config.Group.join(r)
	if h.config.LocalDir != "" {
		r.expecting = r.discoverLocally()
	}
	if err := r.enter(remembered); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *Room) enter(remembered []string) error {
	h := r.host
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closing {
		return errClosed
	}
	h.rooms[r.tag] = r
	r.recall(remembered)
	r.expecting = r.expecting || h.config.LAN || len(r.memory) > 0
	for _, t := range h.targets {
		r.expecting = r.expecting || t.chosen
	}
	for _, subject := range slices.Sorted(maps.Keys(h.warnings)) {
		r.warn(h.warnings[subject])
	}
	for _, n := range h.neighbours {
		delete(n.settled, r.tag)
		nudge(n.joined)
		r.offer(n)
	}
	return nil
}

// derive returns a value that only those who know the tag can compute, and
// that tells nothing of the tag or of the values for other purposes.
func (r *Room) derive(purpose string) []byte {
	mac := hmac.New(sha256.New, []byte(r.tag))
	mac.Write([]byte(purpose))
	return mac.Sum(nil)
}

func (r *Room) warn(sentence string) { r.inbox.add(Event{Kind: Warning, Data: []byte(sentence)}) }

// Events returns the room's events. The channel is closed with the room. If it
// is not read, the host stops reading from the network rather than drop any.
func (r *Room) Events() <-chan Event { return r.inbox.events }

// Expecting reports whether, on joining, there was anyone to look for: named,
// remembered or local peers, or the LAN.
func (r *Room) Expecting() bool { return r.expecting }

// Send queues a copy of data, of up to 2 MiB, for one member. It never blocks.
// The packet is dropped if there is no link or 16 MiB already wait on it.
func (r *Room) Send(to Key, data []byte) {
	r.host.mu.Lock()
	l := r.links[to]
	r.host.mu.Unlock()
	if l != nil {
		l.send(directFrame, data)
	} else {
		r.host.config.Group.send(r, to, data)
	}
}

// Close leaves the room, after half a second at most for queued packets to get out.
func (r *Room) Close() error {
	r.close()
	return nil
}

func (r *Room) leave() {
	h := r.host
	h.mu.Lock()
	r.leaving = true
	links := slices.Collect(maps.Values(r.links))
	h.mu.Unlock()
	h.config.Group.leave(r)
	r.cancel()

	// A member closes the link when it reads our goodbye, and so has read all before it.
	patience, cancel := context.WithTimeout(context.Background(), farewellTimeout)
	defer cancel()
	for _, l := range links {
		l.send(goodbyeFrame, nil)
	}
	for _, l := range links {
		select {
		case <-l.down:
		case <-patience.Done():
		}
	}
	h.mu.Lock()
	for _, l := range r.links {
		r.drop(l)
	}
	if h.rooms[r.tag] == r {
		delete(h.rooms, r.tag)
	}
	h.mu.Unlock()
	r.unsubscribe()
	r.tasks.Wait()
}
