package tui

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	// tallestMatrix is the most rows drawn of a matrix.
	tallestMatrix = 256
	// rowsPerHeader keeps the names of the columns on the screen in a tall table.
	rowsPerHeader = 12
)

// grid lays out vectors as rows under the members' names.
type grid struct {
	*paint.Theme
	names       []string
	label, cell int
	// omitted counts the members for whom there is no room, of whom skipped are
	// to the left.
	omitted, skipped int
	// deciding names a column to point out, if any.
	deciding string
}

// newGrid takes as many columns as fit, after skipping some. If not all do, the
// member's own stays first.
func newGrid(t *paint.Theme, r *room, width, skip int) grid {
	g := grid{Theme: t, names: r.names, label: len("delivered"), cell: 5}
	for _, name := range r.names {
		g.label = max(g.label, min(paint.Width(name), 14))
		g.cell = max(g.cell, min(paint.Width(name), 10), len(strconv.FormatUint(r.view.Clock.Get(name), 10)))
	}
	g.cell += 3
	if fit := max((width-g.label)/g.cell, 2); fit < len(r.names) {
		others := slices.DeleteFunc(slices.Clone(r.names), func(name string) bool { return name == r.view.Nick })
		g.omitted = len(r.names) - fit
		g.skipped = min(skip, g.omitted)
		g.names = append([]string{r.view.Nick}, paint.Head(others[g.skipped:], fit-1)...)
	}
	return g
}

func (g grid) line(label string, cell func(name string) string) string {
	line := paint.Fit(label, g.label)
	for _, name := range g.names {
		text := cell(name) + " "
		if name == g.deciding {
			text = g.Accent.On("[") + paint.Right(cell(name), g.cell-3) + g.Accent.On("]")
		}
		line += " " + paint.Right(text, g.cell-1)
	}
	return line
}

func (g grid) header(corner string) string { return g.line(g.Faint.On(corner), g.Who) }

func (g grid) row(label string, counts chat.Counts) string {
	return g.line(label, func(name string) string {
		if n := counts.Get(name); n > 0 {
			return strconv.FormatUint(n, 10)
		}
		return g.Faint.On("0")
	})
}

// table puts the header above rows, and again wherever it would have scrolled away.
func (g grid) table(corner string, rows []string) []string {
	var lines []string
	for some := range slices.Chunk(rows, rowsPerHeader) {
		lines = append(append(lines, g.header(corner)), some...)
	}
	return lines
}

// clocksPage sets out all that the member knows, in tables.
type clocksPage struct {
	lines []string
	// columns says how many are out of sight on each side, if any are.
	columns string
}

// newClocksPage skips some columns, and returns how many it could.
func newClocksPage(t *paint.Theme, r *room, width, skip int) (clocksPage, int) {
	// On a wide screen the tables stand two abreast.
	half := width/2 - 2
	abreast := newGrid(t, r, half, 0).omitted == 0 && half >= 34
	if abreast {
		width = half
	}
	g := newGrid(t, r, width, skip)
	part := func(title, about string, lines []string) []string {
		return slices.Concat([]string{t.Accent.On(title)}, t.Faint.Wrap(about, width), lines, []string{""})
	}
	left := slices.Concat(
		part("Vector clock", "Broadcasts in your past, and those shown without a gap.",
			[]string{g.header(""), g.row("past", r.view.Clock), g.row("delivered", r.view.Delivered)}),
		part("Who has what", "Posts that each member is known to have, by author.", g.whoHasWhat(&r.view)))
	right := slices.Concat(
		part("Direct messages", "Sent in your past. Your column, in brackets, decides what you wait for.", g.directs(r)),
		part("Shared values", valuesProtocol(&r.view), writtenValues(t, &r.view)),
		part("Members and faults", repairState(&r.view), append(faultLines(t, &r.view), memberLines(t, &r.view, r.view.Members, min(width, 40))...)))
	if queue := floorQueue(t, &r.view); len(queue) > 0 {
		left = append(left, part("Floor", "Requests, in the order in which they are granted.", queue)...)
	}
	if abreast {
		height := max(len(left), len(right))
		return clocksPage{lines: paint.Beside(paint.Block(left, half+4, height), paint.Block(right, half, height))}, 0
	}
	page := clocksPage{lines: append(left, right...)}
	if g.omitted > 0 {
		page.columns = fmt.Sprintf("more columns: ← %d  %d →", g.skipped, g.omitted-g.skipped)
	}
	return page, g.skipped
}

func (g grid) whoHasWhat(view *chat.View) []string {
	var lines []string
	present := slices.DeleteFunc(slices.Clone(view.Members), func(m chat.MemberView) bool { return !m.Present && !m.Self })
	for _, member := range paint.Head(present, tallestMatrix) {
		lines = append(lines, g.row(g.Who(member.Name), member.Has))
	}
	var everyone chat.Counts
	for author, n := range stableCounts(view) {
		everyone = append(everyone, chat.Count{Name: author, N: n})
	}
	return g.table("", append(lines, g.row(g.Good.On("everyone"), everyone)))
}

func (g grid) directs(r *room) []string {
	g.deciding = r.view.Nick
	var lines []string
	for _, name := range r.names {
		if row := r.view.Directs[name]; len(lines) < tallestMatrix && (len(row) > 0 || g.omitted == 0) {
			lines = append(lines, g.row(g.Who(name), row))
		}
	}
	if len(lines) == 0 {
		return []string{"none; /msg NICK TEXT sends one"}
	}
	return g.table("from ╲ to", lines)
}

func valuesProtocol(view *chat.View) string {
	if view.LightValues {
		return "Light: a newer write applies as it arrives."
	}
	return "Classic: a write applies in causal order."
}

func writtenValues(t *paint.Theme, view *chat.View) []string {
	if len(view.Values) == 0 {
		return []string{"none; /set KEY VALUE writes one"}
	}
	var lines []string
	for _, v := range view.Values {
		lines = append(lines, paint.Line(v.Key+" = "+v.Value)+t.Faint.On(fmt.Sprintf("  by %s at L%d", paint.Line(v.From), v.Lamport)))
	}
	return lines
}

func repairState(view *chat.View) string {
	state := "off"
	if view.Repair {
		state = "on"
	}
	return fmt.Sprintf("Repair is %s. %s rejected.", state, count(view.Rejected, "packet"))
}

func faultLines(t *paint.Theme, view *chat.View) []string {
	var lines []string
	for _, fault := range view.Faults {
		lines = append(lines, t.Warn.On("↯ "+paint.Line(fault)))
	}
	return lines
}
