package trace

import (
	"iter"

	"github.com/causerie-chat/causerie/clock"
)

// rule says how a clock of type C moves.
type rule[C any] struct {
	merge func(own *C, m Message, stamp C)
	tick  func(own *C, site int)
	// clone may use the memory of a spent clock.
	clone func(spent, date C) C
}

func cloneRow[Row ~[]E, E any](spent, date Row) Row { return append(spent[:0], date...) }

var vectorRule = rule[clock.Vector]{
	merge: func(own *clock.Vector, _ Message, stamp clock.Vector) { own.Merge(stamp) },
	tick:  func(own *clock.Vector, site int) { own.Tick(site) },
	clone: cloneRow[clock.Vector],
}

// sweep runs a clock at each site and yields every event with its date, causes
// first. A date is valid until the next is yielded. Only the stamps of
// messages in flight are kept.
func sweep[C any](x *Execution, r rule[C]) iter.Seq2[Event, C] {
	type stamp struct {
		date    C
		readers int
	}
	return func(yield func(Event, C) bool) {
		clocks := make([]C, len(x.sites))
		inFlight := map[int]*stamp{}
		var spent []*stamp
		for _, e := range x.causalOrder {
			own := &clocks[e.Site]
			for _, m := range x.Received(e) {
				s := inFlight[x.index(m.Send)]
				r.merge(own, m, s.date)
				if s.readers--; s.readers == 0 {
					delete(inFlight, x.index(m.Send))
					spent = append(spent, s)
				}
			}
			r.tick(own, e.Site)
			if readers := x.readers(e); readers > 0 {
				if len(spent) == 0 {
					spent = append(spent, new(stamp))
				}
				s := spent[len(spent)-1]
				*s = stamp{r.clone(s.date, *own), readers}
				inFlight[x.index(e)], spent = s, spent[:len(spent)-1]
			}
			if !yield(e, *own) {
				return
			}
		}
	}
}

// readers counts the messages of an event that are received.
func (x *Execution) readers(e Event) (n int) {
	for _, i := range x.sent(e) {
		if x.messages[i].Receive.N > 0 {
			n++
		}
	}
	return n
}

// Stats gives the size of an execution and how much of it is concurrent.
type Stats struct {
	Hosts, Events int
	// Messages counts those that were received.
	Messages int
	// Every pair of distinct events is either ordered or concurrent.
	OrderedPairs, ConcurrentPairs uint64
}

// Stats takes time linear in the events. It compares no pairs: the sum of an
// event's vector is the size of its past.
func (x *Execution) Stats() Stats {
	stats := Stats{Hosts: len(x.sites), Events: x.size(), Messages: int(x.inbox[x.size()])}
	past := make([]uint64, len(x.sites))
	for e, vector := range sweep(x, vectorRule) {
		if past[e.Site]++; len(x.Received(e)) > 0 {
			past[e.Site] = 0
			for _, n := range vector {
				past[e.Site] += n
			}
		}
		stats.OrderedPairs += past[e.Site] - 1
	}
	stats.ConcurrentPairs = uint64(stats.Events)*uint64(max(stats.Events-1, 0))/2 - stats.OrderedPairs
	return stats
}
