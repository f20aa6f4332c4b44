// Package paint holds the colours, and the fitting of text into cells, that
// every part of the screen shares.
package paint

import (
	"os"
	"slices"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"github.com/causerie-chat/causerie/chat"
)

// Ink is the escape sequence of a style, worked out once because a frame uses
// hundreds. The zero Ink is the terminal's own.
type Ink string

// On returns one line of text in this ink.
func (ink Ink) On(text string) string {
	if ink == "" || text == "" {
		return text
	}
	return string(ink) + text + ansi.ResetStyle
}

// Theme names inks by what they mean.
type Theme struct {
	Strong, Faint, Border Ink
	Accent, Good, Warn    Ink
	Bad                   Ink
	// Badge, Alert and Cursor swap the foreground and the background.
	Badge, Alert, Cursor Ink

	names    []Ink
	assigned map[string]int
}

// Name returns the ink of a member.
func (t *Theme) Name(name string) Ink {
	if i, ok := t.assigned[name]; ok {
		return t.names[i]
	}
	return t.names[t.usual(name)]
}

func (t *Theme) usual(name string) int {
	sum := 0
	for _, b := range []byte(name) {
		sum += int(b)
	}
	return sum % len(t.names)
}

// Assign gives a room's members different inks, as far as there are enough. Each
// has the usual one of its name or else the next free one, so all screens agree.
// The absent keep theirs unless the room has too many members.
func (t *Theme) Assign(members []chat.MemberView) {
	var names []string
	for _, member := range members {
		if member.Present || len(members) <= len(t.names) {
			names = append(names, member.Name)
		}
	}
	slices.Sort(names)
	t.assigned = map[string]int{}
	uses := make([]int, len(t.names))
	for n, name := range names {
		i := t.usual(name)
		for uses[i] > n/len(uses) {
			i = (i + 1) % len(uses)
		}
		t.assigned[name] = i
		uses[i]++
	}
}

// Detect returns the theme for standard output, until the terminal says what its
// background is. Some put it in COLORFGBG, where 7 and 15 are the whites.
func Detect() *Theme {
	colours := os.Getenv("COLORFGBG")
	return ThemeFor(!strings.HasSuffix(colours, ";7") && !strings.HasSuffix(colours, ";15"))
}

// ThemeFor returns the theme for standard output on a dark or light background.
// CAUSERIE_THEME, light or dark, overrules it.
func ThemeFor(dark bool) *Theme {
	switch strings.ToLower(os.Getenv("CAUSERIE_THEME")) {
	case "light":
		dark = false
	case "dark":
		dark = true
	}
	return NewTheme(lipgloss.ColorProfile(), dark)
}

// shade is a colour on a dark terminal, on a light one, and among the basic 16.
type shade struct{ dark, light, basic string }

var (
	grey   = shade{"#8b93a7", "#666c7a", "8"}
	slate  = shade{"#4b5266", "#b4b9c4", "8"}
	indigo = shade{"#8fa8ff", "#3b4fd0", "12"}
	green  = shade{"#7fd88f", "#18753a", "2"}
	amber  = shade{"#f2c063", "#946000", "3"}
	red    = shade{"#ff7a85", "#c4202f", "1"}

	// Red and amber are kept for violations and waits.
	nameShades = []shade{
		{"#c3e17a", "#567500", "2"}, {"#f79ad3", "#b0287c", "5"},
		{"#7ab8ff", "#1461b8", "4"}, {"#c4a2ff", "#7339cc", "13"},
		{"#6fe0b8", "#00775a", "10"}, {"#e0b494", "#8a512a", "11"},
		{"#62d6ee", "#00728c", "6"}, {"#b0c4e8", "#46608f", "14"},
	}
)

// NewTheme returns the theme for a kind of terminal. Without colour it keeps
// bold and reverse video, or there would be no cursor.
func NewTheme(profile termenv.Profile, dark bool) *Theme {
	renderer := lipgloss.NewRenderer(os.Stdout)
	renderer.SetColorProfile(min(profile, termenv.ANSI))
	plain := renderer.NewStyle()
	in := func(s shade) lipgloss.Style {
		switch {
		case profile == termenv.Ascii:
			return plain
		case profile == termenv.ANSI:
			return plain.Foreground(lipgloss.Color(s.basic))
		case dark:
			return plain.Foreground(lipgloss.Color(s.dark))
		default:
			return plain.Foreground(lipgloss.Color(s.light))
		}
	}
	theme := &Theme{
		Strong: inkOf(plain.Bold(true)),
		Faint:  inkOf(in(grey)),
		Border: inkOf(in(slate)),
		Accent: inkOf(in(indigo).Bold(true)),
		Good:   inkOf(in(green)),
		Warn:   inkOf(in(amber)),
		Bad:    inkOf(in(red).Bold(true)),
		Badge:  inkOf(in(indigo).Bold(true).Reverse(true)),
		Alert:  inkOf(in(amber).Bold(true).Reverse(true)),
		Cursor: inkOf(plain.Reverse(true)),
	}
	for _, s := range nameShades {
		theme.names = append(theme.names, inkOf(in(s).Bold(true)))
	}
	return theme
}

func inkOf(style lipgloss.Style) Ink {
	opening, _, _ := strings.Cut(style.Render("x"), "x")
	return Ink(opening)
}
