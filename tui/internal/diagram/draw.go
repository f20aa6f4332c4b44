package diagram

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	narrowestColumn = 6
	widestColumn    = 16
	tallestLane     = 6
	longestName     = 12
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
	rows        map[string]int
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
	g := drawing{Frame: frame, canvas: newCanvas(frame.Width-gutter, frame.Height), rows: laneRows(lanes, frame.Height)}
	usable := g.width - narrowestColumn
	g.step = min(max(usable/columns, narrowestColumn), widestColumn)
	hidden := max(columns-usable/g.step, 0)
	back = min(frame.Back, hidden)
	g.first = hidden - back

	g.strokes(marks)
	for _, y := range g.rows {
		g.write(point{0, y}, g.Theme.Border, strings.Repeat("─", g.width-1)+"▸")
	}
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
func laneRows(lanes []string, height int) map[string]int {
	gaps := max(len(lanes)-1, 0)
	pitch := min(max((height-3)/max(gaps, 1), 1), tallestLane)
	top := max(height-1-pitch*gaps, 0) / 2
	rows := map[string]int{}
	for i, lane := range lanes {
		rows[lane] = top + i*pitch
	}
	return rows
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
			g.stroke(g.place(m.cause), g.place(m), g.Theme.Name(m.event.From))
		}
	}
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
				ink, choices := g.wording(m)
				_ = slices.ContainsFunc(choices, func(text string) bool { return g.label(at, ink, text) })
			}
		}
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
	case m.kind == delivered:
		return g.Theme.Faint, []string{ref}
	default:
		return "", nil
	}
}
