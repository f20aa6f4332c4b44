// Package holdback keeps the posts that wait for delivery, within limits.
//
// Package ordering decides when a post may be shown, and sees only its stamp.
// This package keeps the rest of the post meanwhile, and charges its memory to
// its author, so that one who floods the room uses up only its own share.
package holdback

import (
	"iter"
	"maps"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// Limits bound what may wait: Posts and Bytes for each author, and TotalBytes
// for all together.
type Limits struct {
	Posts, Bytes, TotalBytes int
}

// DefaultLimits are those of a real room.
var DefaultLimits = Limits{Posts: 8192, Bytes: 16 << 20, TotalBytes: 256 << 20}

// Entry is a waiting post.
type Entry struct {
	*wire.Post
	Arrived time.Time
	// pins is the bundle that it keeps in memory, unless it is the member's own.
	pins *wire.Bundle
}

// Buffer holds the waiting posts of one member.
type Buffer struct {
	limits  Limits
	entries map[*ordering.Post]Entry
	// pinned counts the waiting posts of each bundle.
	pinned   map[*wire.Bundle]int
	accounts map[wire.AuthorID]*account
	bytes    int
	madeRoom bool
}

type account struct {
	posts, bytes int
}

// New returns an empty buffer.
func New(limits Limits) *Buffer {
	return &Buffer{limits: limits, entries: map[*ordering.Post]Entry{}, pinned: map[*wire.Bundle]int{}, accounts: map[wire.AuthorID]*account{}}
}

// Add keeps a post that the queue knows as stamped.
func (b *Buffer) Add(now time.Time, stamped *ordering.Post, p *wire.Post) {
	entry := Entry{p, now, p.Bundle}
	b.entries[stamped] = entry
	b.charge(entry, 1)
}

// Remove ends a post's wait.
func (b *Buffer) Remove(stamped *ordering.Post) Entry {
	entry := b.entries[stamped]
	delete(b.entries, stamped)
	wasOver := b.OverQuota(entry.Author)
	b.charge(entry, -1)
	b.madeRoom = b.madeRoom || (wasOver && !b.OverQuota(entry.Author))
	return entry
}

// charge adds a post to its author's account, or takes it off. A bundle counts
// in full while any of its posts waits.
func (b *Buffer) charge(entry Entry, sign int) {
	bytes := entry.Weight()
	if bundle := entry.pins; bundle != nil {
		before := b.pinned[bundle]
		if before == 0 || before+sign == 0 {
			bytes += bundle.Weight()
		}
		if b.pinned[bundle] = before + sign; before+sign == 0 {
			delete(b.pinned, bundle)
		}
	}
	charged := b.accounts[entry.Author]
	if charged == nil {
		charged = &account{}
		b.accounts[entry.Author] = charged
	}
	charged.posts += sign
	charged.bytes += sign * bytes
	b.bytes += sign * bytes
}

// Get returns a post if it still waits.
func (b *Buffer) Get(stamped *ordering.Post) (entry Entry, waits bool) {
	entry, waits = b.entries[stamped]
	return entry, waits
}

// Of returns the entries of some posts that wait.
func (b *Buffer) Of(stamped []*ordering.Post) []Entry {
	entries := make([]Entry, len(stamped))
	for i, p := range stamped {
		entries[i] = b.entries[p]
	}
	return entries
}

// All yields the waiting posts, in no order.
func (b *Buffer) All() iter.Seq[Entry] { return maps.Values(b.entries) }

// Len counts the waiting posts.
func (b *Buffer) Len() int { return len(b.entries) }

// Count counts an author's waiting posts.
func (b *Buffer) Count(author wire.AuthorID) int {
	if charged := b.accounts[author]; charged != nil {
		return charged.posts
	}
	return 0
}

// OverQuota reports whether an author may leave no more posts waiting. One with
// none waiting always has room for one.
func (b *Buffer) OverQuota(author wire.AuthorID) bool {
	charged := b.accounts[author]
	return charged != nil && charged.posts > 0 &&
		(charged.posts >= b.limits.Posts || charged.bytes >= b.limits.Bytes || b.bytes >= b.limits.TotalBytes)
}

// HasReserve reports whether an author, even one that is OverQuota, has a place
// left for a post that all its waiting ones may depend on.
func (b *Buffer) HasReserve(author wire.AuthorID) bool {
	const reserve = 4
	charged := b.accounts[author]
	return charged == nil || (charged.posts < b.limits.Posts+reserve && charged.bytes < 2*b.limits.Bytes && b.bytes < 2*b.limits.TotalBytes)
}

// MadeRoom reports whether, since the last call, some author has ceased to be
// OverQuota. What was refused is then worth fetching again.
func (b *Buffer) MadeRoom() bool {
	made := b.madeRoom
	b.madeRoom = false
	return made
}
