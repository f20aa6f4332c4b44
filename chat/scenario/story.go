package scenario

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	// maxColumns is the most peers that an account shows side by side.
	maxColumns = 8
	minColumn  = 13
	// roomyColumn is the width of a column where no screen limits it.
	roomyColumn = 22
	gutter      = 7
	divider     = " │ "
)

// story is the side-by-side part of an account.
type story struct {
	columns int
	started time.Time
	rows    []row
	// typed is the command being carried out. It is told only if it sends no
	// post, for a post speaks for itself.
	typed string
}

// row is a caption, a change to the network, or the lines of each peer in one
// millisecond.
type row struct {
	caption, banner string
	at              time.Duration
	cells           [][]string
}

func (w *world) announce(s Statement) {
	story := w.story
	if story == nil {
		return
	}
	story.typed = ""
	switch last := len(story.rows) - 1; s.Verb {
	case Note:
		if last >= 0 && story.rows[last].caption != "" {
			story.rows[last].caption += "\n" + s.Text
		} else if s.Text != "" {
			story.rows = append(story.rows, row{caption: s.Text})
		}
	case Join, Crash, Restart, Leave, Ephemeral, Wipe, Backup, Restore, Partition, Heal, SetMode:
		story.rows = append(story.rows, row{banner: s.Source})
	case Type:
		story.typed = s.Text
	}
}

func (s *story) tell(column int, event chat.Event, waited time.Duration) {
	typed := s.typed
	s.typed = ""
	if typed != "" && event.Kind != chat.EventSend {
		s.write(column, event.Time, "> "+excerpt(typed))
		if event.Kind == chat.EventMode || event.Kind == chat.EventInfo && injectsFault(typed) {
			return // the answer would only say it again
		}
	}
	switch event.Kind {
	case chat.EventReady, chat.EventSend:
	case chat.EventReceive:
		if event.Via != chat.ViaLive {
			s.write(column, event.Time, fmt.Sprintf("· %s by %s", event.Ref, event.Via))
		}
	case chat.EventWait:
		s.write(column, event.Time, "… "+event.Ref+" waits for "+strings.Join(slices.Concat(event.Missing, event.Awaiting), ", "))
	case chat.EventDeliver:
		s.write(column, event.Time, deliveryLines(event, waited)...)
	default:
		line := strings.ReplaceAll(strings.TrimPrefix(chat.Describe(event), "* "), "\n    ", "\n")
		s.write(column, event.Time, "· "+line)
	}
}

// unanswered tells a command whose answer is still to come.
func (s *story) unanswered(column int, now time.Time) {
	if s != nil && s.typed != "" {
		s.write(column, now, "> "+excerpt(s.typed))
		s.typed = ""
	}
}

func injectsFault(line string) bool {
	command, _ := firstWord(strings.ToLower(line))
	return slices.Contains([]string{"/hold", "/release", "/delay", "/drop", "/dup", "/clear", "/repair"}, command)
}

func deliveryLines(event chat.Event, waited time.Duration) []string {
	text := excerpt(event.Text)
	switch {
	case event.Ignored:
		text = "(ignored)"
	case event.Retracts != "":
		text = "✎ retracts " + event.OriginalRef
	case event.Edits != "":
		text = "✎ edits " + event.OriginalRef + ": " + text
	case event.Key != "":
		text = event.Key + " = " + excerpt(event.Value)
	}
	lines := []string{event.Ref + " " + text}
	switch {
	case event.Violation == ordering.TotalViolation:
		lines = append(lines, "⚠ total violation: behind its place")
	case event.Violation != "":
		lines = append(lines, fmt.Sprintf("⚠ %s violation: before %s", event.Violation, strings.Join(event.Missing, ", ")))
	case event.Late:
		lines = append(lines, "  (late)")
	}
	if waited > 0 {
		lines = append(lines, "  (waited "+brief(waited)+")")
	}
	return lines
}

func (s *story) write(column int, now time.Time, lines ...string) {
	at := now.Sub(s.started).Truncate(time.Millisecond)
	if last := len(s.rows) - 1; last < 0 || s.rows[last].cells == nil || s.rows[last].at != at {
		s.rows = append(s.rows, row{at: at, cells: make([][]string, s.columns)})
	}
	cell := &s.rows[len(s.rows)-1].cells[column]
	*cell = append(*cell, lines...)
}

// fit returns the width of a column on a screen, or 0 if they do not fit. A
// screen of width 0 is as wide as is needed.
func (s *story) fit(width int) int {
	if s == nil {
		return 0
	}
	if width == 0 {
		return max(s.fit(80), roomyColumn-1)
	}
	const widest = 44
	if column := (width-gutter)/s.columns - ansi.StringWidth(divider); column >= minColumn {
		return min(column, widest)
	}
	return 0
}

func (s *story) print(out *strings.Builder, peers []string, column int) {
	width := gutter + s.columns*(column+ansi.StringWidth(divider))
	var heading [][]string
	for _, nick := range peers {
		heading = append(heading, []string{nick})
	}
	rule := strings.Repeat("─", gutter) + strings.Repeat("─┼─"+strings.Repeat("─", column), s.columns) + "\n"
	headed := false
	for i, row := range s.rows {
		if row.caption != "" {
			if i > 0 {
				out.WriteString("\n")
			}
			out.WriteString(ansi.Wrap(chat.Printable(row.caption), min(width, 80), "") + "\n")
			if headed = false; i < len(s.rows)-1 {
				out.WriteString("\n")
			}
			continue
		}
		if !headed {
			printCells(out, "", heading, column)
			out.WriteString(rule)
			headed = true
		}
		if row.banner != "" {
			fmt.Fprintf(out, "%*s ╞═ %s\n", gutter, "", chat.Printable(excerpt(row.banner)))
		} else {
			printCells(out, brief(row.at), row.cells, column)
		}
	}
}

func printCells(out *strings.Builder, label string, cells [][]string, column int) {
	const indent = "  "
	wrapped, height := make([][]string, len(cells)), 0
	for i, cell := range cells {
		for _, line := range cell {
			line = strings.ReplaceAll(chat.Printable(line), "\t", " ")
			if ansi.StringWidth(line) > column || strings.Contains(line, "\n") {
				line = strings.ReplaceAll(ansi.Wrap(line, column-len(indent), ""), "\n", "\n"+indent)
			}
			wrapped[i] = append(wrapped[i], strings.Split(line, "\n")...)
		}
		height = max(height, len(wrapped[i]))
	}
	for y := range height {
		line := fmt.Sprintf("%*s", gutter, label)
		for _, cell := range wrapped {
			text := ""
			if y < len(cell) {
				text = cell[y]
			}
			line += divider + text + strings.Repeat(" ", max(column-ansi.StringWidth(text), 0))
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
		label = ""
	}
}
