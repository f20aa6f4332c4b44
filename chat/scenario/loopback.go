package scenario

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/p2p"
)

const (
	// maxRealPeers keeps a full mesh within one process's file descriptors.
	maxRealPeers = 100
	linkTimeout  = time.Minute
	// maxStall is the most that the members' clock moves while the process is
	// busy elsewhere. Without it, a stall would look like everyone's silence.
	maxStall = 100 * time.Millisecond
)

// loopback is the transport that gives each peer a libp2p host. The hosts stay
// connected during a partition, and the packets that it cuts are thrown away.
type loopback struct {
	// tag is random, so that the peers can meet nobody else.
	tag   string
	hosts map[*peer]*host
	tasks chan task
	// expected holds the packets that have been sent and have not come. Their
	// content identifies them, since a broadcast may come by way of anyone.
	expected map[arrival][]shipment
	stalled  time.Duration
	closing  sync.WaitGroup
}

type host struct {
	*p2p.Host
	room *p2p.Room
	key  p2p.Key
	// links gets the key of each host that links to this one.
	links chan p2p.Key
}

type arrival struct {
	to   *peer
	hash [sha256.Size]byte
}

type shipment struct {
	from *peer
	parcel
}

func newLoopback() *loopback {
	return &loopback{tag: rand.Text(), hosts: map[*peer]*host{}, tasks: make(chan task, 1024), expected: map[arrival][]shipment{}}
}

func (l *loopback) epoch() time.Time { return time.Now() }

func (l *loopback) open(ctx context.Context, p *peer) ([]string, error) {
	h, err := l.newHost()
	if err != nil {
		return nil, err
	}
	others := maps.Clone(l.hosts)
	l.hosts[p] = h
	l.closing.Go(func() { l.listen(p, h) })
	ctx, cancel := context.WithTimeout(ctx, linkTimeout)
	defer cancel()
	for _, other := range others {
		if err := h.Connect(ctx, other.Addrs()[0]); err != nil {
			return nil, err
		}
	}
	unlinked := map[p2p.Key]bool{}
	for _, other := range others {
		unlinked[other.key] = true
		if err := other.awaitLinks(ctx, map[p2p.Key]bool{h.key: true}); err != nil {
			return nil, err
		}
	}
	return h.Addrs(), h.awaitLinks(ctx, unlinked)
}

// newHost makes up a key: one that came from the seed would be the same in two
// runs at once.
func (l *loopback) newHost() (*host, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	h := &host{key: p2p.Key(public), links: make(chan p2p.Key, 4*maxRealPeers)}
	if h.Host, err = p2p.New(p2p.Config{Key: private, Listen: []string{"/ip4/127.0.0.1/tcp/0"}}); err != nil {
		return nil, err
	}
	if h.room, err = h.Join(l.tag, nil); err != nil {
		h.Close()
		return nil, err
	}
	return h, nil
}

func (h *host) awaitLinks(ctx context.Context, unlinked map[p2p.Key]bool) error {
	for len(unlinked) > 0 {
		select {
		case key := <-h.links:
			delete(unlinked, key)
		case <-ctx.Done():
			return fmt.Errorf("the hosts did not link: %w", ctx.Err())
		}
	}
	return nil
}

// listen never blocks on the world, which may itself be waiting for a link.
func (l *loopback) listen(p *peer, h *host) {
	var backlog [][]byte
	for {
		var next task
		var tasks chan task
		if packets := backlog; len(packets) > 0 {
			next, tasks = func(w *world) { l.receive(w, p, packets) }, l.tasks
		}
		select {
		case tasks <- next:
			backlog = nil
		case event, open := <-h.room.Events():
			switch {
			case !open:
				return
			case event.Kind == p2p.Broadcast, event.Kind == p2p.Direct:
				backlog = append(backlog, event.Data)
			case event.Kind == p2p.LinkUp && len(h.links) < cap(h.links):
				h.links <- event.From
			}
		}
	}
}

func (l *loopback) receive(w *world, to *peer, packets [][]byte) {
	for _, data := range packets {
		key := arrival{to, sha256.Sum256(data)}
		shipments := l.expected[key]
		if len(shipments) == 0 {
			continue
		}
		last := shipments[len(shipments)-1]
		if l.expected[key] = shipments[:len(shipments)-1]; len(shipments) == 1 {
			delete(l.expected, key)
		}
		last.data = data
		w.carry(last.from, to, last.parcel)
	}
}

func (l *loopback) close(p *peer) {
	if h := l.hosts[p]; h != nil {
		delete(l.hosts, p)
		l.closing.Go(func() { h.Close() })
	}
}

func (l *loopback) closeAll() {
	for p := range l.hosts {
		l.close(p)
	}
	l.closing.Wait()
}

func (l *loopback) send(_ *world, from *peer, recipients []*peer, packet chat.Packet) error {
	room, hash := l.hosts[from].room, sha256.Sum256(packet.Data)
	for _, to := range recipients {
		key := arrival{to, hash}
		l.expected[key] = append(l.expected[key], shipment{from, from.wrap(to, packet)})
		if len(packet.To) > 0 {
			room.Send(l.hosts[to].key, packet.Data)
		}
	}
	if len(packet.To) > 0 || len(recipients) == 0 {
		return nil
	}
	return room.Publish(packet.Data)
}

func (l *loopback) carryingPosts() bool {
	for key, shipments := range l.expected {
		switch last := shipments[len(shipments)-1]; {
		case last.breaks != last.from.routes[key.to.index].breaks:
			delete(l.expected, key)
		case last.posts:
			return true
		}
	}
	return false
}

func (l *loopback) await(ctx context.Context, limit time.Time) (time.Time, task) {
	var next task
	if wait := time.Until(limit) + l.stalled; wait > 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case next = <-l.tasks:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	now := time.Now().Add(-l.stalled)
	if late := now.Sub(limit); late > 0 {
		l.stalled += max(late-maxStall, 0)
		return limit, next
	}
	return now, next
}
