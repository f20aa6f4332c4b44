package clock_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/causerie-chat/causerie/clock"
)

func same[C any](c C) C { return c }

func (r run) id(i int) clock.EventID {
	return clock.EventID{Site: r.steps[i].site, N: r.steps[i].n}
}

// wantVector compares a vector with the plain past of step b.
func (r run) wantVector(t *testing.T, b int, got clock.Vector) {
	t.Helper()
	for site := range r.sites {
		if want := r.known(b, site); got.Get(site) != want {
			t.Errorf("step %d: entry %d of %v should be %d", b, site, got, want)
		}
	}
}

func TestHistoryIsThePast(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, same, func(own *clock.History, site, _ int, stamp *clock.History) {
			if stamp != nil {
				own.Merge(*stamp)
			}
			own.Tick(site)
		})
		r.pairs(func(a, b int) {
			if all[b].Contains(r.id(a)) != r.steps[b].past[a] || len(all[b]) != len(r.steps[b].past) {
				t.Errorf("history %v of step %d is wrong about step %d", all[b], b, a)
			}
		})
	})
}

func TestLamportExtendsCausalityToATotalOrder(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, same, func(own *clock.Lamport, _, _ int, stamp *clock.Lamport) {
			if stamp != nil {
				own.Merge(*stamp)
			}
			own.Tick()
		})
		r.pairs(func(a, b int) {
			if r.before(a, b) && all[a] >= all[b] {
				t.Errorf("step %d is before %d, at times %d and %d", a, b, all[a], all[b])
			}
			if a != b && all[a] == all[b] && r.steps[a].site == r.steps[b].site {
				t.Errorf("steps %d and %d tie on time and site", a, b)
			}
		})
	})
}

func TestVectorCharacterisesCausality(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, clock.Vector.Clone, func(own *clock.Vector, site, _ int, stamp *clock.Vector) {
			if stamp != nil {
				own.Merge(*stamp)
			}
			own.Tick(site)
		})
		r.pairs(func(a, b int) {
			want := clock.Concurrent
			switch {
			case a == b:
				want = clock.Same
				r.wantVector(t, b, all[b]) // density: each count stands for an event
			case r.before(a, b):
				want = clock.Before
			case r.before(b, a):
				want = clock.After
			}
			if got := all[a].Compare(all[b]); got != want {
				t.Errorf("%v is %v %v, want %v", all[a], got, all[b], want)
			}
			if i := r.steps[a].site; a != b && r.before(a, b) != (all[a].Get(i) <= all[b].Get(i)) {
				t.Errorf("the one-entry test fails on %v and %v", all[a], all[b])
			}
		})
	})
}

func TestVectorIgnoresTrailingZeros(t *testing.T) {
	if got := (clock.Vector{1, 0, 0}).Compare(clock.Vector{1}); got != clock.Same {
		t.Errorf("got %v, want same", got)
	}
}

func TestDifferentialEqualsVectorOrRefuses(t *testing.T) {
	refusals := 0
	for _, fifo := range []bool{true, false} {
		forRuns(t, fifo, func(t *testing.T, r run) {
			clocks := make([]clock.Differential, r.sites)
			inFlight := map[int]clock.Delta{}
			for i, s := range r.steps {
				own := &clocks[s.site]
				if s.receives != noMessage {
					overtakes := slices.ContainsFunc(slices.Collect(maps.Keys(inFlight)), func(j int) bool {
						return j < s.receives && r.steps[j].site == r.steps[s.receives].site && r.steps[j].sendsTo == s.site
					})
					err := own.Merge(s.site, inFlight[s.receives])
					if errors.Is(err, clock.ErrNotFIFO) != overtakes {
						t.Errorf("step %d: overtakes is %v, but the error is %v", i, overtakes, err)
					}
					if err != nil {
						refusals++
						return
					}
					delete(inFlight, s.receives)
				}
				own.Tick(s.site)
				r.wantVector(t, i, own.Vector())
				if s.sendsTo != noMessage {
					inFlight[i] = own.Send(s.site, s.sendsTo)
				}
			}
		})
	}
	if refusals == 0 {
		t.Error("no run broke FIFO order")
	}
}

