package diagram

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
)

// mostCuts is about as many as a reader can follow in one drawing.
const mostCuts = 300

// Lattice is the Hasse diagram of the consistent cuts of an execution. Level n
// holds the cuts of n events, and a line joins two that differ by one event, so
// each path from the empty cut to the full one is an order of observation.
type Lattice struct {
	x      *trace.Execution
	levels [][]*latticeNode
	// width is in places, of which a node takes one.
	width      float64
	labelWidth int
}

type latticeNode struct {
	frontier clock.Vector
	label    string
	level    int
	place    float64
	next     []latticeStep
}

type latticeStep struct {
	site int
	to   *latticeNode
}

// NewLattice lays out a lattice of up to 300 cuts.
func NewLattice(x *trace.Execution) (*Lattice, error) {
	cuts, err := x.ConsistentCuts()
	if err != nil {
		return nil, err
	}
	l, nodes := &Lattice{x: x, levels: make([][]*latticeNode, len(x.Events())+1)}, map[string]*latticeNode{}
	for frontier := range cuts {
		if len(nodes) == mostCuts {
			return nil, fmt.Errorf("there are more than %d consistent cuts, which is the limit for a drawing", mostCuts)
		}
		n := &latticeNode{frontier: frontier.Clone(), label: cutLabel(frontier)}
		for site, count := range frontier {
			// Each site pulls its own way, so that its lines are nearly parallel.
			n.level, n.place = n.level+int(count), n.place+float64(count)*(float64(site)-float64(len(frontier)-1)/2)
		}
		nodes[n.label], l.levels[n.level], l.labelWidth = n, append(l.levels[n.level], n), max(l.labelWidth, len(n.label))
	}
	for _, n := range nodes {
		for site := range n.frontier {
			further := n.frontier.Clone()
			if further.Tick(site); nodes[cutLabel(further)] != nil {
				n.next = append(n.next, latticeStep{site, nodes[cutLabel(further)]})
			}
		}
	}
	l.spread()
	return l, nil
}

func cutLabel(frontier clock.Vector) string { return strings.Trim(fmt.Sprint(frontier), "[]") }

// spread parts the nodes that would overlap, and keeps each level's centre.
func (l *Lattice) spread() {
	left := 0.0
	for _, level := range l.levels {
		slices.SortStableFunc(level, func(a, b *latticeNode) int { return cmp.Compare(a.place, b.place) })
		pushed := 0.0
		for i, n := range level[1:] {
			push := max(level[i].place+1-n.place, 0)
			n.place, pushed = n.place+push, pushed+push
		}
		for _, n := range level {
			n.place -= pushed / float64(len(level))
		}
		left = min(left, level[0].place)
	}
	for _, n := range l.nodes() {
		n.place -= left
		l.width = max(l.width, n.place+1)
	}
}

func (l *Lattice) nodes() []*latticeNode { return slices.Concat(l.levels...) }

func (l *Lattice) note() string {
	return fmt.Sprintf("%d consistent cuts. Each counts the events inside it at %s.", len(l.nodes()), strings.Join(l.x.Sites(), ", "))
}

// Text writes a line for each level, with the full cut at the top.
func (l *Lattice) Text(w io.Writer) error {
	out, widest := bufio.NewWriter(w), 0
	for _, level := range l.levels {
		widest = max(widest, len(level))
	}
	cell := l.labelWidth + 4
	for events, level := range slices.Backward(l.levels) {
		line := fmt.Sprintf("%3d  %*s", events, (widest-len(level))*cell/2, "")
		for _, n := range level {
			line += fmt.Sprintf("%-*s", cell, "["+n.label+"]")
		}
		fmt.Fprintln(out, strings.TrimRight(line, " "))
	}
	fmt.Fprintf(out, "\n%s\nA line holds the cuts of so many events. One leads to another above if they differ in one entry.\n", l.note())
	return out.Flush()
}

// SVG writes the lattice with each line in the colour of the site that moves.
func (l *Lattice) SVG(w io.Writer) error {
	const levelHeight, nodeHeight = 58.0, 24.0
	nodeWidth := float64(l.labelWidth)*dateCell + 16
	keyWidth := func(name string) float64 { return sampleWidth + textWidth(shorten(name), usualCell) + 14 }
	keysWidth := 0.0
	for _, name := range l.x.Sites() {
		keysWidth += keyWidth(name)
	}
	width := 2*margin + max(l.width*(nodeWidth+18), textWidth(l.note(), usualCell), keysWidth)
	at := func(n *latticeNode) point {
		return point{width/2 + (n.place+0.5-l.width/2)*(nodeWidth+18), margin + nodeHeight/2 + float64(len(l.levels)-1-n.level)*levelHeight}
	}
	s, bottom := svgWriter{bufio.NewWriter(w)}, at(l.levels[0][0]).y+levelHeight
	line := func(from, to point, site int) {
		s.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="1.8"/>`, from.x, from.y, to.x, to.y, colourOf(site))
	}
	s.begin(width, bottom+noteHeight+margin+4, "Lattice of the consistent cuts of "+title(l.x))
	for _, n := range l.nodes() {
		for _, step := range n.next {
			line(at(n), at(step.to), step.site)
		}
	}
	for _, n := range l.nodes() {
		s.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.0f" rx="12" fill="%s" stroke="#cbd2dc" stroke-width="1.5"/>`,
			at(n).x-nodeWidth/2, at(n).y-nodeHeight/2, nodeWidth, nodeHeight, paper)
		s.printf(`<text x="%.1f" y="%.1f" text-anchor="middle" font-family="%s" font-size="12" fill="%s">%s</text>`,
			at(n).x, at(n).y+4, monoFont, ink, n.label)
	}
	x := margin
	for site, name := range l.x.Sites() {
		line(point{x, bottom - 4}, point{x + sampleWidth - 8, bottom - 4}, site)
		s.drawNote(point{x + sampleWidth, bottom}, shorten(name))
		x += keyWidth(name)
	}
	s.drawNote(point{margin, bottom + noteHeight + 4}, l.note())
	return s.end()
}

// TikZ writes the lattice as a tikzpicture.
func (l *Lattice) TikZ(w io.Writer) error {
	column := float64(l.labelWidth)*tikzCell + 0.6
	if column*l.width > widestTikZ {
		return fmt.Errorf("the lattice would be over %.0f cm wide, which is more than TeX can measure", widestTikZ)
	}
	out := bufio.NewWriter(w)
	name := func(n *latticeNode) string { return "(c" + strings.ReplaceAll(n.label, " ", "-") + ")" }
	fmt.Fprintf(out, "%% The lattice of the consistent cuts of %s. It needs \\usepackage{tikz}.\n", title(l.x))
	fmt.Fprintf(out, "\\begin{tikzpicture}[x=%.2fcm, y=0.9cm, font=\\footnotesize,\n", column)
	fmt.Fprintln(out, "  cut/.style={draw=black!45, rounded corners=4pt, inner sep=2.5pt}]")
	for _, n := range l.nodes() {
		fmt.Fprintf(out, "\\node[cut] %s at (%.2f,%d) {%s};\n", name(n), n.place, n.level, n.label)
	}
	for _, n := range l.nodes() {
		for _, step := range n.next {
			fmt.Fprintf(out, "\\draw %s -- %s;\n", name(n), name(step.to))
		}
	}
	fmt.Fprintf(out, "\\node[below=4pt, black!65] at (current bounding box.south) {%s};\n\\end{tikzpicture}\n", EscapeTeX(l.note()))
	return out.Flush()
}
