package outbox

import (
	"crypto/ed25519"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func idOf(site int) wire.AuthorID { return wiretest.Author(site).ID() }

func post(n uint64, text string) *wire.Post {
	return &wire.Post{Post: ordering.Post{Stamp: ordering.Stamp{Lamport: clock.Lamport(n), Broadcasts: clock.Vector{n}}}, Seq: n, Content: &wire.Content{Text: text}}
}

func TestBundlesFormAChainAndOnlyTheFirstHasTheSealKey(t *testing.T) {
	o := New(wiretest.Room, key, State{})
	sign := func(n uint64) *wire.Bundle {
		o.Add(post(n, "text"))
		posts, err := o.Sign("alice", []byte("seal"), idOf)
		if err != nil || posts[0].Bundle.Verify() != nil {
			t.Fatal(err)
		}
		return posts[0].Bundle
	}
	first := sign(1)
	o = New(wiretest.Room, key, o.State())
	if second := sign(2); !second.Vouches(first) || len(first.SealKey) == 0 || len(second.SealKey) > 0 {
		t.Error("the second bundle does not follow the first")
	}
	o.NoteShared(2)
	o.NoteShared(1)
	if posts, _ := o.Sign("alice", nil, idOf); len(posts) > 0 || o.State().Shared != 2 {
		t.Error("an empty outbox signed something, or forgot what is shared")
	}
}

func TestABundleIsFullBeforeItCanBreakALimit(t *testing.T) {
	cells := func(count int, n uint64) (matrix clock.Sparse) {
		for to := range count {
			matrix = append(matrix, clock.Cell{From: 1, To: to + 2, Count: n})
		}
		return matrix
	}
	for want, grow := range map[uint64]func(*wire.Post){
		256: func(*wire.Post) {},
		5:   func(p *wire.Post) { p.Content.Text = strings.Repeat("x", 10_000) },
		8:   func(p *wire.Post) { p.To = make([]int, 64) },
		4:   func(p *wire.Post) { p.Broadcasts = append(p.Broadcasts, slices.Repeat([]uint64{p.Seq}, 1000)...) },
		3:   func(p *wire.Post) { p.Directs = cells(2000, p.Seq) },
		1:   func(p *wire.Post) { p.Directs = cells(2049, 1) },
	} {
		o, n := New(wiretest.Room, key, State{}), uint64(0)
		for full := false; !full && n < 300; {
			n++
			p := post(n, "text")
			grow(p)
			full = o.Add(p)
		}
		if n != want {
			t.Errorf("full after %d posts, want %d", n, want)
		}
	}
}
