package deliveries

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/ordering"
)

type stretches []Stretch

func (all stretches) load(position uint64) (uint64, []byte, error) {
	for _, stretch := range all {
		if stretch.Last >= position {
			data, err := proto.Marshal(stretch.Shown)
			return stretch.Last, data, err
		}
	}
	return 0, nil, nil
}

func TestAnyPartOfTheRecordIsReadBackAsItWasShown(t *testing.T) {
	r, random := New(10), rand.New(rand.NewPCG(1, 1))
	var shown []Entry
	for first := uint64(1); len(shown) < 1200; first += 20 {
		for _, p := range wiretest.Author(1).Posts(first, make([]string, 20)...) {
			entry := Entry{Post: p, At: wiretest.At(time.Duration(random.IntN(9) / 8)), Late: random.IntN(20) == 0, Conflict: random.IntN(20) == 0}
			if random.IntN(20) == 0 {
				entry.Violation = ordering.FIFOViolation
			}
			if random.IntN(20) > 0 {
				shown = append(shown, entry)
				r.Append(entry)
			}
		}
	}
	saved, next := stretches(r.Changes()), uint64(500)
	if len(saved) != 3 || len(saved[0].Shown.Runs) > 400 || len(r.Unsaved()) > 0 {
		t.Errorf("%d stretches, the first of %d runs", len(saved), len(saved[0].Shown.Runs))
	}
	for got, err := range Read(next, 1100, saved.load) {
		want := shown[next-11]
		if err != nil || got.Position != next || got.Seq != want.Post.Seq || got.BundleLast != want.Post.Bundle.Last() || got.Late != want.Late ||
			got.Conflict != want.Conflict || got.Violation != string(want.Violation) || got.Nanosecond != want.At.UnixNano() {
			t.Fatalf("entry %d is %+v, want %+v: %v", next, got, want, err)
		}
		next++
	}
	if next != 1101 {
		t.Errorf("it ends before %d", next)
	}
}

func TestDamageIsReported(t *testing.T) {
	run := func(last, count uint64) stretches {
		return stretches{{last, &wire.Shown{Runs: []*wire.ShownRun{{Count: count}}}}}
	}
	for name, load := range map[string]func(uint64) (uint64, []byte, error){
		"no stretch":    stretches{}.load,
		"one too short": run(5, 4).load,
		"one too long":  run(513, 513).load,
		"junk at the end": func(position uint64) (uint64, []byte, error) {
			last, data, err := run(1, 1).load(position)
			return last, append(data, "junk"...), err
		},
		"junk": func(uint64) (uint64, []byte, error) { return 1, []byte("junk"), nil },
	} {
		var last error
		for _, err := range Read(1, 1, load) {
			last = err
		}
		if !errors.Is(last, ErrDamaged) {
			t.Errorf("%s gives %v", name, last)
		}
	}
}
