package composer

import (
	"slices"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func text(s string) tea.KeyMsg     { return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(s)} }
func alt(s string) tea.KeyMsg      { return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(s), Alt: true} }
func key(k tea.KeyType) tea.KeyMsg { return tea.KeyMsg{Type: k} }

func press(c *Composer, keys ...tea.KeyMsg) {
	for _, k := range keys {
		c.Key(k, func(line string) []string {
			return slices.DeleteFunc([]string{"/delay", "/drop", "/mode"}, func(s string) bool { return !strings.HasPrefix(s, line) })
		})
	}
}

func TestEditing(t *testing.T) {
	for name, c := range map[string]struct {
		keys []tea.KeyMsg
		want string
	}{
		"words that are names of keys": {[]tea.KeyMsg{text("go "), text("home"), text("up"), text("end")}, "go homeupend"},
		"start and end":                {[]tea.KeyMsg{text("b"), key(tea.KeyCtrlA), text("a"), key(tea.KeyCtrlE), text("c")}, "abc"},
		"kill and yank":                {[]tea.KeyMsg{text("one two"), key(tea.KeyCtrlW), key(tea.KeyCtrlA), key(tea.KeyCtrlY)}, "twoone "},
		"word back, kill to the end":   {[]tea.KeyMsg{text("one two"), alt("b"), key(tea.KeyCtrlK)}, "one "},
		"kill a last word of one":      {[]tea.KeyMsg{text("one x"), key(tea.KeyLeft), alt("d")}, "one "},
		"unknown Alt key":              {[]tea.KeyMsg{alt("z")}, ""},
		"paste":                        {[]tea.KeyMsg{text("a\r\n\tb\rc\n")}, "a\n\tb\nc\n"},
		"lines":                        {[]tea.KeyMsg{text("ab"), key(tea.KeyCtrlJ), text("c"), key(tea.KeyUp), text("-"), key(tea.KeyDown), text("!")}, "a-b\nc!"},
		"completion cycles":            {[]tea.KeyMsg{text("/d"), key(tea.KeyTab), key(tea.KeyTab)}, "/drop"},
		"completion keeps the rest":    {[]tea.KeyMsg{text("/mraw"), key(tea.KeyLeft), key(tea.KeyLeft), key(tea.KeyLeft), key(tea.KeyTab)}, "/mode raw"},
		"nothing to complete":          {[]tea.KeyMsg{text("/x"), key(tea.KeyTab)}, "/x"},
	} {
		input := New()
		if press(input, c.keys...); input.Text() != c.want {
			t.Errorf("%s: got %q, want %q", name, input.Text(), c.want)
		}
	}
}

func TestHistoryKeepsTheDraft(t *testing.T) {
	c := New()
	for _, line := range []string{"first", "second", "second"} {
		c.SetText(line)
		c.Take()
	}
	c.SetText("draft")
	var seen []string
	for _, k := range []tea.KeyType{tea.KeyUp, tea.KeyUp, tea.KeyUp, tea.KeyDown, tea.KeyDown, tea.KeyDown} {
		press(c, key(k))
		seen = append(seen, c.Text())
	}
	if want := []string{"second", "first", "first", "second", "draft", "draft"}; !slices.Equal(seen, want) {
		t.Errorf("got %q, want %q", seen, want)
	}
}

func TestALongPasteIsKeptWholeAndDrawnAroundTheCursor(t *testing.T) {
	c, long := New(), strings.Repeat("日本\n", 20_000)+"the end"
	if press(c, text(long)); c.Text() != long {
		t.Fatalf("kept %d of %d bytes", len(c.Text()), len(long))
	}
	got := ansi.Strip(strings.Join(c.Draw(paint.NewTheme(termenv.Ascii, true), "", 20, 3), "|"))
	if want := "日本|日本|the end "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
