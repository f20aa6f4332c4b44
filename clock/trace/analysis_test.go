package trace_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

// sample is a random run, its plain causal pasts, and the same run as read.
type sample struct {
	tracetest.Run
	pasts  []map[int]bool
	x      *trace.Execution
	random *rand.Rand
}

func forSamples(t *testing.T, check func(s sample)) {
	t.Helper()
	for seed := range uint64(120) {
		run := tracetest.Random(seed, 1+int(seed%5), 8+int(seed%37), 1+int(seed%3))
		if check(sample{run, run.Pasts(), read(t, string(run.Chronogram())), rand.New(rand.NewPCG(seed, 1))}); t.Failed() {
			t.Fatalf("seed %d:\n%s", seed, run.Chronogram())
		}
	}
}

func (s sample) event(i int) trace.Event { return trace.Event{Site: s.Steps[i].Site, N: s.Steps[i].N} }

func (s sample) order(a, b int) clock.Order {
	switch {
	case a == b:
		return clock.Same
	case s.pasts[b][a]:
		return clock.Before
	case s.pasts[a][b]:
		return clock.After
	}
	return clock.Concurrent
}

// fewestMessages returns the length of the shortest path from a to each step.
func (s sample) fewestMessages(a int) map[int]int {
	fewest := map[int]int{a: 0}
	for b, step := range s.Steps {
		for c := a; c < b; c++ {
			hops, reached := fewest[c]
			if s.Steps[c].Site != step.Site {
				hops, reached = hops+1, reached && step.Receives == c
			}
			if known, found := fewest[b]; reached && (!found || hops < known) {
				fewest[b] = hops
			}
		}
	}
	return fewest
}

func TestOrderAndItsPath(t *testing.T) {
	forSamples(t, func(s sample) {
		for a := range s.Steps {
			fewest := s.fewestMessages(a)
			for b := range s.Steps {
				order, path := s.x.Order(s.event(a), s.event(b))
				if want(t, "order", order, s.order(a, b)); order != clock.Before {
					continue
				}
				want(t, "messages on the path", len(path), fewest[b])
				at := s.event(a)
				for _, m := range append(path, trace.Message{Send: s.event(b)}) {
					if m.Send.Site != at.Site || m.Send.N < at.N {
						t.Errorf("the path %v from %v to %v is broken", path, s.event(a), s.event(b))
					}
					at = m.Receive
				}
			}
		}
	})
}

func TestEveryFormatGivesTheSameAnswers(t *testing.T) {
	forSamples(t, func(s sample) {
		var exported bytes.Buffer
		if err := trace.WriteShiViz(&exported, s.x); err != nil {
			t.Fatal(err)
		}
		shuffled := s.Log("%s %s\n%s\n")
		s.random.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
		custom := []string{strings.Join(s.Log("%[3]s|%[1]s|%[2]q\n"), "")}
		for format, x := range map[string]*trace.Execution{
			"chronogram":  s.x,
			"exported":    read(t, exported.String()),
			"shuffled":    read(t, strings.Join(shuffled, "")),
			"split":       read(t, strings.Join(shuffled[:3], ""), strings.Join(shuffled[3:], "")),
			"event first": read(t, strings.Join(s.Log("%[3]s\n%[1]s %[2]s\n"), "")),
			"pattern":     readWarned(t, trace.Options{Regex: `^(?<event>\S+)\|(?<host>\w+)\|"(?<clock>.*)"$`}, custom),
		} {
			var ordered, concurrent uint64
			for b := range s.Steps {
				e := find(t, x, s.Name(b))
				want(t, format+" label", x.Label(e), s.x.Label(s.event(b)))
				for a := range b {
					order, _ := x.Order(find(t, x, s.Name(a)), e)
					if want(t, format+" order", order, s.order(a, b)); s.pasts[b][a] {
						ordered++
					} else {
						concurrent++
					}
				}
			}
			got := x.Stats()
			want(t, format+" stats", got, trace.Stats{
				Hosts: s.Sites, Events: len(s.Steps), Messages: got.Messages, OrderedPairs: ordered, ConcurrentPairs: concurrent,
			})
		}
	})
}

func TestViolationsAreThoseOfTheDefinition(t *testing.T) {
	kinds := map[string]bool{}
	forSamples(t, func(s sample) {
		var wanted []string
		for early, step := range s.Steps {
			kind, overtaken := "causal", []string{}
			for _, late := range s.Steps[early+1:] {
				if step.Receives >= 0 && late.Site == step.Site && s.pasts[step.Receives][late.Receives] {
					if overtaken = append(overtaken, fmt.Sprint("m", late.Receives)); s.Steps[late.Receives].Site == s.Steps[step.Receives].Site {
						kind = "fifo"
					}
				}
			}
			if slices.Sort(overtaken); len(overtaken) > 0 {
				wanted, kinds[kind] = append(wanted, fmt.Sprintf("%s m%d %s %s", s.Name(early), step.Receives, kind, strings.Join(overtaken, " "))), true
			}
		}
		got := faults(s.x)
		for i := range got {
			words := strings.Fields(got[i])
			slices.Sort(words[3:])
			got[i] = strings.Join(words, " ")
		}
		want(t, "violations", slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(wanted)))
	})
	want(t, "kinds met", len(kinds), 2)
}

