package p2p

import (
	"bufio"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"
)

const (
	maxQueued  = 16 << 20
	readBuffer = 2048
)

// link joins two members of one room.
type link struct {
	room *Room
	peer *neighbour
	id   linkID
	down chan struct{}

	// Guarded by the host's mutex.
	routes     []ma.Multiaddr // as the member gave them
	encoded    []byte         // the same, ready to pass on
	introduced bool
	listed     bool // its list of members has come

	mu      sync.Mutex
	stream  network.Stream // changed under both mutexes, so read under either
	queue   []byte         // whole frames, so that one write takes all that wait
	writing bool
}

// attach makes a greeted stream into a link, or moves a link onto it.
func (r *Room) attach(n *neighbour, stream network.Stream, id linkID) {
	_ = stream.SetDeadline(time.Time{})
	h := r.host
	h.mu.Lock()
	defer h.mu.Unlock()
	if r.leaving || n.ctx.Err() != nil {
		go stream.Close()
		return
	}
	if !n.led && n.main != stream.Conn() {
		n.main = stream.Conn()
		h.closeSparesSoon(n)
	}
	l := r.links[n.key]
	if l != nil && l.id == id {
		// The old stream is still read, until its connection is closed as a spare.
		l.mu.Lock()
		l.stream = stream
		l.mu.Unlock()
	} else {
		if l != nil {
			r.drop(l)
		}
		l = r.raise(n, stream, id)
	}
	go l.read(stream)
}

func (r *Room) raise(n *neighbour, stream network.Stream, id linkID) *link {
	l := &link{room: r, peer: n, id: id, stream: stream, down: make(chan struct{})}
	r.links[n.key], n.settled[r.tag] = l, true
	r.inbox.add(Event{Kind: LinkUp, From: n.key})
	select {
	case <-n.member:
	default:
		close(n.member)
	}
	if t := r.host.targets[n.id]; t != nil {
		t.warned = true
	}
	l.send(selfFrame, encodeRoutes(r.host.routes()))
	return l
}

// drop ends a link.
func (r *Room) drop(l *link) {
	delete(r.links, l.peer.key)
	r.inbox.add(Event{Kind: LinkDown, From: l.peer.key})
	close(l.down)
	go l.stream.Reset() //nolint:errcheck // the stream may well be broken already
	if l.peer.led {
		r.offerAfter(l.peer, shortestPause)
	}
}

// lose ends a link that broke, and goes looking for the member.
func (r *Room) lose(l *link) {
	r.drop(l)
	if !r.leaving {
		r.host.want(l.peer.id, l.routes, lostFor)
	}
}

func (l *link) send(kind frameKind, data []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(data) > maxFrame || len(l.queue)+len(data) > maxQueued {
		l.room.host.log.Debug("packet dropped", "peer", l.peer.id, "bytes", len(data), "queued", len(l.queue))
		return
	}
	l.queue = appendFrame(l.queue, kind, data)
	if !l.writing {
		l.writing = true
		go l.write()
	}
}

// write runs only while there is something to write: an idle link holds no buffer.
func (l *link) write() {
	for {
		l.mu.Lock()
		batch, stream := l.queue, l.stream
		l.queue, l.writing = nil, len(batch) > 0
		l.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		if _, err := stream.Write(batch); err != nil {
			_ = stream.Reset() // the reader notices, and ends the link
		}
	}
}

func (l *link) read(stream network.Stream) {
	reader := bufio.NewReaderSize(stream, readBuffer)
	for {
		if space := l.room.inbox.full(); space != nil {
			select {
			case <-space:
			case <-l.down:
			}
		}
		kind, data, err := readFrame(reader)
		if !l.handle(stream, kind, data, err) {
			_ = stream.Reset()
			return
		}
	}
}

// handle acts on the outcome of one read, and reports whether to go on. The
// lock keeps packets between their link's LinkUp and LinkDown.
func (l *link) handle(stream network.Stream, kind frameKind, data []byte, err error) bool {
	r := l.room
	r.host.mu.Lock()
	defer r.host.mu.Unlock()
	switch {
	case r.links[l.peer.key] != l:
		return false
	case err != nil:
		if l.stream == stream {
			r.lose(l)
		}
		return false
	}
	switch kind {
	case directFrame:
		r.inbox.add(Event{Kind: Direct, From: l.peer.key, Data: data})
	case broadcastFrame:
		r.inbox.add(Event{Kind: Broadcast, From: l.peer.key, Data: data})
	case selfFrame:
		r.introduce(l, decodeRoutes(data))
	case membersFrame:
		l.listed = true
		r.hear(l, data)
	case goodbyeFrame:
		r.drop(l)
		r.host.release(l.peer.id)
		return false
	}
	return true
}
