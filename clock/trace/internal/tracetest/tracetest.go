// Package tracetest makes random executions for tests, with answers worked out
// from plain sets. It shares no code with the packages under test.
package tracetest

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// Step is one event of a Run.
type Step struct {
	Site, N int
	// Receives is the index of the step whose message this one takes, or -1.
	Receives int
	Sends    bool
}

// Run is an execution in one of its possible orders.
type Run struct {
	Sites int
	Steps []Step
}

// Random returns a run with broadcasts, messages to oneself, and messages that
// never arrive. A message stays in flight for at most about window others.
func Random(seed uint64, sites, events, window int) Run {
	random := rand.New(rand.NewPCG(seed, 0))
	r := Run{Sites: sites}
	inboxes, counts := make([][]int, sites), make([]int, sites)
	for i := range events {
		s := Step{Site: random.IntN(sites), Receives: -1}
		if i < sites {
			s.Site = i
		}
		counts[s.Site]++
		s.N = counts[s.Site]
		if inbox := inboxes[s.Site]; len(inbox) > 0 && (len(inbox) > window || random.IntN(2) == 0) {
			pick := random.IntN(min(len(inbox), window))
			s.Receives = inbox[pick]
			inboxes[s.Site] = slices.Delete(inbox, pick, pick+1)
		} else if s.Sends = random.IntN(4) > 0; s.Sends {
			for _, to := range random.Perm(sites)[:1+random.IntN(min(sites, 2))] {
				inboxes[to] = append(inboxes[to], i)
			}
		}
		r.Steps = append(r.Steps, s)
	}
	return r
}

// Name returns the name of a step as an event.
func (r Run) Name(i int) string {
	return fmt.Sprintf("P%d.%d", r.Steps[i].Site, r.Steps[i].N)
}

// Pasts returns, for each step, the set of those that precede it, and itself.
func (r Run) Pasts() []map[int]bool {
	pasts, latest := make([]map[int]bool, len(r.Steps)), map[int]map[int]bool{}
	for i, s := range r.Steps {
		pasts[i] = map[int]bool{i: true}
		maps.Copy(pasts[i], latest[s.Site])
		if s.Receives >= 0 {
			maps.Copy(pasts[i], pasts[s.Receives])
		}
		latest[s.Site] = pasts[i]
	}
	return pasts
}

// Count returns how many steps of each site are in a set.
func (r Run) Count(set map[int]bool) []uint64 {
	counts := make([]uint64, r.Sites)
	for i := range set {
		counts[r.Steps[i].Site]++
	}
	return counts
}

// Chronogram writes the run a line a site. Step i sends the message "mi".
func (r Run) Chronogram() []byte {
	lines := make([][]byte, r.Sites)
	for i, s := range r.Steps {
		if s.N == 1 {
			lines[s.Site] = fmt.Appendf(nil, "P%d:", s.Site)
		}
		lines[s.Site] = append(append(lines[s.Site], ' '), r.label(i)...)
	}
	return bytes.Join(lines, []byte("\n"))
}

func (r Run) label(i int) string {
	switch s := r.Steps[i]; {
	case s.Sends:
		return fmt.Sprint("!m", i)
	case s.Receives >= 0:
		return fmt.Sprint("?m", s.Receives)
	}
	return fmt.Sprint("e", i)
}

// Log returns the text of each event of a log, given a format for its host,
// its clock and its label.
func (r Run) Log(format string) []string {
	dates, latest := make([][]int, len(r.Steps)), make([][]int, r.Sites)
	records := make([]string, len(r.Steps))
	for i, s := range r.Steps {
		date := make([]int, r.Sites)
		copy(date, latest[s.Site])
		date[s.Site]++
		var entries []string
		for site := range date {
			if s.Receives >= 0 {
				date[site] = max(date[site], dates[s.Receives][site])
			}
			if date[site] > 0 {
				entries = append(entries, fmt.Sprintf(`"P%d":%d`, site, date[site]))
			}
		}
		dates[i], latest[s.Site] = date, date
		records[i] = fmt.Sprintf(format, fmt.Sprint("P", s.Site), "{"+strings.Join(entries, ", ")+"}", r.label(i))
	}
	return records
}

// WithoutMessagesToSelf turns each receipt of a site's own message into a local event.
func (r Run) WithoutMessagesToSelf() Run {
	r.Steps = slices.Clone(r.Steps)
	for i, s := range r.Steps {
		if s.Receives >= 0 && r.Steps[s.Receives].Site == s.Site {
			r.Steps[i].Receives = -1
		}
	}
	return r
}
