package diagram

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	narrowestColumn = 6
	widestColumn    = 16
	tallestLane     = 6
	longestName     = 12
	// Beyond busyLanes, an uneventful delivery goes without a label.
	busyLanes = 4
)

// Frame says how to draw a diagram.
type Frame struct {
	Theme *paint.Theme
	// Names orders the lines and the entries of stamps. Watched lists the
	// members whose own events the diagram is given.
	Names, Watched []string
	Width, Height  int
	// Back is the number of columns by which the view is scrolled into the past.
	Back int
}

// Legend explains the marks. With implied it includes the mark that only a
// single member's diagram has.
func Legend(theme *paint.Theme, implied bool) []string {
	item := func(ink paint.Ink, symbol, meaning string) string {
		return ink.On(symbol) + " " + theme.Faint.On(meaning)
	}
	legend := []string{
		item("", "●", "send"), item("", "○", "receive"), item("", "◆", "deliver"),
		item(theme.Warn, "═", "wait"), item(theme.Bad, "✗", "violation"),
	}
	if implied {
		legend = append(legend, item("", "◇", "told by a stamp"))
	}
	return legend
}

// drawing is one frame in the making.
type drawing struct {
	Frame
	*canvas
	// rows has the row of each member's line, and pitch the distance between them.
	rows  map[string]int
	pitch int
	// first is the leftmost column on view, and step the width of each.
	first, step int
}

// Draw returns the diagram as Height lines, and Back as far as it could be met.
func (d *Diagram) Draw(frame Frame) (lines []string, back int) {
	marks := d.marks(frame.Watched)
	columns := assignColumns(marks)
	lanes := chooseLanes(marks, frame.Names, max((frame.Height-1)/2, 1))
	marks = slices.DeleteFunc(marks, func(m *mark) bool { return !slices.Contains(lanes, m.lane) })

	gutter := 0
	for _, lane := range lanes {
		gutter = max(gutter, min(paint.Width(paint.Line(lane)), longestName)+1)
	}
	g := drawing{Frame: frame, canvas: newCanvas(frame.Width-gutter, frame.Height)}
	g.rows, g.pitch = laneRows(lanes, frame.Height)
	usable := g.width - narrowestColumn
	g.step = min(max(usable/columns, narrowestColumn), widestColumn)
	hidden := max(columns-usable/g.step, 0)
	back = min(frame.Back, hidden)
	g.first = hidden - back

	for _, y := range g.rows {
		g.write(point{0, y}, g.Theme.Border, strings.Repeat("─", g.width-1)+"▸")
	}
	g.strokes(marks)
	g.waits(marks)
	g.points(marks)
	g.labels(marks)

	names := make([]string, frame.Height)
	for lane, y := range g.rows {
		names[y] = paint.Cut(frame.Theme.Who(lane), gutter-1)
	}
	return paint.Beside(paint.Block(names, gutter, frame.Height), g.lines()), back
}

// laneRows spreads the lines out, with a row for labels above and below.
func laneRows(lanes []string, height int) (rows map[string]int, pitch int) {
	gaps := max(len(lanes)-1, 0)
	pitch = min(max((height-3)/max(gaps, 1), 1), tallestLane)
	top := max(height-1-pitch*gaps, 0) / 2
	rows = map[string]int{}
	for i, lane := range lanes {
		rows[lane] = top + i*pitch
	}
	return rows, pitch
}

func (g *drawing) place(m *mark) point {
	at := point{narrowestColumn/2 + (m.column-g.first)*g.step, g.rows[m.lane]}
	if m.prompt {
		at.x++
	}
	return at
}

func (g *drawing) strokes(marks []*mark) {
	for _, m := range marks {
		if m.kind != received && m.kind != implied || m.column < g.first {
			continue
		}
		if _, shown := g.rows[m.cause.lane]; shown {
			g.arrow(g.place(m.cause), g.place(m), g.Theme.Name(m.event.From))
		}
	}
}

// arrow draws a post's way. It crosses other members' lines halfway between
// columns, lest it seem to start or end at one of their marks.
func (g *drawing) arrow(from, to point, ink paint.Ink) {
	step, crossing := g.pitch, "╲"
	if to.y < from.y {
		step, crossing = -g.pitch, "╱"
	}
	at := from
	for y := from.y + step; y != to.y && from.y != to.y; y += step {
		straight := (to.x - from.x) * (y - from.y) / (to.y - from.y)
		next := point{from.x + straight/g.step*g.step + g.step/2, y}
		g.stroke(at, next, ink)
		g.write(next, ink, crossing)
		at = next
	}
	g.stroke(at, to, ink)
}

func (g *drawing) waits(marks []*mark) {
	for _, m := range marks {
		from, to := 0, g.width-1
		switch {
		case m.kind == delivered && m.cause.waited:
			from, to = g.place(m.cause).x, min(g.place(m).x, to)
		case m.waited && !m.done:
			from = g.place(m).x
		default:
			continue
		}
		for x := max(from, 0); x < to; x++ {
			g.write(point{x, g.rows[m.lane]}, g.Theme.Warn, "═")
		}
	}
}

func (g *drawing) points(marks []*mark) {
	symbols := map[markKind]string{sent: "●", received: "○", delivered: "◆", implied: "◇"}
	for _, m := range marks {
		if m.event.Violation != "" && m.kind == delivered {
			g.write(g.place(m), g.Theme.Bad, "✗")
		} else {
			g.write(g.place(m), g.Theme.Name(m.event.From), symbols[m.kind])
		}
	}
}

// labels gives sends the first choice of place, and falls back on shorter words.
func (g *drawing) labels(marks []*mark) {
	for _, kind := range []markKind{sent, delivered, received} {
		for _, m := range marks {
			if at := g.place(m); m.kind == kind && at.x >= 0 && at.x < g.width {
				g.labelMark(m)
			}
		}
	}
}

// labelMark lets only a label that says something new hide part of a stroke.
func (g *drawing) labelMark(m *mark) {
	ink, wordings := g.wording(m)
	for _, text := range wordings {
		if g.label(g.place(m), ink, text, 0) {
			return
		}
	}
	if len(wordings) > 1 {
		g.label(g.place(m), ink, wordings[len(wordings)-1], g.width)
	}
}

func (g *drawing) wording(m *mark) (paint.Ink, []string) {
	ref := paint.Line(m.event.Ref)
	switch {
	case m.kind == sent:
		stamp := paint.Stamp(m.event, g.Names)
		return g.Theme.Name(m.lane), []string{ref + " " + stamp, stamp}
	case m.event.Violation != "":
		return g.Theme.Bad, []string{ref + " too early", ref}
	case m.kind == received && m.waited:
		return g.Theme.Warn, []string{ref + " waits", ref}
	case m.kind == delivered && m.cause.event.Via == chat.ViaPiggyback:
		return g.Theme.Faint, []string{ref + " carried", ref}
	case m.kind == delivered && m.cause.event.Via == chat.ViaRepair:
		return g.Theme.Faint, []string{ref + " fetched", ref}
	case m.kind == delivered && (len(g.rows) <= busyLanes || !m.prompt):
		return g.Theme.Faint, []string{ref}
	default:
		return "", nil
	}
}
