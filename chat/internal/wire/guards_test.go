package wire_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

func TestEveryRuleOfABundlesShapeIsChecked(t *testing.T) {
	for name, spoil := range map[string]func(b *wire.Body, broadcast, direct *wire.Entry){
		"a long nick":           func(b *wire.Body, _, _ *wire.Entry) { b.Nick = strings.Repeat("x", wire.MaxNick+1) },
		"a long seal key":       func(b *wire.Body, _, _ *wire.Entry) { b.SealKey = make([]byte, 33) },
		"a long link":           func(b *wire.Body, _, _ *wire.Entry) { b.Previous = make([]byte, 17) },
		"no post":               func(b *wire.Body, _, _ *wire.Entry) { b.Entries = nil },
		"257 posts":             func(b *wire.Body, e, _ *wire.Entry) { b.Entries = slices.Repeat([]*wire.Entry{e}, 257) },
		"half a step":           func(_ *wire.Body, e, _ *wire.Entry) { e.VectorSteps = []uint64{0} },
		"part of a cell":        func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = []uint64{0} },
		"too many cells":        func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = slices.Repeat([]uint64{0, 1, 1}, wire.MaxCells) },
		"a cell of nobody":      func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = []uint64{0, 9, 1} },
		"a cell to oneself":     func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = []uint64{1, 1, 1} },
		"an empty cell":         func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = []uint64{0, 1, 0} },
		"no content":            func(_ *wire.Body, e, _ *wire.Entry) { e.Content = nil },
		"a text that writes":    func(_ *wire.Body, e, _ *wire.Entry) { e.Content.Key, e.Content.Value = "k", "v" },
		"a write of nothing":    func(_ *wire.Body, e, _ *wire.Entry) { e.Content = &wire.Content{Key: "k"} },
		"a key too few":         func(_ *wire.Body, _, e *wire.Entry) { e.Sealed.Keys = e.Sealed.Keys[:1] },
		"an uncounted message":  func(_ *wire.Body, _, e *wire.Entry) { e.Cells = nil },
		"one recipient, twice":  func(_ *wire.Body, _, e *wire.Entry) { e.To, e.Sealed.Keys = append(e.To, e.To...), make([][]byte, 3) },
		"no step in time":       func(_ *wire.Body, e, _ *wire.Entry) { e.LamportStep = 0 },
		"a step of nobody":      func(_ *wire.Body, e, _ *wire.Entry) { e.VectorSteps = []uint64{9, 1} },
		"a huge cell":           func(_ *wire.Body, e, _ *wire.Entry) { e.Cells = []uint64{0, 1, wire.MaxCount + 1} },
		"a huge number":         func(b *wire.Body, _, _ *wire.Entry) { b.First = wire.MaxCount + 1 },
		"a huge body":           func(_ *wire.Body, _, e *wire.Entry) { e.Sealed.Content = make([]byte, wire.MaxBody) },
		"nothing wrong with it": func(*wire.Body, *wire.Entry, *wire.Entry) {},
	} {
		w := newWriter(t, 3)
		b := w.sign(w.next(nil), w.next([]int{1}))
		spoil(b.Body, b.Entries[0], b.Entries[1])
		b.Signed.Body, _ = proto.Marshal(b.Body)
		if _, err := wire.Open(room, b.Signed); (err == nil) != (name == "nothing wrong with it") {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestABundlesKeySignatureAndNamesAreChecked(t *testing.T) {
	for name, spoil := range map[string]func(b *wire.Bundle, self, to, third uint64){
		"a short key": func(b *wire.Bundle, _, _, _ uint64) {
			b.Key, b.Entries = b.Key[1:], b.Entries[:1]
			b.Signed.Authors, b.Signed.Counts = []uint64{wire.IDOf(b.Key, 0)}, []uint64{0}
		},
		"a short signature": func(b *wire.Bundle, _, _, _ uint64) { b.Signed.Signature = b.Signed.Signature[1:] },
		"a count too many":  func(b *wire.Bundle, _, _, _ uint64) { b.Signed.Counts = append(b.Signed.Counts, 1) },
		"too many names": func(b *wire.Bundle, _, _, _ uint64) {
			for len(b.Signed.Authors) <= wire.MaxNames {
				b.Signed.Authors = append(b.Signed.Authors, b.Signed.Authors[len(b.Signed.Authors)-1]+1)
				b.Signed.Counts = append(b.Signed.Counts, 1)
			}
		},
		"half a step":                  func(b *wire.Bundle, _, to, _ uint64) { b.Entries[0].VectorSteps = []uint64{to} },
		"a step of its own":            func(b *wire.Bundle, self, _, _ uint64) { b.Entries[0].VectorSteps = []uint64{self, 1} },
		"counted as another's message": func(b *wire.Bundle, _, to, third uint64) { b.Entries[1].Cells = []uint64{third, to, 1} },
		"counted as one to another":    func(b *wire.Bundle, self, _, third uint64) { b.Entries[1].Cells = []uint64{self, third, 1} },
		"nothing wrong with it":        func(*wire.Bundle, uint64, uint64, uint64) {},
	} {
		w := newWriter(t, 3)
		b := w.sign(w.next(nil), w.next([]int{1}))
		index := func(site int) uint64 { return uint64(slices.Index(b.Signed.Authors, w.ids[site])) }
		spoil(b, index(0), index(1), index(2))
		b.Signed.Body, _ = proto.Marshal(b.Body)
		if _, err := wire.Open(room, b.Signed); (err == nil) != (name == "nothing wrong with it") {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestJunkAfterWhatIsSoundIsRefused(t *testing.T) {
	w := newWriter(t, 3)
	signed := w.sign(w.next(nil)).Signed
	codec, _ := wire.NewCodec(nil, nil)
	data, _ := codec.Encode(&wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: signed}}}, [32]byte{})
	signed.Body = append(signed.Body, "junk"...)
	_, decoded := codec.Decode(append(data, "junk"...), [32]byte{})
	_, opened := wire.Open(room, signed)
	_, peeked := wire.Peek(signed.Body)
	_, expanded := wire.Expand(&wire.Signed{Body: signed.Body, Diff: &wire.Diff{Matrix: true}}, wire.Head{}, wire.NoBases)
	if errs := []error{decoded, opened, peeked, expanded}; slices.Contains(errs, nil) {
		t.Errorf("Decode, Open, Peek and Expand give %v", errs)
	}
}

func TestEachPartOfAPostHasItsLimit(t *testing.T) {
	for limit, content := range map[int]func(string) *wire.Content{
		64 << 10: func(s string) *wire.Content { return &wire.Content{Text: s} },
		256:      func(s string) *wire.Content { return &wire.Content{Text: "x", Subject: s} },
		64:       func(s string) *wire.Content { return &wire.Content{Key: s, Value: "v"} },
		4 << 10:  func(s string) *wire.Content { return &wire.Content{Key: "k", Value: s} },
	} {
		if full := strings.Repeat("x", limit); content(full).Check() != nil || content(full+"x").Check() == nil {
			t.Errorf("the limit is not %d", limit)
		}
	}
}

func TestADirectMessageHasAtMost64Recipients(t *testing.T) {
	var to []int
	for site := range 65 {
		to = append(to, site+1)
	}
	for _, count := range []int{64, 65} {
		w := newWriter(t, 66)
		if _, err := wire.Open(room, w.sign(w.next(to[:count])).Signed); (err == nil) != (count == 64) {
			t.Errorf("%d give %v", count, err)
		}
	}
}

func TestABundleVouchesOnlyForItsOwnKey(t *testing.T) {
	w := newWriter(t, 2)
	earlier, later := w.sign(w.next(nil)), w.sign(w.next(nil))
	own := later.Vouches(earlier)
	if later.Key = make([]byte, len(later.Key)); !own || later.Vouches(earlier) {
		t.Errorf("it vouches for its own: %t, and for another's: %t", own, later.Vouches(earlier))
	}
}

func TestACellOfAnAuthorWithNoSiteIsLeftOut(t *testing.T) {
	w := newWriter(t, 3)
	w.last.Directs = clock.NewSparse([]clock.Cell{{From: 1, To: 0, Count: 1}, {From: 1, To: 2, Count: 2}, {From: 2, To: 0, Count: 3}})
	b := w.sign(w.next(nil))
	var sites []int
	for _, id := range b.Signed.Authors {
		sites = append(sites, []int{0, 1, wire.NoSite}[slices.Index(w.ids, id)])
	}
	if got := b.Posts(sites)[0].Directs; !slices.Equal(got, clock.Sparse{{From: 1, To: 0, Count: 1}}) {
		t.Errorf("the matrix is %v", got)
	}
}

func TestWhatIsNoPacketIsRefusedWithItsCause(t *testing.T) {
	open, _ := wire.NewCodec(nil, nil)
	private, _ := wire.NewCodec(make([]byte, 32), nil)
	pulse, _ := open.Encode(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{}}}, [32]byte{})
	for want, c := range map[string]struct {
		codec *wire.Codec
		data  []byte
	}{
		"of 1 bytes":       {open, pulse[:1]},
		"of 1048577 bytes": {open, make([]byte, wire.MaxPacket+1)},
		"format 2":         {open, slices.Concat([]byte{2}, pulse[1:])},
		"not a packet":     {open, slices.Concat([]byte{1, 0}, pulse[2:])},
		"room's secret":    {private, pulse},
	} {
		if _, err := c.codec.Decode(c.data, [32]byte{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRunsEndAtThePairThatIsOutOfOrder(t *testing.T) {
	for _, bad := range [][]uint64{{3, 9}, {9, 8}, {9, wire.MaxCount + 1}} {
		if got := wire.Spans(slices.Concat([]uint64{2, 4}, bad, []uint64{20, 21})); !slices.Equal(wire.Bounds(got), []uint64{2, 4}) {
			t.Errorf("with %v: %v", bad, got)
		}
	}
}

func TestADirectMessageCannotWrite(t *testing.T) {
	recipient, _ := wire.NewOpener(key)
	sealed, _ := wire.Seal(&wire.Content{Key: "k", Value: "v"}, 1, 1, [][]byte{recipient.SealKey()}, rand.NewChaCha8([32]byte{}))
	if _, err := recipient.Open(sealed, 0, 1, 1); err == nil {
		t.Error("a write for some members only would split the copies")
	}
}

func TestAPageOfTheFirstReleaseIsRead(t *testing.T) {
	w := newWriter(t, 3)
	first, second := w.sign(w.next(nil)), w.sign(w.next(nil, 1))
	short := &wire.Signed{Body: second.Signed.Body, Signature: second.Signed.Signature}
	for i, count := range second.Signed.Counts {
		if count != first.Signed.Counts[i] {
			short.Changes = append(short.Changes, uint64(i), count)
		}
	}
	if got, err := (&wire.Page{Bundles: []*wire.Signed{first.Signed, short}}).Open(room, wire.NoBases); err != nil || got[1].Hash != second.Hash {
		t.Error(err)
	}
}

func TestABodyWithNoPostCannotBePutOnAPage(t *testing.T) {
	if head, err := wire.Peek(nil); err == nil {
		t.Errorf("got %v", head)
	}
}
