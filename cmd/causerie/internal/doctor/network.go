package doctor

import (
	"context"
	"crypto/rand"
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
	return append(findings, askLAN(ctx, options, interfaces)...)
}

// askLAN runs a host as join would, and a second one beside it. If they do not
// hear each other, the fault is on this machine.
func askLAN(ctx context.Context, options Options, interfaces []netInterface) []finding {
	twin, err := newHost(p2p.Config{LAN: true})
	if err != nil {
		return []finding{{problem, sentence(err), ""}}
	}
	defer twin.Close()
	host, err := newHost(p2p.Config{LAN: true, Listen: options.Listen})
	if err != nil { // as is said under Listening
		host, err = newHost(p2p.Config{LAN: true})
	}
	if err != nil {
		return []finding{{problem, sentence(err), ""}}
	}
	defer host.Close()
	isTwin := func(c p2p.Contact) bool {
		return slices.ContainsFunc(twin.Addrs(), func(addr string) bool { return strings.HasSuffix(addr, c.ID) })
	}
	isPending := func(c p2p.Contact) bool { return !c.Connected && c.Failure == nil }
	began := time.Now()
	ctx, cancel := context.WithTimeout(ctx, options.Patience)
	defer cancel()
	var heard []p2p.Contact
	await(ctx, func() bool {
		heard = host.Contacts()
		return time.Since(began) > answerTime && slices.ContainsFunc(heard, isTwin) && !slices.ContainsFunc(heard, isPending)
	})
	for _, warning := range warningsOf(host) {
		if cause, _, _ := strings.Cut(warning, ". "); strings.Contains(cause, "LAN") {
			return []finding{{problem, cause + ".", "an invite, or --peer with a member's address."}}
		}
	}
	if len(heard) == 0 {
		return []finding{{problem, "This machine does not even hear its own mDNS.", "letting UDP port 5353 through its firewall, or an invite."}}
	}
	// What answers from this machine says nothing about the network.
	return describeLAN(slices.DeleteFunc(heard, func(c p2p.Contact) bool {
		return isTwin(c) || c.Connected && isOwn(interfaces, ipOf(c.Route))
	}))
}

func describeLAN(heard []p2p.Contact) (findings []finding) {
	if len(heard) == 0 {
		return []finding{{problem, "No member on another machine answers. Either none runs with --lan, or the network drops multicast, as guest and campus Wi-Fi often do.",
			"an invite, or --peer with a member's address: neither needs multicast. A firewall may drop it too."}}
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
		findings = slices.Insert(findings, 0, finding{fine, fmt.Sprintf("Found and reached %s on other machines.", plural(reached, "member")), ""})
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
		return []finding{{problem, sentence(err), ""}}
	}
	defer host.Close()
	if _, err := host.Join(rand.Text(), nil); err != nil { // to be entered at a relay
		return []finding{{problem, sentence(err), ""}}
	}
	began := time.Now()
	if err := host.Connect(ctx, addr); err != nil {
		return []finding{{problem, sentence(err), adviceFor(route, err, interfaces)}}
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
	ahead, err := host.Check(ctx, id)
	if err != nil {
		findings = append(findings, finding{problem, fmt.Sprintf("It will not serve this machine: %v.", err), "later, or a relay with a higher --max-members."})
	}
	if ahead.Abs() > time.Minute {
		findings = append(findings, describeSkew(ahead))
	}
	if seen := ipOf(peer.SeesUsAt); seen.IsValid() && !relayed && !isOwn(interfaces, seen) {
		findings = append(findings, finding{note, fmt.Sprintf("It sees this machine as %s, so a NAT is in between. Members beyond it cannot dial in, except through a relay.", seen), ""})
	}
	return findings
}

func describeSkew(ahead time.Duration) finding {
	side := "behind"
	if ahead < 0 {
		side = "ahead of"
	}
	by := strings.TrimSuffix(ahead.Abs().Round(time.Minute).String(), "0s")
	return finding{note, fmt.Sprintf("This machine's clock is %s %s that peer's. Members still meet, and order does not depend on it, but posts show wrong times.", by, side),
		"setting the time and the time zone on both."}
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
	case strings.Contains(reason, "clock"):
		return "setting the time and the time zone on both machines."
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

func isOwn(interfaces []netInterface, ip netip.Addr) bool {
	return onInterface(interfaces, func(p netip.Prefix) bool { return p.Addr() == ip })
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
