// Package diagram draws an execution as a space-time diagram: as text for a
// terminal, as SVG for slides, as TikZ for LaTeX, or as an interactive page that
// needs no network. It also draws the lattice of consistent cuts.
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
	// Unmarked hides violations and the verdict on a cut, for a sheet that asks
	// about them.
	Unmarked bool
	// Stamps shows, in a recording, the stamp that each post carried.
	Stamps bool
	// Play shows a protocol's stamps, and its waits in place of violations.
	Play *trace.Play
	// Only, if set, is all that is drawn. A page opens on it, and holds the rest.
	Only *Selection
	// Compact draws an SVG as tightly as its texts allow, with no legend and no
	// notes, to be enlarged on a projector. With no note to give their order, the
	// entries of a post's stamp follow the lanes.
	Compact bool
}

// siteColours are dark enough for text on white. None is red, which marks what
// has gone wrong.
var siteColours = []string{"#2563eb", "#0d8a72", "#9333ea", "#b45309", "#0e7490", "#4d7c0f", "#4f46e5", "#57534e"}

// hidden is the lane of a site that is not drawn.
const hidden = -1

// layout places each event in the column of its Lamport time, counting only the
// events that are drawn, so that every arrow points forward.
type layout struct {
	*trace.Execution
	options Options
	dates   [][]trace.Date // nil if the options ask for no clock

	// What is drawn.
	sites    []int
	events   []trace.Event   // by column
	eventsAt [][]trace.Event // by site
	messages []trace.Message

	// stampSites lists the sites that have an entry in a post's stamp: all, or those
	// that make a violation.
	stampSites []int

	lane    []int   // by site
	columns [][]int // by site, then event; 0 if it is not drawn
	width   int     // the last column

	violations []trace.Violation
	// overtaker holds, for an overtaken message, the first to get ahead of it.
	overtaker map[trace.Message]trace.Message
	early     map[trace.Message]trace.Violation
	sent      map[trace.Event][]trace.Message // drawn or not
	arrivals  map[trace.Event]*trace.Arrival
}

func newLayout(x *trace.Execution, options Options) (*layout, error) {
	l := &layout{
		Execution: x,
		options:   options,
		overtaker: map[trace.Message]trace.Message{},
		early:     map[trace.Message]trace.Violation{},
		sent:      map[trace.Event][]trace.Message{},
		arrivals:  map[trace.Event]*trace.Arrival{},
	}
	if options.Clock != "" {
		var err error
		if l.dates, err = x.Dates(options.Clock); err != nil {
			return nil, err
		}
	}
	l.placeEvents()
	l.placeSites()
	l.markViolations()
	for _, m := range x.Messages() {
		if l.sent[m.Send] = append(l.sent[m.Send], m); l.drawn(m) {
			l.messages = append(l.messages, m)
		}
	}
	// A broadcast is also for the sites at which the chronogram does not show it.
	for _, v := range l.violations {
		for _, m := range v.Overtaken {
			if !slices.Contains(l.sent[m.Send], m) {
				l.sent[m.Send], l.messages = append(l.sent[m.Send], m), append(l.messages, m)
			}
		}
	}
	return l, nil
}

// placeEvents lets time pass through the events that are left out, so that no
// effect is drawn before its cause.
func (l *layout) placeEvents() {
	chosen := map[trace.Event]bool{}
	if l.options.Only != nil {
		for _, e := range l.options.Only.Events {
			chosen[e] = true
		}
	}
	times := make([][]int, len(l.Sites()))
	l.columns, l.eventsAt = make([][]int, len(times)), make([][]trace.Event, len(times))
	for _, e := range l.Events() {
		time, column := 0, 0
		if e.N > 1 {
			time = times[e.Site][e.N-2]
		}
		for _, m := range l.Received(e) {
			time = max(time, times[m.Send.Site][m.Send.N-1])
		}
		if l.options.Only == nil || chosen[e] {
			time++
			column, l.events, l.eventsAt[e.Site] = time, append(l.events, e), append(l.eventsAt[e.Site], e)
		}
		times[e.Site], l.columns[e.Site], l.width = append(times[e.Site], time), append(l.columns[e.Site], column), max(l.width, column)
	}
	slices.SortStableFunc(l.events, func(a, b trace.Event) int { return l.column(a) - l.column(b) })
}

