package paint

import "strings"

// Margin is the number of cells that a box takes from each of its lines.
const Margin = 4

// Section is a titled part of a box.
type Section struct {
	// Title and Note stand in the rule above the lines, left and right.
	Title, Note string
	// Foot, in the last section, stands at the right of the bottom rule.
	Foot  string
	Lines []string
}

// Box draws sections one above the other, in exactly width by height cells.
// Spare height goes to the first section; what does not fit is cut from the end.
func Box(border Ink, width, height int, sections ...Section) []string {
	if len(sections) == 0 {
		sections = []Section{{}}
	}
	spare := height - 1
	for _, section := range sections {
		spare -= 1 + len(section.Lines)
	}
	side := border.On("│")
	lines := make([]string, 0, height)
	left, right := "╭", "╮"
	for _, section := range sections {
		lines = append(lines, rule(border, left, right, section, width))
		for _, line := range section.Lines {
			lines = append(lines, side+" "+Fit(line, width-Margin)+" "+side)
		}
		for ; spare > 0; spare-- {
			lines = append(lines, side+Spaces(width-2)+side)
		}
		left, right = "├", "┤"
	}
	return append(Head(lines, height-1), rule(border, "╰", "╯", Section{Note: sections[len(sections)-1].Foot}, width))
}

func rule(border Ink, left, right string, section Section, width int) string {
	title, note := "", ""
	if section.Title != "" {
		title = " " + Cut(section.Title, width-Margin-2) + " "
	}
	free := width - Margin - Width(title)
	if section.Note != "" && Width(section.Note)+3 <= free {
		note = " " + section.Note + " "
	}
	dashes := strings.Repeat("─", max(free-Width(note), 0))
	return border.On(left+"─") + title + border.On(dashes) + note + border.On("─"+right)
}

// Beside joins blocks of equal height, left to right.
func Beside(blocks ...[]string) []string {
	lines := make([]string, len(blocks[0]))
	for _, block := range blocks {
		for i, line := range block {
			lines[i] += line
		}
	}
	return lines
}

// Block cuts or pads lines to exactly width by height cells.
func Block(lines []string, width, height int) []string {
	block := make([]string, max(height, 0))
	for i := range block {
		if i < len(lines) {
			block[i] = lines[i]
		}
		block[i] = Fit(block[i], width)
	}
	return block
}

// Share returns the size of part i when total is split into n near-equal parts.
func Share(total, n, i int) int { return total*(i+1)/n - total*i/n }

// Bar draws done out of total in width cells.
func (t *Theme) Bar(done, total uint64, width int) string {
	full := min(int(float64(width)*float64(done)/float64(max(total, 1))), width)
	return t.Accent.On(strings.Repeat("█", full)) + t.Border.On(strings.Repeat("░", width-full))
}

// Who returns a member's name, made harmless, in the member's ink.
func (t *Theme) Who(name string) string { return t.Name(name).On(Line(name)) }
