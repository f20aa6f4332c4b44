package trace_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

// outcome is what becomes of one arrival.
type outcome struct {
	stamp, deliveredAt string
	waitedFor          []string
}

// playWithSets has no counters. A message is a step, and carries the set of the
// messages in its past; a stamp is worked out afterwards by counting that set.
func playWithSets(run tracetest.Run, protocol trace.Protocol) map[string]*outcome {
	type set = map[int]bool
	isFor := func(m, site int) bool {
		return site != run.Steps[m].Site && (protocol == trace.BroadcastProtocol ||
			slices.ContainsFunc(run.Steps, func(s tracetest.Step) bool { return s.Receives == m && s.Site == site }))
	}
	outcomes, pastOf := map[string]*outcome{}, map[int]set{}
	known, delivered, waiting := make([]set, run.Sites), make([]set, run.Sites), make([][]int, run.Sites)
	for site := range known {
		known[site], delivered[site] = set{}, set{}
	}
	lacks := func(m, site int) (names []string) {
		for earlier := range pastOf[m] {
			matters := protocol != trace.FIFOProtocol || run.Steps[earlier].Site == run.Steps[m].Site
			if earlier != m && matters && isFor(earlier, site) && !delivered[site][earlier] {
				names = append(names, fmt.Sprint("m", earlier))
			}
		}
		slices.Sort(names)
		return names
	}
	stamp := func(m, site int) string {
		vector, matrix := run.Count(pastOf[m]), make([][]int, run.Sites)
		for from := range matrix {
			matrix[from] = make([]int, run.Sites)
			for to := range matrix {
				for earlier := range pastOf[m] {
					if run.Steps[earlier].Site == from && isFor(earlier, to) {
						matrix[from][to]++
					}
				}
			}
		}
		return map[trace.Protocol]string{"fifo": fmt.Sprint(matrix[run.Steps[m].Site][site]), "broadcast": fmt.Sprint(vector), "matrix": fmt.Sprint(matrix)}[protocol]
	}
	for i, s := range run.Steps {
		if s.Sends {
			known[s.Site][i] = true
			pastOf[i] = maps.Clone(known[s.Site])
		}
		if s.Receives < 0 {
			continue
		}
		outcomes[run.Name(i)] = &outcome{stamp: stamp(s.Receives, s.Site), waitedFor: lacks(s.Receives, s.Site)}
		for waiting[s.Site] = append(waiting[s.Site], i); ; {
			free := slices.IndexFunc(waiting[s.Site], func(arrival int) bool { return lacks(run.Steps[arrival].Receives, s.Site) == nil })
			if free < 0 {
				break
			}
			arrival := waiting[s.Site][free]
			waiting[s.Site] = slices.Delete(waiting[s.Site], free, free+1)
			outcomes[run.Name(arrival)].deliveredAt, delivered[s.Site][run.Steps[arrival].Receives] = run.Name(i), true
			maps.Copy(known[s.Site], pastOf[run.Steps[arrival].Receives])
		}
	}
	return outcomes
}

func TestProtocolsAgreeWithPlainSets(t *testing.T) {
	for _, protocol := range trace.Protocols() {
		var waits, stuck int
		for seed := range uint64(150) {
			run := tracetest.Random(seed, 2+int(seed%4), 45, 5).WithoutMessagesToSelf()
			x := readQuietly(t, string(run.Chronogram()))
			play, err := x.Deliver(protocol)
			if err != nil {
				t.Fatal(err)
			}
			expected := playWithSets(run, protocol)
			want(t, "arrivals", len(play.Arrivals), len(expected))
			for _, a := range play.Arrivals {
				got := outcome{stamp: play.Stamps[a.Message].String()}
				for _, m := range a.WaitedFor {
					got.waitedFor = append(got.waitedFor, m.Name)
				}
				if slices.Sort(got.waitedFor); a.DeliveredAt.N == 0 {
					stuck++
				} else if got.deliveredAt = x.EventName(a.DeliveredAt); a.WaitedFor != nil {
					waits++
				}
				arrival := x.EventName(a.Message.Receive)
				want(t, fmt.Sprint(protocol, " seed ", seed, " ", arrival), got, *expected[arrival])
				want(t, "a comparison fails", a.Failed != nil, a.DeliveredAt != a.Message.Receive)
			}
		}
		if waits < 20 || protocol == trace.BroadcastProtocol && stuck < 20 {
			t.Errorf("%s: only %d waits ended and %d did not", protocol, waits, stuck)
		}
	}
}

func TestCountersAndComparisons(t *testing.T) {
	x := read(t, "A: !m1 !m2 ?m2\nB: ?m2 ?m1")
	play, err := x.Deliver(trace.BroadcastProtocol)
	want(t, "error", err, nil)
	var got []string
	for _, a := range play.Arrivals {
		got = append(got, fmt.Sprint(a.Before, a.Failed, a.After, len(a.Delivers)))
	}
	want(t, "arrivals", got, []string{"[2 0] [] [2 0] 1", "[0 0] [{0 2 0}] [0 0] 0", "[0 0] [] [2 0] 2"})

	_, err = x.Deliver(trace.MatrixProtocol)
	wantParts(t, fmt.Sprint(err), "A sends m2 to itself")
	_, err = read(t, pingPong).Deliver(trace.FIFOProtocol)
	wantParts(t, fmt.Sprint(err), "on a chronogram")
}

func TestConsistentCutsAgreeWithTryingEveryCut(t *testing.T) {
	for seed := range uint64(60) {
		run := tracetest.Random(seed, 1+int(seed%4), 13, 2)
		var expected, got []string
		var try func(frontier []int)
		try = func(frontier []int) {
			if len(frontier) == run.Sites {
				inside := func(s tracetest.Step) bool { return s.N <= frontier[s.Site] }
				if !slices.ContainsFunc(run.Steps, func(s tracetest.Step) bool { return inside(s) && s.Receives >= 0 && !inside(run.Steps[s.Receives]) }) {
					expected = append(expected, fmt.Sprint(frontier))
				}
				return
			}
			try(append(frontier, 0))
			for _, s := range run.Steps {
				if s.Site == len(frontier) {
					try(append(frontier, s.N))
				}
			}
		}
		try(nil)
		cuts, _ := readQuietly(t, string(run.Chronogram())).ConsistentCuts()
		for frontier := range cuts {
			got = append(got, fmt.Sprint(frontier))
		}
		want(t, fmt.Sprint("seed ", seed), got, expected)
	}
}

func TestWhatMessagesCarry(t *testing.T) {
	x := read(t, "P1: a !w\nP2: ?x ?z\nP3: e !x ?y !z\nP4: !y")
	for clock, expected := range map[trace.Clock]string{
		trace.Lamport:      "[2 4 1 2]",
		trace.Vector:       "[[0 0 2 0] [0 0 4 1] [0 0 0 1] [2 0 0 0]]",
		trace.Differential: "[{(3,2)} {(3,4), (4,1)} {(4,1)} <nil>]",
		trace.Dependency:   "[2 4 1 2]",
	} {
		carried, err := x.Carried(clock)
		want(t, fmt.Sprint(clock, err), fmt.Sprint(carried), expected)
	}
	lastSent, lastUpdate, _ := x.DifferentialState()
	want(t, "P3", fmt.Sprint(lastSent[2][2:], lastUpdate[2][2:]), "[[0 2 0 0] [0 4 0 0]] [[0 0 3 3] [0 0 4 3]]")
}
