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

	// Every column words its count alike, so the narrowest and the largest decide.
	most := 0
	for _, column := range columns {
		most = max(most, violations(column))
	}
	wording := fitting(room/len(columns), verdictWordings(most)...)
	brevity := slices.Index(verdictWordings(most), wording)

	var blocks [][]string
	for i, column := range columns {
		width := paint.Share(room, len(columns), i)
		body := paint.Tail(paint.Head(bodies[i], len(bodies[i])-back), shown)
		blocks = append(blocks, paint.Block(append(comparedHead(t, r, column, width, brevity), body...), width, height), rule)
	}
	return paint.Beside(blocks[:len(blocks)-1]...), back
}

func comparedHead(t *paint.Theme, r *room, column chat.Column, width, brevity int) []string {
	title := t.Strong.On(string(column.Mode))
	if column.Mode == r.view.Mode {
		title = modeBadge(t, column.Mode)
	}
	waited := "no wait"
	if column.Waited > 0 {
		waited = "wait " + elapsed(column.Waited)
	}
	return []string{title, verdict(t, violations(column), brevity), t.Faint.On(waited), t.Border.On(strings.Repeat("─", width))}
}

func violations(column chat.Column) (n int) {
	for i := range column.Delivered {
		if column.Delivered[i].Violation != "" {
			n++
		}
	}
	return n
}

// verdictWordings lists ways to say a number of violations, the longest first.
func verdictWordings(violations int) []string {
	return []string{"⚠ " + count(violations, "violation"), count(violations, "violation"), fmt.Sprint("⚠ ", violations)}
}

// verdict sums up a run, in the wording whose index is brevity.
func verdict(t *paint.Theme, violations, brevity int) string {
	if violations == 0 {
		return t.Good.On("✓ in order")
	}
	return t.Bad.On(verdictWordings(violations)[brevity])
}

// comparedNote says over how many posts the columns count.
func comparedNote(columns []chat.Column) string {
	if len(columns) == 0 {
		return ""
	}
	return "the last " + count(len(columns[0].Delivered)+len(columns[0].Waiting), "post") + " to come, under each mode"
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
	const listed = 2
	for _, post := range paint.Head(column.Waiting, listed) {
		add(&post, t.Warn.On("…"))
	}
	if len(column.Waiting) > listed {
		lines = append(lines, t.Warn.On("…"))
	}
	return lines
}