// placeSites lets a violation read downwards, from the first sender to the site
// that gets the messages out of order.
func (l *layout) placeSites() {
	only := l.options.Only
	for site := range l.Sites() {
		if l.lane = append(l.lane, hidden); only == nil || l.eventsAt[site] != nil {
			l.sites = append(l.sites, site)
		}
	}
	stamped := make([]int, len(l.Sites()))
	for site := range stamped {
		stamped[site] = site
	}
	if only != nil && only.violation != nil {
		stamped = l.sites
		start := func(site int) int {
			if site == only.violation.Message.Receive.Site {
				return math.MaxInt
			}
			return l.column(l.eventsAt[site][0])
		}
		slices.SortStableFunc(l.sites, func(a, b int) int { return start(a) - start(b) })
	}
	for lane, site := range l.sites {
		l.lane[site] = lane
	}
	if l.stampSites = sortedByName(l.Execution, stamped); l.options.Compact {
		l.stampSites = l.sites
	}
}

func (l *layout) markViolations() {
	var all []trace.Violation
	switch only, play := l.options.Only, l.options.Play; {
	case play != nil:
		for i, a := range play.Arrivals {
			if l.arrivals[a.Message.Receive] = &play.Arrivals[i]; a.WaitedFor != nil {
				all = append(all, trace.Violation{Message: a.Message, Overtaken: a.WaitedFor})
			}
		}
	case only != nil && only.violation != nil:
		all = append(all, *only.violation)
	case !l.options.Unmarked:
		all = l.Violations()
	}
	for _, v := range all {
		if l.column(v.Message.Receive) == 0 {
			continue
		}
		l.early[v.Message] = v
		v.Overtaken = slices.DeleteFunc(slices.Clone(v.Overtaken), func(m trace.Message) bool { return l.column(m.Send) == 0 })
		for _, m := range v.Overtaken {
			if !l.overtaken(m) {
				l.overtaker[m] = v.Message
			}
		}
		l.violations = append(l.violations, v)
	}
}

// drawn reports whether a message gets an arrow.
func (l *layout) drawn(m trace.Message) bool {
	switch only := l.options.Only; {
	case l.column(m.Send) == 0:
		return false
	case m.Receive.N > 0:
		return l.column(m.Receive) > 0
	case only != nil && only.violation != nil:
		return l.overtaken(m)
	}
	return m.Receive.Site == trace.Nowhere || l.lane[m.Receive.Site] != hidden
}

