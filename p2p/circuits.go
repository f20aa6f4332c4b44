package p2p

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/relay"
	"github.com/libp2p/go-msgio/pbio"
	ma "github.com/multiformats/go-multiaddr"
)

// renewEvery is how often a member renews its place and its rooms' records at a relay.
const renewEvery = time.Minute

// considerAsRelay starts using a neighbour as a relay, if the user named it.
func (h *Host) considerAsRelay(n *neighbour) {
	t := h.targets[n.id]
	if t == nil || !t.chosen || n.helping {
		return
	}
	n.helping = true
	if n.isRelay {
		h.target(n.id, forever)
		t.isRelay, t.warned = true, false
	}
	go h.useRelay(n)
}

// useRelay keeps a reservation, so that others can dial us through n. A member
// grants one only to its fellows; a relay also keeps the rooms' records.
func (h *Host) useRelay(n *neighbour) {
	if !n.isRelay {
		select {
		case <-n.member:
		case <-n.ctx.Done():
			return
		}
	}
	failures := 0
	for {
		pause := renewEvery
		h.mu.Lock()
		rooms := slices.Collect(maps.Values(h.rooms))
		h.mu.Unlock()
		err := h.renew(n.ctx, n)
		if n.isRelay {
			h.settle(n, rooms...)
		}
		if err == nil {
			failures = 0
		} else if n.ctx.Err() == nil {
			h.log.Debug("cannot use a relay", "peer", n.id, "err", err)
			pause = min(shortestPause<<min(failures, 10), renewEvery)
			if failures++; failures == 4 && n.isRelay {
				h.warn(string(n.id), fmt.Sprintf("The relay answers but will not serve this member: %v. Still trying.", err))
			}
		}
		select {
		case <-time.After(pause):
		case <-n.joined:
		case <-n.ctx.Done():
			return
		}
	}
}

func (h *Host) renew(ctx context.Context, n *neighbour) error {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	h.mu.Lock()
	conn := n.main
	h.mu.Unlock()
	if isRelayed(conn.RemoteMultiaddr()) {
		return nil // circuits do not nest
	}
	if err := reserve(ctx, conn); err != nil {
		return err
	}
	h.mu.Lock()
	if !n.reserved {
		n.reserved = true
		h.reintroduce()
		h.useNewRelay(n.id)
	}
	h.mu.Unlock()
	if !n.isRelay {
		return nil
	}
	return h.rendezvous(ctx, n.id, conn)
}

func (h *Host) useNewRelay(id peer.ID) {
	relay := h.targets[id]
	if relay == nil {
		return
	}
	for _, t := range h.targets {
		if t.tryNewWay(); relay.served {
			t.startAgain() // the way through it may have failed while it was gone
		}
	}
	relay.served = true
}

// reserve asks for a place at a relay. Unlike libp2p's client it ignores the
// expiry in the answer, which is a time on the relay's clock.
func reserve(ctx context.Context, conn network.Conn) error {
	stream, err := openStream(ctx, conn, proto.ProtoIDv2Hop)
	if err != nil {
		return err
	}
	defer stream.Close()
	if err := pbio.NewDelimitedWriter(stream).WriteMsg(&circuitpb.HopMessage{Type: circuitpb.HopMessage_RESERVE.Enum()}); err != nil {
		return err
	}
	var answer circuitpb.HopMessage
	if err := pbio.NewDelimitedReader(stream, network.MessageSizeMax).ReadMsg(&answer); err != nil {
		return err
	}
	switch status := answer.GetStatus(); status {
	case circuitpb.Status_OK:
		return nil
	case circuitpb.Status_RESERVATION_REFUSED:
		return errors.New("it is full")
	default:
		return fmt.Errorf("it answers %v", status)
	}
}

// relayForMembers lets two members of a room who can both reach this host, but
// not each other, link through it.
func (h *Host) relayForMembers() error {
	service, err := relay.New(h.stack, relay.WithResources(relayResources(memberConnections)), relay.WithACL(fellows{h}))
	if err != nil {
		return err
	}
	h.services = append(h.services, service)
	return nil
}

// fellows admits to a member's relay service only the members of its rooms.
type fellows struct{ host *Host }

func (f fellows) AllowReserve(id peer.ID, _ ma.Multiaddr) bool { return f.shareRoom(id) }

func (f fellows) AllowConnect(from peer.ID, _ ma.Multiaddr, to peer.ID) bool {
	return f.shareRoom(from, to)
}

func (f fellows) shareRoom(ids ...peer.ID) bool {
	f.host.mu.Lock()
	defer f.host.mu.Unlock()
	for _, room := range f.host.rooms {
		stranger := func(id peer.ID) bool {
			key, _ := keyOf(id)
			return room.links[key] == nil
		}
		if !slices.ContainsFunc(ids, stranger) {
			return true
		}
	}
	return false
}
