package exercise

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const preamble = `\documentclass[a4paper]{article}
\usepackage[margin=18mm]{geometry}
\usepackage{tikz}
\pagestyle{empty}
\renewcommand{\arraystretch}{1.15}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\newcommand{\question}[2]{\par\smallskip\hangindent=1.5em\makebox[1.5em][l]{\textbf{#1.}}#2\par\nopagebreak}
\newcommand{\lines}[1]{\begin{tabular}[t]{@{}l@{}}#1\end{tabular}}
% fitted centres its content, and shrinks it if it is wider than the page.
\newsavebox{\content}
\newenvironment{fitted}{\begin{lrbox}{\content}}{\end{lrbox}\par{\centering
  \ifdim\wd\content>\linewidth\resizebox{\linewidth}{!}{\usebox{\content}}\else\usebox{\content}\fi\par}}
\begin{document}
`

// latexFormat is a whole document.
type latexFormat struct{ *bytes.Buffer }

func (f latexFormat) begin(string) { f.WriteString(preamble) }
func (f latexFormat) end()         { f.WriteString("\n\\end{document}\n") }

func (f latexFormat) page(number int, title, subtitle string) {
	if number > 1 {
		f.WriteString("\n\\newpage")
	}
	fmt.Fprintf(f, "\n{\\Large\\bfseries %s}\n\n\\textit{%s}\\smallskip\\hrule\\medskip\n", diagram.EscapeTeX(title), diagram.EscapeTeX(subtitle))
}

func (f latexFormat) paragraph(text string) { fmt.Fprintf(f, "\n%s\n", diagram.EscapeTeX(tie(text))) }

func (f latexFormat) question(number int, text string) {
	fmt.Fprintf(f, "\n\\question{%d}{\\textsl{%s}}\n", number, diagram.EscapeTeX(tie(text)))
}

func (f latexFormat) code(text string) {
	fmt.Fprintf(f, "\\begin{verbatim}\n%s\\end{verbatim}\n", text)
}

func (f latexFormat) table(t worked.Table) {
	row := func(cells []string) {
		var set []string
		for _, cell := range cells {
			// The braces keep \\ from taking a [ for its option.
			text := "{" + strings.ReplaceAll(diagram.EscapeTeX(cell), "\n", `}\\{`) + "}"
			if strings.Contains(cell, "\n") {
				text = `\lines{` + text + "}"
			}
			set = append(set, text)
		}
		fmt.Fprintf(f, "%s \\\\ \\hline\n", strings.Join(set, " & "))
	}
	fmt.Fprintf(f, "\n\\begin{fitted}\\footnotesize\\begin{tabular}{%s}\n", strings.Repeat("l", len(t.Head)))
	row(t.Head)
	for _, cells := range t.Rows {
		row(cells)
	}
	f.WriteString("\\end{tabular}\\end{fitted}\n")
}

func (f latexFormat) fitted(draw func() error) error {
	f.WriteString("\n\\begin{fitted}\n")
	defer f.WriteString("\\end{fitted}\n")
	return draw()
}

func (f latexFormat) diagram(x *trace.Execution, options diagram.Options) error {
	return f.fitted(func() error { return diagram.TikZ(f, x, options) })
}

func (f latexFormat) lattice(l *diagram.Lattice) error {
	return f.fitted(func() error { return l.TikZ(f) })
}
