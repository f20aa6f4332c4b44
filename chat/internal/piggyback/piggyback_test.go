package piggyback

import (
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const alice, bob = wiretest.Author(1), wiretest.Author(2)

func owning(bounds ...uint64) Own {
	return func(wire.AuthorID) clock.Spans { return wire.Spans(bounds) }
}

func historyOf(count uint64, text string) *History {
	h := &History{}
	for n := range count {
		h.Add(alice.Posts(n+1, text)[0])
	}
	return h
}

func numbers(posts []*wire.Post) (seqs []uint64) {
	for _, p := range posts {
		seqs = append(seqs, p.Seq)
	}
	return seqs
}

func TestAPostCarriesItsUnstablePast(t *testing.T) {
	digests := []*wire.Digest{wiretest.Digest(alice.ID(), 1, 5), wiretest.Digest(alice.ID(), 1, 2)}
	if got := numbers(historyOf(5, "x").For(ordering.Stamp{Broadcasts: clock.Vector{0, 4}}, owning(1, 5), digests)); !slices.Equal(got, []uint64{3, 4}) {
		t.Errorf("attached: %v", got)
	}
}

func TestAPostThatAllLackDoesNotKeepLaterOnesUnstable(t *testing.T) {
	if got := Stable(alice.ID(), owning(1, 1, 3, 9), []*wire.Digest{wiretest.Digest(alice.ID(), 1, 1, 3, 7)}); got != 7 {
		t.Errorf("stable up to %d", got)
	}
}

func TestTheLimitsKeepTheNewest(t *testing.T) {
	h := historyOf(40, strings.Repeat("x", 40_000))
	got := numbers(h.For(ordering.Stamp{Broadcasts: clock.Vector{0, 40}}, owning(1, 40), []*wire.Digest{{}}))
	if !slices.Equal(got, []uint64{39, 40}) || len(h.firsts) != 26 || len(h.bySignature) != 26 {
		t.Errorf("attached %v, of %d at hand", got, len(h.firsts))
	}
	p := alice.Posts(1, "x")[0]
	for range 1100 {
		h.Add(p)
	}
	a := NewAttachment(wire.Head{}, slices.Repeat([]*wire.Signed{p.Bundle.Signed}, 2000))
	a.Add(slices.Repeat([]*wire.Post{p}, 9000)...)
	if len(h.firsts) != 1024 || len(a.packed) != 1024 || len(a.posts) != 8192 || a.Weight() < 2000*256 || (*Attachment)(nil).Weight() != 0 {
		t.Errorf("%d bundles at hand; %d packed, with %d posts", len(h.firsts), len(a.packed), len(a.posts))
	}
}

func TestOnlyNewBundlesAreUnpackedAndEachIsVerified(t *testing.T) {
	old, fresh, forged := alice.Posts(1, "old")[0], alice.Posts(2, "new")[0], alice.Posts(3, "forged")[0]
	forged.Bundle.Signed.Signature[0]++
	a := NewAttachment(wire.Head{}, []*wire.Signed{old.Bundle.Signed, fresh.Bundle.Signed})
	first, err := a.Unpack(wiretest.Room, &History{}, owning(1, 1))
	if again, _ := a.Unpack(wiretest.Room, &History{}, owning()); err != nil || len(first) != 1 || first[0].First != 2 || len(again) > 0 {
		t.Errorf("unpacked %d bundles: %v", len(first), err)
	}
	for _, bad := range []*wire.Signed{forged.Bundle.Signed, {}} {
		if bundles, err := NewAttachment(wire.Head{}, []*wire.Signed{bad}).Unpack(wiretest.Room, &History{}, owning()); err == nil || len(bundles) > 0 {
			t.Error("a bad bundle was unpacked")
		}
	}
}

func TestOnlyWhatIsLackingInItsPastGoesBeforeACarrier(t *testing.T) {
	posts, answer := alice.Posts(1, "had", "b", "c", "concurrent"), bob.Posts(1, "answer")[0]
	answer.Broadcasts.Set(int(alice), 3)
	a := NewAttachment(wire.Head{}, nil)
	a.Add(posts[3], posts[2], answer, posts[1], posts[0])
	queue := ordering.New(ordering.Config{Mode: ordering.Piggyback})
	if got := numbers(a.Before(answer, queue, func(p *wire.Post) bool { return p == posts[0] })); !slices.Equal(got, []uint64{2, 3}) {
		t.Errorf("before the answer come %v", got)
	}
}

func TestALargeRoomGetsOnlyTheNewestHistory(t *testing.T) {
	for present, want := range map[int]int{12: 50, 13: 32} {
		got := historyOf(50, "x").For(ordering.Stamp{Broadcasts: clock.Vector{0, 50}}, owning(1, 50), slices.Repeat([]*wire.Digest{{}}, present))
		if len(got) != want || got[want-1].Seq != 50 {
			t.Errorf("with %d present, %v are attached", present, numbers(got))
		}
	}
}

func TestTheBaseIsAStableBundleWithALargePast(t *testing.T) {
	h := historyOf(5, "x")
	h.Add(bob.Posts(1, "knows nothing")[0])
	digest := wiretest.Digest(alice.ID(), 1, 3)
	if base := h.Base(owning(1, 5), []*wire.Digest{digest}); base.First != 3 || h.Base(owning(1, 5), []*wire.Digest{digest, {}}) != nil {
		t.Errorf("the base starts at %d", base.First)
	}
	if base := h.Base(owning(1, 5), nil); base.Author != alice.ID() || base.First != 5 {
		t.Errorf("the base starts at %d", base.First)
	}
}

func TestPackedHistoryIsUnpackedWhicheverOfItIsKnown(t *testing.T) {
	var firsts []*wire.Post
	for n := range uint64(3) {
		p := alice.Posts(n+1, "x")[0]
		p.Broadcasts.Merge(clock.Vector{1, 0, 1, 1, 1, 1, n + 1})
		firsts = append(firsts, alice.Sign(p)[0])
	}
	var known History
	known.Add(firsts[0])
	carrier := firsts[2].Bundle.Head()
	for _, short := range []bool{false, true} {
		packed := Pack(carrier, firsts[:2], short)
		got, err := NewAttachment(carrier, packed).Unpack(wiretest.Room, &known, owning(1, 1))
		if err != nil || len(got) != 1 || got[0].Hash != firsts[1].Bundle.Hash || (packed[0].Diff != nil) != short {
			t.Errorf("short: %t, gives %d bundles: %v", short, len(got), err)
		}
	}
}

func TestAnAttachmentIsUnpackedOnlyAsFarAsAPage(t *testing.T) {
	p := alice.Posts(1, "wide")[0]
	for site := range 300 {
		p.Broadcasts.Set(site+1, 1)
	}
	wide := alice.Sign(p)[0].Bundle
	// One that is had counts too, and the junk behind the limit is never opened.
	history := append(slices.Repeat([]*wire.Signed{wide.Signed}, wire.MaxPageEntries/300+1), &wire.Signed{})
	if _, err := NewAttachment(wire.Head{}, history).Unpack(wiretest.Room, &History{}, owning(1, 1)); err != nil {
		t.Errorf("it reads past the limit: %v", err)
	}
	if _, err := NewAttachment(wire.Head{}, history[1:]).Unpack(wiretest.Room, &History{}, owning(1, 1)); err == nil {
		t.Error("it stops short of the limit")
	}
}

func TestAKnownBundleIsUnpackedIfPartOfItIsLacking(t *testing.T) {
	first, known := alice.Posts(1, "had", "lacking")[0], &History{}
	known.Add(first)
	if got, err := NewAttachment(wire.Head{}, []*wire.Signed{first.Bundle.Signed}).Unpack(wiretest.Room, known, owning(1, 1)); len(got) != 1 {
		t.Errorf("unpacked %d bundles: %v", len(got), err)
	}
}
