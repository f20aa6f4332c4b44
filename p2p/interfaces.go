package p2p

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-netroute"
)

// attachment is one address of this machine on one network.
type attachment struct {
	device net.Interface
	prefix netip.Prefix
	kind   addressKind
}

// addressKind ranks an address by the chance that another machine can use it.
type addressKind int

const (
	defaultAddress addressKind = iota // its device has the default route
	ordinaryAddress
	tunnelAddress  // a VPN's
	routerAddress  // see looksLikeRouter
	extraAddress   // not the first of its family on the device, as with IPv6
	virtualAddress // for containers, or without a cable
	loopbackAddress
)

var (
	tunnelName  = regexp.MustCompile(`(?i)^(u?tun|tap|wg|zt|ppp|ipsec|cscotun|gpd)|vpn|tailscale|wireguard|zerotier|nordlynx`)
	virtualName = regexp.MustCompile(`(?i)^(docker|br-|vethernet|virbr|vmnet|vboxnet|lx[cd]br|incusbr|cni|podman|flannel|bridge1\d\d|virtualbox|vmware)`)
)

func kindOf(device net.Interface, ip netip.Addr, isDefault bool) addressKind {
	switch {
	case ip.IsLoopback():
		return loopbackAddress
	case device.Flags&net.FlagPointToPoint != 0 || tunnelName.MatchString(device.Name):
		return tunnelAddress // even with the default route, which a VPN takes from the LAN
	case isDefault:
		return defaultAddress
	case device.Flags&net.FlagRunning == 0 || virtualName.MatchString(device.Name) || ip.IsLinkLocalUnicast():
		return virtualAddress
	case looksLikeRouter(ip):
		return routerAddress
	}
	return ordinaryAddress
}

// looksLikeRouter tells, whatever its device is called, the address that a laptop
// has on a network that it runs for containers or virtual machines.
func looksLikeRouter(ip netip.Addr) bool { return ip.Is4() && ip.IsPrivate() && ip.As4()[3] == 1 }

// attachments is a list of them, most useful first.
type attachments []attachment

func (all attachments) find(ip netip.Addr) int {
	return slices.IndexFunc(all, func(a attachment) bool { return a.prefix.Addr() == ip })
}

func (all attachments) equal(other attachments) bool {
	return slices.EqualFunc(all, other, func(a, b attachment) bool {
		return a.prefix == b.prefix && a.kind == b.kind && a.device.Index == b.device.Index
	})
}

// rescanEvery is how often the interfaces are looked at. libp2p does so once a minute.
const rescanEvery = time.Second

// lastScan serves all the hosts of a process.
var lastScan struct {
	sync.Mutex
	at      time.Time
	summary string
	found   attachments
}

// currentAttachments returns the addresses of the interfaces that are up.
func currentAttachments() attachments {
	lastScan.Lock()
	defer lastScan.Unlock()
	if time.Since(lastScan.at) < rescanEvery/2 {
		return lastScan.found
	}
	devices, _ := net.Interfaces() // a failure shows as having none
	addresses, _ := net.InterfaceAddrs()
	defaults := defaultDevices()
	// Asking each device for its addresses is slow, so that waits for a change.
	if summary := fmt.Sprint(devices, addresses, defaults); summary != lastScan.summary {
		lastScan.summary, lastScan.found = summary, scan(devices, defaults)
	}
	lastScan.at = time.Now()
	return lastScan.found
}

// defaultDevices returns the indexes of those that have a default route. It only
// reads the routing table.
func defaultDevices() (indexes []int) {
	router, err := netroute.New()
	if err != nil {
		return nil
	}
	for _, nowhere := range []string{"203.0.113.1", "2001:db8:ffff::1"} {
		if device, _, _, err := router.Route(net.ParseIP(nowhere)); err == nil && device != nil {
			indexes = append(indexes, device.Index)
		}
	}
	return indexes
}

func scan(devices []net.Interface, defaults []int) (all attachments) {
	for _, device := range devices {
		if device.Flags&net.FlagUp == 0 {
			continue
		}
		var prefixes []netip.Prefix
		addresses, _ := device.Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil {
				prefixes = append(prefixes, prefix)
			}
		}
		all = all.add(device, prefixes, slices.Contains(defaults, device.Index))
	}
	return all
}

// add puts a device's addresses in their places.
func (all attachments) add(device net.Interface, prefixes []netip.Prefix, isDefault bool) attachments {
	best := map[int]addressKind{} // by family
	for _, prefix := range prefixes {
		ip := prefix.Addr()
		if ip.Is6() && ip.IsLinkLocalUnicast() {
			continue
		}
		kind := kindOf(device, ip, isDefault)
		if earlier, ok := best[ip.BitLen()]; ok && earlier <= kind {
			kind = max(kind, extraAddress)
		} else {
			best[ip.BitLen()] = kind
		}
		all = append(all, attachment{device, prefix, kind})
	}
	slices.SortStableFunc(all, func(a, b attachment) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.prefix.Addr().BitLen(), b.prefix.Addr().BitLen()))
	})
	return all
}
