package tui

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// tallestMatrix is the most rows drawn of a matrix.
const tallestMatrix = 64

// grid lays out vectors as rows under the members' names.
type grid struct {
	*paint.Theme
	names       []string
	label, cell int
	// omitted counts the members for whom there is no room.
	omitted int
	// deciding names a column to point out, if any.
	deciding string
}

func newGrid(t *paint.Theme, r *room, width int) grid {
	g := grid{Theme: t, label: len("delivered"), cell: 5}
	for _, name := range r.names {
		g.label = max(g.label, min(paint.Width(name), 14))
		g.cell = max(g.cell, min(paint.Width(name), 10), len(strconv.FormatUint(r.view.Clock.Get(name), 10)))
	}
	g.cell += 3
	g.names = slices.Clone(paint.Head(r.names, max((width-g.label)/g.cell, 1)))
	if g.omitted = len(r.names) - len(g.names); g.omitted > 0 && !slices.Contains(g.names, r.view.Nick) {
		g.names[len(g.names)-1] = r.view.Nick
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

// clocksPage sets out all that the member knows, in tables.
func clocksPage(t *paint.Theme, r *room, width int) []string {
	// On a wide screen the tables stand two abreast.
	half := width/2 - 2
	abreast := newGrid(t, r, half).omitted == 0 && half >= 34
	if abreast {
		width = half
	}
	g := newGrid(t, r, width)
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
		part("Members and faults", repairState(&r.view), append(memberLines(t, &r.view, min(width, 40), len(r.names)), faultLines(t, &r.view)...)))
	if abreast {
		height := max(len(left), len(right))
		return paint.Beside(paint.Block(left, half+4, height), paint.Block(right, half, height))
	}
	if g.omitted > 0 {
		left = append(left, t.Warn.On(count(g.omitted, "more column")+" on a wider screen"), "")
	}
	return append(left, right...)
}

func (g grid) whoHasWhat(view *chat.View) []string {
	lines := []string{g.header("")}
	present := slices.DeleteFunc(slices.Clone(view.Members), func(m chat.MemberView) bool { return !m.Present && !m.Self })
	for _, member := range paint.Head(present, tallestMatrix) {
		lines = append(lines, g.row(g.Who(member.Name), member.Has))
	}
	var stable chat.Counts
	for _, name := range g.names {
		least := present[0].Has.Get(name)
		for _, member := range present {
			least = min(least, member.Has.Get(name))
		}
		stable = append(stable, chat.Count{Name: name, N: least})
	}
	return append(lines, g.row(g.Good.On("everyone"), stable))
}

func (g grid) directs(r *room) []string {
	g.deciding = r.view.Nick
	lines := []string{g.header("from ╲ to")}
	for _, name := range r.names {
		if row := r.view.Directs[name]; len(lines) <= tallestMatrix && (len(row) > 0 || g.omitted == 0) {
			lines = append(lines, g.row(g.Who(name), row))
		}
	}
	return lines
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
