package trace

import (
	"fmt"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// Cut is a frontier through an execution. Its vectors have one entry a site:
// the number of that site's last event inside.
type Cut struct {
	Frontier clock.Vector
	// Date is the least upper bound of the frontier's vector clocks. It is also
	// the earliest consistent cut that contains this one.
	Date clock.Vector
	// Earlier is the latest consistent cut that this one contains: the line to
	// which a system would roll back.
	Earlier clock.Vector
	// Orphans are received inside the cut but sent outside it. Messages in
	// flight are sent inside and not received there.
	Orphans, InFlight []Message
}

// Consistent reports whether the cut contains the causes of all that it contains.
func (c Cut) Consistent() bool {
	return len(c.Orphans) == 0
}

// Nearest returns whichever of Earlier and Date is fewer events away, and
// Earlier if they tie.
func (c Cut) Nearest() clock.Vector {
	var back, forward uint64
	for site, n := range c.Frontier {
		back, forward = back+n-c.Earlier[site], forward+c.Date[site]-n
	}
	if forward < back {
		return c.Date
	}
	return c.Earlier
}

// Cut examines the cut that ends with the given events, one for each site.
func (x *Execution) Cut(last []Event) (Cut, error) {
	frontier, err := x.frontier(last)
	if err != nil {
		return Cut{}, err
	}
	cut := Cut{Frontier: frontier, Date: x.Vector(last...), Earlier: frontier.Clone()}
	for _, m := range x.messages {
		switch sent, received := covers(frontier, m.Send), covers(frontier, m.Receive); {
		case received && !sent:
			cut.Orphans = append(cut.Orphans, m)
		case sent && !received:
			cut.InFlight = append(cut.InFlight, m)
		}
	}
	rolledBack := func(m Message) bool { return !covers(cut.Earlier, m.Send) }
	for _, e := range x.causalOrder {
		if covers(cut.Earlier, e) && slices.ContainsFunc(x.Received(e), rolledBack) {
			cut.Earlier[e.Site] = uint64(e.N - 1)
		}
	}
	return cut, nil
}

func (x *Execution) frontier(last []Event) (clock.Vector, error) {
	frontier, named := make(clock.Vector, len(x.sites)), make([]bool, len(x.sites))
	for _, e := range last {
		if named[e.Site] {
			return nil, fmt.Errorf("a cut names one event a site, but this names %s twice", x.sites[e.Site])
		}
		frontier[e.Site], named[e.Site] = uint64(e.N), true
	}
	var unnamed []string
	for site, name := range x.sites {
		if !named[site] {
			unnamed = append(unnamed, name)
		}
	}
	if unnamed != nil {
		return nil, fmt.Errorf("the cut names no event of %s; %s.0 means before its first", list(unnamed), unnamed[0])
	}
	return frontier, nil
}

// covers is false for the receive that a lost message never had.
func covers(v clock.Vector, e Event) bool {
	return e.N > 0 && uint64(e.N) <= v.Get(e.Site)
}
