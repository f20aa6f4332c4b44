package holdback

import (
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

const alice, bob = wiretest.Author(1), wiretest.Author(2)

func (b *Buffer) addAll(posts ...*wire.Post) {
	for _, p := range posts {
		b.Add(wiretest.Start, p.Stamped(), p)
	}
}

func TestEachAuthorHasAQuotaOfItsOwn(t *testing.T) {
	large := strings.Repeat("x", 5000)
	for name, c := range map[string]struct {
		limits Limits
		text   string
	}{
		"posts":       {Limits{Posts: 2, Bytes: 1 << 20, TotalBytes: 1 << 20}, "small"},
		"bytes":       {Limits{Posts: 9, Bytes: 20_000, TotalBytes: 1 << 20}, large},
		"total bytes": {Limits{Posts: 9, Bytes: 1 << 20, TotalBytes: 20_000}, large},
	} {
		b, second := New(c.limits), alice.Posts(2, c.text)[0]
		if b.addAll(alice.Posts(1, c.text)...); b.OverQuota(alice.ID()) {
			t.Errorf("%s: one post is too many", name)
		}
		brief := bob.Posts(1, "small")[0]
		b.addAll(second, brief)
		if b.Remove(brief.Stamped()); !b.OverQuota(alice.ID()) || b.OverQuota(bob.ID()) {
			t.Errorf("%s: two are not, or bob pays for them", name)
		}
		b.MadeRoom()
		if b.Remove(second.Stamped()); !b.MadeRoom() || b.MadeRoom() || b.OverQuota(alice.ID()) || b.Count(alice.ID()) != 1 || b.Len() != 1 || b.Count(7) != 0 {
			t.Errorf("%s: a delivery made no room", name)
		}
	}
	if DefaultLimits != (Limits{8192, 16 << 20, 256 << 20}) {
		t.Errorf("the limits are %+v, and docs/trust.md says otherwise", DefaultLimits)
	}
}

func TestABundleIsChargedOnceWhileAnyOfItsPostsWaits(t *testing.T) {
	b, posts := New(DefaultLimits), alice.Posts(1, strings.Repeat("x", 5000), "small")
	b.addAll(posts...)
	b.Remove(posts[0].Stamped())
	if want := posts[1].Weight() + posts[1].Bundle.Weight(); b.bytes != want || want < 10_000 {
		t.Errorf("%d bytes are charged, want %d", b.bytes, want)
	}
	if b.Remove(posts[1].Stamped()); b.bytes != 0 || len(b.pinned) != 0 || b.MadeRoom() {
		t.Errorf("%d bytes are left", b.bytes)
	}
}

func TestTheReserveIsFourPostsOrTheBytesOnceMore(t *testing.T) {
	large := strings.Repeat("x", 5000)
	for name, c := range map[string]struct {
		limits Limits
		holds  int
	}{
		"posts":       {Limits{Posts: 2, Bytes: 1 << 20, TotalBytes: 1 << 20}, 6},
		"bytes":       {Limits{Posts: 9, Bytes: 20_000, TotalBytes: 1 << 20}, 4},
		"total bytes": {Limits{Posts: 9, Bytes: 1 << 20, TotalBytes: 20_000}, 4},
	} {
		b := New(c.limits)
		for n := uint64(1); n < 20 && b.HasReserve(alice.ID()); n++ {
			b.addAll(alice.Posts(n, large)...)
		}
		if b.Len() != c.holds {
			t.Errorf("%s: %d posts wait, want %d", name, b.Len(), c.holds)
		}
	}
}

func TestADeliveryThatLeavesTheQueueFullMakesNoRoom(t *testing.T) {
	b, posts := New(Limits{Posts: 1, Bytes: 1 << 20, TotalBytes: 1 << 20}), alice.Posts(1, "a", "b")
	b.addAll(posts...)
	if b.Remove(posts[0].Stamped()); b.MadeRoom() {
		t.Error("what was refused is fetched again in vain")
	}
}