func TestALongReversalListsABoundedNumber(t *testing.T) {
	var sends, receives string
	for i := range 100 {
		sends, receives = fmt.Sprint(sends, " !m", i), fmt.Sprint(" ?m", i, receives)
	}
	violations := read(t, "A:"+sends+"\nB:"+receives).Violations()
	want(t, "violations", len(violations), 99)
	want(t, "the first", fmt.Sprint(len(violations[0].Overtaken), violations[0].More), "20 true")
	want(t, "the last", fmt.Sprint(len(violations[98].Overtaken), violations[98].More), "1 false")
}

func TestCuts(t *testing.T) {
	forSamples(t, func(s sample) {
		var last []trace.Event
		for site := range s.Sites {
			last = append(last, trace.Event{Site: site, N: s.random.IntN(s.x.Len(site) + 1)})
		}
		inside := func(i int) bool { return s.Steps[i].N <= last[s.Steps[i].Site].N }
		later, earlier, received := map[int]bool{}, map[int]bool{}, map[int]bool{}
		var orphans, inFlight int
		for i, step := range s.Steps {
			if inside(i) {
				maps.Copy(later, s.pasts[i])
			}
			if !slices.ContainsFunc(slices.Collect(maps.Keys(s.pasts[i])), func(j int) bool { return !inside(j) }) {
				earlier[i] = true
			}
			if received[step.Receives] = true; step.Receives >= 0 && inside(i) && !inside(step.Receives) {
				orphans++
			} else if step.Receives >= 0 && !inside(i) && inside(step.Receives) {
				inFlight++
			}
		}
		for i, step := range s.Steps {
			if step.Sends && inside(i) && !received[i] {
				inFlight++
			}
		}
		cut, err := s.x.Cut(last)
		want(t, "error", err, nil)
		want(t, "consistent", cut.Consistent(), len(later) == len(earlier))
		want(t, "date", cut.Date, s.Count(later))
		want(t, "earlier", cut.Earlier, s.Count(earlier))
		want(t, "orphans and in flight", [2]int{len(cut.Orphans), len(cut.InFlight)}, [2]int{orphans, inFlight})
	})
}

func TestNearestCutMovesFewestEvents(t *testing.T) {
	x := read(t, "A: a b c !m\nB: ?m d e f")
	for _, c := range []struct {
		a, b    int
		nearest clock.Vector
	}{{0, 1, clock.Vector{0, 0}}, {3, 4, clock.Vector{4, 4}}} {
		cut, _ := x.Cut([]trace.Event{{Site: 0, N: c.a}, {Site: 1, N: c.b}})
		want(t, "nearest", cut.Nearest(), c.nearest)
	}
}

// datesAs gives each step's date in the form that its JSON has.
func datesAs[T any](t *testing.T, s sample, c trace.Clock) []T {
	t.Helper()
	dates, err := s.x.Dates(c)
	if err != nil {
		t.Fatal(err)
	}
	all := make([]T, len(s.Steps))
	for i, step := range s.Steps {
		text, _ := json.Marshal(dates[step.Site][step.N-1])
		want(t, "decoding", json.Unmarshal(text, &all[i]), nil)
	}
	return all
}

func (s sample) fifo() bool {
	return !slices.ContainsFunc(s.x.Violations(), func(v trace.Violation) bool { return v.FIFO })
}

