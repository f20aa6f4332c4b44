package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// comparison draws the same arrivals under each mode, side by side, scrolled
// back by some lines. It returns how far back it could go.
func comparison(t *paint.Theme, r *room, columns []chat.Column, width, height, back int) ([]string, int) {
	if !slices.ContainsFunc(columns, func(c chat.Column) bool { return len(c.Delivered)+len(c.Waiting) > 0 }) {
		return t.Faint.Wrap("Nothing has arrived yet. Posts will stand here in the order that each mode would give them.", width), 0
	}
	const headLines = 4
	rule := slices.Repeat([]string{t.Border.On("│")}, height)
	if width >= 90 {
		rule = slices.Repeat([]string{t.Border.On(" │ ")}, height)
	}
	room := width - (len(columns)-1)*paint.Width(rule[0])

	bodies, longest := make([][]string, len(columns)), 0
	for i, column := range columns {
		bodies[i] = comparedPosts(t, r, column, paint.Share(room, len(columns), i), height+back)
		longest = max(longest, len(bodies[i]))
	}
	shown := (height - headLines) / 2 * 2 // a post takes two lines
	back = min(back, max(longest-shown, 0))

	var blocks [][]string
	for i, column := range columns {
		width := paint.Share(room, len(columns), i)
		body := paint.Tail(paint.Head(bodies[i], len(bodies[i])-back), shown)
		blocks = append(blocks, paint.Block(append(comparedHead(t, r, column, width), body...), width, height), rule)
	}
	return paint.Beside(blocks[:len(blocks)-1]...), back
}

func comparedHead(t *paint.Theme, r *room, column chat.Column, width int) []string {
	title := t.Strong.On(string(column.Mode))
	if column.Mode == r.view.Mode {
		title = modeBadge(t, column.Mode)
	}
	violations := 0
	for i := range column.Delivered {
		if column.Delivered[i].Violation != "" {
			violations++
		}
	}
	waited := "no wait"
	if column.Waited > 0 {
		waited = "wait " + elapsed(column.Waited)
	}
	return []string{title, verdict(t, violations, width), t.Faint.On(waited), t.Border.On(strings.Repeat("─", width))}
}

// verdict sums up a run in at most width cells.
func verdict(t *paint.Theme, violations, width int) string {
	if violations == 0 {
		return t.Good.On("✓ in order")
	}
	return t.Bad.On(fitting(width, "⚠ "+count(violations, "violation"), fmt.Sprintf("⚠ %d early", violations)))
}

// comparedPosts returns the last limit posts of a column, in two lines each.
func comparedPosts(t *paint.Theme, r *room, column chat.Column, width, limit int) []string {
	var lines []string
	add := func(post *chat.Event, mark string) {
		ref, text := t.Name(post.From).On(paint.Ref(post.Ref, width-2)), paint.Gist(post)
		if r.hides(&entry{Event: post}) {
			text = t.Faint.On("ignored")
		}
		lines = append(lines, ref+" "+mark, text)
	}
	for _, post := range paint.Tail(column.Delivered, limit) {
		switch {
		case post.Violation != "":
			add(&post, t.Bad.On("⚠"))
		case post.Late:
			add(&post, t.Warn.On(fitting(width-paint.Width(post.Ref)-1, "↑ late", "↑")))
		default:
			add(&post, "")
		}
	}
	if len(column.Waiting) > 0 {
		lines = append(lines, t.Warn.On(fmt.Sprintf("╌ %d waiting", len(column.Waiting))))
	}
	for _, post := range paint.Head(column.Waiting, 2) {
		add(&post, t.Warn.On("…"))
	}
	return lines
}