func TestDifferentialSendsOnlyWhatChanged(t *testing.T) {
	var a, b clock.Differential
	a.Tick(0)
	if err := b.Merge(1, a.Send(0, 1)); err != nil {
		t.Fatal(err)
	}
	for _, want := range [][]clock.EventID{{{0, 1}, {1, 1}}, {{1, 2}}} {
		b.Tick(1)
		if got := b.Send(1, 2).Entries; !slices.Equal(got, want) {
			t.Errorf("sent %v, want %v", got, want)
		}
	}
}

func TestDependencyRebuildsTheVector(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, slices.Clone, func(own *clock.Dependency, site, from int, stamp *clock.Dependency) {
			if stamp != nil {
				own.Merge(from, (*stamp)[from])
			}
			own.Tick(site)
		})
		recorded := map[clock.EventID]clock.Dependency{}
		for i, date := range all {
			recorded[r.id(i)] = date
		}
		for i, date := range all {
			r.wantVector(t, i, date.Rebuild(func(e clock.EventID) clock.Dependency { return recorded[e] }))
		}
	})
}

func TestDirectSeesPathsOfOneMessage(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, slices.Clone, func(own *clock.Direct, site, from int, stamp *clock.Direct) {
			if stamp != nil {
				own.Merge(site, from, (*stamp)[from])
			}
			own.Tick(site)
		})
		r.pairs(func(a, b int) {
			i, j := r.steps[a].site, r.steps[b].site
			if all[a][i] != r.steps[a].chain {
				t.Errorf("step %d is dated %v, but its longest chain is %d", a, all[a], r.steps[a].chain)
			}
			if i == j {
				return
			}
			if clock.Vector(all[a]).Get(j) >= all[a][i] {
				t.Errorf("the own entry %d of %v is not the greatest", i, all[a])
			}
			if got := all[a].Precedes(i, all[b]); got != r.oneMessage(a, b) {
				t.Errorf("Precedes is %v from step %d to %d", got, a, b)
			}
		})
	})
}

func TestMatrixKnowsWhatOthersKnow(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		all := dates(r, clock.Matrix.Clone, func(own *clock.Matrix, site, from int, stamp *clock.Matrix) {
			if stamp != nil {
				own.Merge(site, from, *stamp)
			}
			own.Tick(site)
		})
		r.pairs(func(a, b int) {
			if a == b {
				r.wantVector(t, b, all[b].Row(r.steps[b].site))
			}
			witnesses := map[int]bool{}
			for c := range r.steps[b].past {
				if r.steps[c].past[a] {
					witnesses[r.steps[c].site] = true
				}
			}
			if stable := r.steps[a].n <= all[b].Stable(r.steps[a].site, r.sites); stable != (len(witnesses) == r.sites) {
				t.Errorf("at step %d, stable is %v for step %d, known at %v", b, stable, a, witnesses)
			}
		})
	})
}

func TestSparseAgreesWithAMap(t *testing.T) {
	forRuns(t, false, func(t *testing.T, r run) {
		sites := make([]clock.Sparse, r.sites)
		stamps := make([]clock.Sparse, len(r.steps))
		for i, s := range r.steps {
			if s.receives != noMessage {
				sites[s.site] = sites[s.site].Merged(stamps[s.receives])
			}
			if s.sendsTo != noMessage {
				sites[s.site] = sites[s.site].Ticked(s.site, s.sendsTo)
			}
			stamps[i] = sites[s.site]
		}
		// Checked last, so that a write to shared memory would show.
		for i, stamp := range stamps {
			want := map[[2]int]uint64{}
			for a := range r.steps[i].past {
				if s := r.steps[a]; s.sendsTo != noMessage {
					want[[2]int{s.site, s.sendsTo}]++
				}
			}
			for place, count := range want {
				if stamp.Get(place[0], place[1]) != count || len(stamp) != len(want) {
					t.Errorf("step %d: got %v, want %v", i, stamp, want)
				}
			}
		}
	})
}
