package diagram

import (
	"cmp"
	"math"
	"slices"

	"github.com/causerie-chat/causerie/clock/trace"
)

type stroke struct {
	colour, dashes string
	width          float64
}

var (
	orphanStroke   = stroke{alarm, "", 3.2}
	inferredStroke = stroke{faint, "1 5", 1.8}
)

// earlyColour is that of a fault, unless a protocol is there to mend it.
func (d *svgDiagram) earlyColour() string {
	if d.options.Play != nil {
		return amber
	}
	return alarm
}

func (d *svgDiagram) overtakenStroke() stroke { return stroke{d.earlyColour(), "7 5", 2.4} }

func (d *svgDiagram) drawWait(from point, end float64, delivered bool) {
	d.printf(`<path d="M%.1f %.1fH%.1f" fill="none" stroke="%s" stroke-opacity=".4" stroke-width="9"/>`, from.x, from.y, end, amber)
	if delivered {
		d.printf(`<path d="M%.1f %.1fm-8 0l8 -8l8 8l-8 8z" fill="%s"/>`, end, from.y, amber)
	}
}

func (d *svgDiagram) drawDot(at point, kind dot, colour string) {
	switch kind {
	case localDot:
		d.printf(`<rect x="%.1f" y="%.1f" width="10" height="10" rx="2" fill="%s"/>`, at.x-5, at.y-5, colour)
	case sendDot:
		d.printf(`<circle cx="%.1f" cy="%.1f" r="%.0f" fill="%s"/>`, at.x, at.y, dotRadius, colour)
	case receiveDot:
		d.printf(`<circle cx="%.1f" cy="%.1f" r="%.0f" fill="%s" stroke="%s" stroke-width="2.5"/>`, at.x, at.y, dotRadius-1, paper, colour)
	}
}

func (d *svgDiagram) drawHalo(at point) {
	d.printf(`<circle cx="%.1f" cy="%.1f" r="%.0f" fill="%s" fill-opacity=".14" stroke="%[4]s" stroke-width="1.2"/>`, at.x, at.y, haloRadius, d.earlyColour())
}

func (d *svgDiagram) drawCurve(from, control, to point, style stroke) {
	d.printf(`<path d="M%.1f %.1fQ%.1f %.1f %.1f %.1f" fill="none" stroke="%s" stroke-width="%.1f" stroke-dasharray="%s" stroke-linecap="round"/>`,
		from.x, from.y, control.x, control.y, to.x, to.y, style.colour, style.width, cmp.Or(style.dashes, "none"))
}

// drawArrow stops short of its target by a gap.
func (d *svgDiagram) drawArrow(from, control, to point, gap float64, style stroke) {
	const length, halfWidth = 11, 4.5
	sin, cos := math.Sincos(math.Atan2(to.y-control.y, to.x-control.x))
	tip := point{to.x - gap*cos, to.y - gap*sin}
	base := point{tip.x - length*cos, tip.y - length*sin}
	d.drawCurve(from, control, base, style)
	d.printf(`<path d="M%.1f %.1fL%.1f %.1fL%.1f %.1fz" fill="%s"/>`, tip.x, tip.y,
		base.x-halfWidth*sin, base.y+halfWidth*cos, base.x+halfWidth*sin, base.y-halfWidth*cos, style.colour)
}

func (d *svgDiagram) drawLost(from, to point, style stroke) {
	d.drawCurve(from, from, to, style)
	d.printf(`<path d="M%.1f %.1fm-5 -5l10 10m0 -10l-10 10" fill="none" stroke="%s" stroke-width="2.4" stroke-linecap="round"/>`, to.x, to.y, style.colour)
}

// key is an entry of the legend. Its sample is drawn to end at a point.
type key struct {
	text   string
	sample func(end point)
}

const sampleWidth = 44

func (k key) width() float64 { return sampleWidth + textWidth(k.text, 6.2) + 14 }

func legendWidth(keys []key) (width float64) {
	for _, k := range keys {
		width += k.width()
	}
	return width
}

// legend explains only the marks that the diagram uses.
func (d *svgDiagram) legend() []key {
	dotKey := func(text string, kind dot) key {
		return key{text, func(end point) { d.drawDot(point{end.x - dotRadius, end.y}, kind, faint) }}
	}
	start := func(end point) point { return point{end.x - sampleWidth + 8, end.y} }
	arrowKey := func(text string, style stroke) key {
		return key{text, func(end point) { d.drawArrow(start(end), start(end), end, 0, style) }}
	}
	receive := "receive"
	if d.options.Play != nil {
		receive = "arrival"
	}
	keys := []key{dotKey("send", sendDot), dotKey(receive, receiveDot)}
	if slices.ContainsFunc(d.events, func(e trace.Event) bool { return d.dot(e) == localDot }) {
		keys = append(keys, dotKey("local", localDot))
	}
	if d.violations != nil && d.options.Play != nil {
		keys = append(keys, key{"waits, and is delivered", func(end point) { d.drawWait(start(end), end.x-8, true) }},
			arrowKey("awaited", d.overtakenStroke()))
	} else if d.violations != nil {
		keys = append(keys, key{"too early", func(end point) {
			d.drawHalo(point{end.x - haloRadius, end.y})
			d.drawDot(point{end.x - haloRadius, end.y}, receiveDot, faint)
		}}, arrowKey("overtaken", d.overtakenStroke()))
	}
	if slices.ContainsFunc(d.messages, d.orphan) {
		keys = append(keys, arrowKey("orphan", orphanStroke))
	}
	if slices.ContainsFunc(d.messages, func(m trace.Message) bool { return m.Inferred }) {
		keys = append(keys, arrowKey("inferred", inferredStroke))
	}
	if slices.ContainsFunc(d.messages, func(m trace.Message) bool { return m.Receive.N == 0 }) {
		keys = append(keys, key{"never received", func(end point) {
			d.drawLost(start(end), point{end.x - 5, end.y}, stroke{faint, "", 1.8})
		}})
	}
	if d.dates != nil && d.Format() != trace.Recording { // a recording has a note
		keys = append(keys, key{string(d.options.Clock) + " clock", func(end point) {
			d.printf(`<text x="%.1f" y="%.1f" text-anchor="end" font-family="%s" font-size="12" fill="%s">[n]</text>`, end.x, end.y+4, monoFont, faint)
		}})
	}
	return keys
}

func (d *svgDiagram) drawLegend(keys []key, y float64) {
	x := margin
	for _, k := range keys {
		k.sample(point{x + sampleWidth - 8, y})
		d.drawNote(point{x + sampleWidth, y + 4}, k.text)
		x += k.width()
	}
}
