package p2p

import (
	"errors"
	"fmt"
	"slices"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/discovery/mdns"
	ma "github.com/multiformats/go-multiaddr"
)

// lanService keeps Causerie apart from other libp2p programs. It names no room.
const lanService = "_causerie._udp"

// maxAnnounced keeps an mDNS answer within one packet.
const maxAnnounced = 8

// lanHost gives mDNS our routes, in place of the list that libp2p caches for a minute.
type lanHost struct {
	host.Host
	routes []ma.Multiaddr
}

func (h lanHost) Network() network.Network { return lanNetwork{h.Host.Network(), h.routes} }

type lanNetwork struct {
	network.Network
	routes []ma.Multiaddr
}

func (n lanNetwork) InterfaceListenAddresses() ([]ma.Multiaddr, error) { return n.routes, nil }

// lanDiscovery runs mDNS. The library fixes its addresses when it starts and
// reports each peer once, so it is restarted when the addresses change, and
// those it finds are left to the redial loop.
type lanDiscovery struct {
	host      *Host
	service   mdns.Service
	announced []ma.Multiaddr
}

func (d *lanDiscovery) announce(routes []ma.Multiaddr) {
	routes = slices.DeleteFunc(slices.Clone(routes), isLoopback)
	routes = routes[:min(len(routes), maxAnnounced)]
	if d.service != nil && sameRoutes(routes, d.announced) {
		return
	}
	d.stop()
	err := errors.New("this member listens on no network beyond loopback")
	if len(routes) > 0 {
		d.service, d.announced = mdns.NewMdnsService(lanHost{d.host.stack, routes}, lanService, d), routes
		err = d.service.Start()
	}
	if err != nil {
		d.stop()
		d.host.warn(lanService, fmt.Sprintf("Cannot look for members on the LAN: %v. Use --peer or an invite; causerie doctor says more.", err))
		return
	}
	d.host.withdraw(lanService)
}

func (d *lanDiscovery) stop() {
	if d.service != nil {
		d.service.Close()
		d.service = nil
	}
}

// HandlePeerFound is called by the mDNS service.
func (d *lanDiscovery) HandlePeerFound(found peer.AddrInfo) {
	h := d.host
	if _, ok := keyOf(found.ID); !ok {
		return
	}
	// Both sides hear of each other at once. The follower gives the leader a start.
	if h.stack.ID() > found.ID && !sleep(h.ctx, 2*shortestPause) {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.want(found.ID, byUse(slices.DeleteFunc(found.Addrs, isLoopback)), heardFor)
}
