package wire_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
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
	for _, body := range []string{"", "junk"} {
		if head, err := wire.Peek([]byte(body)); err == nil {
			t.Errorf("%q gives %v", body, head)
		}
	}
}
