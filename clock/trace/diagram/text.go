package diagram

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/clock/trace"
)

// maxTracks bounds the arrows that run side by side towards one site. Any more
// are named beside their events but not drawn.
const maxTracks = 6

// The sides of a cell that a line touches.
const (
	north = 1 << iota
	south
	west
	east
)

var lineRunes = []rune(" ╵╷│╴╯╮┤╶╰╭├─┴┬┼")

// textDiagram runs time down the page, a row for each event. A message leaves
// its sender sideways, falls down a track beside its receiver, and turns in.
type textDiagram struct {
	*layout
	tracks  map[trace.Message]int // the distance from the receiver; negative on its left
	lanes   []int                 // the cell of each site
	falling []uint8               // north|south in each cell that has an arrow passing
	waiting map[int]int           // how many messages wait at each site

	nameWidth, dateWidth int
}

// Text writes a diagram for a terminal, with time running downwards.
func Text(w io.Writer, x *trace.Execution, options Options) error {
	l, err := newLayout(x, options)
	if err != nil {
		return err
	}
	d := &textDiagram{layout: l, waiting: map[int]int{}}
	d.placeLanes(d.assignTracks())
	d.measure()
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, d.header())
	for _, e := range d.events {
		d.writeEvent(out, e)
	}
	notes := d.notes()
	if len(d.waits()) > 0 {
		notes = append(notes, "║ marks a site at which a message waits.")
	}
	if options.Cut != nil {
		notes = append(notes, d.verdict()+": ● inside, ○ outside")
	}
	if notes != nil {
		fmt.Fprintf(out, "\n%s\n", strings.Join(notes, "\n"))
	}
	return out.Flush()
}

// assignTracks returns how many tracks each site needs on its left and right.
func (d *textDiagram) assignTracks() (needed [][2]int) {
	d.tracks, needed = map[trace.Message]int{}, make([][2]int, len(d.Sites()))
	busy := map[[2]int]bool{}
	for _, e := range d.events {
		for _, m := range d.Received(e) {
			delete(busy, [2]int{e.Site, d.tracks[m]})
		}
		for _, m := range d.sent[e] {
			if d.column(m.Receive) == 0 {
				continue
			}
			side, sign := 1, 1
			if d.lane[e.Site] < d.lane[m.Receive.Site] {
				side, sign = 0, -1
			}
			for n := 1; n <= maxTracks; n++ {
				// The cell next to a site is kept for the arrowhead.
				if track := [2]int{m.Receive.Site, sign * (n + 1)}; !busy[track] {
					busy[track], d.tracks[m] = true, track[1]
					needed[m.Receive.Site][side] = max(needed[m.Receive.Site][side], n+1)
					break
				}
			}
		}
	}
	return needed
}

func (d *textDiagram) placeLanes(needed [][2]int) {
	const gap = 2
	free, named := 0, 0
	d.lanes = make([]int, len(d.Sites()))
	for _, site := range d.sites {
		lane := max(free+needed[site][0], named)
		d.lanes[site] = lane
		free, named = lane+needed[site][1]+1+gap, lane+ansi.StringWidth(d.siteTitle(site))+gap
	}
	d.falling = make([]uint8, max(free, named))
}

func (d *textDiagram) siteTitle(site int) string {
	return ansi.Truncate(d.Sites()[site], 12, "…")
}

func (d *textDiagram) measure() {
	const widestAligned = 40
	for _, e := range d.events {
		d.nameWidth = max(d.nameWidth, min(ansi.StringWidth(d.EventName(e)), widestAligned))
		d.dateWidth = max(d.dateWidth, min(ansi.StringWidth(d.date(e)), widestAligned))
	}
}

func (d *textDiagram) date(e trace.Event) string { return strings.Join(d.readings(e), "  ") }

func (d *textDiagram) header() (line string) {
	width := 0
	for _, site := range d.sites {
		lane := d.lanes[site]
		line += strings.Repeat(" ", lane-width) + d.siteTitle(site)
		width = lane + ansi.StringWidth(d.siteTitle(site))
	}
	return line
}

