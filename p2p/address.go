package p2p

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// Key is a peer's ed25519 public key.
type Key = [32]byte

// ErrBadAddress is wrapped by every error about a malformed multiaddr.
var ErrBadAddress = errors.New("bad address")

const (
	peerExample   = "a peer's address looks like /ip4/192.0.2.7/tcp/4001/p2p/12D3KooW…"
	listenExample = "a listening address looks like /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1"
)

var circuit = ma.StringCast("/p2p-circuit")

func keyOf(id peer.ID) (Key, bool) {
	public, err := id.ExtractPublicKey()
	if err != nil || public.Type() != crypto.Ed25519 {
		return Key{}, false
	}
	raw, err := public.Raw()
	if err != nil {
		return Key{}, false
	}
	return Key(raw), true
}

// address is a way to reach one peer.
type address struct {
	id    peer.ID
	route ma.Multiaddr // without the final /p2p/ID
}

func (a address) String() string { return a.route.String() + "/p2p/" + a.id.String() }

// relay returns the relay that the address leads through, if there is one.
func (a address) relay() (address, bool) {
	hop, rest := ma.SplitFunc(a.route, func(c ma.Component) bool { return c.Code() == ma.P_CIRCUIT })
	route, id := peer.SplitAddr(hop)
	return address{id, route}, len(rest) == 1 && id != ""
}

func parseAddress(text string) (address, error) {
	bad := func(why string) (address, error) {
		return address{}, fmt.Errorf("%w %q: %s; %s", ErrBadAddress, text, why, peerExample)
	}
	full, err := ma.NewMultiaddr(strings.TrimSpace(text))
	if err != nil {
		if strings.Contains(err.Error(), "protocol p2p") {
			return bad("the peer ID is cut short or mistyped")
		}
		return bad("it is not a multiaddr")
	}
	route, id := peer.SplitAddr(full)
	if id == "" {
		return bad("it does not end in /p2p/ and the peer's ID")
	}
	if _, ok := keyOf(id); !ok {
		return bad("the ID is not that of a Causerie peer")
	}
	parsed := address{id, route}
	if relay, ok := parsed.relay(); ok {
		route = relay.route
	}
	if !isTransport(route) {
		return bad("it needs a host, then /tcp/PORT or /udp/PORT/quic-v1")
	}
	if manet.IsIPUnspecified(route) {
		return bad(route[0].Value() + " is for listening, and names no machine")
	}
	return parsed, nil
}

func parseListen(texts []string) ([]ma.Multiaddr, error) {
	var routes []ma.Multiaddr
	for _, text := range texts {
		route, err := ma.NewMultiaddr(strings.TrimSpace(text))
		if err != nil || !isTransport(route) || isName(route) {
			return nil, fmt.Errorf("%w %q: %s", ErrBadAddress, text, listenExample)
		}
		routes = append(routes, route)
	}
	return routes, nil
}

// isTransport reports whether route is a host and a TCP or QUIC port, and no more.
func isTransport(route ma.Multiaddr) bool {
	if len(route) < 2 || !isName(route) && route[0].Code() != ma.P_IP4 && route[0].Code() != ma.P_IP6 {
		return false
	}
	return len(route) == 2 && route[1].Code() == ma.P_TCP || len(route) == 3 && isQUIC(route)
}

func isQUIC(route ma.Multiaddr) bool {
	return len(route) >= 3 && route[1].Code() == ma.P_UDP && route[2].Code() == ma.P_QUIC_V1
}

func isName(route ma.Multiaddr) bool {
	return len(route) > 0 && slices.Contains([]int{ma.P_DNS, ma.P_DNS4, ma.P_DNS6}, route[0].Code())
}

func isRelayed(route ma.Multiaddr) bool {
	return slices.ContainsFunc(route, func(c ma.Component) bool { return c.Code() == ma.P_CIRCUIT })
}

// isLoopback reports whether the first hop of route is on this machine.
func isLoopback(route ma.Multiaddr) bool {
	return manet.IsIPLoopback(route) || isName(route) && route[0].Value() == "localhost"
}

// through returns the route by way of a relay that is already connected.
func through(relay peer.ID) ma.Multiaddr {
	return ma.StringCast("/p2p/" + relay.String()).Encapsulate(circuit)
}

// ipOf returns the IP address that route starts with, or the zero address.
func ipOf(route ma.Multiaddr) (ip netip.Addr) {
	if len(route) > 0 && (route[0].Code() == ma.P_IP4 || route[0].Code() == ma.P_IP6) {
		ip, _ = netip.AddrFromSlice(route[0].RawValue())
	}
	return ip
}

func fullAddresses(id peer.ID, routes []ma.Multiaddr) []string {
	texts := make([]string, len(routes))
	for i, route := range routes {
		texts[i] = address{id, route}.String()
	}
	return texts
}
