package worked

import (
	"slices"

	"github.com/causerie-chat/causerie/clock/trace"
)

// History returns the causal history of an event: the events that happened
// before it, in Lamport's order, and the messages that those sent.
func History(x *trace.Execution, of trace.Event) (events []trace.Event, messages []trace.Message) {
	date := x.Vector(of)
	before := func(e trace.Event) bool { return e != of && uint64(e.N) <= date[e.Site] }
	rank := map[trace.Event]int{}
	for _, e := range x.Events() {
		if before(e) {
			rank[e], events = len(events), append(events, e)
		}
	}
	for _, m := range x.Messages() {
		if before(m.Send) {
			messages = append(messages, m)
		}
	}
	slices.SortStableFunc(messages, func(a, b trace.Message) int { return rank[a.Send] - rank[b.Send] })
	return events, messages
}
