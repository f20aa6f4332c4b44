// Package register is one member's copy of the room's shared values.
//
// A write is a post. Of two writes to a key, the one with the greater (Lamport
// time, author) wins, in whichever order they arrive, so all copies converge.
// Two protocols say when a write applies:
//
//	classic  once its causal past is delivered, whatever the delivery mode
//	light    on receipt
//
// Say alice sets question, and bob reads it and sets answer. If bob's write
// reaches carol first, classic keeps it back until she has alice's. Light shows
// the answer without the question, but never waits and needs no vector.
package register

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

const (
	// MaxKeys is the size past which a member adds no key of its own. Others may
	// not know that yet, so it keeps up to maxKept, and then forgets the oldest.
	MaxKeys = 1024
	maxKept = 4096
	// maxPending is how many writes may wait for their past. The oldest applies.
	maxPending = 1024
)

// Register holds the values. Each method that can apply writes returns the
// latest time among them, or zero. The member can read such a write, so its own
// next one must be stamped later.
type Register struct {
	self   wire.AuthorID
	light  bool
	values map[string]*wire.Write
	// pending holds the writes that a weak mode showed before their past.
	pending []pending
	changed []string
	cost    Cost
}

type pending struct {
	*wire.Post
	arrived time.Time
}

// New returns a register with the values that a member has stored.
func New(self wire.AuthorID, light bool, stored map[string]*wire.Write) *Register {
	return &Register{self: self, light: light, values: stored}
}

// Received takes a post that has arrived, or that the member has written.
func (r *Register) Received(p *wire.Post) clock.Lamport {
	if p.Content.Key == "" {
		return 0
	}
	if p.Author != r.self {
		r.cost.add(p)
	}
	if r.light || p.Author == r.self {
		return r.Apply(p)
	}
	return 0
}

// Delivered takes a post that has been shown. Call ApplyReady afterwards.
func (r *Register) Delivered(p *wire.Post, arrived time.Time) clock.Lamport {
	if p.Content.Key == "" || r.light || p.Author == r.self {
		return r.Apply(p)
	}
	r.pending = append(r.pending, pending{p, arrived})
	return 0
}

// ApplyReady applies the delivered writes whose past is delivered too.
func (r *Register) ApplyReady(now time.Time, pastDelivered func(*wire.Post) bool) (latest clock.Lamport) {
	slices.SortFunc(r.pending, func(a, b pending) int { return wire.ComparePosts(a.Post, b.Post) })
	excess := len(r.pending) - maxPending
	r.pending = slices.DeleteFunc(r.pending, func(p pending) bool {
		if excess--; excess < 0 && !pastDelivered(p.Post) {
			return false
		}
		r.cost.Waited += now.Sub(p.arrived)
		latest = max(latest, r.Apply(p.Post))
		return true
	})
	return latest
}

// Apply takes a write now, whatever the protocol. It ignores any other post.
func (r *Register) Apply(p *wire.Post) clock.Lamport {
	key := p.Content.Key
	if key == "" {
		return 0
	}
	write := &wire.Write{Value: p.Content.Value, Lamport: uint64(p.Lamport), Author: p.Author}
	if compare(write, r.values[key]) <= 0 {
		return 0
	}
	r.values[key], r.changed = write, append(r.changed, key)
	if len(r.values) > maxKept {
		oldest := slices.MinFunc(r.Keys(), func(a, b string) int { return compare(r.values[a], r.values[b]) })
		delete(r.values, oldest)
		r.changed = append(r.changed, oldest)
	}
	return p.Lamport
}

// compare says which write wins. The value decides only between the versions
// of a forked log.
func compare(a, b *wire.Write) int {
	return cmp.Or(cmp.Compare(a.GetLamport(), b.GetLamport()), cmp.Compare(a.GetAuthor(), b.GetAuthor()), cmp.Compare(a.GetValue(), b.GetValue()))
}

// Light reports whether the light protocol is in force.
func (r *Register) Light() bool { return r.light }

// UseClassic switches to the classic protocol.
func (r *Register) UseClassic() { r.light = false }

// UseLight switches to the light protocol, under which all that has been
// received applies: the pending writes, and those among the undelivered posts.
func (r *Register) UseLight(undelivered []*wire.Post) (latest clock.Lamport) {
	for _, p := range append(r.Pending(), undelivered...) {
		latest = max(latest, r.Apply(p))
	}
	r.light, r.pending = true, nil
	return latest
}

// Get returns the write that set a key, or nil.
func (r *Register) Get(key string) *wire.Write { return r.values[key] }

// Newest returns the winner among the local copy and other members' answers. It
// does not store it, which could put an effect here before its cause.
func (r *Register) Newest(key string, answers []*wire.Write) *wire.Write {
	newest := r.values[key]
	for _, write := range answers {
		if write.GetValue() != "" && len(write.Value) <= wire.MaxValue && compare(write, newest) > 0 {
			newest = write
		}
	}
	return newest
}

// Keys returns the keys in order.
func (r *Register) Keys() []string { return slices.Sorted(maps.Keys(r.values)) }

// HasRoomFor reports whether the member may write a key.
func (r *Register) HasRoomFor(key string) bool {
	return r.values[key] != nil || len(r.values) < MaxKeys
}

// Pending returns the writes that are delivered and not applied.
func (r *Register) Pending() []*wire.Post {
	var posts []*wire.Post
	for _, p := range r.pending {
		posts = append(posts, p.Post)
	}
	return posts
}

// Changes returns the keys that were written or forgotten since the last call.
func (r *Register) Changes() []string {
	changed := r.changed
	r.changed = nil
	slices.Sort(changed)
	return slices.Compact(changed)
}
