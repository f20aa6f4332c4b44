package exercise

import (
	"bytes"
	"fmt"
	"html"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const pageStyle = `@page { margin: 16mm 18mm; }
body { max-width: 46em; margin: 2.5em auto; padding: 0 1em; background: #fff; color: #1f2937; font: 11pt/1.45 Inter, system-ui, "Segoe UI", Arial, sans-serif; }
h1 { margin: 0; font-size: 1.55em; line-height: 1.2; }
h1.next { margin-top: 100vh; break-before: page; }
p { margin: .5em 0; }
.subtitle { margin: .2em 0 1em; padding-bottom: .5em; border-bottom: 1px solid #cbd2dc; color: #6b7280; }
.question { margin-top: 1em; font-weight: 600; break-after: avoid; }
svg { display: block; max-width: 100%; height: auto; max-height: 105mm; margin: .5em auto; }
pre, table { font: .85em/1.35 ui-monospace, Menlo, Consolas, "Liberation Mono", monospace; }
pre { padding: .6em 1em; border: 1px solid #e2e6ec; border-radius: 6px; }
.table { overflow-x: auto; }
table { border-collapse: collapse; }
tr { break-inside: avoid; }
th, td { padding: .15em 1.3em .15em 0; border-bottom: 1px solid #e2e6ec; text-align: left; vertical-align: top; white-space: pre; }
th { border-color: #6b7280; }
@media print { body { max-width: none; margin: 0; padding: 0; font-size: 10pt; } h1.next { margin-top: 0; } .table { overflow: visible; } }`

// htmlFormat is one file that needs no network. On a screen, the answers are a
// windowful further down.
type htmlFormat struct{ *bytes.Buffer }

func (f htmlFormat) begin(title string) {
	fmt.Fprintf(f, `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<style>
%s
</style>
</head>
<body>
`, html.EscapeString(title), pageStyle)
}

func (f htmlFormat) end() { f.WriteString("</body>\n</html>\n") }

func (f htmlFormat) element(tag, class, text string) {
	if class != "" {
		class = ` class="` + class + `"`
	}
	fmt.Fprintf(f, "<%s%s>%s</%[1]s>\n", tag, class, html.EscapeString(text))
}

func (f htmlFormat) page(number int, title, subtitle string) {
	class := ""
	if number > 1 {
		class = "next"
	}
	f.element("h1", class, title)
	f.element("p", "subtitle", subtitle)
}

func (f htmlFormat) paragraph(text string) { f.element("p", "", tie(text)) }
func (f htmlFormat) code(text string)      { f.element("pre", "", text) }

func (f htmlFormat) question(number int, text string) {
	f.element("p", "question", fmt.Sprintf("%d. %s", number, tie(text)))
}

func (f htmlFormat) table(t worked.Table) {
	row := func(tag string, cells []string) {
		f.WriteString("<tr>")
		for _, cell := range cells {
			f.element(tag, "", cell)
		}
		f.WriteString("</tr>\n")
	}
	f.WriteString(`<div class="table"><table><thead>`)
	row("th", t.Head)
	f.WriteString("</thead>")
	for _, cells := range t.Rows {
		row("td", cells)
	}
	f.WriteString("</table></div>\n")
}

func (f htmlFormat) diagram(x *trace.Execution, options diagram.Options) error {
	options.Compact = options.Clock != "" // to leave room for the answers
	return diagram.SVG(f, x, options)
}

func (f htmlFormat) lattice(l *diagram.Lattice) error { return l.SVG(f) }
