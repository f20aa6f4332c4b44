package tui

import (
	"fmt"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// sidebar draws the members, the clock, any shared values and the arrivals.
func sidebar(t *paint.Theme, r *room, width, height int) []string {
	inner, free := width-paint.Margin, height-1
	var sections []paint.Section
	add := func(title string, lines []string) {
		if len(lines) > 0 && free > 1 {
			lines = paint.Head(lines, free-1)
			sections = append(sections, paint.Section{Title: t.Strong.On(title), Lines: lines})
			free -= 1 + len(lines)
		}
	}
	add("Members", abridge(t, memberLines(t, &r.view, inner, height), max(height/2-1, 3)))
	add("Clock", abridge(t, clockLines(t, r, inner), 3))
	add("Values", abridge(t, valueLines(t, &r.view), 3))
	arrivals := make([]string, max(free-1, 0))
	for i, a := range paint.Tail(r.arrivals, len(arrivals)) {
		arrivals[i] = arrivalLine(t, a, inner)
	}
	add("Arrivals", arrivals)
	return paint.Box(t.Border, width, height, sections...)
}

// abridge cuts lines to at most n, and points to the view that has them all.
func abridge(t *paint.Theme, lines []string, n int) []string {
	if len(lines) <= n {
		return lines
	}
	return append(lines[:n-1], t.Faint.On("… more under F5"))
}

// memberLines lists the first limit members, each with what acts on it.
func memberLines(t *paint.Theme, view *chat.View, width, limit int) []string {
	var lines []string
	for _, member := range paint.Head(view.Members, limit) {
		dot, name, state := t.Good.On("●"), t.Who(member.Name), string(member.Mode)
		switch {
		case member.Self:
			name += t.Faint.On(" (you)")
		case !member.Present:
			dot, state = t.Faint.On("○"), "away"
		}
		lines = append(lines, paint.Spread(dot+" "+name, t.Faint.On(state), width))
		for _, note := range memberNotes(t, member) {
			lines = append(lines, "  "+note)
		}
	}
	return lines
}

func floorNotes(t *paint.Theme, floor chat.State) []string {
	switch floor {
	case chat.FloorGranted:
		return []string{t.Accent.On("★ has the floor")}
	case chat.FloorRequested:
		return []string{t.Faint.On("☆ wants the floor")}
	default:
		return nil
	}
}

func memberNotes(t *paint.Theme, member chat.MemberView) []string {
	notes := floorNotes(t, member.Floor)
	for _, fault := range member.Faults {
		notes = append(notes, t.Warn.On("↯ "+paint.Line(fault)))
	}
	if member.InFlight > 0 {
		notes = append(notes, t.Warn.On(fmt.Sprintf("⋯ %d in flight", member.InFlight)))
	}
	if member.Ignored {
		notes = append(notes, t.Faint.On("ignored"))
	}
	return notes
}

// clockLines writes the vector clock, name by name.
func clockLines(t *paint.Theme, r *room, width int) []string {
	const most = 32
	var entries []string
	for _, name := range paint.Head(r.names, most) {
		number := fmt.Sprint(" ", r.view.Clock.Get(name))
		entries = append(entries, paint.Cut(t.Who(name), width-len(number))+number)
	}
	return flow(entries, width)
}

// flow fills lines with items, and splits none.
func flow(items []string, width int) []string {
	var lines []string
	for _, item := range items {
		if last := len(lines) - 1; last >= 0 && paint.Width(lines[last])+2+paint.Width(item) <= width {
			lines[last] += "  " + item
		} else {
			lines = append(lines, item)
		}
	}
	return lines
}

func valueLines(t *paint.Theme, view *chat.View) []string {
	var lines []string
	for _, value := range view.Values {
		if value.Key != "topic" {
			lines = append(lines, paint.Line(value.Key)+t.Faint.On(" = ")+paint.Line(value.Value))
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

// memberStrip stands in for the sidebar on a narrow screen.
func memberStrip(t *paint.Theme, r *room, width int) string {
	var parts []string
	for _, member := range paint.Head(r.view.Members, width/8) {
		if member.Present || member.Self {
			part := fmt.Sprintf("%s %d", t.Who(member.Name), r.view.Clock.Get(member.Name))
			parts = append(parts, strings.Join(append([]string{part}, memberNotes(t, member)...), " "))
		}
	}
	return paint.Cut(strings.Join(parts, t.Faint.On(" · ")), width)
}
