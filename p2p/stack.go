package p2p

import (
	"cmp"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/libp2p/go-libp2p/p2p/protocol/identify"
	"github.com/libp2p/go-libp2p/p2p/security/noise"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	"github.com/libp2p/go-libp2p/x/rate"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// agentPrefix is followed, in the user agent, by a word that is new at every
// start. That is how a peer's restart is told from its second connection.
const agentPrefix = "causerie/"

// relayAgentPrefix tells a relay. Its list of protocols would not do: libp2p
// brings that up to date only some time after a start.
const relayAgentPrefix = agentPrefix + "relay/"

// memberConnections bounds a member's connections, from one address or from all.
const memberConnections = 1024

// stack is the libp2p host beneath a member or a relay.
type stack interface {
	host.Host
	IDService() identify.IDService
}

// newStack makes a host that listens nowhere yet and dials only where gate allows.
func newStack(key ed25519.PrivateKey, agent string, gate *gate, connections int, more ...libp2p.Option) (stack, error) {
	identity, err := crypto.UnmarshalEd25519PrivateKey(key)
	if err != nil {
		return nil, fmt.Errorf("the host's key: %w", err)
	}
	resources, err := newResourceManager(connections)
	if err != nil {
		return nil, err
	}
	made, err := libp2p.New(append(more,
		libp2p.Identity(identity),
		libp2p.UserAgent(agent+rand.Text()),
		libp2p.NoListenAddrs,
		libp2p.EnableRelay(),
		// With port reuse, two peers that dial each other at once share one
		// TCP connection, in which both play the client.
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.Transport(quic.NewTransport),
		libp2p.Security(noise.ID, noise.New),
		libp2p.Muxer(yamux.ID, yamux.DefaultTransport),
		libp2p.ResourceManager(resources),
		libp2p.ConnectionManager(keepAll{}),
		libp2p.ConnectionGater(gate),
		libp2p.MultiaddrResolver(gate),
		libp2p.SwarmOpts(swarm.WithDialRanker(rankDials)),
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
		libp2p.DisableMetrics(),
	)...)
	if err != nil {
		return nil, errors.Join(err, resources.Close())
	}
	return made.(stack), nil
}

// keepAll is a connection manager that never trims, as a full mesh needs every
// connection. It accepts and ignores decaying tags, without which gossipsub
// logs a warning for each message.
type keepAll struct{ connmgr.NullConnMgr }

type ignoredTag struct{ connmgr.DecayingTag }

func (keepAll) RegisterDecayingTag(string, time.Duration, connmgr.DecayFn, connmgr.BumpFn) (connmgr.DecayingTag, error) {
	return ignoredTag{}, nil
}

func (ignoredTag) Bump(peer.ID, int) error { return nil }
func (ignoredTag) Close() error            { return nil }

// newResourceManager lets a whole classroom in from behind one address, where
// the defaults let in eight.
func newResourceManager(connections int) (network.ResourceManager, error) {
	all := rcmgr.LimitVal(connections)
	limits := rcmgr.PartialLimitConfig{
		System:      rcmgr.ResourceLimits{Conns: 2 * all, ConnsInbound: all, Streams: 64 * all, Memory: 8 << 30},
		PeerDefault: rcmgr.ResourceLimits{Conns: 16, Streams: 1024, Memory: 256 << 20},
	}
	perAddress := min(connections, memberConnections)
	pace := rate.Limit{RPS: 50, Burst: perAddress}
	return rcmgr.NewResourceManager(
		rcmgr.NewFixedLimiter(limits.Build(rcmgr.InfiniteLimits)),
		rcmgr.WithMetricsDisabled(),
		rcmgr.WithLimitPerSubnet(
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 32, ConnCount: perAddress}},
			[]rcmgr.ConnLimitPerSubnet{{PrefixLength: 56, ConnCount: perAddress}}),
		rcmgr.WithConnRateLimiters(&rate.Limiter{SubnetRateLimiter: rate.SubnetLimiter{
			IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: pace}},
			IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: pace}},
			GracePeriod:      time.Minute,
		}}),
	)
}

// rankDials staggers the routes to a peer so that a pair usually makes one
// connection. TCP goes first because it costs less than QUIC and tells at once
// of a process that died. A route that fails hands over to the next without delay.
func rankDials(routes []ma.Multiaddr) []network.AddrDelay {
	rank := func(route ma.Multiaddr) (rank int) {
		if !isLoopback(route) {
			rank += 2
		}
		if isQUIC(route) {
			rank++
		}
		return rank
	}
	slices.SortStableFunc(routes, func(a, b ma.Multiaddr) int { return cmp.Compare(rank(a), rank(b)) })
	step, relayDelay := 150*time.Millisecond, 500*time.Millisecond
	if !slices.ContainsFunc(routes, func(route ma.Multiaddr) bool { return !isLoopback(route) && !isRelayed(route) }) {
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

// listenOn fails if any route does, where libp2p is content with one success.
func listenOn(s stack, routes []ma.Multiaddr) error {
	for _, route := range routes {
		if err := s.Network().(*swarm.Swarm).AddListenAddr(route); err != nil {
			if cause, ok := errors.AsType[*net.OpError](err); ok {
				err = cause.Err
			}
			return fmt.Errorf("cannot listen on %s: %w", route, err)
		}
	}
	return nil
}

// portRoutes returns the TCP and QUIC routes of one port on a host such as /ip4/0.0.0.0.
func portRoutes(host string, port int) []ma.Multiaddr {
	return []ma.Multiaddr{
		ma.StringCast(fmt.Sprintf("%s/tcp/%d", host, port)),
		ma.StringCast(fmt.Sprintf("%s/udp/%d/quic-v1", host, port)),
	}
}

// listening returns the routes on which s accepts connections now, most useful first.
func listening(s stack) []ma.Multiaddr {
	var routes, interfaces []ma.Multiaddr
	for _, route := range s.Network().ListenAddresses() {
		switch {
		case !isTransport(route):
		case !manet.IsIPUnspecified(route):
			routes = append(routes, route)
		default:
			if interfaces == nil {
				interfaces = interfaceAddresses()
			}
			resolved, _ := manet.ResolveUnspecifiedAddress(route, interfaces) // fails only for want of any
			routes = append(routes, resolved...)
		}
	}
	return byUse(routes)
}

// interfaceAddresses returns the addresses of the interfaces that are up.
func interfaceAddresses() []ma.Multiaddr {
	var found []ma.Multiaddr
	interfaces, _ := net.Interfaces()
	for _, each := range interfaces {
		if each.Flags&net.FlagUp == 0 {
			continue
		}
		addresses, _ := each.Addrs()
		for _, address := range addresses {
			if route, err := manet.FromNetAddr(address); err == nil && !manet.IsIP6LinkLocal(route) {
				found = append(found, route)
			}
		}
	}
	return found
}
