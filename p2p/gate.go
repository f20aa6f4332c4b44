package p2p

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	madns "github.com/multiformats/go-multiaddr-dns"
)

var errNotNamed = errors.New("only names that the user gave are looked up")

// gate decides where a host may dial. libp2p consults it before every dial and
// every DNS query, whichever protocol supplied the address.
type gate struct {
	open      atomic.Bool // whether the user has let the host beyond loopback
	named     sync.Map    // the text of each route that the user named
	namedAfar atomic.Bool // whether any of those is beyond loopback
}

func (g *gate) name(route ma.Multiaddr) {
	g.named.Store(route.String(), true)
	if leavesLoopback(route) {
		g.namedAfar.Store(true)
	}
}

// reachesOut reports whether the host may have anything to do with other machines.
func (g *gate) reachesOut() bool { return g.open.Load() || g.namedAfar.Load() }

func (g *gate) isNamed(route ma.Multiaddr) bool {
	_, named := g.named.Load(route.String())
	return named
}

func (g *gate) allows(route ma.Multiaddr) bool {
	if relay, relayed := (address{route: route}).relay(); relayed {
		// A bare relay ID brings no new machine: its own routes pass this gate.
		return len(relay.route) == 0 || g.isNamed(relay.route)
	}
	if !isTransport(route) {
		return false
	}
	return !isName(route) && (g.open.Load() || isLoopback(route)) || g.isNamed(route)
}

func (g *gate) InterceptAddrDial(_ peer.ID, route ma.Multiaddr) bool { return g.allows(route) }

func (*gate) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	_, ok := keyOf(id)
	return ok
}

func (*gate) InterceptPeerDial(peer.ID) bool              { return true }
func (*gate) InterceptAccept(network.ConnMultiaddrs) bool { return true }

func (*gate) InterceptUpgraded(network.Conn) (bool, control.DisconnectReason) { return true, 0 }

func (*gate) ResolveDNSAddr(context.Context, peer.ID, ma.Multiaddr, int, int) ([]ma.Multiaddr, error) {
	return nil, errNotNamed
}

func (g *gate) ResolveDNSComponent(ctx context.Context, route ma.Multiaddr, limit int) ([]ma.Multiaddr, error) {
	if !g.isNamed(route) {
		return nil, errNotNamed
	}
	resolved, err := swarm.ResolverFromMaDNS{Resolver: madns.DefaultResolver}.ResolveDNSComponent(ctx, route, limit)
	for _, each := range resolved {
		g.name(each)
	}
	return resolved, err
}
