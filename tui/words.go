package tui

import (
	"fmt"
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

// list writes the first few of some refs or names.
func list(items []string) string {
	const most = 3
	text := paint.Line(strings.Join(paint.Head(items, most), ", "))
	if len(items) > most {
		text += fmt.Sprintf(" and %d more", len(items)-most)
	}
	return text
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
