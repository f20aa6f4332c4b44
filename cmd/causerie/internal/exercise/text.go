package exercise

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const textWidth = 78

// textFormat parts its pages with a form feed.
type textFormat struct{ *bytes.Buffer }

func (textFormat) begin(string) {}
func (textFormat) end()         {}

func (f textFormat) page(number int, title, subtitle string) {
	if number > 1 {
		f.WriteString("\n\f\n")
	}
	fmt.Fprintf(f, "%s\n%s\n%s\n", title, strings.Repeat("=", ansi.StringWidth(title)), subtitle)
}

func (f textFormat) paragraph(text string) { fmt.Fprintf(f, "\n%s\n", wrap(text, textWidth)) }

func (f textFormat) question(number int, text string) {
	fmt.Fprintf(f, "\n%d. %s\n", number, strings.ReplaceAll(wrap(text, textWidth-3), "\n", "\n   "))
}

func wrap(text string, width int) string {
	return strings.ReplaceAll(ansi.Wordwrap(tie(text), width, ""), noBreakSpace, " ")
}

func (f textFormat) code(text string) {
	f.WriteString("\n")
	for line := range strings.Lines(text) {
		f.WriteString("    " + line)
	}
}

func (f textFormat) table(t worked.Table) {
	f.WriteString("\n")
	t.WriteText(f)
}

func (f textFormat) diagram(x *trace.Execution, options diagram.Options) error {
	f.WriteString("\n")
	return diagram.Text(f, x, options)
}

func (f textFormat) lattice(l *diagram.Lattice) error {
	f.WriteString("\n")
	return l.Text(f)
}
