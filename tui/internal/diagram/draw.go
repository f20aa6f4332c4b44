package diagram

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	narrowestColumn = 6
	widestColumn    = 16
	tallestLane     = 6
	longestName     = 12
	// Beyond busyLanes, where several are watched, an uneventful delivery goes without a label.
	busyLanes = 4
)

// Frame says how to draw a diagram.
type Frame struct {
	Theme *paint.Theme
	// Names orders the lines and the entries of stamps. Watched lists the
	// members whose own events the diagram is given.
	Names, Watched []string
	// Focus lists the members to keep when not all fit.
	Focus []string
	// Lamport adds to the stamp of a send its Lamport time, which total mode sorts by.
	Lamport       bool
	Width, Height int
	// Back is the number of columns by which the view is scrolled into the past.
	Back int
}

// Picture is a diagram as drawn.
type Picture struct {
	// Lines has the frame's Height, and Back is the frame's as far as it could be met.
	Lines []string
	Back  int
	// Omitted lists the members who have no line.
	Omitted []string
	// Legend explains the marks.
	Legend []string
}

func legend(theme *paint.Theme, marks []*mark) []string {
	var items []string
	add := func(ink paint.Ink, symbol, meaning string) {
		items = append(items, ink.On(symbol)+" "+theme.Faint.On(meaning))
	}
	has := func(kind markKind) bool {
		return slices.ContainsFunc(marks, func(m *mark) bool { return m.kind == kind })
	}
	if has(floor) {
		add(theme.Accent, "☆", "request")
		add(theme.Accent, "★━", "has the floor")
	}
	if has(cut) {
		add("", "┃", "cut")
	}
	add("", "●", "send")
	add("", "○", "receive")
	add("", "◆", "deliver")
	add(theme.Warn, "═", "wait")
	add(theme.Bad, "✗", "violation")
	if has(implied) {
		add("", "◇", "told by a stamp")
	}
	return items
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

// Draw draws the diagram in a frame.
func (d *Diagram) Draw(frame Frame) Picture {
	marks := d.marks(frame.Watched)
	columns := assignColumns(marks)

	gutter := 0
	for _, name := range frame.Names {
		gutter = max(gutter, min(paint.Width(paint.Line(name)), longestName)+1)
	}
	g := drawing{Frame: frame, canvas: newCanvas(frame.Width-gutter, frame.Height)}
	usable := g.width - narrowestColumn
	g.step = min(max(usable/columns, narrowestColumn), widestColumn)
	hidden := max(columns-usable/g.step, 0)
	picture := Picture{Back: min(frame.Back, hidden)}
	g.first = hidden - picture.Back

	lanes := chooseLanes(marks, frame, g.first, g.first+usable/g.step, (frame.Height+1)/2)
	g.rows, g.pitch = laneRows(lanes, frame.Height)
	marks = slices.DeleteFunc(marks, func(m *mark) bool { return !slices.Contains(lanes, m.lane) })
	picture.Omitted = slices.DeleteFunc(slices.Clone(frame.Names), func(name string) bool { return slices.Contains(lanes, name) })
	picture.Legend = legend(frame.Theme, marks)

	for _, y := range g.rows {
		g.write(point{0, y}, g.Theme.Border, strings.Repeat("─", g.width-1)+"▸")
	}
	g.strokes(marks)
	g.turns(marks)
	g.waits(marks)
	g.points(marks)
	g.cuts(marks)
	g.labels(marks)

	names := make([]string, frame.Height)
	for lane, y := range g.rows {
		names[y] = paint.Cut(frame.Theme.Who(lane), gutter-1)
	}
	picture.Lines = paint.Beside(paint.Block(names, gutter, frame.Height), g.lines())
	return picture
}

// laneRows spreads the lines out, with a row for labels above and below if
// there is room.
func laneRows(lanes []string, height int) (rows map[string]int, pitch int) {
	gaps := max(len(lanes)-1, 0)
	pitch = min(max((height-3)/max(gaps, 1), 2), tallestLane)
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
		// Among many lines, arrows from beyond the edge would only make a tangle.
		if _, shown := g.rows[m.cause.lane]; shown && (len(g.Names) <= paint.WidestVector || m.cause.column >= g.first) {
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
		g.span(m.lane, from, to, g.Theme.Warn, "═")
	}
}

// turns draws how long each member waits for the floor, and how long it has it.
func (g *drawing) turns(marks []*mark) {
	ends := map[string]int{}
	for _, m := range slices.Backward(marks) {
		if m.kind != floor && m.kind != stopped {
			continue
		}
		from, to := g.place(m).x, g.width-1
		if end, ended := ends[m.lane]; ended {
			to = min(end, to)
		}
		switch ends[m.lane] = from; m.event.State {
		case chat.FloorRequested:
			g.span(m.lane, from, to, g.Theme.Warn, "═")
		case chat.FloorGranted:
			g.span(m.lane, from, to, g.Theme.Accent, "━")
		}
	}
}

func (g *drawing) span(lane string, from, to int, ink paint.Ink, symbol string) {
	for x := max(from, 0); x < to; x++ {
		g.write(point{x, g.rows[lane]}, ink, symbol)
	}
}

func (g *drawing) points(marks []*mark) {
	symbols := map[markKind]string{sent: "●", received: "○", delivered: "◆", implied: "◇"}
	turns := map[chat.State]string{chat.FloorRequested: "☆", chat.FloorGranted: "★", chat.FloorReleased: "┥"}
	for _, m := range marks {
		switch {
		case m.kind == cut:
		case m.kind == floor:
			g.write(g.place(m), g.Theme.Accent, turns[m.event.State])
		case m.kind == stopped:
			g.write(g.place(m), g.Theme.Bad, "■")
		case m.kind == delivered && m.event.Violation != "":
			g.write(g.place(m), g.Theme.Bad, "✗")
		default:
			g.write(g.place(m), g.Theme.Name(m.event.From), symbols[m.kind])
		}
	}
}

// labels gives rare marks and sends the first choice of place, and falls back on shorter words.
func (g *drawing) labels(marks []*mark) {
	for _, kind := range []markKind{stopped, floor, sent, delivered, received} {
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
	case m.kind == stopped:
		return g.Theme.Bad, []string{"stops here", "stops"}
	case m.kind == floor && m.event.State == chat.FloorRequested:
		stamp := paint.Lamport(m.event.Lamport)
		return g.Theme.Accent, []string{"asks " + stamp, stamp}
	case m.kind == sent:
		stamp := paint.Stamp(m.event, g.Names)
		if lamport := paint.Lamport(m.event.Lamport); g.Lamport && stamp != lamport {
			return g.Theme.Name(m.lane), []string{ref + " " + stamp + " " + lamport, ref + " " + lamport, lamport}
		}
		return g.Theme.Name(m.lane), []string{ref + " " + stamp, stamp}
	case m.orphan:
		return g.Theme.Bad, []string{ref + " orphan", "orphan"}
	case m.event.Violation == ordering.TotalViolation:
		return g.Theme.Bad, []string{ref + " too late", ref}
	case m.event.Violation != "":
		return g.Theme.Bad, []string{ref + " too early", ref}
	case m.kind == received && m.waited:
		return g.Theme.Warn, []string{ref + " waits", ref}
	case m.kind == delivered && m.cause.event.Via == chat.ViaPiggyback:
		return g.Theme.Faint, []string{ref + " carried", ref}
	case m.kind == delivered && m.cause.event.Via == chat.ViaRepair:
		return g.Theme.Faint, []string{ref + " fetched", ref}
	case m.kind == delivered && (len(g.rows) <= busyLanes || len(g.Watched) == 1 || !m.prompt):
		return g.Theme.Faint, []string{ref}
	default:
		return "", nil
	}
}
