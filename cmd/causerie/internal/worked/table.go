// Package worked sets out answers about an execution as tables, in the same
// words for the trace commands and for the answers to an exercise.
package worked

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/clock/trace"
)

// Table is rows of plain text. A cell may have several lines.
type Table struct {
	Head []string
	Rows [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// WriteText aligns the columns. If a cell has several lines, blank lines part
// the rows.
func (t Table) WriteText(w io.Writer) {
	rows, widths, tall := slices.Concat([][]string{t.Head}, t.Rows), make([]int, len(t.Head)), false
	for _, row := range rows {
		for column, cell := range row {
			for line := range strings.SplitSeq(cell, "\n") {
				widths[column], tall = max(widths[column], ansi.StringWidth(line)), tall || line != cell
			}
		}
	}
	for i, row := range rows {
		if tall && i > 1 {
			fmt.Fprintln(w)
		}
		for rest := slices.Clone(row); strings.Join(rest, "") != ""; {
			var line, cell string
			for column := range rest {
				cell, rest[column], _ = strings.Cut(rest[column], "\n")
				line += cell + strings.Repeat(" ", widths[column]-ansi.StringWidth(cell)+2)
			}
			fmt.Fprintln(w, strings.TrimRight(line, " "))
		}
	}
}

// Cell writes a date, with a line for each row of a matrix.
func Cell(date trace.Date) string {
	text := date.String()
	if strings.HasPrefix(text, "[[") {
		return strings.ReplaceAll(text[1:len(text)-1], "] [", "]\n[")
	}
	return text
}

// Names lists a broadcast once, however many of its copies there are.
func Names(x *trace.Execution, messages []trace.Message) []string {
	names, listed := []string{}, map[string]bool{}
	for _, m := range messages {
		if name := x.MessageName(m); !listed[name] {
			names, listed[name] = append(names, name), true
		}
	}
	return names
}

// Few names the first few messages.
func Few(x *trace.Execution, messages []trace.Message) string {
	const most = 8
	names := Names(x, messages)
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
