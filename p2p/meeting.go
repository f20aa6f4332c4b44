package p2p

import (
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

// Meeting reports whether a link may be about to come up: a dial by a way that
// has not failed yet, a relay's first answer, a greeting or a new member's list
// of the others is awaited. Each step begins before the last one ends, so once it
// reports false, the LinkUp of everyone who could be reached has been queued.
// It knows nothing of peers that mDNS has yet to report.
func (r *Room) Meeting() bool {
	h := r.host
	h.mu.Lock()
	defer h.mu.Unlock()
	for id, t := range h.targets {
		if t.running && t.untried && h.neighbours[id] == nil {
			return true
		}
	}
	for _, n := range h.neighbours {
		if l := r.links[n.key]; l != nil && !l.listed || !n.settled[r.tag] && (n.helping || !n.isRelay) {
			return true
		}
	}
	return slices.ContainsFunc(h.stack.Network().Conns(), func(conn network.Conn) bool {
		return h.neighbours[conn.RemotePeer()] == nil // it is being identified
	})
}

// settle notes that some rooms need wait for n no longer.
func (h *Host) settle(n *neighbour, rooms ...*Room) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range rooms {
		n.settled[r.tag] = true
	}
}

// settleAfterGreeting gives the leader time to greet us in turn. One of the first
// release closes the stream whether or not it is in the room, and its own greeting
// then takes about as long as ours did.
func (r *Room) settleAfterGreeting(n *neighbour, outcome error, took time.Duration) {
	var wait time.Duration
	if errors.Is(outcome, errAsked) {
		wait = handshakeTimeout
	} else if !n.led {
		wait = took + shortestPause
	}
	time.AfterFunc(wait, func() { r.host.settle(n, r) })
}
