package paint

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat"
)

// longestLine is more bytes than any terminal shows on one line.
const longestLine = 2048

// Width returns the number of cells that a line takes.
func Width(line string) int { return ansi.StringWidth(line) }

// FirstCluster returns the first character of unstyled text, with its marks, and
// the most cells that it takes on any terminal. Some, such as tmux, add up the
// parts of an emoji or of an Indic syllable.
func FirstCluster(text string) (cluster string, widest int) {
	cluster, whole := ansi.FirstGraphemeCluster(text, ansi.GraphemeWidth)
	if cluster == "" || cluster[0] < utf8.RuneSelf && len(cluster) == 1 {
		return cluster, whole
	}
	parts := 0
	for _, r := range cluster {
		switch {
		case unicode.Is(unicode.Mc, r) || unicode.Is(unicode.Regional_Indicator, r):
			parts++
		case unicode.Is(unicode.Sk, r) && r > 0xFFFF: // a skin tone
			parts += 2
		default:
			parts += Width(string(r))
		}
	}
	return cluster, max(whole, parts)
}

// Widest returns the most cells that a line takes on any terminal.
func Widest(line string) (cells int) {
	for text := ansi.Strip(line); text != ""; {
		cluster, widest := FirstCluster(text)
		text, cells = text[len(cluster):], cells+widest
	}
	return cells
}

// Safe makes other people's text harmless to a terminal. It keeps newlines.
func Safe(text string) string {
	return chat.Printable(text)
}

// Line makes other people's text harmless and puts its start on one line.
func Line(text string) string {
	if len(text) > longestLine {
		text = strings.ToValidUTF8(text[:longestLine], "")
	}
	return strings.ReplaceAll(Safe(text), "\n", " ↵ ")
}

// Cut shortens a line to at most width cells.
func Cut(line string, width int) string {
	// Truncate takes a keycap emoji for one cell where it has two.
	for cells := width; cells > 0; cells-- {
		if cut := ansi.Truncate(line, cells, "…"); Width(cut) <= width {
			return cut
		}
	}
	return ""
}

// Fit cuts or pads a line to exactly width cells.
func Fit(line string, width int) string {
	used := Width(line)
	if used > width {
		line = Cut(line, width)
		used = Width(line)
	}
	return line + Spaces(width-used)
}

// Right is Fit with the padding on the left.
func Right(line string, width int) string {
	line = Cut(line, width)
	return Spaces(width-Width(line)) + line
}

// Centre is Fit with the padding shared between both sides.
func Centre(line string, width int) string {
	return Fit(Spaces((width-Width(line))/2)+line, width)
}

// Spread puts left and right at the two ends of a line. Left gives way.
func Spread(left, right string, width int) string {
	if right == "" {
		return Fit(left, width)
	}
	return Fit(Fit(left, width-Width(right)-1)+" "+right, width)
}

// Spaces returns n spaces, or none if n is negative.
func Spaces(n int) string { return strings.Repeat(" ", max(n, 0)) }

// Wrap breaks unstyled text into lines of at most width cells on any terminal,
// between words where it can.
func Wrap(text string, width int) []string {
	width = max(width, 2)
	var lines []string
	for paragraph := range strings.SplitSeq(text, "\n") {
		for {
			line, rest := firstLine(paragraph, width)
			lines = append(lines, line)
			if paragraph = rest; rest == "" {
				break
			}
		}
	}
	return lines
}

// firstLine breaks only at spaces, unlike ansi.Wrap, which also breaks at
// hyphens and so would split every --flag.
func firstLine(text string, width int) (line, rest string) {
	used, lastSpace := 0, 0
	for at := 0; at < len(text); {
		cluster, cells := FirstCluster(text[at:])
		if cluster == " " && at > 0 && text[at-1] != ' ' {
			lastSpace = at
		}
		if used += cells; used > width && at > 0 {
			if lastSpace > 0 {
				return text[:lastSpace], strings.TrimLeft(text[lastSpace:], " ")
			}
			return text[:at], text[at:]
		}
		at += len(cluster)
	}
	return text, ""
}

// Wrap returns unstyled text as lines in this ink.
func (ink Ink) Wrap(text string, width int) []string {
	lines := Wrap(text, width)
	for i, line := range lines {
		lines[i] = ink.On(line)
	}
	return lines
}

// Hang puts a label before the first line and indents the others to match.
func Hang(label string, lines []string) []string {
	indent := Spaces(Width(label))
	hung := make([]string, len(lines))
	for i, line := range lines {
		hung[i] = label + line
		label = indent
	}
	return hung
}

// Tail returns the last n items at most.
func Tail[T any](items []T, n int) []T {
	return items[len(items)-max(min(n, len(items)), 0):]
}

// Head returns the first n items at most.
func Head[T any](items []T, n int) []T {
	return items[:max(min(n, len(items)), 0)]
}
