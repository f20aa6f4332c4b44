package exercise

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const (
	letteredSetting = "Three sites exchange messages. Each event has a letter; !m marks the send of the message m, and ?m its receive."
	clockSetting    = "Every clock starts at zero and ticks at each event, after any merge. A vector's entries are in the order P1, P2, P3."
)

func (s *Sheet) lamport(e trace.Event) int {
	if e.N == 0 {
		return 0
	}
	return s.x.LamportTimes()[e.Site][e.N-1]
}

func previous(e trace.Event) trace.Event { return trace.Event{Site: e.Site, N: e.N - 1} }

// pair picks two events at different sites that pass a test.
func (s *Sheet) pair(test func(a, b trace.Event) bool) (pair [2]trace.Event, found bool) {
	var pairs [][2]trace.Event
	for _, a := range s.x.Events() {
		for _, b := range s.x.Events() {
			if a.Site != b.Site && test(a, b) {
				pairs = append(pairs, [2]trace.Event{a, b})
			}
		}
	}
	if pairs == nil {
		return pair, false
	}
	return pairs[s.random.IntN(len(pairs))], true
}

func (s *Sheet) concurrent(a, b trace.Event) bool {
	order, _ := s.x.Order(a, b)
	return order == clock.Concurrent
}

// seemsEarlier is the case that Lamport times get wrong.
func (s *Sheet) seemsEarlier(a, b trace.Event) bool {
	return s.concurrent(a, b) && s.lamport(a)+1 < s.lamport(b)
}

// relayed is the case that is hard to see: a chain of two messages or more.
func (s *Sheet) relayed(a, b trace.Event) bool {
	order, chain := s.x.Order(a, b)
	return order == clock.Before && len(chain) > 1
}

// explainOrder gives the verdict on two events, by a path and by their vectors.
func (s *Sheet) explainOrder(a, b trace.Event) string {
	order, chain := s.x.Order(a, b)
	if order == clock.After {
		return s.explainOrder(b, a)
	}
	first, second := s.letter(a), s.letter(b)
	if order == clock.Concurrent {
		return fmt.Sprintf("%s and %s are concurrent: %[1]s has %[3]v and %[2]s has %[4]v, so %[1]s is ahead in the entry of %[5]s, and %[2]s in that of %[6]s.",
			first, second, s.x.Vector(a), s.x.Vector(b), s.x.Sites()[a.Site], s.x.Sites()[b.Site])
	}
	path := []string{first}
	for _, m := range chain {
		path = append(path, s.letter(m.Send), s.letter(m.Receive))
	}
	return fmt.Sprintf("%s happened before %s, by the path %s. No entry of %v is greater than in %v.",
		first, second, strings.Join(slices.Compact(append(path, second)), " → "), s.x.Vector(a), s.x.Vector(b))
}

func (s *Sheet) lamportTable() worked.Table {
	t := worked.Table{Head: s.x.Sites()}
	for site := range sites {
		var steps []string
		for _, e := range s.events(func(e trace.Event) bool { return e.Site == site }) {
			before := fmt.Sprint(s.lamport(previous(e)))
			for _, m := range s.x.Received(e) {
				before = fmt.Sprintf("max(%s, %d)", before, s.lamport(m.Send))
			}
			steps = append(steps, fmt.Sprintf("%s: %s + 1 = %d", s.letter(e), before, s.lamport(e)))
		}
		for row, step := range steps {
			if row == len(t.Rows) {
				t.Add(make([]string, sites)...)
			}
			t.Rows[row][site] = step
		}
	}
	return t
}

