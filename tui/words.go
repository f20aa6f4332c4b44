package tui

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/lipgloss"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// count writes "1 post" or "2 posts".
func count[N int | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// list writes the first few of some names.
func list(items []string) string {
	const most = 3
	text := paint.Line(strings.Join(paint.Head(items, most), ", "))
	if len(items) > most {
		text += fmt.Sprintf(" and %d more", len(items)-most)
	}
	return text
}

// firstRefs writes at most n refs. It does not count the rest, of which an event
// lists only some.
func firstRefs(refs []string, n int) string {
	if len(refs) > n {
		refs = append(refs[:n:n], "…")
	}
	return paint.Line(strings.Join(refs, ", "))
}

// refRanges writes "alice:1–3, bob:1" for four refs.
func refRanges(refs []string) string {
	var ranges []string
	start, following := "", ""
	for _, ref := range refs {
		names, number, _ := strings.Cut(ref, ":")
		if ref == following {
			ranges[len(ranges)-1] = start + "–" + number
		} else {
			start, ranges = ref, append(ranges, ref)
		}
		n, _ := strconv.Atoi(number) // a ref ends in a number
		following = fmt.Sprint(names, ":", n+1)
	}
	return paint.Line(strings.Join(ranges, ", "))
}

func byteSize(bytes int) string {
	if bytes < 10_000 {
		return fmt.Sprint(bytes, " B")
	}
	return fmt.Sprint(bytes/1000, " kB")
}

// fitting returns the first wording that needs no wrapping, or else the last.
func fitting(width int, wordings ...string) string {
	for _, wording := range wordings {
		if lipgloss.Width(wording) <= width {
			return wording
		}
	}
	return wordings[len(wordings)-1]
}

// elapsed writes a duration no more exactly than a person would read it.
func elapsed(d time.Duration) string {
	if d < time.Minute {
		return fmt.Sprintf("%.1fs", max(d, 0).Seconds())
	}
	return d.Round(time.Second).String()
}

// hint is a key and what it does.
type hint struct{ key, action string }

// hints writes as many of the first hints as fit on a line.
func hints(theme *paint.Theme, width int, all ...hint) string {
	line := ""
	for _, h := range all {
		longer := line + " " + theme.Accent.On(h.key) + " " + theme.Faint.On(h.action) + " "
		if paint.Width(longer) > width+1 {
			break
		}
		line = longer
	}
	return strings.TrimSuffix(line, " ")
}

// flowInto fills at most height lines with items, and splits none. It ends with
// the number of those that do not fit.
func flowInto(t *paint.Theme, items []string, gap string, width, height int) []string {
	var lines []string
	for i, item := range items {
		last, more := len(lines)-1, ""
		if left := len(items) - i - 1; left > 0 && len(lines) == height {
			more = fmt.Sprintf(" +%d", left)
		}
		switch {
		case last >= 0 && paint.Width(lines[last]+gap+item+more) <= width:
			lines[last] += gap + item
		case len(lines) < height:
			lines = append(lines, paint.Cut(item, width))
		case last >= 0:
			lines[last] = paint.Spread(lines[last], t.Faint.On(fmt.Sprint("+", len(items)-i)), width)
			return lines
		}
	}
	return lines
}

// oneALine is flowInto with a line for each item.
func oneALine(t *paint.Theme, items []string, width, height int) []string {
	return flowInto(t, items, paint.Spaces(width), width, height)
}
