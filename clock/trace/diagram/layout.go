// Package diagram draws an execution as a space-time diagram: as text for a
// terminal, as SVG for slides, or as an interactive page that needs no network.
package diagram

import (
	"math"
	"path/filepath"
	"slices"

	"github.com/causerie-chat/causerie/clock/trace"
)

// Options says what to draw besides the events and messages.
type Options struct {
	// Clock dates the events. If it is empty, they are not dated.
	Clock trace.Clock
	// Cut is a frontier to draw, or nil.
	Cut *trace.Cut
}

// siteColours are dark enough for text on white. None is red, which marks what
// has gone wrong.
var siteColours = []string{"#2563eb", "#0d8a72", "#9333ea", "#b45309", "#0e7490", "#4d7c0f", "#4f46e5", "#57534e"}

// layout places each event in the column of its Lamport time, so that every
// arrow points forward.
type layout struct {
	*trace.Execution
	columns    [][]int // by site, then event
	width      int     // the last column
	violations []trace.Violation
	// overtaker holds, for an overtaken message, the first to get ahead of it.
	overtaker map[trace.Message]trace.Message
	early     map[trace.Message]trace.Violation
	sent      map[trace.Event][]trace.Message
}

func newLayout(x *trace.Execution) *layout {
	l := &layout{
		Execution:  x,
		columns:    make([][]int, len(x.Sites())),
		violations: x.Violations(),
		overtaker:  map[trace.Message]trace.Message{},
		early:      map[trace.Message]trace.Violation{},
		sent:       map[trace.Event][]trace.Message{},
	}
	for _, e := range x.Events() {
		column := l.column(trace.Event{Site: e.Site, N: e.N - 1})
		for _, m := range x.Received(e) {
			column = max(column, l.column(m.Send))
		}
		l.columns[e.Site], l.width = append(l.columns[e.Site], column+1), max(l.width, column+1)
	}
	for _, m := range x.Messages() {
		l.sent[m.Send] = append(l.sent[m.Send], m)
	}
	for _, v := range slices.Backward(l.violations) {
		l.early[v.Message] = v
		for _, m := range v.Overtaken {
			l.overtaker[m] = v.Message
		}
	}
	return l
}

// title leaves out the folders of a file, since a drawing is made to be shared.
func (l *layout) title() string {
	if filepath.IsAbs(l.Name()) {
		return filepath.Base(l.Name())
	}
	return l.Name()
}

func (l *layout) column(e trace.Event) int {
	if e.N == 0 {
		return 0
	}
	return l.columns[e.Site][e.N-1]
}

func (l *layout) overtaken(m trace.Message) bool {
	_, found := l.overtaker[m]
	return found
}

// bend returns how far, in columns, the middle of an arrow should leave the
// straight line. It steers clear of events on the sites that it passes, and
// tries to cross the arrow that overtook it.
func (l *layout) bend(m trace.Message) float64 {
	const mostSitesPassed = 8
	lanes := m.Receive.Site - m.Send.Site
	if m.Receive.N == 0 || lanes*lanes <= 1 || max(lanes, -lanes) > mostSitesPassed {
		return 0
	}
	// A quarter of its length is the most that keeps it from going back in time.
	limit := float64(l.column(m.Receive)-l.column(m.Send)) / 4
	best, least := 0.0, math.Inf(1)
	for _, bend := range []float64{0, -0.25, 0.25, -0.5, 0.5, -0.75, 0.75, -1.5, -limit} {
		if cost := l.clutter(m, bend); math.Abs(bend) <= limit && cost < least {
			best, least = bend, cost
		}
	}
	return best
}

func (l *layout) clutter(m trace.Message, bend float64) (cost float64) {
	const clearance = 0.4
	from, to := float64(l.column(m.Send)), float64(l.column(m.Receive))
	rival, overtaken := l.overtaker[m]
	for site := min(m.Send.Site, m.Receive.Site) + 1; site < max(m.Send.Site, m.Receive.Site); site++ {
		t := float64(site-m.Send.Site) / float64(m.Receive.Site-m.Send.Site)
		column := from + t*(to-from) + 4*bend*t*(1-t)
		if _, occupied := slices.BinarySearch(l.columns[site], int(math.Round(column))); occupied {
			cost += max(0, clearance-math.Abs(column-math.Round(column)))
		}
		if overtaken && site == rival.Send.Site && column >= float64(l.column(rival.Send)) {
			cost += clearance / 2
		}
	}
	return cost
}

// side is where an event's caption and date go.
type side int

const (
	above side = iota - 1
	split      // the caption above and the date below
	below
	ahead // to the right, between the arrows that leave upwards and downwards
)

// side keeps an event's texts clear of its own arrows.
func (l *layout) side(e trace.Event) side {
	var up, down bool
	note := func(other int) { up, down = up || other <= e.Site, down || other > e.Site }
	for _, m := range l.Received(e) {
		note(m.Send.Site)
	}
	for _, m := range l.sent[e] {
		note(m.Receive.Site)
	}
	switch {
	case up && down && len(l.Received(e)) == 0 && l.roomAfter(e) > 1:
		return ahead
	case up && down:
		return split
	case up, !down && e.Site > 0 && e.Site == len(l.Sites())-1:
		return below
	}
	return above
}

// roomAfter counts the columns up to the next event of the same site.
func (l *layout) roomAfter(e trace.Event) int {
	if e.N == l.Len(e.Site) {
		return l.width + 1 - l.column(e)
	}
	return l.columns[e.Site][e.N] - l.column(e)
}

// dates returns nil if the options ask for no clock.
func (o Options) dates(x *trace.Execution) ([][]trace.Date, error) {
	if o.Clock == "" {
		return nil, nil
	}
	return x.Dates(o.Clock)
}

func verdict(cut *trace.Cut) string {
	if cut.Consistent() {
		return "consistent cut"
	}
	return "inconsistent cut"
}
