package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/p2p"
)

// answerTime is long enough for mDNS to ask, and for members to answer.
const answerTime = 2 * time.Second

func checkLAN(ctx context.Context, options Options, interfaces []netInterface) []finding {
	var capable []string
	for _, each := range interfaces {
		if each.multicast && !each.loopback {
			capable = append(capable, each.name)
		}
	}
	if len(capable) == 0 {
		found := finding{note, "No interface carries multicast, so --lan finds nobody.", ""}
		if options.LAN {
			found.verdict, found.advice = problem, "an invite, or --peer with a member's address."
		}
		return []finding{found}
	}
	findings := []finding{{fine, "Available on " + strings.Join(capable, ", ") + ".", ""}}
	if !options.LAN {
		return append(findings, finding{note, "Not tried. With --lan, doctor asks the network who is there.", ""})
	}
	return append(findings, askLAN(ctx, options.Patience)...)
}

// askLAN runs two hosts. If they do not hear each other, the fault is on this machine.
func askLAN(ctx context.Context, patience time.Duration) []finding {
	var pair [2]*p2p.Host
	var ids []string
	for i := range pair {
		host, err := newHost(p2p.Config{LAN: true})
		if err != nil {
			return []finding{{problem, capitalize(err.Error()) + ".", ""}}
		}
		defer host.Close()
		for _, addr := range host.Addrs() {
			_, id := splitID(addr)
			ids = append(ids, id)
		}
		pair[i] = host
	}
	isTwin := func(c p2p.Contact) bool { return slices.Contains(ids, c.ID) }
	isPending := func(c p2p.Contact) bool { return !c.Connected && c.Failure == nil }
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var heard []p2p.Contact
	await(ctx, func() bool {
		heard = pair[0].Contacts()
		return time.Since(began) > answerTime && slices.ContainsFunc(heard, isTwin) && !slices.ContainsFunc(heard, isPending)
	})
	if len(heard) == 0 {
		return []finding{{problem, "This machine does not even hear its own mDNS.", "letting UDP port 5353 through its firewall, or an invite."}}
	}
	return describeLAN(slices.DeleteFunc(heard, isTwin))
}

func describeLAN(heard []p2p.Contact) (findings []finding) {
	if len(heard) == 0 {
		return []finding{{problem, "No member answers. Either none runs with --lan, or the network drops multicast, as guest and campus Wi-Fi often do.",
			"an invite, or --peer with a member's address: neither needs multicast."}}
	}
	reached := 0
	for _, c := range heard {
		if c.Connected {
			reached++
			continue
		}
		why := "no answer in time"
		if c.Failure != nil {
			why = c.Failure.Error()
		}
		findings = append(findings, finding{problem, fmt.Sprintf("A member announces %s, but cannot be dialled: %s.", c.Route, why),
			"opening that port in its firewall, or a relay that both can reach."})
	}
	if reached > 0 {
		findings = slices.Insert(findings, 0, finding{fine, fmt.Sprintf("Found and reached %s.", plural(reached, "member")), ""})
	}
	return findings
}

// checkPeers dials every address by itself. One that fails is only a note if
// another leads to the same peer.
func checkPeers(ctx context.Context, options Options, interfaces []netInterface) []finding {
	if len(options.Peers) == 0 {
		return []finding{{note, "None. Give --peer ADDRESS to test a dial.", ""}}
	}
	ctx, cancel := context.WithTimeout(ctx, options.Patience)
	defer cancel()
	results := make([][]finding, len(options.Peers))
	var dials sync.WaitGroup
	for i, addr := range options.Peers {
		dials.Go(func() { results[i] = dial(ctx, addr, interfaces) })
	}
	dials.Wait()
	reached := map[string]bool{}
	for i, addr := range options.Peers {
		_, id := splitID(addr)
		reached[id] = reached[id] || results[i][0].verdict == fine
	}
	var findings []finding
	for i, addr := range options.Peers {
		if _, id := splitID(addr); reached[id] && results[i][0].verdict == problem {
			results[i][0].verdict, results[i][0].advice = note, ""
		}
		for _, each := range results[i] {
			if !slices.Contains(findings, each) {
				findings = append(findings, each)
			}
		}
	}
	return findings
}

func dial(ctx context.Context, addr string, interfaces []netInterface) []finding {
	route, id := splitID(addr)
	host, err := newHost(p2p.Config{Listen: quietListen})
	if err != nil {
		return []finding{{problem, capitalize(err.Error()) + ".", ""}}
	}
	defer host.Close()
	began := time.Now()
	if err := host.Connect(ctx, addr); err != nil {
		return []finding{{problem, capitalize(err.Error()) + ".", adviceFor(route, err, interfaces)}}
	}
	took := time.Since(began).Round(100 * time.Microsecond)
	relayed := strings.Contains(route, "/p2p-circuit")
	var peer p2p.Contact
	await(ctx, func() bool { peer = contact(host, id); return relayed || peer.SeesUsAt != "" })
	kind := "A member"
	if peer.IsRelay {
		kind = "A relay"
	}
	findings := []finding{{fine, fmt.Sprintf("%s answers at %s (%v).", kind, route, took), ""}}
	if seen := ipOf(peer.SeesUsAt); seen.IsValid() && !relayed && !onInterface(interfaces, func(p netip.Prefix) bool { return p.Addr() == seen }) {
		findings = append(findings, finding{note, fmt.Sprintf("It sees this machine as %s, so a NAT is in between. Members beyond it cannot dial in, except through a relay.", seen), ""})
	}
	return findings
}

func adviceFor(route string, err error, interfaces []netInterface) string {
	ip := ipOf(route)
	reason := err.Error()
	if cause := errors.Unwrap(err); cause != nil {
		reason = cause.Error()
	}
	switch {
	case strings.Contains(reason, "relays only"), strings.Contains(reason, "not a Causerie peer"):
		return "an address exactly as a member or causerie relay prints it."
	case strings.Contains(reason, "another peer"):
		return "a fresh address: the ID changes with the nick, the data folder, and each --ephemeral run."
	case strings.Contains(reason, "not connected"):
		return "starting that member with --peer and the relay's address."
	case strings.Contains(reason, "resolve"):
		return "checking the name's spelling, or the machine's IP address instead."
	case ip.IsLoopback():
		return "starting that peer. If it is on another machine, it needs --lan or --listen to have an address that works from here."
	case strings.Contains(reason, "nothing is listening"):
		return "starting that peer with --lan or --listen, and copying its address again."
	case ip.IsPrivate() && !onInterface(interfaces, func(p netip.Prefix) bool { return p.Contains(ip) }):
		return "a relay that both can reach (causerie relay): that address is private, and on none of this machine's networks."
	}
	return "opening that port in the peer's firewall or router, or a relay that both can reach (causerie relay)."
}

func onInterface(interfaces []netInterface, match func(netip.Prefix) bool) bool {
	return slices.ContainsFunc(interfaces, func(each netInterface) bool { return slices.ContainsFunc(each.prefixes, match) })
}

// ipOf returns the IP address that a multiaddr starts with, or the zero address.
func ipOf(route string) (ip netip.Addr) {
	if parts := strings.Split(route, "/"); len(parts) > 2 {
		ip, _ = netip.ParseAddr(parts[2])
	}
	return ip
}
