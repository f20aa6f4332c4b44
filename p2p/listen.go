package p2p

import (
	"cmp"
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// listen opens the given routes, or else the host's own port.
func (h *Host) listen(routes []ma.Multiaddr) error {
	open := func(route ma.Multiaddr) error { return listenOn(h.stack, route) }
	if len(routes) == 0 {
		// Below the range from which systems number outgoing connections.
		port := 20000 + int(binary.BigEndian.Uint32(h.config.Key[ed25519.SeedSize:])%10000)
		open = h.listenOnPortOrAny
		routes = portRoutes("/ip4/127.0.0.1", port)
		if h.gate.open.Load() {
			routes = everywhere(port, open)
		}
	}
	warning, err := listenOnAll(routes, open)
	if warning != "" {
		h.warn("quic", warning)
	}
	return err
}

func (h *Host) listenOnPortOrAny(route ma.Multiaddr) error {
	if listenOn(h.stack, route) == nil {
		return nil
	}
	anyPort := ma.StringCast("/" + route[1].Protocol().Name + "/0")
	return listenOn(h.stack, slices.Concat(route[:1], anyPort, route[2:]))
}

// everywhere returns a port's routes on all interfaces for IPv4. It opens those
// for IPv6 itself, since they may fail: not every machine has it.
func everywhere(port int, open func(ma.Multiaddr) error) []ma.Multiaddr {
	for _, route := range portRoutes("/ip6/::", port) {
		_ = open(route)
	}
	return portRoutes("/ip4/0.0.0.0", port)
}

// listenOnAll fails if any route does, where libp2p is content with one success.
// Only QUIC may fail, with a warning, and only if there is TCP to go on with.
func listenOnAll(routes []ma.Multiaddr, open func(ma.Multiaddr) error) (warning string, err error) {
	hasTCP := slices.ContainsFunc(routes, func(route ma.Multiaddr) bool { return !isQUIC(route) })
	for _, route := range routes {
		switch err := open(route); {
		case err == nil:
		case isQUIC(route) && hasTCP:
			warning = cmp.Or(warning, fmt.Sprintf("QUIC is not available (%v). TCP is used instead, which punches no holes through a NAT.", err))
		default:
			return "", err
		}
	}
	return warning, nil
}

func listenOn(s stack, route ma.Multiaddr) error {
	err := s.Network().(*swarm.Swarm).AddListenAddr(route)
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[*net.OpError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot listen on %s: %w", route, err)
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
	listeners := slices.DeleteFunc(s.Network().ListenAddresses(), func(route ma.Multiaddr) bool { return !isTransport(route) })
	return attachmentsFor(listeners).resolve(listeners)
}

// resolve gives a listener on all interfaces a route for each.
func (all attachments) resolve(listeners []ma.Multiaddr) (routes []ma.Multiaddr) {
	for _, listener := range listeners {
		if !manet.IsIPUnspecified(listener) {
			routes = append(routes, listener)
			continue
		}
		for _, a := range all {
			if host, err := manet.FromIP(a.prefix.Addr().AsSlice()); err == nil && host[0].Code() == listener[0].Code() {
				routes = append(routes, slices.Concat(host, listener[1:]))
			}
		}
	}
	routes = ma.Unique(routes)
	all.sortOwn(routes)
	return routes
}
