package diagram

import (
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// withCut adds a mark where each member of a snapshot noted its state: just
// before the first thing that it did outside the cut, or else at the end.
func withCut(marks []*mark, snapshot *chat.Event) []*mark {
	first := true
	for _, member := range slices.Sorted(maps.Keys(snapshot.Cut)) {
		noted := &mark{kind: cut, lane: member, event: snapshot}
		at := slices.IndexFunc(marks, func(m *mark) bool { return m.lane == member && outside(m, snapshot) })
		switch {
		case at < 0:
			at, noted.apart, first = len(marks), first, false
		case marks[at].kind == delivered && !marks[at].cause.waited:
			at = slices.Index(marks, marks[at].cause) // a prompt delivery is one with its receipt
		}
		marks = slices.Insert(marks, at, noted)
	}
	earliest := true
	for _, m := range marks {
		switch {
		case m.event == snapshot && earliest:
			m.apart, earliest = true, false
		case m.kind == delivered && slices.Contains(snapshot.Orphans, m.event.Ref) && !outside(m, snapshot):
			m.orphan = true
		}
	}
	return marks
}

// outside reports whether a send or a delivery came after its member's snapshot.
func outside(m *mark, snapshot *chat.Event) bool {
	post := m.event
	// Of a direct message, or one delivered past a gap, the counts say nothing.
	beyond := len(post.To) == 0 && post.Vector.Get(post.From) > snapshot.Cut[m.lane].Get(post.From)
	switch m.kind {
	case sent:
		return beyond || slices.Contains(snapshot.Orphans, post.Ref)
	case delivered:
		if len(post.To) > 0 || post.Violation == ordering.FIFOViolation {
			return slices.Contains(snapshot.Missing, post.Ref)
		}
		return beyond
	default:
		return false
	}
}

// cuts joins the marks of each snapshot, from the top line to the bottom one.
func (g *drawing) cuts(marks []*mark) {
	var snapshots []*chat.Event
	points := map[*chat.Event][]point{}
	for _, m := range marks {
		if m.kind == cut {
			if points[m.event] == nil {
				snapshots = append(snapshots, m.event)
			}
			points[m.event] = append(points[m.event], g.place(m))
		}
	}
	for _, snapshot := range snapshots {
		ink, line := g.Theme.Good, points[snapshot]
		if snapshot.State == chat.SnapshotInconsistent {
			ink = g.Theme.Bad
		}
		slices.SortFunc(line, func(a, b point) int { return a.y - b.y })
		for i := 1; i < len(line); i++ {
			g.staircase(line[i-1], line[i], ink)
		}
		for _, at := range line {
			g.write(at, ink, "╂")
		}
		if top := line[0]; top.x >= 0 && top.x < g.width {
			g.label(top, ink, string(snapshot.State), g.width)
		}
	}
}

// staircase joins two points by upright lines, with a level one just under the first.
func (c *canvas) staircase(from, to point, ink paint.Ink) {
	for y := from.y + 1; y < to.y; y++ {
		c.write(point{to.x, y}, ink, "┃")
	}
	if from.x == to.x {
		return
	}
	y, start, end := from.y+1, "┗", "┓"
	if to.x < from.x {
		start, end = "┛", "┏"
	}
	for x := max(min(from.x, to.x), 0); x < min(max(from.x, to.x), c.width); x++ {
		if c.at(x, y).dots == 0 { // an arrow that crosses the cut is what it is there to show
			c.write(point{x, y}, ink, "━")
		}
	}
	c.write(point{from.x, y}, ink, start)
	c.write(point{to.x, y}, ink, end)
}
