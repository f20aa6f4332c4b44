package trace

import (
	"github.com/causerie-chat/causerie/clock"
)

// Order reports how a stands to b. If one happened before the other, path is a
// shortest chain of messages from the earlier to the later. It is empty for two
// events of one site.
func (x *Execution) Order(a, b Event) (order clock.Order, path []Message) {
	if a == b {
		return clock.Same, nil
	}
	if path, found := x.path(a, b); found {
		return clock.Before, path
	}
	if path, found := x.path(b, a); found {
		return clock.After, path
	}
	return clock.Concurrent, nil
}

// Vector returns the least vector clock that covers the events: for one event,
// its date.
func (x *Execution) Vector(events ...Event) clock.Vector {
	vector, _ := x.walkBack(events)
	return vector
}

// hop is an event reached by following a message backwards.
type hop struct {
	event Event
	// via leads from the event towards the start of the walk, to the site of
	// hop number next. It is nil at the start.
	via  *Message
	next int
}

// walkBack explores the past of some events, breadth first by messages. Each
// event is looked at once, because a site's past is a prefix of its events.
func (x *Execution) walkBack(from []Event) (reached clock.Vector, hops []hop) {
	reached = make(clock.Vector, len(x.sites))
	for _, e := range from {
		hops = append(hops, hop{event: e})
	}
	for i := 0; i < len(hops); i++ {
		site, last := hops[i].event.Site, hops[i].event.N
		for n := int(reached[site]) + 1; n <= last; n++ {
			reached[site]++
			received := x.Received(Event{site, n})
			for j := range received {
				if m := &received[j]; uint64(m.Send.N) > reached[m.Send.Site] {
					hops = append(hops, hop{m.Send, m, i})
				}
			}
		}
	}
	return reached, hops
}

func (x *Execution) path(from, to Event) (path []Message, found bool) {
	_, hops := x.walkBack([]Event{to})
	for _, h := range hops {
		if h.event.Site == from.Site && h.event.N >= from.N {
			for ; h.via != nil; h = hops[h.next] {
				path = append(path, *h.via)
			}
			return path, true
		}
	}
	return nil, false
}
