package scenario

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
)

// world drives all the members of a run from one goroutine. Every packet goes
// through net, which adds the delay and loss; over libp2p it has crossed a real
// connection first.
type world struct {
	scenario *Scenario
	options  Options
	mode     ordering.Mode

	net       *sim.Network[parcel]
	transport transport
	peers     []*peer
	named     map[string]*peer
	keyed     map[chat.Key]*peer
	// touched lists the peers that have had input since their last flush.
	touched []*peer
	// postsInFlight counts the copies of chat.PacketPosts in net.
	postsInFlight int
	// progress is the time of the last event that brought the room nearer to rest.
	progress time.Time
	// laggard is where the last search for an unsettled peer ended.
	laggard int

	ledger
}

// peer is one participant, through all its lives.
type peer struct {
	index   int
	nick    string
	key     ed25519.PrivateKey
	address chat.Key
	random  *rand.ChaCha8
	disk    *disk
	backup  *backup
	// An ephemeral peer is a new member at each start. One that has left never starts again.
	ephemeral, left, restored bool

	// member is nil before the peer joins and while it is down.
	member  *chat.Member
	lives   int
	touched bool
	// missedMode is set if a mode statement passed while the peer was down.
	missedMode bool
	requests   []chat.Request
	// synced is the member's Sync since its last flush, once it has been asked.
	synced *chat.Sync
	// patience is the longest that the peer has been told to put something off.
	patience time.Duration
	// routes holds, by index, the way from this peer to each other.
	routes []route

	record
}

// route is one direction of the link between two peers.
type route struct {
	cut, linked bool
	// breaks counts the times that it failed. A packet does not survive one.
	breaks uint32
}

// parcel is a packet on its way to one peer.
type parcel struct {
	data []byte
	// sender is what the link vouches for, which for a broadcast is nobody.
	sender *chat.Key
	breaks uint32
	posts  bool
}

func newWorld(scenario *Scenario, options Options, over transport) *world {
	w := &world{
		scenario:  scenario,
		options:   options,
		mode:      cmp.Or(options.Mode, scenario.Mode),
		net:       sim.New[parcel](options.Seed, over.epoch()),
		transport: over,
		named:     map[string]*peer{},
		keyed:     map[chat.Key]*peer{},
	}
	for i, own := range identities(options.Seed, scenario.Peers) {
		nick := scenario.Peers[i]
		p := &peer{
			index: i, nick: nick, key: own.key, random: own.random,
			disk: w.newDisk(), routes: make([]route, len(scenario.Peers)),
		}
		p.address = chat.Key(p.key.Public().(ed25519.PublicKey))
		w.peers, w.named[nick], w.keyed[p.address] = append(w.peers, p), p, p
	}
	w.ledger = newLedger(w.peers)
	return w
}

// begin starts the founders. They meet before the network turns bad, or there
// might be no run at all.
func (w *world) begin(ctx context.Context) error {
	if w.options.Libp2p && len(w.peers) > maxRealPeers {
		message := fmt.Sprintf("%d peers are too many for libp2p, where the limit is %d: use the simulator", len(w.peers), maxRealPeers)
		return &Error{Name: w.scenario.Name, Message: message, Fatal: true}
	}
	for _, p := range w.peers[:w.scenario.Founders] {
		if err := w.start(ctx, p); err != nil {
			return err
		}
	}
	w.relink()
	if err := w.meet(ctx); err != nil {
		return err
	}
	w.net.Conditions = w.options.Conditions
	w.open(w.net.Now(), w.peers)
	return nil
}

func (w *world) start(ctx context.Context, p *peer) (err error) {
	config := chat.Config{
		Room: chat.Room{Name: w.room()},
		Nick: p.nick, Key: p.key, Rand: p.random, Storage: p.disk, Limits: w.scenario.limits,
	}
	if w.options.compared {
		config.FaultSeed = w.options.Seed*MaxPeers + uint64(p.index) + 1
	}
	if p.restored {
		config.Grace = restoredGrace
	}
	if p.lives == 0 || p.missedMode {
		config.Mode, p.missedMode = w.mode, false
	}
	if config.Addrs, err = w.transport.open(ctx, p); err != nil {
		return fmt.Errorf("cannot start %s: %w", p.nick, err)
	}
	if p.member, err = chat.New(w.net.Now(), config); err != nil {
		return fmt.Errorf("cannot start %s: %w", p.nick, err)
	}
	p.lives++
	w.touch(p)
	return w.flush()
}

