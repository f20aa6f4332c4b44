package diagram

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
)

const (
	// widestTikZ, in centimetres, is a little under the greatest length in TeX.
	widestTikZ = 550.0
	// The size of text in \footnotesize, in centimetres.
	tikzCell, tikzLine = 0.155, 0.36
)

// tikzStyles need no library, and print well without colour.
const tikzStyles = `  >=stealth, font=\footnotesize,
  site/.style={black!45, ->},
  send/.style={circle, fill, inner sep=0pt, minimum size=5.5pt},
  receive/.style={circle, draw, thick, fill=white, inner sep=0pt, minimum size=5.5pt},
  local/.style={rectangle, fill, inner sep=0pt, minimum size=4.5pt},
  early/.style={circle, draw=red!75!black, inner sep=0pt, minimum size=11pt},
  message/.style={->, semithick, shorten >=1pt},
  overtaken/.style={message, red!75!black, dashed},
  awaited/.style={message, orange!80!black, dashed},
  orphan/.style={message, red!75!black, very thick},
  inferred/.style={message, dotted},
  wait/.style={orange!45, line width=4pt},
  delivery/.style={rectangle, rotate=45, fill=orange!80!black, inner sep=0pt, minimum size=5pt},
  cut/.style={black!55, very thick, densely dashed, rounded corners},
  caption/.style={align=center, inner sep=1pt, fill=white, fill opacity=.8, text opacity=1}`

// tikzDiagram measures in columns and lanes, so that a reader can move an event
// by hand, or stretch the whole by changing x and y.
type tikzDiagram struct {
	*layout
	out *bufio.Writer
}

// TikZ writes a tikzpicture with time running to the right.
func TikZ(w io.Writer, x *trace.Execution, options Options) error {
	l, err := newLayout(x, options)
	if err != nil {
		return err
	}
	d := tikzDiagram{l, bufio.NewWriter(w)}
	column, lane := d.measure()
	if max(column*float64(d.width+1), lane*float64(len(d.sites))) > widestTikZ {
		return fmt.Errorf("the diagram would be over %.0f cm long, which is more than TeX can measure: draw a part of it", widestTikZ)
	}
	d.printf(`%% A space-time diagram of %s. It needs \usepackage{tikz}.`, title(x))
	d.printf("\\begin{tikzpicture}[x=%.2fcm, y=-%.2fcm,\n%s]", column, lane, tikzStyles)
	for lane, site := range d.sites {
		d.printf(`\draw[site] (0.3,%d) node[left, black, font=\bfseries] {%s} -- (%d,%[1]d);`, lane, EscapeTeX(shorten(d.Sites()[site])), d.width+1)
	}
	for _, w := range d.waits() {
		end := ""
		if w.delivered {
			end = " node[delivery] {}"
		}
		d.printf(`\draw[wait] (%g,%d) -- (%g,%[2]d)%[4]s;`, w.from, d.lane[w.site], w.to, end)
	}
	for _, e := range d.events {
		d.printf(`\node[%s] %s at (%d,%d) {};`, [...]string{"local", "send", "receive"}[d.dot(e)], nodeOf(e), d.column(e), d.lane[e.Site])
	}
	for _, m := range d.messages {
		d.drawMessage(m)
	}
	if options.Cut != nil {
		d.drawCut()
	}
	for _, e := range d.events {
		d.drawTexts(e)
	}
	for _, note := range d.notes() {
		d.printf(`\node[below right, black!65, inner xsep=0pt, text width=%.1fcm] at (current bounding box.south west) {%s};`,
			max(column*float64(d.width+1), 8), EscapeTeX(note))
	}
	d.printf(`\end{tikzpicture}`)
	return d.out.Flush()
}

func (d tikzDiagram) printf(format string, args ...any) { fmt.Fprintf(d.out, format+"\n", args...) }

func nodeOf(e trace.Event) string { return fmt.Sprintf("(e%d-%d)", e.Site+1, e.N) }

func (d tikzDiagram) texts(e trace.Event) []string {
	return append([]string{shorten(d.Caption(e))}, d.lines(e)...)
}

// measure returns the width of a column and the height of a lane, such that
// neighbours' texts do not meet.
func (d tikzDiagram) measure() (column, lane float64) {
	const textWidthOfAPage = 14
	column, lane = min(max(textWidthOfAPage/float64(d.width+1), 1.1), 2), 2
	for _, site := range d.sites {
		previous, previousColumn := 0.0, 0
		for _, e := range d.eventsAt[site] {
			width, texts := 0.0, d.texts(e)
			for _, line := range texts {
				width = max(width, textWidth(line, tikzCell))
			}
			column = max(column, ((previous+width)/2+0.15)/float64(d.column(e)-previousColumn))
			lane = max(lane, 1.3+tikzLine*float64(len(texts)))
			previous, previousColumn = width, d.column(e)
		}
	}
	return column, lane
}

func (d tikzDiagram) drawMessage(m trace.Message) {
	style := "message"
	switch {
	case d.overtaken(m) && d.options.Play != nil:
		style = "awaited"
	case d.overtaken(m):
		style = "overtaken"
	case d.orphan(m):
		style = "orphan"
	case m.Inferred:
		style = "inferred"
	}
	x, y := float64(d.column(m.Send)), float64(d.lane[m.Send.Site])
	if m.Receive.N == 0 {
		d.printf(`\draw[%s, -] %s -- (%g,%.2f) node {$\times$};`, style, nodeOf(m.Send), x+0.7, d.lostLane(m))
		return
	}
	path := "--"
	if bend, toSelf := d.bend(m), m.Send.Site == m.Receive.Site; bend != 0 || toSelf {
		// One control point counts twice in TikZ, so it need not go as far as in SVG.
		x, y = (x+float64(d.column(m.Receive)))/2+bend*4/3, (y+float64(d.lane[m.Receive.Site]))/2
		if toSelf {
			y -= 0.55
		}
		path = fmt.Sprintf(".. controls (%.2f,%.2f) ..", x, y)
	}
	d.printf(`\draw[%s] %s %s %s;`, style, nodeOf(m.Send), path, nodeOf(m.Receive))
}

func (d tikzDiagram) drawTexts(e trace.Event) {
	if d.tooEarly(e) && d.options.Play == nil {
		d.printf(`\node[early] at %s {};`, nodeOf(e))
	}
	lines := d.texts(e)
	for i, line := range lines {
		lines[i] = "{" + EscapeTeX(line) + "}" // braced, or \\ would take a [ for its option
	}
	place := map[side]string{above: "above=5pt", below: "below=5pt", split: "above=5pt", ahead: "above right=4pt"}[d.side(e)]
	d.printf(`\node[caption, %s] at %s {%s};`, place, nodeOf(e), strings.Join(lines, `\\`))
}

func (d tikzDiagram) drawCut() {
	var points []string
	for lane, site := range d.sites {
		points = append(points, fmt.Sprintf("(%g,%g) -- (%[1]g,%[3]g)", d.cutColumn(site), float64(lane)-0.25, float64(lane)+0.25))
	}
	if points != nil {
		d.printf(`\draw[cut] (%g,-0.5) node[above] {%s} -- %s;`, d.cutColumn(d.sites[0]), d.verdict(), strings.Join(points, " -- "))
	}
}
