package paint

import (
	"slices"
	"strings"
	"testing"

	"github.com/muesli/termenv"
)

func TestWrap(t *testing.T) {
	for _, c := range []struct {
		text  string
		width int
		want  []string
	}{
		{"", 10, []string{""}},
		{"one two three", 7, []string{"one two", "three"}},
		{"join --nick bob", 9, []string{"join", "--nick", "bob"}},
		{"  indented\n\nend", 20, []string{"  indented", "", "end"}},
		{"abcdefgh", 3, []string{"abc", "def", "gh"}},
		{"日本語です", 5, []string{"日本", "語で", "す"}},
		{"a👩‍👩‍👧b", 7, []string{"a👩‍👩‍👧", "b"}}, // some terminals show three faces
		{"की की", 4, []string{"की", "की"}},
		{"abc👩‍👩‍👧", 3, []string{"abc", "👩‍👩‍👧"}},
	} {
		if got := Wrap(c.text, c.width); !slices.Equal(got, c.want) {
			t.Errorf("Wrap(%q, %d) = %q, want %q", c.text, c.width, got, c.want)
		}
	}
}

func FuzzTextStaysInItsCells(f *testing.F) {
	for _, text := range []string{"plain words here", "\x1b[2J\x9b\a", "日本語 👩‍👩‍👧 e\u0301", "\u202eabc\xff", "1️⃣ ❤️ 🇫🇷", "1️⃣2️⃣3️⃣ four five"} {
		f.Add(text, uint8(7))
	}
	f.Fuzz(func(t *testing.T, text string, size uint8) {
		width := int(size) + 4
		if line := Fit(Line(text), width); Width(line) != width {
			t.Errorf("Fit gives %q, %d cells and not %d", line, Width(line), width)
		}
		wrapped := strings.Join(Wrap(Safe(text), width), "")
		if strings.ContainsAny(wrapped, "\x1b\a\r\n\t\u009b\u202e") {
			t.Errorf("a control character is left in %q", wrapped)
		}
		unspaced := strings.NewReplacer(" ", "", "\n", "")
		if unspaced.Replace(wrapped) != unspaced.Replace(Safe(text)) {
			t.Errorf("wrapping %q lost text: %q", text, wrapped)
		}
	})
}

func TestBoxIsExactlyItsSize(t *testing.T) {
	long := Section{Title: strings.Repeat("題", 30), Note: "note", Foot: "foot", Lines: slices.Repeat([]string{strings.Repeat("日", 30)}, 5)}
	for width := 8; width < 50; width++ {
		for height := 2; height < 16; height++ {
			lines := Box("", width, height, long, Section{Title: "short", Foot: "foot"})
			if len(lines) != height || slices.ContainsFunc(lines, func(line string) bool { return Width(line) != width }) {
				t.Fatalf("not %d×%d:\n%s", width, height, strings.Join(lines, "\n"))
			}
		}
	}
}

func TestWithoutColourThereIsStillACursor(t *testing.T) {
	theme := NewTheme(termenv.Ascii, true)
	if theme.Cursor != "\x1b[7m" || theme.Warn != "" || theme.Name("alice") != "\x1b[1m" {
		t.Errorf("cursor %q, warning %q, name %q", theme.Cursor, theme.Warn, theme.Name("alice"))
	}
}

func TestTheUsualCastHasDistinctColours(t *testing.T) {
	for _, profile := range []termenv.Profile{termenv.TrueColor, termenv.ANSI256, termenv.ANSI} {
		theme := NewTheme(profile, true)
		inks := []Ink{theme.Name("alice"), theme.Name("bob"), theme.Name("carol"), theme.Name("dave")}
		if slices.Sort(inks); len(slices.Compact(inks)) != 4 {
			t.Errorf("%s: alike: %q", profile.Name(), inks)
		}
	}
}
