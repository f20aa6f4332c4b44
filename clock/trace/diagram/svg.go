package diagram

import (
	"bufio"
	"fmt"
	"html"
	"io"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/clock/trace"
)

const (
	paper = "#ffffff"
	ink   = "#1f2937"
	faint = "#6b7280"
	alarm = "#dc2626"
	amber = "#d97706" // what waits, which is no fault

	sansFont = "Inter, 'Segoe UI', 'Helvetica Neue', Arial, sans-serif"
	monoFont = "ui-monospace, Menlo, Consolas, 'Liberation Mono', monospace"

	margin     = 28.0
	dotRadius  = 7.0
	haloRadius = 13.0
	lineHeight = 14.0
	noteHeight = 19.0
	aheadGap   = 26.0
	// The widths of a character are estimates, since the font is the viewer's.
	captionCell = 7.0
	usualCell   = 6.2
	dateCell    = 7.2
	nameCell    = 8.6

	longestCaption = 28
	mostDateLines  = 8
)

type point struct{ x, y float64 }

// svgDiagram uses attributes and plain shapes only, which slide programs import
// more faithfully than style sheets and markers.
type svgDiagram struct {
	*layout
	svgWriter

	left, top, nameWidth, columnWidth, laneHeight, dateHeight float64
}

// SVG writes a diagram with time running to the right.
func SVG(w io.Writer, x *trace.Execution, options Options) error {
	l, err := newLayout(x, options)
	if err != nil {
		return err
	}
	d := &svgDiagram{layout: l, svgWriter: svgWriter{bufio.NewWriter(w)}}
	d.measure()
	width, height := d.x(float64(d.width)+1)+d.left, d.laneY(float64(len(d.sites)-1))+d.top
	var legend []key
	var notes []string
	legendY := height + 4
	if !options.Compact {
		legend = d.legend()
		width = max(width, 2*margin+legendWidth(legend))
		for _, note := range d.notes() {
			notes = append(notes, strings.Split(ansi.Wordwrap(note, int((width-2*margin)/usualCell), ""), "\n")...)
		}
		height = legendY + margin + noteHeight*float64(len(notes))
	}
	d.begin(width, height, "Space-time diagram of "+title(x))
	if options.Cut != nil {
		d.drawCut()
	}
	for _, site := range d.sites {
		d.drawSite(site, width-d.left)
	}
	for _, w := range d.waits() {
		d.drawWait(point{d.x(w.from), d.y(w.site)}, d.x(w.to), w.delivered)
	}
	for _, m := range d.messages {
		d.drawMessage(m)
	}
	for _, e := range d.events {
		d.drawEvent(e)
	}
	d.drawLegend(legend, legendY)
	for i, note := range notes {
		d.drawNote(point{margin, legendY + 10 + noteHeight*float64(i+1)}, note)
	}
	return d.end()
}

// svgWriter leaves errors of writing to end.
type svgWriter struct{ out *bufio.Writer }

func (s svgWriter) printf(format string, args ...any) {
	fmt.Fprintf(s.out, format+"\n", args...)
}

func (s svgWriter) begin(width, height float64, title string) {
	s.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" font-family="%s" role="img">`,
		width, height, sansFont)
	s.printf(`<title>%s</title>`, html.EscapeString(title))
	s.printf(`<rect width="%.0f" height="%.0f" rx="12" fill="%s"/>`, width, height, paper)
}

func (s svgWriter) drawNote(at point, text string) {
	s.printf(`<text x="%.1f" y="%.1f" font-size="12.5" fill="%s">%s</text>`, at.x, at.y, faint, html.EscapeString(text))
}

func (s svgWriter) end() error {
	s.printf(`</svg>`)
	return s.out.Flush()
}

// measure makes columns wide enough that neighbours' texts do not meet.
func (d *svgDiagram) measure() {
	d.columnWidth = min(max(780/float64(d.width+1), 72), 130)
	if d.options.Compact {
		d.columnWidth = 56
	}
	for _, site := range d.sites {
		d.nameWidth = max(d.nameWidth, textWidth(shorten(d.Sites()[site]), nameCell)+28)
		previous, previousColumn := 0.0, 0
		for _, e := range d.eventsAt[site] {
			column, width := d.column(e), textWidth(shorten(d.Caption(e)), captionCell)
			lines := d.dateLines(e)
			for _, line := range lines {
				width = max(width, textWidth(line, dateCell))
			}
			if previousColumn == 0 { // stay inside the picture
				d.columnWidth = max(d.columnWidth, (width/2-d.nameWidth)/(float64(column)-0.25))
			}
			d.dateHeight = max(d.dateHeight, lineHeight*float64(len(lines)))
			room := float64(column - previousColumn)
			d.columnWidth = max(d.columnWidth, ((previous+width)/2+12)/room, width/2/float64(d.width+1-column))
			if d.side(e) == ahead {
				width = 2 * (width + aheadGap)
				d.columnWidth = max(d.columnWidth, width/2/float64(d.roomAfter(e)))
			}
			previous, previousColumn = width, column
		}
	}
	d.left, d.top, d.laneHeight = margin, 68+d.dateHeight, 100+2*d.dateHeight
	if d.options.Compact {
		d.left, d.top, d.laneHeight = 8, 42+d.dateHeight, 60+d.dateHeight
	}
}

// dateLines breaks a long reading wherever it can.
func (d *svgDiagram) dateLines(e trace.Event) []string {
	text := strings.Join(d.lines(e), "\n")
	if text == "" {
		return nil
	}
	lines := strings.Split(ansi.Wordwrap(text, longestCaption, ""), "\n")
	if len(lines) > mostDateLines {
		lines = append(lines[:mostDateLines-1], "…")
	}
	return lines
}