func askDates(s *Sheet) bool {
	misleading, found := s.pair(s.seemsEarlier)
	if _, deep := s.pair(s.relayed); !found || !deep {
		return false
	}
	s.setting, s.solved.Clock, s.check = []string{letteredSetting, clockSetting}, trace.Vector, "clocks FILE --clock vector"
	s.ask("Give the Lamport time of each event.").table = s.lamportTable()
	vectors := worked.Table{Head: []string{"event", "before", "merged with", "date"}}
	for _, e := range s.events(every) {
		stamp := ""
		for _, m := range s.x.Received(e) {
			stamp = fmt.Sprintf("%v on %s", s.x.Vector(m.Send), m.Name)
		}
		vectors.Add(s.letter(e), fmt.Sprint(s.x.Vector(previous(e))), stamp, fmt.Sprint(s.x.Vector(e)))
	}
	s.ask("Give the vector date of each event.", "A receive takes the greater of each entry. Then the site adds 1 to its own.").table = vectors
	last := s.sends()[len(s.sends())-1]
	s.ask(fmt.Sprintf("What does %s carry under each clock?", last.Name),
		fmt.Sprintf("The date of its send, %s: the time %d, or the vector %v.", s.letter(last.Send), s.lamport(last.Send), s.x.Vector(last.Send)))
	a, b := misleading[0], misleading[1]
	s.ask(fmt.Sprintf("Compare the Lamport times of %s and %s. Did %[1]s happen before %[2]s?", s.letter(a), s.letter(b)),
		fmt.Sprintf("No, although %d < %d. %s", s.lamport(a), s.lamport(b), s.explainOrder(a, b)))
	return true
}

func askOrder(s *Sheet) bool {
	var pairs [][2]trace.Event
	asked := func(a, b trace.Event) bool {
		return slices.Contains(pairs, [2]trace.Event{a, b}) || slices.Contains(pairs, [2]trace.Event{b, a})
	}
	anyPair := func(_, _ trace.Event) bool { return true }
	for _, test := range []func(a, b trace.Event) bool{s.relayed, s.seemsEarlier, func(a, b trace.Event) bool { return s.relayed(b, a) }, anyPair} {
		pair, found := s.pair(func(a, b trace.Event) bool { return !asked(a, b) && test(a, b) })
		if pairs = append(pairs, pair); !found {
			return false
		}
	}
	chosen := pairs[1][0]
	s.random.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
	s.setting, s.solved.Clock = []string{letteredSetting, clockSetting}, trace.Vector
	s.check = fmt.Sprintf("order FILE %s %s", s.letter(pairs[0][0]), s.letter(pairs[0][1]))
	for _, pair := range pairs {
		s.ask(fmt.Sprintf("Did %s happen before %s, after it, or concurrently? Give a path, or show by their vectors that there is none.", s.letter(pair[0]), s.letter(pair[1])),
			s.explainOrder(pair[0], pair[1]))
	}
	standing := func(order clock.Order) string {
		return s.letters(s.events(func(e trace.Event) bool {
			found, _ := s.x.Order(e, chosen)
			return found == order
		}))
	}
	s.ask(fmt.Sprintf("Sort the other events into the past of %s, its future, and those concurrent with it.", s.letter(chosen)),
		fmt.Sprintf("Past: %s. Future: %s. Concurrent: %s.", standing(clock.Before), standing(clock.After), standing(clock.Concurrent)))
	return true
}

func askTotalOrder(s *Sheet) bool {
	misleading, found := s.pair(s.seemsEarlier)
	if !found {
		return false
	}
	s.setting = []string{letteredSetting, "Each Lamport clock starts at zero and ticks at each event, after any merge. A tie goes to the site with the lower number."}
	s.solved.Clock, s.check = trace.Lamport, "clocks FILE --total-order"
	s.ask("Give the Lamport time of each event.").table = s.lamportTable()
	var dated []string
	for _, e := range s.x.Events() {
		dated = append(dated, fmt.Sprintf("%s (%d, %s)", s.letter(e), s.lamport(e), s.x.Sites()[e.Site]))
	}
	s.ask("List the events in Lamport's total order.", "By time, and then by site: "+strings.Join(dated, ", ")+".")
	reversed := slices.SortedFunc(slices.Values(s.x.Events()), func(a, b trace.Event) int { return (s.lamport(a)-s.lamport(b))*sites + b.Site - a.Site })
	s.ask("What is the order if a tie goes to the higher number? Does it still respect happened-before?",
		s.letters(reversed)+".", "Yes. A cause has a lower time than its effect, so only concurrent events can tie.")
	a, b := misleading[0], misleading[1]
	s.ask(fmt.Sprintf("Both orders put %s before %s. Can %[1]s have caused %[2]s?", s.letter(a), s.letter(b)), "No. "+s.explainOrder(a, b))
	return true
}

