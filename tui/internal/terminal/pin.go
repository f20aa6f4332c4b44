package terminal

import (
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// pinColumns keeps borders and neighbouring panes in place on a terminal that
// gives some text another width than we do, as many do with emoji and with the
// scripts of India. After such text it moves the cursor to the column where the
// next border, or the next word after a gap, belongs.
func pinColumns(frame string) string {
	lines := strings.Split(frame, "\n")
	for i, line := range lines {
		if strings.ContainsFunc(line, widthInDoubt) {
			// Text that comes out narrower would leave old cells showing.
			lines[i] = ansi.EraseEntireLine + pinLine(line)
		}
	}
	return strings.Join(lines, "\n")
}

func pinLine(line string) string {
	var pinned strings.Builder
	column, spaces, adrift := 0, 0, false
	for line != "" {
		if line[0] == ansi.ESC {
			style, _, length, _ := ansi.DecodeSequence(line, ansi.NormalState, nil)
			pinned.WriteString(style)
			line = line[length:]
			continue
		}
		cluster, cells := ansi.FirstGraphemeCluster(line, ansi.GraphemeWidth)
		line = line[len(cluster):]
		if adrift && cluster != " " && (spaces >= 2 || strings.ContainsAny(cluster, "│─")) {
			pinned.WriteString(ansi.CursorHorizontalAbsolute(column + 1))
			adrift = false
		}
		// After a last joiner, tmux would swallow whatever it is sent next.
		pinned.WriteString(strings.TrimRight(cluster, "\u200d"))
		column += cells
		adrift = adrift || strings.ContainsFunc(cluster, widthInDoubt)
		if spaces++; cluster != " " {
			spaces = 0
		}
	}
	return pinned.String()
}

// widthInDoubt is false for Latin letters and for what the screen is drawn with.
func widthInDoubt(r rune) bool {
	const softHyphen = 0xAD
	latin := r < 0x2B0 && r != softHyphen
	drawing := r >= '─' && r <= '◯' || r >= '⠀' && r <= '⣿'
	return !latin && !drawing
}
