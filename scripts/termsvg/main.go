// Termsvg turns a captured terminal screen into a picture:
//
//	tmux capture-pane -e -p | go run ./scripts/termsvg > screen.svg
//
// It places every character in its own cell, and draws borders and Braille
// itself, so the picture is the same whatever fonts its reader has.
package main

import (
	"flag"
	"fmt"
	"html"
	"image/color"
	"io"
	"log"
	"os"
	"strings"

	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/vt"
)

const (
	cellWidth, cellHeight = 9, 20
	margin                = 14
)

// borders gives the path of each box character, from the corner of its cell.
var borders = map[string]string{
	"─": "m0 10h9", "│": "m4.5 0v20", "├": "m4.5 0v20m0-10h4.5", "┤": "m4.5 0v20m0-10h-4.5",
	"╭": "m4.5 20v-5.5q0-4.5 4.5-4.5", "╮": "m0 10q4.5 0 4.5 4.5v5.5",
	"╰": "m4.5 0v5.5q0 4.5 4.5 4.5", "╯": "m4.5 0v5.5q0 4.5-4.5 4.5",
	"╲": "m0 0l9 20", "╱": "m0 20l9-20", "═": "m0 8.5h9m-9 3h9", "▌": "m1 0v20m1 0v-20m1 0v20",
}

// brailleDots gives the column and row of each bit of a Braille pattern.
var brailleDots = [8][2]int{{0, 0}, {0, 1}, {0, 2}, {1, 0}, {1, 1}, {1, 2}, {0, 3}, {1, 3}}

type picture struct {
	paper, ink   string
	shapes, text strings.Builder
	// strokes holds one path for each colour, in the order of colours.
	strokes map[string]string
	colours []string
}

func main() {
	light := flag.Bool("light", false, "draw dark on light")
	flag.Parse()
	capture, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	lines := strings.Split(strings.TrimSuffix(string(capture), "\n"), "\n")
	width := 1
	for _, line := range lines {
		width = max(width, ansi.StringWidth(line))
	}
	screen := vt.NewEmulator(width, len(lines))
	if _, err := screen.WriteString(strings.Join(lines, "\r\n")); err != nil {
		log.Fatal(err)
	}
	p := picture{paper: "#161922", ink: "#dfe3ee", strokes: map[string]string{}}
	if *light {
		p.paper, p.ink = "#fcfcfa", "#22252e"
	}
	for row := range lines {
		for column := range width {
			p.draw(screen.CellAt(column, row), margin+column*cellWidth, margin+row*cellHeight)
		}
	}
	p.print(width*cellWidth+2*margin, len(lines)*cellHeight+2*margin)
}

func (p *picture) draw(cell *uv.Cell, x, y int) {
	if cell == nil || cell.Content == "" {
		return
	}
	colour := p.ink
	if cell.Style.Fg != nil {
		c := color.RGBAModel.Convert(cell.Style.Fg).(color.RGBA)
		colour = fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B)
	}
	if cell.Style.Attrs&uv.AttrReverse != 0 {
		fmt.Fprintf(&p.shapes, `<path d="M%d %dh%dv%dH%[1]dz" fill="%[5]s"/>`, x, y, cell.Width*cellWidth, cellHeight, colour)
		colour = p.paper
	}
	switch r := []rune(cell.Content)[0]; {
	case r == ' ':
	case borders[cell.Content] != "":
		p.stroke(colour, fmt.Sprintf("M%d %d%s", x, y, borders[cell.Content]))
	case r >= '\u2800' && r <= '\u28ff':
		for bit, dot := range brailleDots {
			if r&(1<<bit) != 0 {
				p.stroke(colour, fmt.Sprintf("M%d %dh1v1h-1z", x+2+dot[0]*4, y+2+dot[1]*5))
			}
		}
	default:
		weight := ""
		if cell.Style.Attrs&uv.AttrBold != 0 {
			weight = ` class="b"`
		}
		fmt.Fprintf(&p.text, `<text x="%g" y="%d" fill="%s"%s>%s</text>`,
			float64(x)+float64(cell.Width*cellWidth)/2, y+15, colour, weight, html.EscapeString(cell.Content))
	}
}

func (p *picture) stroke(colour, path string) {
	if p.strokes[colour] == "" {
		p.colours = append(p.colours, colour)
	}
	p.strokes[colour] += path
}

func (p *picture) print(width, height int) {
	fmt.Printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d">`+"\n", width, height)
	fmt.Println(`<style>text{font:15px "DejaVu Sans Mono",Menlo,Consolas,monospace;text-anchor:middle}.b{font-weight:bold}</style>`)
	fmt.Printf(`<rect width="100%%" height="100%%" rx="10" fill="%s"/>`+"\n", p.paper)
	fmt.Printf("<g shape-rendering=\"crispEdges\">%s</g>\n", &p.shapes)
	for _, colour := range p.colours {
		fmt.Printf(`<path d="%s" fill="none" stroke="%s" stroke-width="1.3"/>`+"\n", p.strokes[colour], colour)
	}
	fmt.Printf("%s\n</svg>\n", &p.text)
}