func askHistory(s *Sheet) bool {
	m := s.sends()[len(s.sends())-1]
	events, messages := worked.History(s.x, m.Send)
	date := s.x.Vector(m.Send)
	if slices.Contains(date, 0) || len(messages) == len(s.sends())-1 {
		return false
	}
	s.setting = []string{letteredSetting, "The causal history of a message is the set of events that happened before its send."}
	s.solved.Clock, s.check = trace.Vector, "clocks FILE --history "+m.Name
	inHistory := func(e trace.Event) bool { return slices.Contains(events, e) }
	s.ask(fmt.Sprintf("Give the causal history of %s.", m.Name),
		fmt.Sprintf("Go back from its send, %s, along the sites and against the arrows: {%s}.", s.letter(m.Send), s.letters(s.events(inHistory))))
	var before, others []string
	for _, other := range s.sends() {
		if inHistory(other.Send) {
			before = append(before, other.Name)
		} else if other != m {
			others = append(others, other.Name)
		}
	}
	s.ask(fmt.Sprintf("Which messages causally precede %s, and which do not?", m.Name),
		fmt.Sprintf("Those whose sends are in its history do: %s. The others do not: %s.", orNone(before), orNone(others)))
	s.ask(fmt.Sprintf("Work out from its history the vector that %s would carry, if every event were counted.", m.Name),
		fmt.Sprintf("Count the events of P1, P2 and P3 in the history, and the send itself: %v. A site's part of a history has no gaps, so the vector says all that the set does.", date))
	received, _ := worked.History(s.x, m.Receive)
	s.ask(fmt.Sprintf("Which events happened before the receive of %s, but not before its send?", m.Name),
		s.letters(s.events(func(e trace.Event) bool { return slices.Contains(received, e) && !inHistory(e) }))+".")
	return true
}

func askDifferential(s *Sheet) bool {
	carried, err := s.x.Carried(trace.Differential)
	if err != nil {
		return false
	}
	lastSent, lastUpdate, err := s.x.DifferentialState()
	if err != nil {
		return false
	}
	stamps := worked.Table{Head: []string{"message", "to", "LastSent[to] before", "LastUpdate", "carries"}}
	pairs, saves, most := 0, false, 0
	for _, m := range s.sends() {
		stamp, before := carried[slices.Index(s.x.Messages(), m)].String(), 0
		for _, earlier := range s.sends() {
			if earlier.Send.Site == m.Send.Site && earlier.Receive.Site == m.Receive.Site && earlier.Send.N < m.Send.N {
				before = earlier.Send.N
			}
		}
		stamps.Add(m.Name, s.x.Sites()[m.Receive.Site], fmt.Sprint(before), lastUpdate[m.Send.Site][m.Send.N-1].String(), stamp)
		size, known := strings.Count(stamp, "("), slices.DeleteFunc(s.x.Vector(m.Send), func(n uint64) bool { return n == 0 })
		pairs, saves, most = pairs+size, saves || size < len(known), max(most, size)
	}
	if !saves || most < sites {
		return false
	}
	s.setting = []string{letteredSetting, clockSetting,
		"The sites use the technique of Singhal and Kshemkalyani. LastSent[j] is what a site's own entry was when it last sent to Pj, and LastUpdate[k] " +
			"what it was when entry k last changed. A message to Pj carries the pair (k, entry k) for each k with LastUpdate[k] > LastSent[j]."}
	s.solved.Clock, s.check = trace.Vector, "clocks FILE --clock differential"
	states := worked.Table{Head: []string{"event", "vector", "LastSent", "LastUpdate"}}
	for _, e := range s.events(every) {
		states.Add(s.x.Label(e), fmt.Sprint(s.x.Vector(e)), lastSent[e.Site][e.N-1].String(), lastUpdate[e.Site][e.N-1].String())
	}
	s.ask("Give the vector, LastSent and LastUpdate after each event.").table = states
	s.ask("Which pairs does each message carry?").table = stamps
	s.ask("How many entries are sent in all, and how many would be with whole vectors? Why must the channels be FIFO?",
		fmt.Sprintf("%d pairs, against %d entries. A message leaves out what earlier ones on its channel carried, so those must have arrived.", pairs, sites*len(s.sends())))
	return true
}
