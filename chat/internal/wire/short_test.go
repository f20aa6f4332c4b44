package wire_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// randomBundle returns a post among some authors, with any stamp.
func randomBundle(t *testing.T, random *rand.Rand, authors int) *wire.Bundle {
	w := newWriter(t, authors)
	var cells []clock.Cell
	for site := 1; site < authors; site++ {
		w.last.Broadcasts[site] = random.Uint64N(20) / 8
		for to := 1; to < authors; to++ {
			if to != site && random.IntN(10) < 3*(site%3) {
				cells = append(cells, clock.Cell{From: site, To: to, Count: 1 + random.Uint64N(10)/9})
			}
		}
	}
	w.last.Directs = clock.NewSparse(cells)
	return w.sign(w.next(nil))
}

func TestAShortStampGivesBackTheVeryBundleOrFails(t *testing.T) {
	shortened, withMatrix := 0, 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		b, base, other := randomBundle(t, random, 12), randomBundle(t, random, 10+random.IntN(5)), randomBundle(t, random, 12)
		short := wire.Shorten(b.Signed, b.Head(), base.Head(), base.Ref())
		open := func(base *wire.Bundle) (*wire.Bundle, error) {
			return wire.OpenShort(room, proto.CloneOf(short), wire.Head{}, func(*wire.Ref) (wire.Head, bool) { return base.Head(), true })
		}
		if got, err := open(base); err != nil || !proto.Equal(got.Signed, b.Signed) || proto.Size(short) > proto.Size(b.Signed) {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if short.Diff == nil {
			continue
		}
		if shortened++; short.Diff.Matrix {
			withMatrix++
		}
		if got, err := open(other); err == nil && got.Verify() == nil && !proto.Equal(got.Signed, b.Signed) {
			t.Fatalf("seed %d: a wrong base gives another bundle", seed)
		}
		if _, err := wire.OpenShort(room, short, base.Head(), wire.NoBases); !errors.Is(err, wire.ErrNoBase) {
			t.Fatalf("seed %d: no base gives %v", seed, err)
		}
	}
	if shortened < 50 || withMatrix < 50 {
		t.Errorf("%d were shortened, %d with their matrix", shortened, withMatrix)
	}
}

func TestAMalformedShortStampIsRefused(t *testing.T) {
	b := randomBundle(t, rand.New(rand.NewPCG(1, 0)), 8)
	for name, diff := range map[string]*wire.Diff{
		"an author with no count": {Added: []uint64{1}},
		"half a change":           {Changed: []uint64{1}},
		"a change to nobody":      {Changed: []uint64{99, 1}},
		"part of a cell":          {Matrix: true, Cells: []uint64{1}},
		"a cell of nobody":        {Matrix: true, Cells: []uint64{99, 1, 1}},
		"an author twice":         {Added: []uint64{b.Author}, AddedCounts: []uint64{0}},
	} {
		if _, err := wire.OpenShort(room, &wire.Signed{Body: b.Signed.Body, Signature: b.Signed.Signature, Diff: diff}, b.Head(), wire.NoBases); err == nil {
			t.Errorf("%s is taken", name)
		}
	}
	if _, err := wire.Expand(&wire.Signed{Diff: &wire.Diff{Matrix: true}}, b.Head(), wire.NoBases); err == nil {
		t.Error("a matrix with no body is taken")
	}
}

func TestAPageOpensOnlyAsFarAsItsLimit(t *testing.T) {
	page := newWriter(t, 4000).page(80)
	if bundles, err := page.Open(room, wire.NoBases); err != nil || len(bundles) != 66 {
		t.Errorf("%d bundles of 4,000 authors each: %v", len(bundles), err)
	}
	page.Bundles = slices.Repeat(page.Bundles[:1], wire.MaxPageBundles+1)
	if _, err := page.Open(room, wire.NoBases); err == nil {
		t.Error("a page of too many bundles is taken")
	}
}

func TestAStampWithNothingInCommonWithItsBaseStaysWhole(t *testing.T) {
	b := randomBundle(t, rand.New(rand.NewPCG(1, 0)), 8)
	base := wire.Head{Authors: []uint64{1, 2, 3}, Counts: []uint64{1, 1, 1}}
	if got := wire.Shorten(b.Signed, b.Head(), base, b.Ref()); got != b.Signed {
		t.Errorf("%d bytes become %d", proto.Size(b.Signed), proto.Size(got))
	}
}

func TestAShortStampIsNotExpandedPastTheLimits(t *testing.T) {
	body := func(text int) []byte {
		data, _ := proto.Marshal(&wire.Body{Entries: []*wire.Entry{{Content: &wire.Content{Text: strings.Repeat("x", text)}}}})
		return data
	}
	names := make([]uint64, wire.MaxNames+1)
	for name, short := range map[string]*wire.Signed{
		"names": {Body: body(1), Diff: &wire.Diff{Added: names, AddedCounts: names}},
		"cells": {Body: body(1), Diff: &wire.Diff{Matrix: true, Cells: make([]uint64, 6*wire.MaxCells+3)}},
		"bytes": {Body: body(wire.MaxBody), Diff: &wire.Diff{Matrix: true}},
	} {
		if _, err := wire.Expand(short, wire.Head{}, wire.NoBases); err == nil {
			t.Errorf("too many %s are taken", name)
		}
	}
}

func TestAShortStampSurvivesAnyBaseAndAnyEncodingOfItsBody(t *testing.T) {
	for name, change := range map[string]func(b *wire.Bundle, base *wire.Head){
		"a base with a later author": func(_ *wire.Bundle, base *wire.Head) {
			base.Authors, base.Counts = append(base.Authors, 1<<64-1), append(base.Counts, 1)
			base.Cells = append(base.Cells, 0, 12, 1, 12, 0, 1)
		},
		"a base with a cell of nobody": func(_ *wire.Bundle, base *wire.Head) { base.Cells = append(base.Cells, 0, 99, 1) },
		"cells in another order": func(b *wire.Bundle, _ *wire.Head) {
			cells := b.Entries[0].Cells
			b.Entries[0].Cells = slices.Concat(cells[3:], cells[:3])
			b.Signed.Body, _ = proto.Marshal(b.Body)
		},
		"a field twice": func(b *wire.Bundle, _ *wire.Head) {
			again, _ := proto.Marshal(&wire.Body{First: b.First})
			b.Signed.Body = append(b.Signed.Body, again...)
		},
	} {
		b := randomBundle(t, rand.New(rand.NewPCG(1, 0)), 12)
		base := wire.Head{Authors: slices.Clone(b.Signed.Authors), Counts: slices.Clone(b.Signed.Counts), Cells: slices.Clone(b.Entries[0].Cells)}
		change(b, &base)
		short := wire.Shorten(b.Signed, b.Head(), base, nil)
		if whole, err := wire.Expand(short, base, wire.NoBases); err != nil || short.Diff == nil || !proto.Equal(whole, b.Signed) {
			t.Errorf("%s: short: %t, and not given back: %v", name, short.Diff != nil, err)
		}
	}
}
