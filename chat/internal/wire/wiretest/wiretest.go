// Package wiretest makes posts and signed bundles for the tests of the parts.
package wiretest

import (
	"crypto/ed25519"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// Start is when tests begin, and Room where their bundles are good.
var (
	Start = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)
	Room  wire.RoomID
)

// At returns the time so long after Start.
func At(elapsed time.Duration) time.Time { return Start.Add(elapsed) }

// Author is a site with a key that follows from its number. Its incarnation is 0.
type Author int

func (a Author) private() ed25519.PrivateKey {
	seed := [ed25519.SeedSize]byte{byte(a), byte(a >> 8)}
	return ed25519.NewKeyFromSeed(seed[:])
}

// Key returns the author's public key.
func (a Author) Key() []byte { return a.private().Public().(ed25519.PublicKey) }

// ID returns the author's id.
func (a Author) ID() wire.AuthorID { return wire.IDOf(a.Key(), 0) }

// Posts returns the author's broadcasts from a number on, signed in one bundle.
// Each has its number as its Lamport time, and depends on nobody else.
func (a Author) Posts(first uint64, texts ...string) []*wire.Post {
	var posts []*wire.Post
	for i, text := range texts {
		n := first + uint64(i)
		p := &wire.Post{Post: ordering.Post{From: int(a)}, Seq: n, Written: Start, Content: &wire.Content{Text: text}}
		p.Lamport = clock.Lamport(n)
		p.Broadcasts.Set(int(a), n)
		posts = append(posts, p)
	}
	return a.Sign(posts...)
}

// Sign sets the author and the bundle of some posts.
func (a Author) Sign(posts ...*wire.Post) []*wire.Post {
	b, err := wire.Sign(Room, a.private(), &wire.Body{}, posts, func(site int) wire.AuthorID { return Author(site).ID() })
	if err != nil {
		panic(err)
	}
	for _, p := range posts {
		p.Author, p.Bundle = b.Author, b
	}
	return posts
}

// Digest returns a digest with some (first, last) pairs of one author's log.
func Digest(author wire.AuthorID, bounds ...uint64) *wire.Digest {
	digest := &wire.Digest{}
	if len(bounds) > 0 {
		digest.Add(author, wire.Spans(bounds), 0)
	}
	return digest
}
