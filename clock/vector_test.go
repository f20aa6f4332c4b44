package clock_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/clock"
)

const authors = 64

// mapVector is the baseline: a vector keyed by each author's name.
type mapVector map[string]uint64

func (v mapVector) merge(other mapVector) {
	for name, count := range other {
		if count > v[name] {
			v[name] = count
		}
	}
}

func (v mapVector) exceeds(other mapVector) bool {
	for name, count := range v {
		if count > other[name] {
			return true
		}
	}
	return false
}

func randomStamps(count int) ([]clock.Vector, []mapVector) {
	random := rand.New(rand.NewPCG(1, 2))
	vectors, byName := make([]clock.Vector, count), make([]mapVector, count)
	for i := range count {
		byName[i] = mapVector{}
		for author := range authors {
			n := random.Uint64N(1000)
			vectors[i].Set(author, n)
			byName[i][fmt.Sprint("author-", author)] = n
		}
	}
	return vectors, byName
}

func TestVectorMergeAndCompareDoNotAllocate(t *testing.T) {
	stamps, _ := randomStamps(2)
	allocations := testing.AllocsPerRun(10, func() {
		stamps[0].Merge(stamps[1])
		if stamps[0].Compare(stamps[1]) != clock.After {
			t.Error("a merged vector is not after its part")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

// BenchmarkVector merges a stamp and compares with it. The two forms take
// turns, so that a busy machine slows both alike.
func BenchmarkVector(b *testing.B) {
	const stamps = 256
	vectors, byName := randomStamps(stamps)
	own, ownByName := vectors[0].Clone(), mapVector{}
	ownByName.merge(byName[0])
	var asSlice, asMap time.Duration
	b.ReportAllocs()
	for b.Loop() {
		start := time.Now()
		for _, stamp := range vectors {
			own.Merge(stamp)
			if stamp.Compare(own) == clock.Concurrent {
				b.Fatal("a merged stamp is concurrent")
			}
		}
		middle := time.Now()
		for _, stamp := range byName {
			ownByName.merge(stamp)
			if behind, ahead := ownByName.exceeds(stamp), stamp.exceeds(ownByName); behind && ahead {
				b.Fatal("a merged stamp is concurrent")
			}
		}
		asSlice += middle.Sub(start)
		asMap += time.Since(middle)
	}
	b.ReportMetric(float64(asSlice)/float64(b.N*stamps), "ns/op")
	b.ReportMetric(float64(asMap)/float64(b.N*stamps), "map-ns/op")
	b.ReportMetric(float64(asMap)/float64(asSlice), "times-faster")
}
