package tui

import (
	"slices"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

var keyHelp = []hint{
	{"F1  Ctrl-G", "this help"},
	{"F2  Ctrl-O", "next delivery mode"},
	{"F3 F4 F5 F6", "compare, diagram, clocks, threads; Ctrl-T goes through them"},
	{"F7  Ctrl-V", "copy the selected post, or the last long notice"},
	{"F8  Ctrl-S", "the quiet layout, without stamps, clock and arrivals"},
	{"Alt-1 … Alt-8", "the same as F1 … F8"},
	{"Esc", "back to the end of the conversation"},
	{"PgUp PgDn", "scroll; so do the wheel, Shift-↑ and Shift-↓"},
	{"Ctrl-R", "select a post to answer, /edit or /retract; ↑ ↓ move, ← → fold"},
	{"Ctrl-N Ctrl-P", "next and previous room or direct conversation"},
	{"Alt-Enter Ctrl-J", "new line in a post"},
	{"Ctrl-X", "write the post in $EDITOR"},
	{"Tab  ↑ ↓", "complete; edit your last post, then earlier lines"},
	{"Ctrl-Z", "suspend; the others see you leave until fg"},
	{"Ctrl-C", "clear the line; on an empty line, quit"},
}

var markHelp = []hint{
	{"[2 1 0]", "a post's vector, with members in the order of their names"},
	{"⚠  ↑ late", "shown before a post in its past; the post that was overtaken"},
	{"◌  ✓  ✓✓", "your post is only here; someone has it; everyone present has it"},
}

// helpPage lists the keys, the marks and every command in the member's table.
func helpPage(t *paint.Theme, width int) []string {
	lines := slices.Concat(helpPart(t, "Keys", keyHelp, width), helpPart(t, "Marks", markHelp, width))
	var groups []string
	commands := map[string][]hint{}
	for _, command := range chat.Commands() {
		group := command.Group
		if commands[group] == nil {
			groups = append(groups, group)
		}
		commands[group] = append(commands[group], hint{command.Usage, command.Summary})
	}
	for _, group := range groups {
		lines = append(lines, helpPart(t, group, commands[group], width)...)
	}
	return lines
}

func helpPart(t *paint.Theme, title string, rows []hint, width int) []string {
	column := 0
	for _, row := range rows {
		column = max(column, paint.Width(row.key)+2)
	}
	column = min(column, width*2/5)
	lines := []string{t.Accent.On(title)}
	for _, row := range rows {
		key := t.Strong.On(row.key)
		if paint.Width(key) >= column {
			lines, key = append(lines, key), ""
		}
		lines = append(lines, paint.Hang(paint.Fit(key, column), paint.Wrap(row.action, width-column))...)
	}
	return append(lines, "")
}

// joinAdvice tells someone alone in a room how others can come.
func joinAdvice(t *paint.Theme, view *chat.View, width int) paint.Section {
	const keyWidth = 21
	room, friend := " "+paint.Line(view.Room), "bob"
	if view.Room == "lobby" {
		room = ""
	}
	if view.Nick == friend {
		friend = "alice"
	}
	ways := []hint{
		{"In another terminal", "causerie join" + room + " --nick " + friend},
		{"On your network", "all join with --lan"},
		{"From elsewhere", "/invite, or /connect ADDRESS"},
	}
	if view.Private {
		ways = []hint{{"To let someone in", "send them what /invite prints"}}
	}
	section := paint.Section{Title: t.Strong.On("Nobody else is here"), Note: t.Faint.On("posts go out when they come")}
	for _, way := range ways {
		section.Lines = append(section.Lines, paint.Hang(t.Faint.On(paint.Fit(way.key, keyWidth)), paint.Wrap(way.action, width-keyWidth))...)
	}
	return section
}
