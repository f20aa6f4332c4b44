package clock_test

import (
	"math/rand/v2"
	"testing"

	"github.com/causerie-chat/causerie/clock"
)

func TestSpansAgreeWithAPlainSet(t *testing.T) {
	const universe = 40
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		fill := func() (clock.Spans, map[uint64]bool) {
			var spans clock.Spans
			plain := map[uint64]bool{}
			for range random.IntN(12) {
				first := 1 + random.Uint64N(universe-5)
				last := first + random.Uint64N(5)
				spans.Add(first, last)
				for n := first; n <= last; n++ {
					plain[n] = true
				}
			}
			return spans, plain
		}
		a, inA := fill()
		b, inB := fill()
		rest := a.Without(b)
		var prefix uint64
		for inA[prefix+1] {
			prefix++
		}
		if a.Prefix() != prefix || a.Len() != uint64(len(inA)) {
			t.Fatalf("seed %d: %v has prefix %d and length %d, want %d and %d", seed, a, a.Prefix(), a.Len(), prefix, len(inA))
		}
		for n := range uint64(universe + 1) {
			if a.Contains(n) != inA[n] || rest.Contains(n) != (inA[n] && !inB[n]) {
				t.Fatalf("seed %d: wrong about %d in %v without %v = %v", seed, n, a, b, rest)
			}
		}
	}
}
