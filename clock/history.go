package clock

import (
	"cmp"
	"slices"
)

// EventID names an event by its site and its place there, counting from 1.
type EventID struct {
	Site int
	N    uint64
}

// History dates an event with the set of its causal past, itself included. It
// is the definition that the other clocks compress: a happened before b
// exactly when a is in b's history and is not b.
//
// The set is sorted by site and then place. Its methods never write to memory
// that a copy can see, so a copy serves as a stamp.
type History []EventID

// Tick adds a new event at a site and returns its name.
func (h *History) Tick(site int) EventID {
	end, _ := slices.BinarySearchFunc(*h, EventID{Site: site + 1}, compareEvents)
	event := EventID{site, 1}
	if end > 0 && (*h)[end-1].Site == site {
		event.N = (*h)[end-1].N + 1
	}
	*h = slices.Concat((*h)[:end], History{event}, (*h)[end:])
	return event
}

// Merge adds the events of another history.
func (h *History) Merge(other History) {
	union := slices.Concat(*h, other)
	slices.SortFunc(union, compareEvents)
	*h = slices.Compact(union)
}

// Contains reports whether an event is in the set.
func (h History) Contains(event EventID) bool {
	_, found := slices.BinarySearchFunc(h, event, compareEvents)
	return found
}

func compareEvents(a, b EventID) int {
	return cmp.Or(cmp.Compare(a.Site, b.Site), cmp.Compare(a.N, b.N))
}
