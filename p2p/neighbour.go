package p2p

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

const (
	// crossedDials is how close in time two connections must be for the second
	// not to suggest that the first is dead.
	crossedDials = 10 * time.Second
	// spareGrace lets what is in flight on a spare connection arrive before it is closed.
	spareGrace = 2 * time.Second
)

// neighbour is one run of a connected peer: after a restart it is another neighbour.
type neighbour struct {
	id  peer.ID
	key Key
	// agent tells this run from others, and replaced is that of the run it pushed out.
	agent, replaced string
	// led is set if our ID is the lower. The leader of a pair chooses the
	// connection and opens the links, so that the two never disagree.
	led bool

	ctx    context.Context
	cancel context.CancelFunc
	member chan struct{} // closed once it has proved to be in one of our rooms

	settled map[string]bool // by tag: see [Room.Meeting]

	conns  []network.Conn // oldest first
	main   network.Conn
	gossip network.Conn // the one that carries our gossipsub stream

	isRelay  bool          // it is a causerie relay
	helping  bool          // we are using it as a relay
	reserved bool          // others can dial us through it
	joined   chan struct{} // nudged when it has one more room to be asked about
	observed ma.Multiaddr  // our address as it sees it
}

// meet takes note of a connection, once identify has told who is behind it.
// It returns nil if the connection is of no use.
func (h *Host) meet(conn network.Conn) *neighbour {
	agent, ok := h.identify(conn)
	if !ok {
		conn.Close()
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if conn.IsClosed() {
		return nil
	}
	n := h.neighbours[conn.RemotePeer()]
	switch {
	case n == nil:
		n = h.newNeighbour(conn, agent)
	case slices.Contains(n.conns, conn):
		return n
	case agent == n.replaced:
		// Taking it back would have the two push each other out for ever.
		go h.reportTwins(n.main, conn)
		return nil
	case agent != n.agent:
		// The peer has restarted. Its old connections look alive and lead nowhere.
		h.forget(n)
		replaced := n.agent
		n = h.newNeighbour(conn, agent)
		n.replaced = replaced
	}
	if n.conns = append(n.conns, conn); len(n.conns) > 1 {
		h.closeSparesSoon(n)
	}
	if n.main == nil || n.led && supersedes(conn, n.main) {
		h.carryOn(n, conn)
	} else if n.led && !isLoopback(n.main.RemoteMultiaddr()) {
		go h.moveIfSilent(n, n.main, conn)
	}
	return n
}

// moveIfSilent tells a peer that has moved from one whose dial crossed ours,
// before its new connection is closed as a spare.
func (h *Host) moveIfSilent(n *neighbour, main, next network.Conn) {
	if answers(main, spareGrace/2) {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if n.main == main && slices.Contains(n.conns, next) {
		h.carryOn(n, next)
	}
}

// identify returns the user agent behind a connection, if it is Causerie's.
func (h *Host) identify(conn network.Conn) (string, bool) {
	<-h.stack.IDService().IdentifyWait(conn)
	value, _ := h.stack.Peerstore().Get(conn.RemotePeer(), "AgentVersion")
	agent, _ := value.(string)
	return agent, strings.HasPrefix(agent, agentPrefix)
}

func (h *Host) newNeighbour(conn network.Conn, agent string) *neighbour {
	id := conn.RemotePeer()
	n := &neighbour{id: id, agent: agent, led: h.stack.ID() < id, member: make(chan struct{}), joined: make(chan struct{}, 1)}
	n.settled = map[string]bool{}
	n.key, _ = keyOf(id) // the gate has turned away other kinds of key
	n.ctx, n.cancel = context.WithCancel(h.ctx)
	n.isRelay = strings.HasPrefix(agent, relayAgentPrefix)
	h.neighbours[id] = n
	delete(h.warnings, string(id))
	h.considerAsRelay(n)
	return n
}

func supersedes(next, current network.Conn) bool {
	return next.Stat().Opened.Sub(current.Stat().Opened) > crossedDials ||
		isRelayed(current.RemoteMultiaddr()) && !isRelayed(next.RemoteMultiaddr())
}

// carryOn makes conn the connection for the links with n.
func (h *Host) carryOn(n *neighbour, conn network.Conn) {
	n.main = conn
	for _, room := range h.rooms {
		if n.led {
			room.offer(n)
		} else if !n.isRelay && !n.settled[room.tag] {
			room.offerAfter(n, shortestPause) // a leader that is not in the room would never say so
		}
	}
}

// closeSparesSoon brings a pair back to one connection, once the links have left the others.
func (h *Host) closeSparesSoon(n *neighbour) {
	time.AfterFunc(spareGrace, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		inUse := false
		for _, conn := range n.spares() {
			if h.hasLinkOn(n, conn) {
				inUse = true
			} else {
				go conn.Close()
			}
		}
		if inUse {
			h.closeSparesSoon(n)
		}
	})
}

// spares leaves to the leader the connections newer than the main one, since
// it may be about to move to them. Those to a relay may carry circuits.
func (n *neighbour) spares() []network.Conn {
	main := slices.Index(n.conns, n.main)
	switch {
	case n.isRelay || main < 0:
		return nil
	case n.led:
		return slices.Concat(n.conns[:main], n.conns[main+1:])
	}
	return n.conns[:main]
}

func (h *Host) hasLinkOn(n *neighbour, conn network.Conn) bool {
	for _, room := range h.rooms {
		if l := room.links[n.key]; l != nil && l.stream.Conn() == conn {
			return true
		}
	}
	return false
}

// part takes note that a connection has ended.
func (h *Host) part(conn network.Conn) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if n := h.neighbours[conn.RemotePeer()]; n != nil {
		n.conns = slices.DeleteFunc(n.conns, func(each network.Conn) bool { return each == conn })
		if len(n.conns) == 0 {
			h.forget(n)
		} else if n.main == conn {
			h.carryOn(n, n.conns[len(n.conns)-1])
		}
	}
	h.pursue(conn.RemotePeer())
}

func (h *Host) forget(n *neighbour) {
	n.cancel()
	delete(h.neighbours, n.id)
	for _, conn := range n.conns {
		go conn.Close()
	}
	n.conns = nil
	for _, room := range h.rooms {
		if l := room.links[n.key]; l != nil {
			room.lose(l)
		}
	}
}

// awaitMember reports whether a peer proved to be in one of our rooms before it went.
func (h *Host) awaitMember(conn network.Conn) (*neighbour, bool) {
	n := h.meet(conn)
	if n == nil {
		return nil, false
	}
	select {
	case <-n.member:
		return n, true
	case <-n.ctx.Done():
		return nil, false
	}
}
