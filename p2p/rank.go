package p2p

import (
	"cmp"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
)

// sortOwn orders routes to this machine, so that whoever takes only the first
// few, as invites and mDNS do, has those that count. Every address of a real
// network or a VPN comes once, by TCP, before any comes again by QUIC.
func (all attachments) sortOwn(routes []ma.Multiaddr) {
	rank := func(route ma.Multiaddr) []int {
		kind, place := virtualAddress, all.find(ipOf(route))
		if isLoopback(route) {
			kind = loopbackAddress
		} else if place >= 0 {
			kind = max(all[place].kind, tunnelAddress)
		}
		return []int{int(kind), len(route), place} // QUIC's routes are the longer
	}
	slices.SortStableFunc(routes, func(a, b ma.Multiaddr) int { return slices.Compare(rank(a), rank(b)) })
}

// sortOthers orders the routes to a peer, nearest first. TCP goes before QUIC
// because it costs less and tells at once of a process that died.
func (all attachments) sortOthers(routes []ma.Multiaddr) {
	distance := func(route ma.Multiaddr) int {
		ip := ipOf(route)
		switch {
		case isLoopback(route):
			return 0
		case all.find(ip) >= 0: // most likely Docker's, which is the same on every machine
			return 4
		case slices.ContainsFunc(all, func(a attachment) bool { return a.prefix.Contains(ip) }):
			return 1
		case looksLikeRouter(ip):
			return 3
		}
		return 2
	}
	slices.SortStableFunc(routes, func(a, b ma.Multiaddr) int {
		return cmp.Or(cmp.Compare(distance(a), distance(b)), cmp.Compare(len(a), len(b)))
	})
}

// attachmentsFor spares a host on loopback from looking at the interfaces.
func attachmentsFor(routes []ma.Multiaddr) attachments {
	if slices.ContainsFunc(routes, leavesLoopback) {
		return currentAttachments()
	}
	return nil
}

func leavesLoopback(route ma.Multiaddr) bool { return !isLoopback(route) && !isRelayed(route) }

// rankDials staggers the routes to a peer so that a pair usually makes one
// connection. A route that fails hands over to the next without delay.
func rankDials(routes []ma.Multiaddr) []network.AddrDelay {
	attachmentsFor(routes).sortOthers(routes)
	step, relayDelay := 150*time.Millisecond, 500*time.Millisecond
	if !slices.ContainsFunc(routes, leavesLoopback) {
		step, relayDelay = 2*time.Second, 4*time.Second // silence on loopback means a busy machine, not a firewall
	}
	var direct, relayed []network.AddrDelay
	for _, route := range routes {
		if isRelayed(route) {
			relayed = append(relayed, network.AddrDelay{Addr: route, Delay: relayDelay})
		} else if !isLoopbackTwin(route, routes) {
			direct = append(direct, network.AddrDelay{Addr: route, Delay: time.Duration(len(direct)) * step})
		}
	}
	if len(direct) == 0 {
		return swarm.NoDelayDialRanker(routes)
	}
	return append(direct, relayed...)
}

// isLoopbackTwin reports whether route is QUIC on a loopback port that is also
// dialled by TCP. It would add only a wait of seconds when nobody is there.
func isLoopbackTwin(route ma.Multiaddr, routes []ma.Multiaddr) bool {
	return isLoopback(route) && isQUIC(route) && slices.ContainsFunc(routes, func(other ma.Multiaddr) bool {
		return len(other) == 2 && other[0].Equal(&route[0]) && other[1].Value() == route[1].Value()
	})
}