func TestDates(t *testing.T) {
	forSamples(t, func(s sample) {
		histories, times := datesAs[[]string](t, s, trace.History), datesAs[uint64](t, s, trace.Lamport)
		vectors, matrices := datesAs[[]uint64](t, s, trace.Vector), datesAs[[][]uint64](t, s, trace.Matrix)
		dependencies, directs := datesAs[[]uint64](t, s, trace.Dependency), datesAs[[]uint64](t, s, trace.Direct)
		rebuilt, _ := s.x.Rebuilt()
		for b, step := range s.Steps {
			var names []string
			var time uint64
			dependency, direct, knows := make([]uint64, s.Sites), make([]uint64, s.Sites), make([]map[int]bool, s.Sites)
			for _, a := range slices.Sorted(maps.Keys(s.pasts[b])) {
				if names, knows[s.Steps[a].Site] = append(names, s.Name(a)), s.pasts[a]; a != b {
					time = max(time, times[a])
				}
				if send := s.Steps[a].Receives; send >= 0 && s.Steps[a].Site == step.Site {
					from := s.Steps[send].Site
					dependency[from], direct[from] = max(dependency[from], uint64(s.Steps[send].N)), max(direct[from], times[send])
				}
			}
			dependency[step.Site], direct[step.Site] = uint64(step.N), time+1
			want(t, "history", slices.Sorted(slices.Values(histories[b])), slices.Sorted(slices.Values(names)))
			want(t, "lamport", times[b], time+1)
			want(t, "vector", vectors[b], s.Count(s.pasts[b]))
			want(t, "dependency", dependencies[b], dependency)
			want(t, "rebuilt", rebuilt[step.Site][step.N-1].String(), fmt.Sprint(vectors[b]))
			want(t, "direct", directs[b], direct)
			for site, past := range knows {
				want(t, "matrix row", matrices[b][site], s.Count(past))
			}
		}
		if s.fifo() {
			want(t, "differential", datesAs[[]uint64](t, s, trace.Differential), vectors)
		} else if _, err := s.x.Dates(trace.Differential); !errors.Is(err, clock.ErrNotFIFO) {
			t.Errorf("the differential clock gave %v on channels that reorder", err)
		}
	})
}

func encodedSize(numbers ...uint64) (size uint64) {
	for _, n := range numbers {
		size += uint64(len(binary.AppendUvarint(nil, n)))
	}
	return size
}

func TestCompareCountsBytesAndMissedPairs(t *testing.T) {
	check := func(s sample) {
		times, matrices := datesAs[uint64](t, s, trace.Lamport), datesAs[[][]uint64](t, s, trace.Matrix)
		dependencies, directs := datesAs[[]uint64](t, s, trace.Dependency), datesAs[[]uint64](t, s, trace.Direct)
		// Each says whether the dates leave room for a last message, from site
		// k to b's site, on a path from a.
		mayLead := map[trace.Clock]func(a, b, k int) bool{
			trace.Lamport: func(a, b, _ int) bool { return times[a] < times[b] },
			trace.Dependency: func(a, b, k int) bool {
				return dependencies[b][k] > dependencies[a][k] || k == s.Steps[a].Site && dependencies[b][k] == dependencies[a][k]
			},
			trace.Direct: func(a, b, k int) bool {
				return directs[b][k] > times[a] || k == s.Steps[a].Site && directs[b][k] == times[a]
			},
		}
		missed, size := map[trace.Clock]uint64{}, map[trace.Clock]uint64{}
		for b, step := range s.Steps {
			for c, test := range mayLead {
				open := func(a, b int) (open bool) {
					for k := range s.Sites {
						open = open || k != s.Steps[b].Site && test(a, b, k)
					}
					return open
				}
				for a := range b {
					if !s.pasts[b][a] && (open(a, b) || open(b, a)) {
						missed[c]++
					} else if s.pasts[b][a] && s.Steps[a].Site != step.Site && !open(a, b) {
						t.Errorf("%s would call an ordered pair concurrent", c)
					}
				}
			}
			if send := step.Receives; send >= 0 {
				for a := range s.pasts[send] {
					size[trace.History] += encodedSize(uint64(s.Steps[a].Site), uint64(s.Steps[a].N))
				}
				size[trace.Lamport] += encodedSize(times[send])
				size[trace.Direct] += encodedSize(times[send])
				size[trace.Dependency] += encodedSize(uint64(s.Steps[send].N))
				size[trace.Vector] += encodedSize(s.Count(s.pasts[send])...)
				size[trace.Matrix] += encodedSize(slices.Concat(matrices[send]...)...)
			}
		}
		costs, _ := s.x.Compare()
		want(t, "clocks", len(costs), len(trace.Clocks()))
		for _, cost := range costs {
			if cost.Clock == trace.Differential {
				want(t, "differential works", cost.Err == nil, s.fifo())
				continue
			}
			want(t, "cost", cost, trace.Cost{Clock: cost.Clock, Bytes: size[cost.Clock], Missed: missed[cost.Clock]})
		}
	}
	forSamples(t, check)
	long := tracetest.Random(1, 2, 400, 2) // so that numbers need two bytes
	check(sample{long, long.Pasts(), read(t, string(long.Chronogram())), nil})
}

func TestDifferentialCostsOnlyTheChanges(t *testing.T) {
	costs, _ := read(t, "A: !a\nB: ?a !b !c\nC: ?b ?c").Compare()
	// a carries A; b carries A and B; c carries B. Each entry is two bytes.
	want(t, "cost", costs[3], trace.Cost{Clock: trace.Differential, Bytes: 8})
}
