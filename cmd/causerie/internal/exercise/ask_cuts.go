package exercise

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const cutSetting = "A cut is written as the number of events inside it at P1, P2 and P3. It is consistent if it holds the send of every message whose receive it holds."

func lastEvents(frontier clock.Vector) (last []trace.Event) {
	for site, n := range frontier {
		last = append(last, trace.Event{Site: site, N: int(n)})
	}
	return last
}

// randomCut ends at an event of each site.
func (s *Sheet) randomCut() trace.Cut {
	frontier := make(clock.Vector, sites)
	for site := range frontier {
		frontier[site] = 1 + uint64(s.random.IntN(s.x.Len(site)))
	}
	cut, _ := s.x.Cut(lastEvents(frontier)) // It names each site once.
	return cut
}

func (s *Sheet) explainCut(cut trace.Cut) []string {
	var dates []string
	for _, e := range lastEvents(cut.Frontier) {
		dates = append(dates, fmt.Sprint(s.x.Vector(e)))
	}
	date := fmt.Sprintf("Its date is max(%s) = %v.", strings.Join(dates, ", "), cut.Date)
	if cut.Consistent() {
		return []string{date + " That is the cut itself, so it is consistent."}
	}
	lines := []string{fmt.Sprintf("%s That is more than the cut, %v, so it is inconsistent.", date, cut.Frontier)}
	for _, m := range cut.Orphans {
		lines = append(lines, fmt.Sprintf("%s is an orphan: it is received inside, at %s, and sent outside, at %s.", m.Name, s.letter(m.Receive), s.letter(m.Send)))
	}
	return lines
}

func askCuts(s *Sheet) bool {
	good, bad := s.randomCut(), s.randomCut()
	if !good.Consistent() || len(good.InFlight) == 0 || bad.Consistent() {
		return false
	}
	drawn, other := good, bad
	if s.random.IntN(2) == 0 {
		drawn, other = bad, good
	}
	s.setting = []string{letteredSetting, clockSetting, cutSetting}
	s.given.Cut, s.solved = &drawn, diagram.Options{Cut: &drawn, Clock: trace.Vector}
	s.check = "cut FILE " + strings.ReplaceAll(s.letters(lastEvents(drawn.Frontier)), ",", "")
	s.ask(fmt.Sprintf("The cut in the diagram is %v. Give its date, from the vectors of its last events. Is it consistent?", drawn.Frontier), s.explainCut(drawn)...)
	s.ask(fmt.Sprintf("Do the same for the cut %v, which ends with %s.", other.Frontier, s.letters(lastEvents(other.Frontier))), s.explainCut(other)...)
	s.ask("One of the two is consistent. Which messages are in flight across it?",
		fmt.Sprintf("Those sent inside %v and received outside it: %s.", good.Frontier, worked.Few(s.x, good.InFlight)))
	s.ask("For the other, give the latest consistent cut inside it, and the earliest that contains it.",
		fmt.Sprintf("Undo the receive of each orphan and all that follows it, until none is left: %v. The earliest that contains it is its date, %v.", bad.Earlier, bad.Date))
	return true
}

func askLattice(s *Sheet) bool {
	all, err := s.x.ConsistentCuts()
	if err != nil {
		return false
	}
	var cuts []clock.Vector
	for frontier := range all {
		cuts = append(cuts, frontier.Clone())
	}
	if len(cuts) < 14 || len(cuts) > 22 {
		return false
	}
	a, b := cuts[s.random.IntN(len(cuts))], cuts[s.random.IntN(len(cuts))]
	lattice, err := diagram.NewLattice(s.x)
	if err != nil || a.Compare(b) != clock.Concurrent {
		return false
	}
	s.setting, s.solved.Clock, s.check = []string{letteredSetting, cutSetting}, trace.Vector, "cuts FILE --lattice"
	var rules, factors []string
	for _, m := range s.sends() {
		rules = append(rules, fmt.Sprintf("%s only with %s", s.letter(m.Receive), s.letter(m.Send)))
	}
	total := 1
	for site := range sites {
		total, factors = total*(s.x.Len(site)+1), append(factors, fmt.Sprint(s.x.Len(site)+1))
	}
	s.ask("Draw the lattice of the consistent cuts, joining two if they differ by one event.",
		"Start from the empty cut and add an event at a time, taking "+strings.Join(rules, ", ")+".").lattice = lattice
	s.ask("How many cuts are there, the empty and the full one included? How many are consistent?",
		fmt.Sprintf("There are %s = %d cuts, of which %d are consistent.", strings.Join(factors, " × "), total, len(cuts)))
	union, common := a.Clone(), slices.Clone(a)
	union.Merge(b)
	for site := range common {
		common[site] = min(a[site], b[site])
	}
	s.ask(fmt.Sprintf("Give the intersection and the union of %v and %v. Can one observer, who sees the events one at a time, pass through both cuts?", a, b),
		fmt.Sprintf("They are %v and %v, and both are consistent. No: an observer follows one path upwards, and neither cut contains the other.", common, union))
	return true
}