// title leaves out the folders of a file, since a drawing is made to be shared.
func title(x *trace.Execution) string {
	if filepath.IsAbs(x.Name()) {
		return filepath.Base(x.Name())
	}
	return x.Name()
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
	if m.Receive.N == 0 {
		return 0
	}
	if lanes := l.lane[m.Receive.Site] - l.lane[m.Send.Site]; lanes*lanes <= 1 || max(lanes, -lanes) > mostSitesPassed {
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
	start, end := l.lane[m.Send.Site], l.lane[m.Receive.Site]
	for _, site := range l.sites[min(start, end)+1 : max(start, end)] {
		t := float64(l.lane[site]-start) / float64(end-start)
		column := from + t*(to-from) + 4*bend*t*(1-t)
		if _, occupied := l.search(site, int(math.Round(column))); occupied {
			cost += max(0, clearance-math.Abs(column-math.Round(column)))
		}
		if overtaken && site == rival.Send.Site && column >= float64(l.column(rival.Send)) {
			cost += clearance / 2
		}
	}
	return cost
}

// search finds a column among the drawn events of a site.
func (l *layout) search(site, column int) (int, bool) {
	return slices.BinarySearchFunc(l.eventsAt[site], column, func(e trace.Event, column int) int { return l.column(e) - column })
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
	note := func(m trace.Message, other int) {
		if l.drawn(m) {
			lower := other != trace.Nowhere && l.lane[other] > l.lane[e.Site]
			up, down = up || !lower, down || lower
		}
	}
	for _, m := range l.Received(e) {
		note(m, m.Send.Site)
	}
	for _, m := range l.sent[e] {
		note(m, m.Receive.Site)
	}
	switch {
	case up && down && len(l.Received(e)) == 0 && l.roomAfter(e) > 1:
		return ahead
	case up && down:
		return split
	case up, !down && len(l.sites) > 1 && l.lane[e.Site] == len(l.sites)-1:
		return below
	}
	return above
}

// roomAfter counts the columns up to the next event of the same site.
func (l *layout) roomAfter(e trace.Event) int {
	if i, _ := l.search(e.Site, l.column(e)); i+1 < len(l.eventsAt[e.Site]) {
		return l.column(l.eventsAt[e.Site][i+1]) - l.column(e)
	}
	return l.width + 1 - l.column(e)
}

// cutColumn returns where the cut crosses a site: just after its last event there.
func (l *layout) cutColumn(site int) float64 {
	column := 0
	for _, e := range l.eventsAt[site] {
		if uint64(e.N) <= l.options.Cut.Frontier[site] {
			column = l.column(e)
		}
	}
	return float64(column) + 0.5
}

// wait is the stretch of a site's line, in columns, for which a message waits.
type wait struct {
	site      int
	from, to  float64
	delivered bool
}

// waits end a little after the arrival that frees them, or with the drawing.
func (l *layout) waits() (waits []wait) {
	for _, e := range l.events {
		if a := l.arrivals[e]; a != nil && a.WaitedFor != nil {
			w := wait{e.Site, float64(l.column(e)), float64(l.width) + 0.8, false}
			if end := l.column(a.DeliveredAt); end > 0 {
				w.to, w.delivered = float64(end)+0.35, true
			}
			waits = append(waits, w)
		}
	}
	return waits
}

type dot uint8

const (
	localDot dot = iota
	sendDot
	receiveDot
)

func (l *layout) dot(e trace.Event) dot {
	switch received := len(l.Received(e)) > 0; {
	case len(l.sent[e]) > 0 || l.Format() == trace.Recording && !received:
		return sendDot
	case received:
		return receiveDot
	}
	return localDot
}

// tooEarly reports whether an event receives a message ahead of one in its past.
func (l *layout) tooEarly(e trace.Event) bool {
	return slices.ContainsFunc(l.Received(e), func(m trace.Message) bool {
		_, early := l.early[m]
		return early
	})
}

func (l *layout) orphan(m trace.Message) bool {
	cut := l.options.Cut
	return cut != nil && !l.options.Unmarked && m.Receive.N > 0 &&
		uint64(m.Receive.N) <= cut.Frontier[m.Receive.Site] && uint64(m.Send.N) > cut.Frontier[m.Send.Site]
}

// lostLane returns where the arrow of a message that never arrives ends.
func (l *layout) lostLane(m trace.Message) float64 {
	if m.Receive.Site == trace.Nowhere {
		return float64(l.lane[m.Send.Site]) - 0.36
	}
	return float64(l.lane[m.Receive.Site]) - math.Copysign(0.42, float64(l.lane[m.Receive.Site]-l.lane[m.Send.Site]))
}

func (l *layout) verdict() string {
	switch {
	case l.options.Unmarked:
		return "cut"
	case l.options.Cut.Consistent():
		return "consistent cut"
	}
	return "inconsistent cut"
}
