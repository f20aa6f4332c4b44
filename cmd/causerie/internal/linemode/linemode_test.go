package linemode

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/textfile"
)

func readAll(input string) []string {
	var all []string
	for in := NewInput(textfile.Options{}.Stream(strings.NewReader(input))); ; {
		lines, err := in.Lines()
		if all = append(all, lines...); err != nil {
			return all
		}
	}
}

func TestInputIsReadHoweverItWasSaved(t *testing.T) {
	for name, input := range map[string]string{
		"no last newline": "é\n/who",
		"Windows":         "\uFEFFé\r\n/who\r\n",
		"CR":              "é\r/who\r",
		"Windows-1252":    "\xe9\n/who\n",
		"UTF-16":          "\xFF\xFE\xe9\x00\r\x00\n\x00/\x00w\x00h\x00o\x00\r\x00\n\x00",
	} {
		if got := readAll(input); !slices.Equal(got, []string{"é", "/who"}) {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestJSONKeepsTextExactAndInert(t *testing.T) {
	const text = "a\x1b[2J \u009b2J \u202eb \x7f <é>"
	var printed bytes.Buffer
	out := NewOutput(&printed, true)
	_ = out.Print(&chat.Event{Text: text, Vector: chat.Counts{{Name: `é"`, N: 1}}})
	out.Flush()
	var event chat.Event
	if err := json.Unmarshal(printed.Bytes(), &event); err != nil || event.Text != text || event.Vector.Get(`é"`) != 1 {
		t.Errorf("%q reads back as %+v: %v", &printed, event, err)
	}
	if chat.Printable(printed.String()) != printed.String() {
		t.Errorf("%q could act on a terminal", &printed)
	}
}

func TestEachActiveRuneIsEscapedWhenAlone(t *testing.T) {
	for r := range rune(utf8.MaxRune + 1) {
		if active(r) {
			var printed strings.Builder
			_, _ = InertJSON(&printed).Write([]byte(string(r)))
			if want := fmt.Sprintf(`\u%04x`, r); printed.String() != want {
				t.Errorf("got %q, want %s", &printed, want)
			}
		}
	}
}

func FuzzInput(f *testing.F) {
	f.Add("\xFF\xFEa\x00\n\x00\xe9")
	f.Fuzz(func(t *testing.T, input string) {
		for _, line := range readAll(input) {
			if !utf8.ValidString(line) || strings.Contains(line, "\n") {
				t.Errorf("%q gave the line %q", input, line)
			}
		}
	})
}
