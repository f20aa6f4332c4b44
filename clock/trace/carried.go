package trace

import (
	"fmt"
	"strings"

	"github.com/causerie-chat/causerie/clock"
)

// pairsDate is a differential stamp. Sites count from 1, as on a sheet.
type pairsDate [][2]uint64

func (d pairsDate) String() string {
	pairs := make([]string, len(d))
	for i, pair := range d {
		pairs[i] = fmt.Sprintf("(%d,%d)", pair[0], pair[1])
	}
	return "{" + strings.Join(pairs, ", ") + "}"
}

// Carried returns what each of Messages carries under a clock: the date of its
// send, or its sender's own entry for Dependency and Direct. For Differential it
// is pairs of a site, counted from 1, and its entry; these depend on the
// destination, so they are nil for a message to Nowhere.
func (x *Execution) Carried(c Clock) ([]Date, error) {
	if err := x.checkRoomFor(c); err != nil {
		return nil, err
	}
	carried := make([]Date, len(x.messages))
	if c == Differential {
		return carried, x.sweepDifferential(func(Event, *clock.Differential) {}, func(message int, delta clock.Delta) {
			pairs := make(pairsDate, len(delta.Entries))
			for i, entry := range delta.Entries {
				pairs[i] = [2]uint64{uint64(entry.Site + 1), entry.N}
			}
			carried[message] = pairs
		})
	}
	dates, err := x.Dates(c)
	if err != nil {
		return nil, err
	}
	for i, m := range x.messages {
		if carried[i] = dates[m.Send.Site][m.Send.N-1]; c == Dependency || c == Direct {
			carried[i] = scalarDate(carried[i].(rowDate)[m.Send.Site])
		}
	}
	return carried, nil
}

// DifferentialState returns the two vectors that the Differential clock keeps
// beside its date, as they are after each event, at [Site][N-1].
func (x *Execution) DifferentialState() (lastSent, lastUpdate [][]Date, err error) {
	if err := x.checkRoomFor(Differential); err != nil {
		return nil, nil, err
	}
	lastSent, lastUpdate = perEvent[Date](x), perEvent[Date](x)
	return lastSent, lastUpdate, x.sweepDifferential(func(e Event, d *clock.Differential) {
		lastSent[e.Site][e.N-1], lastUpdate[e.Site][e.N-1] = x.row(d.LastSent()), x.row(d.LastUpdate())
	}, func(int, clock.Delta) {})
}