func (w *world) room() string { return cmp.Or(w.options.Room, "lobby") }

func (w *world) stop(p *peer) {
	p.member = nil
	w.transport.close(p)
	w.relink()
}

// relink tells the members of each link that has come up or gone down. A link
// that is cut one way only stays up, since neither end can tell.
func (w *world) relink() {
	for _, p := range w.peers {
		for _, other := range w.peers {
			out, back := &p.routes[other.index], other.routes[p.index]
			linked := p != other && p.member != nil && other.member != nil && (!out.cut || !back.cut)
			if linked == out.linked {
				continue
			}
			out.linked = linked
			out.breaks++
			if p.member != nil {
				p.member.Link(w.net.Now(), other.address, linked)
				w.touch(p)
			}
		}
	}
}

func (p *peer) reaches(other *peer) bool {
	route := p.routes[other.index]
	return route.linked && !route.cut
}

func (w *world) touch(p *peer) {
	if !p.touched {
		p.touched, w.touched = true, append(w.touched, p)
	}
}

// flush carries out what the members have to do after their latest input.
func (w *world) flush() error {
	touched := w.touched
	w.touched = nil
	var failures []error
	for _, p := range touched {
		if p.touched = false; p.member != nil {
			failures = append(failures, w.flushPeer(p))
		}
	}
	return errors.Join(failures...)
}

func (w *world) flushPeer(p *peer) error {
	output, err := p.member.Flush()
	if err != nil {
		return fmt.Errorf("%s: %w", p.nick, err)
	}
	for _, event := range output.Events {
		w.report(p, event)
	}
	for _, packet := range output.Packets {
		if err := w.send(p, packet); err != nil {
			return fmt.Errorf("%s: %w", p.nick, err)
		}
	}
	p.requests, p.synced = append(p.requests, output.Requests...), nil
	w.net.SetAlarm(p.index, p.member.Deadline())
	return nil
}

func (w *world) report(p *peer, event chat.Event) {
	// On a bad enough network, members come and go for ever.
	if event.Kind != chat.EventPeer {
		w.progress = w.net.Now()
	}
	w.enter(p, event)
	if w.options.OnEvent != nil {
		w.options.OnEvent(Event{Peer: p.nick, Event: event})
	}
}

func (w *world) send(from *peer, packet chat.Packet) error {
	var recipients []*peer
	if len(packet.To) == 0 {
		recipients = slices.Clone(w.peers)
	}
	for _, key := range packet.To {
		recipients = append(recipients, w.keyed[key])
	}
	recipients = slices.DeleteFunc(recipients, func(to *peer) bool { return to == nil || !from.routes[to.index].linked })
	w.charge(from, packet, len(recipients))
	recipients = slices.DeleteFunc(recipients, func(to *peer) bool { return !from.reaches(to) })
	return w.transport.send(w, from, recipients, packet)
}

var nobody chat.Key

func (p *peer) wrap(to *peer, packet chat.Packet) parcel {
	sender := &p.address
	if len(packet.To) == 0 {
		sender = &nobody
	}
	return parcel{packet.Data, sender, p.routes[to.index].breaks, packet.Kind == chat.PacketPosts}
}

// carry hands a parcel to the simulated part of the network.
func (w *world) carry(from, to *peer, load parcel) {
	if copies := w.net.Send(from.index, to.index, load); load.posts {
		w.postsInFlight += copies
	}
}

// advance lets the next instant happen, or time pass up to limit.
func (w *world) advance(ctx context.Context, limit time.Time) error {
	if due, ok := w.net.Due(); ok && due.Before(limit) {
		limit = due
	}
	now, task := w.transport.await(ctx, limit)
	for event, ok := w.net.Next(now); ok; event, ok = w.net.Next(now) {
		w.dispatch(event)
	}
	err := w.flush()
	if task != nil {
		task(w)
	}
	return cmp.Or(err, ctx.Err())
}

func (w *world) dispatch(event sim.Event[parcel]) {
	p, from := w.peers[event.Node], w.peers[event.From]
	if event.Packet.posts {
		w.postsInFlight--
	}
	switch {
	case p.member == nil:
		return
	case event.Alarm:
		p.member.Tick(w.net.Now())
	case event.Packet.breaks == from.routes[p.index].breaks:
		p.member.Packet(w.net.Now(), *event.Packet.sender, event.Packet.data)
	}
	w.touch(p)
}
