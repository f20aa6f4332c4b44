package p2p

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/zeroconf/v2"
	ma "github.com/multiformats/go-multiaddr"
)

const (
	// lanService keeps Causerie apart from other libp2p programs. It names no room.
	lanService = "_causerie._udp"
	lanDomain  = "local"
	// addressRecord starts each TXT record, as in libp2p's mDNS.
	addressRecord = "dnsaddr="
	// maxAnnounced keeps an mDNS answer within one packet.
	maxAnnounced = 8
	// lanRetry is the pause after mDNS has failed to start.
	lanRetry = 5 * time.Second
)

// lanDiscovery runs mDNS. The library fixes its addresses when it starts, so it
// is restarted when they change. A search reports each peer once, so it is begun
// again while one that it reported cannot be reached.
type lanDiscovery struct {
	host *Host
	// expected holds the peers that the search has reported and that have not
	// said goodbye. The host's mutex guards it.
	expected map[peer.ID]bool

	routes    []ma.Multiaddr
	devices   []net.Interface
	server    *zeroconf.Server
	began     time.Time // the search, or the attempt to start
	endSearch func()
}

func (d *lanDiscovery) update(routes []ma.Multiaddr, all attachments) {
	routes = slices.DeleteFunc(slices.Clone(routes), isLoopback)
	routes = routes[:min(len(routes), maxAnnounced)]
	devices := all.multicastDevices()
	same := sameRoutes(routes, d.routes) && slices.EqualFunc(devices, d.devices, func(a, b net.Interface) bool { return a.Index == b.Index })
	switch {
	case !same || d.server == nil && time.Since(d.began) > lanRetry:
		d.stop()
		d.routes, d.devices, d.began = routes, devices, time.Now()
		if err := d.announce(); err != nil {
			d.host.warn(lanService, fmt.Sprintf("Cannot look for members on the LAN: %v. Use --peer or an invite; causerie doctor says more.", err))
			return
		}
		d.host.withdraw(lanService)
		d.search()
	case d.server != nil && time.Since(d.began) > heardFor && d.missesSomeone():
		d.endSearch()
		d.search()
	}
}

// multicastDevices come most useful first, since a socket can join a group on only about twenty.
func (all attachments) multicastDevices() (devices []net.Interface) {
	for _, a := range all {
		listed := slices.ContainsFunc(devices, func(device net.Interface) bool { return device.Index == a.device.Index })
		if !listed && a.kind != loopbackAddress && a.device.Flags&net.FlagMulticast != 0 {
			devices = append(devices, a.device)
		}
	}
	return devices
}

func (d *lanDiscovery) announce() (err error) {
	switch {
	case len(d.routes) == 0:
		return errors.New("this member listens on no network beyond loopback")
	case len(d.devices) == 0:
		return errors.New("no interface carries multicast")
	}
	records := fullAddresses(d.host.stack.ID(), d.routes)
	for i := range records {
		records[i] = addressRecord + records[i]
	}
	// mDNS wants a port and an IP address too, though only the records are read.
	name, port, ips := strings.ToLower(rand.Text()), 4001, []string{ipOf(d.routes[0]).String()}
	if d.server, err = zeroconf.RegisterProxy(name, lanService, lanDomain, port, name, ips, records, d.devices); err != nil {
		return fmt.Errorf("UDP port 5353 cannot be opened for multicast (%w)", err)
	}
	return nil
}

func (d *lanDiscovery) stop() {
	if d.server != nil {
		d.endSearch()
		d.server.Shutdown()
		d.server = nil
	}
}

func (d *lanDiscovery) missesSomeone() bool {
	d.host.mu.Lock()
	defer d.host.mu.Unlock()
	return slices.ContainsFunc(slices.Collect(maps.Keys(d.expected)), func(id peer.ID) bool { return d.host.neighbours[id] == nil })
}

// search asks over IPv4 and IPv6 apart. Asked for both, the library gives up if either is missing.
func (d *lanDiscovery) search() {
	d.host.mu.Lock()
	clear(d.expected)
	d.host.mu.Unlock()
	ctx, cancel := context.WithCancel(d.host.ctx)
	var searches sync.WaitGroup
	for _, family := range []zeroconf.IPType{zeroconf.IPv4, zeroconf.IPv6} {
		searches.Go(func() { d.browse(ctx, family) })
	}
	d.began, d.endSearch = time.Now(), func() { cancel(); searches.Wait() }
}

func (d *lanDiscovery) browse(ctx context.Context, family zeroconf.IPType) {
	entries, ended := make(chan *zeroconf.ServiceEntry), make(chan error, 1)
	go func(entries chan<- *zeroconf.ServiceEntry) {
		ended <- zeroconf.Browse(ctx, lanService, lanDomain, entries, zeroconf.SelectIPTraffic(family), zeroconf.SelectIfaces(d.devices))
	}(entries)
	for {
		select {
		case entry, open := <-entries:
			if open {
				go d.found(entry.Text)
			} else {
				entries = nil
			}
		case err := <-ended: // after some errors, entries is never closed
			d.host.log.Debug("an mDNS search has ended", "err", err)
			return
		}
	}
}

func (d *lanDiscovery) found(records []string) {
	h := d.host
	var id peer.ID
	var routes []ma.Multiaddr
	for _, record := range records {
		announced, err := parseAddress(strings.TrimPrefix(record, addressRecord))
		if err == nil && leavesLoopback(announced.route) && (id == "" || id == announced.id) {
			id, routes = announced.id, append(routes, announced.route)
		}
	}
	// Both sides hear of each other at once. The follower gives the leader a start.
	if id == "" || id == h.stack.ID() || h.config.Group.has(id) || h.stack.ID() > id && !sleep(h.ctx, 2*shortestPause) {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(d.expected) < maxTargets {
		d.expected[id] = true
	}
	if n := h.neighbours[id]; n != nil && leavesLoopback(n.main.RemoteMultiaddr()) {
		at := ipOf(n.main.RemoteMultiaddr())
		if !slices.ContainsFunc(routes, func(route ma.Multiaddr) bool { return ipOf(route) == at }) {
			go closeIfSilent(n.main) // it has moved, and may be unable to dial us
		}
	}
	h.want(id, routes, heardFor)
}
