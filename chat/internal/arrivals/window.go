// Package arrivals remembers a member's latest sends and arrivals, and replays
// them through any discipline, to show what another mode would have done.
package arrivals

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Size is how many arrivals a Window looks back on.
const Size = 256

// Arrival is a post and when it came.
type Arrival struct {
	*wire.Post
	At time.Time
	// Carried marks a post that came attached to another. In any other mode it
	// would have come only with its own copy, which gets a second Arrival.
	Carried bool
}

// Window holds the latest arrivals. Its zero value is empty.
type Window struct {
	arrivals []Arrival
}

// All returns the arrivals, oldest first. The slice must not be changed.
func (w *Window) All() []Arrival { return w.arrivals }

// Add notes an arrival.
func (w *Window) Add(a Arrival) {
	if len(w.arrivals) == Size {
		w.arrivals[0] = Arrival{}
		w.arrivals = w.arrivals[1:]
	}
	w.arrivals = append(w.arrivals, a)
}

// AddCopy notes that a post has come again, by itself. That matters only if its
// first arrival was Carried.
func (w *Window) AddCopy(now time.Time, p *wire.Post) {
	for _, a := range slices.Backward(w.arrivals) {
		if a.Author == p.Author && a.Seq == p.Seq {
			if a.Carried {
				w.Add(Arrival{Post: a.Post, At: now})
			}
			return
		}
	}
}
