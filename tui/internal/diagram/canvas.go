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

// stroke joins the middles of two cells.
func (c *canvas) stroke(from, to point, ink paint.Ink) {
	x, y := float64(from.x*2)+1, float64(from.y*4)+2
	dx, dy := float64(to.x-from.x)*2, float64(to.y-from.y)*4
	steps := int(max(dx, -dx, dy, -dy, 1))
	for i := range steps + 1 {
		along := float64(i) / float64(steps)
		dotX, dotY := int(x+dx*along), int(y+dy*along)
		if target := c.at(dotX/2, dotY/4); target != nil && dotX >= 0 {
			target.dots |= brailleDot[dotY%4][dotX%2]
			target.ink = ink
		}
	}
}

// label writes text near a point, where it hides the fewest dots. It reports
// false if every place is taken by other text.
func (c *canvas) label(near point, ink paint.Ink, text string) bool {
	width := paint.Width(text)
	best, least := point{}, width+1
	for _, x := range []int{near.x - width/2, near.x, near.x + 2, near.x - width + 1, near.x - width - 1} {
		for _, y := range []int{near.y - 1, near.y + 1} {
			place := point{max(min(x, c.width-width), 0), y}
			if hidden, free := c.hides(place, width); free && hidden < least {
				best, least = place, hidden
			}
		}
	}
	if least <= width {
		c.write(best, ink, text)
	}
	return least <= width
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
