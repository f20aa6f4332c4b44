// Package outbox gathers a member's own posts into signed bundles.
//
// No timer holds a post back. A bundle is whatever was typed since the last
// one: a single post when the member is idle, and up to 256 under load, which
// then share one signature, one packet and one commit.
package outbox

import (
	"crypto/ed25519"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// budget leaves room under wire.MaxBody for one more post of any size.
const budget = 48 << 10

// State is what an outbox keeps across a restart.
type State struct {
	Incarnation uint64
	// Previous is the hash of the last bundle signed.
	Previous []byte
	// Shared is how much of the log another member has ever been seen to have.
	Shared uint64
}

// Outbox holds the posts that are not signed yet.
type Outbox struct {
	room  wire.RoomID
	key   ed25519.PrivateKey
	state State
	posts []*wire.Post
	bytes int
}

// New returns an empty outbox.
func New(room wire.RoomID, key ed25519.PrivateKey, state State) *Outbox {
	return &Outbox{room: room, key: key, state: state}
}

// State returns what to save.
func (o *Outbox) State() State { return o.state }

// Add takes the next post, and reports whether the bundle must be signed before
// another.
func (o *Outbox) Add(p *wire.Post) (full bool) {
	const entryOverhead, bytesPerRecipient = 32, 96
	o.bytes += entryOverhead + len(p.Content.Text) + len(p.Content.Subject) + len(p.Content.Value) + bytesPerRecipient*len(p.To)
	if len(o.posts) > 0 {
		o.bytes += growth(o.posts[len(o.posts)-1].Stamp, p.Stamped())
	}
	o.posts = append(o.posts, p)
	return len(o.posts) == wire.MaxEntries || o.bytes >= budget || len(p.Directs) > wire.MaxCells/4
}

// growth bounds the bytes that a post's stamp adds to a bundle after another.
func growth(before ordering.Stamp, p *ordering.Post) int {
	const bytesPerChange = 24 // generous, so that wire.MaxCells holds as well
	changes := 0
	for site, count := range p.Broadcasts {
		if count != before.Broadcasts.Get(site) && site != p.From {
			changes++
		}
	}
	for _, cell := range p.Directs {
		if cell.Count != before.Directs.Get(cell.From, cell.To) {
			changes++
		}
	}
	return changes * bytesPerChange
}

// Sign empties the outbox, and returns its posts with their Bundle set. idOf
// names a site.
func (o *Outbox) Sign(nick string, sealKey []byte, idOf func(site int) wire.AuthorID) ([]*wire.Post, error) {
	posts := o.posts
	if o.posts, o.bytes = nil, 0; len(posts) == 0 {
		return nil, nil
	}
	body := &wire.Body{Incarnation: o.state.Incarnation, Nick: nick, Previous: o.state.Previous}
	if posts[0].Seq == 1 {
		body.SealKey = sealKey
	}
	b, err := wire.Sign(o.room, o.key, body, posts, idOf)
	if err != nil {
		return nil, err
	}
	for _, p := range posts {
		p.Bundle = b
	}
	o.Follow(b)
	return posts, nil
}

// Follow makes the next bundle name b as the one before it.
func (o *Outbox) Follow(b *wire.Bundle) { o.state.Previous = b.Hash[:] }

// NoteShared records that another member has the first n posts of the log.
func (o *Outbox) NoteShared(n uint64) { o.state.Shared = max(o.state.Shared, n) }
