package p2p

import (
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

const maxRemembered = 32 // peers

// An address in Known may start with a word that carries the user's consent
// into a later run, even one that is otherwise confined to loopback.
const (
	namedMark = "named "
	lanMark   = "lan "
)

// acquaintance is a peer worth dialling at the next start.
type acquaintance struct {
	id        peer.ID
	addresses []string
}

// Known returns the addresses worth remembering for the next [Host.Join]. They
// are lines of text for that purpose alone, and not all plain multiaddrs.
func (r *Room) Known() []string {
	h := r.host
	h.mu.Lock()
	defer h.mu.Unlock()
	for id, t := range h.targets {
		if t.isRelay {
			r.remember(id, nil)
		}
	}
	var known []string
	for _, each := range r.memory {
		known = append(known, each.addresses...)
	}
	slices.Sort(known)
	return slices.Compact(known)
}

// remember puts a peer first in the room's memory.
func (r *Room) remember(id peer.ID, routes []ma.Multiaddr) {
	h := r.host
	var addresses []string
	if t := h.targets[id]; t != nil {
		for _, route := range t.named {
			if isTransport(route) { // a relay on the way is remembered by itself
				addresses = append(addresses, namedMark+address{id, route}.String())
			}
		}
	}
	for _, route := range routes {
		if !isTransport(route) || !h.gate.allows(route) {
			continue
		}
		text := address{id, route}.String()
		if !isLoopback(route) && (h.config.LAN || h.gate.isNamed(route)) {
			text = lanMark + text
		}
		if !slices.Contains(addresses, namedMark+address{id, route}.String()) {
			addresses = append(addresses, text)
		}
	}
	if len(addresses) > 0 {
		r.memory = slices.DeleteFunc(r.memory, func(each acquaintance) bool { return each.id == id })
		r.memory = slices.Insert(r.memory[:min(len(r.memory), maxRemembered-1)], 0, acquaintance{id, addresses})
	}
}

// recall dials what an earlier run remembered. Lines that make no sense are skipped.
func (r *Room) recall(remembered []string) {
	h := r.host
	for _, line := range remembered {
		text, named := strings.CutPrefix(line, namedMark)
		text, onLAN := strings.CutPrefix(text, lanMark)
		known, err := parseAddress(text)
		if err != nil || known.id == h.stack.ID() {
			continue
		}
		if onLAN {
			h.gate.name(known.route)
		}
		switch {
		case named:
			h.name(known, rememberedFor)
		case h.gate.allows(known.route):
			h.want(known.id, []ma.Multiaddr{known.route}, rememberedFor)
		default:
			continue
		}
		i := slices.IndexFunc(r.memory, func(each acquaintance) bool { return each.id == known.id })
		if i < 0 {
			i, r.memory = len(r.memory), append(r.memory, acquaintance{id: known.id})
		}
		r.memory[i].addresses = append(r.memory[i].addresses, line)
	}
}