func shorten(text string) string { return ansi.Truncate(text, longestCaption, "…") }

func textWidth(text string, cell float64) float64 { return float64(ansi.StringWidth(text)) * cell }

func colourOf(site int) string { return siteColours[site%len(siteColours)] }

func (d *svgDiagram) x(column float64) float64 {
	return d.left + d.nameWidth + (column-0.25)*d.columnWidth
}

func (d *svgDiagram) y(site int) float64 { return d.laneY(float64(d.lane[site])) }

func (d *svgDiagram) laneY(lane float64) float64 { return d.top + lane*d.laneHeight }

func (d *svgDiagram) at(e trace.Event) point { return point{d.x(float64(d.column(e))), d.y(e.Site)} }

func (d *svgDiagram) drawSite(site int, end float64) {
	y, line := d.y(site), "#cbd2dc"
	if d.options.Compact {
		line = "#9aa3b2" // a projector washes out the paler one
	}
	d.printf(`<path d="M%.1f %.1fH%.1fm-7 -5l7 5l-7 5" fill="none" stroke="%s" stroke-width="2" stroke-linecap="round"/>`, d.left+d.nameWidth, y, end, line)
	d.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="30" rx="15" fill="%s"/>`, d.left, y-15, d.nameWidth, colourOf(site))
	d.printf(`<text x="%.1f" y="%.1f" text-anchor="middle" font-size="15" font-weight="600" fill="%s">%s</text>`,
		d.left+d.nameWidth/2, y+5, paper, html.EscapeString(shorten(d.Sites()[site])))
}

func (d *svgDiagram) drawMessage(m trace.Message) {
	style := stroke{colour: colourOf(m.Send.Site), width: 1.8}
	switch {
	case d.overtaken(m):
		style = d.overtakenStroke()
	case d.orphan(m):
		style = orphanStroke
	case m.Inferred:
		style.dashes = inferredStroke.dashes
	}
	from := d.at(m.Send)
	if m.Receive.N == 0 {
		d.drawLost(from, point{from.x + 0.7*d.columnWidth, d.laneY(d.lostLane(m))}, style)
		return
	}
	to := d.at(m.Receive)
	control := point{(from.x+to.x)/2 + 2*d.bend(m)*d.columnWidth, (from.y + to.y) / 2}
	if m.Send.Site == m.Receive.Site {
		control.y -= 0.8 * d.laneHeight
	}
	gap := dotRadius + 2
	if _, early := d.early[m]; early {
		gap = haloRadius + 1
	}
	d.drawArrow(from, control, to, gap, style)
}

func (d *svgDiagram) drawEvent(e trace.Event) {
	at, captionColour := d.at(e), ink
	d.printf(`<g><title>%s</title>`, html.EscapeString(d.EventName(e)+": "+d.Label(e)))
	if d.tooEarly(e) {
		captionColour = d.earlyColour()
		d.drawHalo(at)
	}
	d.drawDot(at, d.dot(e), colourOf(e.Site))
	d.drawTexts(e, captionColour)
	d.printf(`</g>`)
}

func (d *svgDiagram) drawTexts(e trace.Event, captionColour string) {
	at, dateLines := d.at(e), d.dateLines(e)
	captionY, dateY := at.y-20, at.y+29
	switch d.side(e) {
	case above:
		captionY -= lineHeight*float64(len(dateLines)) + 2
		dateY = captionY + lineHeight + 2
	case below:
		captionY, dateY = dateY, dateY+lineHeight+2
	case ahead:
		captionY, dateY = at.y-8, at.y+18
	case split:
	}
	centre := func(text string, cell float64) float64 {
		if d.side(e) == ahead {
			return at.x + aheadGap + textWidth(text, cell)/2
		}
		return at.x
	}
	if caption := shorten(d.Caption(e)); caption != "" {
		d.drawLabel(point{centre(caption, usualCell), captionY}, caption, usualCell, fmt.Sprintf(`font-size="13.5" fill="%s"`, captionColour))
	}
	for i, line := range dateLines {
		d.drawLabel(point{centre(line, dateCell), dateY + float64(i)*lineHeight}, line, dateCell,
			fmt.Sprintf(`font-family="%s" font-size="12" fill="%s"`, monoFont, faint))
	}
}

// drawLabel puts a patch of paper behind a text, to fade the arrows under it.
func (d *svgDiagram) drawLabel(at point, text string, cell float64, attributes string) {
	width := textWidth(text, cell) + 4
	d.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.0f" rx="4" fill="%s" fill-opacity=".82"/>`,
		at.x-width/2, at.y-11, width, lineHeight+1, paper)
	d.printf(`<text x="%.1f" y="%.1f" text-anchor="middle" %s>%s</text>`, at.x, at.y, attributes, html.EscapeString(text))
}

func (d *svgDiagram) drawCut() {
	colour := "#15803d"
	if d.options.Unmarked {
		colour = ink
	} else if !d.options.Cut.Consistent() {
		colour = alarm
	}
	var points []string
	for lane, site := range d.sites {
		x := d.x(d.cutColumn(site))
		if lane == 0 {
			d.printf(`<text x="%.1f" y="24" text-anchor="middle" font-size="13" font-weight="600" fill="%s">%s</text>`, x, colour, d.verdict())
		}
		points = append(points, fmt.Sprintf("%.1f,%.1f %.1[1]f,%.1[3]f", x, d.y(site)-32-d.dateHeight, d.y(site)+32+d.dateHeight))
	}
	d.printf(`<polyline points="%s" fill="none" stroke="%s" stroke-opacity=".35" stroke-width="6" stroke-linejoin="round" stroke-linecap="round"/>`,
		strings.Join(points, " "), colour)
}
