package p2p

import (
	"bytes"
	"crypto/ed25519"
	"sync"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Group links hosts of one process in memory, which spares n of them n²/2
// connections. They never dial each other, and to any other peer each is a
// host like the rest. The zero value is an empty group, and nil is no group.
type Group struct {
	mu    sync.RWMutex
	rooms map[string]map[Key]*Room // by tag
}

func (r *Room) ownKey() Key { return Key(r.host.config.Key[ed25519.SeedSize:]) }

func (g *Group) join(r *Room) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.rooms == nil {
		g.rooms = map[string]map[Key]*Room{}
	}
	if g.rooms[r.tag] == nil {
		g.rooms[r.tag] = map[Key]*Room{}
	}
	for key, other := range g.rooms[r.tag] {
		other.inbox.add(Event{Kind: LinkUp, From: r.ownKey()})
		r.inbox.add(Event{Kind: LinkUp, From: key})
	}
	g.rooms[r.tag][r.ownKey()] = r
}

func (g *Group) leave(r *Room) {
	if g == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.rooms[r.tag], r.ownKey())
	for _, other := range g.rooms[r.tag] {
		other.inbox.add(Event{Kind: LinkDown, From: r.ownKey()})
	}
}

func (g *Group) has(id peer.ID) bool {
	if g == nil {
		return false
	}
	key, _ := keyOf(id)
	g.mu.RLock()
	defer g.mu.RUnlock()
	for _, rooms := range g.rooms {
		if rooms[key] != nil {
			return true
		}
	}
	return false
}

func (g *Group) send(from *Room, to Key, data []byte) {
	if g == nil {
		return
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	if rooms := g.rooms[from.tag]; rooms[to] != nil && rooms[from.ownKey()] == from {
		rooms[to].takeFromGroup(Direct, from, data)
	}
}

func (g *Group) publish(from *Room, data []byte) {
	if g == nil {
		return
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	for _, to := range g.rooms[from.tag] {
		if to != from {
			to.takeFromGroup(Broadcast, from, data)
		}
	}
}

// takeFromGroup drops what does not fit, as a full link does: there is no
// network in between that could slow the sender down.
func (r *Room) takeFromGroup(kind EventKind, from *Room, data []byte) {
	if r.inbox.full() == nil {
		r.inbox.add(Event{Kind: kind, From: from.ownKey(), Data: bytes.Clone(data)})
	}
}
