package trace

import (
	"fmt"
	"slices"
	"strings"
)

// link completes an execution that has its sites and labels. It fails if the
// messages make a cycle.
func (x *Execution) link(messages []Message) error {
	x.first = make([]int, len(x.sites)+1)
	for site, name := range x.sites {
		x.sites[site] = printable(name)
		x.first[site+1] = x.first[site] + x.Len(site)
	}
	x.sites = distinct(x.sites)

	var byReceive []int32
	x.inbox, byReceive = group(len(messages), x.size()+1, func(i int) int {
		if messages[i].Receive.N == 0 {
			return x.size()
		}
		return x.index(messages[i].Receive)
	})
	x.messages = messages
	if !slices.IsSorted(byReceive) {
		x.messages = make([]Message, len(messages))
		for place, i := range byReceive {
			x.messages[place] = messages[i]
		}
	}
	x.outbox, x.outgoing = group(len(messages), x.size(), func(i int) int { return x.index(x.messages[i].Send) })
	return x.sortEvents()
}

// group is a counting sort of the numbers below n. Those with key k end up in
// sorted[offsets[k]:offsets[k+1]].
func group(n, keys int, key func(i int) int) (offsets, sorted []int32) {
	offsets = make([]int32, keys+2)
	for i := range n {
		offsets[key(i)+2]++
	}
	for k := 2; k < len(offsets); k++ {
		offsets[k] += offsets[k-1]
	}
	sorted = make([]int32, n)
	for i := range n {
		next := &offsets[key(i)+1]
		sorted[*next] = int32(i)
		*next++
	}
	return offsets[:keys+1], sorted
}

// sortEvents takes events in rounds. Each round takes the next event of every
// site whose messages were all sent in earlier rounds, so the number of the
// round is the Lamport time.
func (x *Execution) sortEvents() error {
	awaited := make([]int32, x.size())
	var round, next []Event
	for site := range x.sites {
		for n := 1; n <= x.Len(site); n++ {
			e := Event{site, n}
			awaited[x.index(e)] = int32(len(x.Received(e)) + min(n-1, 1))
			if awaited[x.index(e)] == 0 {
				round = append(round, e)
			}
		}
	}
	release := func(e Event) {
		if e.N == 0 || e.N > x.Len(e.Site) {
			return
		}
		if awaited[x.index(e)]--; awaited[x.index(e)] == 0 {
			next = append(next, e)
		}
	}
	x.causalOrder = make([]Event, 0, x.size())
	for ; len(round) > 0; round, next = next, round[:0] {
		slices.SortFunc(round, func(a, b Event) int { return a.Site - b.Site })
		x.causalOrder = append(x.causalOrder, round...)
		for _, e := range round {
			release(Event{e.Site, e.N + 1})
			for _, i := range x.sent(e) {
				release(x.messages[i].Receive)
			}
		}
	}
	if len(x.causalOrder) < x.size() {
		return x.cycleError()
	}
	return nil
}

// cycleError goes from a stuck site to the site that it waits for, until one
// comes round again.
func (x *Execution) cycleError() error {
	done := make([]int, len(x.sites))
	for _, e := range x.causalOrder {
		done[e.Site] = e.N
	}
	site := 0
	for done[site] == x.Len(site) {
		site++
	}
	var waits []Message
	visited := map[int]bool{}
	for !visited[site] {
		visited[site] = true
		received := x.Received(Event{site, done[site] + 1})
		m := received[slices.IndexFunc(received, func(m Message) bool { return m.Send.N > done[m.Send.Site] })]
		waits, site = append(waits, m), m.Send.Site
	}
	waits = waits[slices.IndexFunc(waits, func(m Message) bool { return m.Receive.Site == site }):]
	var steps []string
	for _, m := range slices.Backward(waits) {
		steps = append(steps, fmt.Sprintf("%s goes from %s to %s", x.MessageName(m), x.EventName(m.Send), x.EventName(m.Receive)))
	}
	if len(steps) > 8 {
		steps = append(steps[:8], "…")
	}
	return fmt.Errorf("message %s makes a cycle, in which it is received before it is sent: %s",
		x.MessageName(waits[0]), strings.Join(steps, "; "))
}