// writeEvent gives an event that both receives and sends a second row, so that
// the lines cannot be confused.
func (d *textDiagram) writeEvent(out io.Writer, e trace.Event) {
	dot := '●'
	if cut := d.options.Cut; cut != nil && uint64(e.N) > cut.Frontier[e.Site] {
		dot = '○'
	}
	lane, received := d.lanes[e.Site], d.Received(e)
	if len(received) == 0 {
		fmt.Fprintln(out, d.row(d.depart(e), map[int]rune{lane: dot})+d.note(e))
		return
	}
	cells, marks := slices.Clone(d.falling), map[int]rune{lane: dot}
	for _, m := range received {
		if track, drawn := d.tracks[m]; drawn {
			cells[lane+track] &^= south
			d.falling[lane+track] = 0
			join(cells, lane, lane+track)
			if track < 0 {
				marks[lane-1] = '▶'
			} else {
				marks[lane+1] = '◀'
			}
		}
	}
	fmt.Fprintln(out, d.row(cells, marks)+d.note(e))
	if a := d.arrivals[e]; a != nil {
		d.waiting[e.Site] += 1 - len(a.Delivers)
	}
	if cells := d.depart(e); cells[lane] != 0 {
		cells[lane] |= north
		fmt.Fprintln(out, strings.TrimRight(d.row(cells, map[int]rune{lane: lineRunes[cells[lane]]}), " "))
	}
}

// depart returns a row in which the messages of an event set off.
func (d *textDiagram) depart(e trace.Event) []uint8 {
	cells := slices.Clone(d.falling)
	for _, m := range d.sent[e] {
		if track, drawn := d.tracks[m]; drawn {
			cell := d.lanes[m.Receive.Site] + track
			join(cells, d.lanes[e.Site], cell)
			cells[cell] |= south
			d.falling[cell] = north | south
		}
	}
	return cells
}

func join(cells []uint8, a, b int) {
	for cell := min(a, b); cell < max(a, b); cell++ {
		cells[cell] |= east
		cells[cell+1] |= west
	}
}

func (d *textDiagram) row(cells []uint8, marks map[int]rune) string {
	row := make([]rune, len(cells))
	for i, sides := range cells {
		row[i] = lineRunes[sides]
	}
	for _, site := range d.sites {
		switch lane := d.lanes[site]; {
		case d.waiting[site] > 0 && cells[lane] == 0:
			row[lane] = '║'
		case d.waiting[site] > 0:
			row[lane] = '╫'
		case cells[lane] == 0:
			row[lane] = '┊'
		}
	}
	for cell, mark := range marks {
		row[cell] = mark
	}
	return string(row)
}

func (d *textDiagram) note(e trace.Event) string {
	pad := func(text string, width int) string {
		return text + strings.Repeat(" ", max(width-ansi.StringWidth(text), 0))
	}
	parts := []string{pad(d.EventName(e), d.nameWidth)}
	if d.dateWidth > 0 {
		parts = append(parts, pad(d.date(e), d.dateWidth))
	}
	parts = append(parts, strings.TrimRight(ansi.Truncate(d.Caption(e), 60, "…")+" "+d.effect(e), " "))
	for _, m := range d.Received(e) {
		parts = append(parts, d.remarks(m)...)
	}
	var missed []string
	for _, m := range d.sent[e] {
		if m.Receive.Site == trace.Nowhere {
			parts = append(parts, "✕ never received")
		} else if m.Receive.N == 0 && d.drawn(m) {
			missed = append(missed, d.Sites()[m.Receive.Site])
		}
	}
	if missed != nil {
		parts = append(parts, "✕ never reached "+strings.Join(missed, ", "))
	}
	return strings.TrimRight(strings.Join(parts, "  "), " ")
}

func (d *textDiagram) remarks(m trace.Message) (remarks []string) {
	if _, drawn := d.tracks[m]; m.Inferred {
		remarks = append(remarks, "(after "+m.Name+", by its stamp)")
	} else if !drawn || m.Name == "" {
		remarks = append(remarks, "← "+d.EventName(m.Send))
	}
	if a := d.arrivals[m.Receive]; a != nil {
		if a.DeliveredAt.N == 0 {
			remarks = append(remarks, "✕ never delivered")
		}
	} else {
		if v, early := d.early[m]; early {
			remarks = append(remarks, "⚠ overtakes "+d.MessageName(v.Overtaken[0]))
		}
		if d.overtaken(m) {
			remarks = append(remarks, "late")
		}
	}
	if d.orphan(m) {
		remarks = append(remarks, "⚠ orphan")
	}
	return remarks
}
