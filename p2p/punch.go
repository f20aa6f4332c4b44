package p2p

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/p2p/protocol/holepunch"
	ma "github.com/multiformats/go-multiaddr"
)

// punchHoles tries to replace each relayed connection with a direct one. The
// links then move over without going down.
func (h *Host) punchHoles() error {
	identified, err := h.stack.EventBus().Subscribe(new(event.EvtPeerIdentificationCompleted))
	if err != nil {
		return err
	}
	service, err := holepunch.NewService(h.stack, h.stack.IDService(), h.punchRoutes)
	if err != nil {
		identified.Close()
		return err
	}
	h.services = append(h.services, service)
	h.watchers.Go(func() {
		defer identified.Close()
		for {
			select {
			case each := <-identified.Out():
				go h.noteObserved(each.(event.EvtPeerIdentificationCompleted))
			case <-h.ctx.Done():
				return
			}
		}
	})
	return nil
}

func (h *Host) noteObserved(identified event.EvtPeerIdentificationCompleted) {
	if !isTransport(identified.ObservedAddr) {
		return
	}
	if n := h.meet(identified.Conn); n != nil {
		h.mu.Lock()
		defer h.mu.Unlock()
		n.observed = identified.ObservedAddr
	}
}

// punchRoutes returns where a relayed peer should aim: at our listeners, and at
// our QUIC port as our relays see it. One that we reach by TCP sees only the
// NAT's address, so we count on the NAT to keep the port's number.
func (h *Host) punchRoutes() []ma.Multiaddr {
	h.mu.Lock()
	defer h.mu.Unlock()
	routes := slices.Clone(h.direct)
	for _, n := range h.neighbours {
		switch {
		case !n.helping || n.observed == nil:
		case isQUIC(n.observed):
			routes = append(routes, n.observed)
		default:
			for _, own := range h.direct {
				if isQUIC(own) && own[0].Code() == n.observed[0].Code() {
					routes = append(routes, slices.Concat(n.observed[:1], own[1:]))
				}
			}
		}
	}
	if routes = ma.Unique(routes); slices.ContainsFunc(routes, leavesLoopback) {
		routes = slices.DeleteFunc(routes, isLoopback)
	}
	return routes
}
