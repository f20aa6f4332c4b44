package p2p

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"
)

// A connection whose path has gone looks alive at both ends until a keep-alive
// times out. So whatever hints that a machine has moved has its connections probed.

// probeTimeout is how long a connection under such doubt has to answer.
const probeTimeout = 2 * time.Second

// followAddresses keeps connections, members and mDNS up to date as this
// machine's addresses come and go.
func (h *Host) followAddresses() {
	defer h.lan.stop()
	var before attachments
	for running := true; running; running = sleep(h.ctx, rescanEvery) {
		if !h.gate.reachesOut() {
			continue
		}
		now := currentAttachments()
		routes := h.refreshAddresses()
		if before != nil && !now.equal(before) {
			h.moved(before, now)
		}
		before = now
		if h.config.LAN {
			h.lan.update(routes, now)
		}
	}
}

func (h *Host) refreshAddresses() []ma.Multiaddr {
	routes := listening(h.stack)
	h.mu.Lock()
	defer h.mu.Unlock()
	if !sameRoutes(routes, h.direct) {
		h.direct = routes
		h.reintroduce()
	}
	return routes
}

func sameRoutes(a, b []ma.Multiaddr) bool { return slices.EqualFunc(a, b, ma.Multiaddr.Equal) }

// moved ends the connections from addresses that have gone, doubts the rest,
// and has every peer that is missing dialled afresh.
func (h *Host) moved(before, now attachments) {
	for _, conn := range h.stack.Network().Conns() {
		switch own := ipOf(conn.LocalMultiaddr()); {
		case !leavesLoopback(conn.RemoteMultiaddr()): // a circuit ends with the connection that carries it
		case before.find(own) >= 0 && now.find(own) < 0:
			go conn.Close()
		default:
			go closeIfSilent(conn)
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, t := range h.targets {
		t.startAgain()
	}
}

// doubtOthers probes the other connections of a peer that has just made a new one.
func doubtOthers(all network.Network, latest network.Conn) {
	for _, conn := range all.ConnsToPeer(latest.RemotePeer()) {
		if conn != latest {
			go closeIfSilent(conn)
		}
	}
}

func closeIfSilent(conn network.Conn) {
	if !answers(conn, probeTimeout) {
		conn.Close()
	}
}

// answers reports whether a round trip, that of agreeing on a protocol, succeeds in time.
func answers(conn network.Conn, patience time.Duration) bool {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	stream, err := openStream(ctx, conn, ping.ID)
	if err == nil {
		stream.Close()
	}
	return err == nil || errors.Is(err, multistream.ErrNotSupported[protocol.ID]{})
}
