package diagram

import (
	"strings"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// cell holds text, or else the dots of a Braille pattern, which give strokes
// two by four points to a cell.
type cell struct {
	text string
	dots rune
	ink  paint.Ink
	// covered is set on the second cell of a wide character.
	covered bool
}

const brailleBlank = '\u2800'

var brailleDot = [4][2]rune{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

type point struct{ x, y int }

// canvas is a grid of cells that ignores what is drawn outside it.
type canvas struct {
	width, height int
	cells         []cell
}

func newCanvas(width, height int) *canvas {
	return &canvas{width, height, make([]cell, width*height)}
}

func (c *canvas) at(x, y int) *cell {
	if x < 0 || y < 0 || x >= c.width || y >= c.height {
		return nil
	}
	return &c.cells[y*c.width+x]
}

func (c *canvas) write(at point, ink paint.Ink, text string) {
	for text != "" {
		cluster, cells := ansi.FirstGraphemeCluster(text, ansi.GraphemeWidth)
		text = text[len(cluster):]
		for i := range cells {
			if target := c.at(at.x+i, at.y); target != nil {
				*target = cell{text: cluster, ink: ink, covered: i > 0}
			}
		}
		at.x += cells
	}
}

// stroke joins two cells through the rows between them.
func (c *canvas) stroke(from, to point, ink paint.Ink) {
	if from.y > to.y {
		from, to = to, from
	}
	across, down := 2*(to.x-from.x), 4*(to.y-from.y-1)
	steps := max(across, -across, down)
	for i := 0; i < steps && down > 0; i++ {
		x, y := 2*from.x+1+across*i/steps, 4*(from.y+1)+down*i/steps
		if target := c.at(x/2, y/4); target != nil && x >= 0 {
			target.dots |= brailleDot[y%4][x%2]
			target.ink = ink
		}
	}
}

// label writes text by a point, where it hides the fewest cells of strokes. It
// reports false if every place would hide more than most, or other text.
func (c *canvas) label(near point, ink paint.Ink, text string, most int) bool {
	width := paint.Width(text)
	best, least := point{}, most+1
	for _, x := range []int{near.x - width/2, near.x, near.x - width + 1, near.x + 1, near.x - width} {
		for _, y := range []int{near.y - 1, near.y + 1} {
			place := point{max(min(x, c.width-width), 0), y}
			if hidden, free := c.hides(place, width); free && hidden < least {
				best, least = place, hidden
			}
		}
	}
	if least <= most {
		c.write(best, ink, text)
	}
	return least <= most
}

func (c *canvas) hides(at point, width int) (dotted int, free bool) {
	for x := at.x - 1; x <= at.x+width; x++ {
		inside := x >= at.x && x < at.x+width
		switch target := c.at(x, at.y); {
		case target == nil && inside, target != nil && target.text != "":
			return 0, false
		case inside && target.dots != 0:
			dotted++
		}
	}
	return dotted, true
}

func (c *canvas) lines() []string {
	lines := make([]string, c.height)
	for y := range lines {
		var line, run strings.Builder
		var ink paint.Ink
		for _, cell := range c.cells[y*c.width:][:c.width] {
			if cell.ink != ink {
				line.WriteString(ink.On(run.String()))
				run.Reset()
				ink = cell.ink
			}
			switch {
			case cell.covered:
			case cell.text != "":
				run.WriteString(cell.text)
			case cell.dots != 0:
				run.WriteRune(brailleBlank + cell.dots)
			default:
				run.WriteByte(' ')
			}
		}
		lines[y] = line.String() + ink.On(run.String())
	}
	return lines
}
