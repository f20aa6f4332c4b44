package tui

import (
	"fmt"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// sidebar draws the floor, the members with their faults, the clock, any shared
// values and the arrivals. The quiet layout has no clock and no arrivals.
func sidebar(t *paint.Theme, r *room, width, height int) []string {
	short := max(height/8, 3)
	inner, free := width-paint.Margin, height-1
	var sections []paint.Section
	add := func(title, note string, lines []string) {
		if len(lines) > 0 && free > 1 {
			lines = paint.Head(lines, free-1)
			sections = append(sections, paint.Section{Title: t.Strong.On(title), Note: t.Faint.On(note), Lines: lines})
			free -= 1 + len(lines)
		}
	}
	add("Floor", "", oneALine(t, floorQueue(t, &r.view), inner, short))
	faults := paint.Head(commonFaultNotes(t, &r.view), short)
	values := oneALine(t, valueLines(t, &r.view, inner), inner, short)
	if r.quiet {
		view := r.view
		view.Members = mapped(view.Members, func(m chat.MemberView) chat.MemberView { m.Mode = ""; return m })
		add("Members", memberCount(r), append(faults, memberList(t, &view, inner, max(free-2-len(faults)-len(values), short))...))
		add("Values", "", values)
		return paint.Box(t.Border, width, height, sections...)
	}
	add("Members", memberCount(r), append(faults, memberList(t, &r.view, inner, max(free/2-len(faults), short))...))
	add("Clock", "", flowInto(t, clockEntries(t, r, inner), "  ", inner, short))
	add("Values", "", values)
	arrivals := make([]string, max(free-1, 0))
	for i, a := range paint.Tail(r.arrivals, len(arrivals)) {
		arrivals[i] = arrivalLine(t, a, inner)
	}
	add("Arrivals", "", arrivals)
	return paint.Box(t.Border, width, height, sections...)
}

// clockEntries writes the vector clock, name by name. A large room's goes
// without its zeros.
func clockEntries(t *paint.Theme, r *room, width int) []string {
	counts := map[string]uint64{}
	for _, count := range r.view.Clock {
		counts[count.Name] = count.N
	}
	var entries []string
	for _, name := range r.names {
		if n := counts[name]; n > 0 || len(r.names) <= paint.WidestVector {
			number := fmt.Sprint(" ", n)
			entries = append(entries, paint.Cut(t.Who(name), width-len(number))+number)
		}
	}
	return entries
}

func valueLines(t *paint.Theme, view *chat.View, width int) []string {
	var lines []string
	for _, value := range view.Values {
		if value.Key != "topic" {
			key, text := paint.Line(value.Key), paint.Line(value.Value)
			lines = append(lines, fitting(width, key+t.Faint.On(" = ")+text, key+t.Faint.On("=")+text))
		}
	}
	return lines
}

func arrivalLine(t *paint.Theme, a arrival, width int) string {
	var fate string
	switch {
	case a.delivery == nil:
		fate = t.Warn.On("waiting")
	case a.delivery.Violation != "":
		fate = t.Bad.On("⚠ " + string(a.delivery.Violation))
	case a.delivery.Late:
		fate = t.Warn.On("late")
	case a.waited:
		fate = t.Good.On("waited " + elapsed(a.delivery.Time.Sub(a.receipt.Time)))
	case a.receipt.Via == chat.ViaPiggyback:
		fate = t.Good.On("carried")
	case a.receipt.Via == chat.ViaRepair:
		fate = t.Good.On("fetched")
	default:
		fate = t.Faint.On("delivered")
	}
	line := t.Name(a.receipt.From).On(paint.Ref(a.receipt.Ref, width-paint.Width(fate)-1))
	if numbered := t.Faint.On(fmt.Sprint(a.number, " ")) + line; paint.Width(numbered+fate) < width {
		line = numbered
	}
	return paint.Spread(line, fate, width)
}
