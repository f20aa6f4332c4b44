package composer

import "github.com/causerie-chat/causerie/tui/internal/paint"

// Draw returns at most height lines of the text around the cursor, wrapped to
// width. An empty composer shows the hint.
func (c *Composer) Draw(theme *paint.Theme, hint string, width, height int) []string {
	text, at := []rune(c.field.Value()), c.field.Position()
	if len(text) == 0 {
		return []string{theme.Cursor.On(" ") + theme.Faint.On(paint.Cut(hint, width-1))}
	}
	// Only what could be on the screen is laid out, however long the paste.
	reach := width * height
	before := text[max(at/reach-1, 0)*reach : at]
	after := text[at:min(at+reach, len(text))]

	page := page{width: width, lines: []string{""}}
	page.write(printable(before))
	under, rest := " ", printable(after)
	if rest != "" && rest[0] != '\n' {
		under, _ = paint.FirstCluster(rest)
		rest = rest[len(under):]
	}
	page.put(theme.Cursor.On(under), paint.Widest(under))
	cursorLine := len(page.lines) - 1
	page.write(rest)
	return paint.Head(page.lines[max(cursorLine+1-height, 0):], height)
}

func printable(text []rune) string { return paint.Safe(decode.Replace(string(text))) }

// page fills lines cell by cell, so that text stays put as the cursor moves.
type page struct {
	lines       []string
	width, used int
}

func (p *page) write(text string) {
	for text != "" {
		cluster, cells := paint.FirstCluster(text)
		if text = text[len(cluster):]; cluster == "\n" {
			p.lines, p.used = append(p.lines, ""), 0
		} else {
			p.put(cluster, cells)
		}
	}
}

func (p *page) put(cluster string, cells int) {
	if p.used+cells > p.width {
		p.lines, p.used = append(p.lines, ""), 0
	}
	p.lines[len(p.lines)-1] += cluster
	p.used += cells
}
