package clock_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

const noMessage = -1

// step is an event of a random run. Its past is a plain set, made without any
// clock.
type step struct {
	site     int
	n        uint64
	sendsTo  int // a site, or noMessage
	receives int // the index of the sending step, or noMessage
	past     map[int]bool
	chain    uint64
}

type run struct {
	sites int
	steps []step
}

// forRuns checks a property on many seeded runs.
func forRuns(t *testing.T, fifo bool, check func(t *testing.T, r run)) {
	t.Helper()
	for seed := range uint64(150) {
		check(t, randomRun(rand.New(rand.NewPCG(seed, 0)), fifo))
		if t.Failed() {
			t.Fatalf("failed on seed %d", seed)
		}
	}
}

func randomRun(random *rand.Rand, fifo bool) run {
	r := run{sites: 2 + random.IntN(4)}
	inboxes := make([][]int, r.sites)
	latest := map[int]int{}
	for i := range 5 + random.IntN(40) {
		s := step{site: random.IntN(r.sites), n: 1, sendsTo: noMessage, receives: noMessage, past: map[int]bool{i: true}, chain: 1}
		if previous, ok := latest[s.site]; ok {
			s.n = r.steps[previous].n + 1
			s.follow(r.steps[previous])
		}
		if inbox := inboxes[s.site]; len(inbox) > 0 && random.IntN(2) == 0 {
			pick := 0
			if !fifo {
				pick = random.IntN(len(inbox))
			}
			s.receives = inbox[pick]
			s.follow(r.steps[s.receives])
			inboxes[s.site] = slices.Delete(inbox, pick, pick+1)
		}
		if random.IntN(2) == 0 {
			s.sendsTo = (s.site + 1 + random.IntN(r.sites-1)) % r.sites
			inboxes[s.sendsTo] = append(inboxes[s.sendsTo], i)
		}
		latest[s.site] = i
		r.steps = append(r.steps, s)
	}
	return r
}

func (s *step) follow(cause step) {
	maps.Copy(s.past, cause.past)
	s.chain = max(s.chain, cause.chain+1)
}

func (r run) before(a, b int) bool {
	return a != b && r.steps[b].past[a]
}

// known counts the events of a site in the past of step b.
func (r run) known(b, site int) (count uint64) {
	for a := range r.steps[b].past {
		if r.steps[a].site == site {
			count++
		}
	}
	return count
}

// oneMessage reports whether a path with exactly one message leads from a to b.
func (r run) oneMessage(a, b int) bool {
	return slices.ContainsFunc(r.steps[:b+1], func(s step) bool {
		return s.site == r.steps[b].site && s.receives >= a && r.steps[s.receives].site == r.steps[a].site
	})
}

func (r run) pairs(visit func(a, b int)) {
	for a := range r.steps {
		for b := range r.steps {
			visit(a, b)
		}
	}
}

// dates runs one clock at each site. The rule gets the sender's date, or nil.
func dates[C any](r run, clone func(C) C, rule func(own *C, site, from int, stamp *C)) []C {
	clocks := make([]C, r.sites)
	all := make([]C, len(r.steps))
	for i, s := range r.steps {
		if s.receives == noMessage {
			rule(&clocks[s.site], s.site, 0, nil)
		} else {
			rule(&clocks[s.site], s.site, r.steps[s.receives].site, &all[s.receives])
		}
		all[i] = clone(clocks[s.site])
	}
	return all
}
