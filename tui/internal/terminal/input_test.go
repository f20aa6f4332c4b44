package terminal

import (
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

// typeIn sends chunks with a pause between them, and names the keys that result.
// A paste is in square brackets.
func typeIn(t *testing.T, pause time.Duration, chunks ...string) (keys []string) {
	synctest.Test(t, func(*testing.T) {
		from, to := io.Pipe()
		go func() {
			defer to.Close()
			for _, chunk := range chunks {
				_, _ = io.WriteString(to, chunk)
				time.Sleep(pause)
			}
		}()
		readInput(from, func(msg tea.Msg) { keys = append(keys, msg.(tea.KeyMsg).String()) })
	})
	return keys
}

func TestPastesAreToldFromKeys(t *testing.T) {
	const marksPastes, doesNot = "\x1b[?2004;1$y", "\x1b[?2004;0$y"
	const typing, trickle = 100 * time.Millisecond, 15 * time.Millisecond
	for name, c := range map[string]struct {
		pause  time.Duration
		chunks []string
		want   string
	}{
		"typed lines":       {typing, []string{"a", "\r", "b", "\r"}, "a|enter|b|enter"},
		"one line at once":  {typing, []string{"a b\r", "c\r\n", "/d\t"}, "a b|enter|c|enter|/d|tab"},
		"lines at once":     {typing, []string{"/msg bob a\r\n\tb\r", "\r"}, "[/msg bob a\r\tb\r]|enter"},
		"a slow paste":      {trickle, []string{"a\r", "b\r", "c"}, "[a\rb\rc]"},
		"a marked paste":    {typing, []string{"\x1b[200~a\r", "b\x1b[201~\r"}, "[a\rb]|enter"},
		"keys held up":      {typing, []string{marksPastes, "a\rb\r"}, "a|enter|b|enter"},
		"no marks, it says": {typing, []string{doesNot, "a\rb"}, "[a\rb]"},
		"a key after Enter": {typing, []string{"a\r\x03"}, "a|enter|ctrl+c"},
		"AltGr and emoji":   {typing, []string{"a@b.fr #club É€ 👍🏽"}, "a@b.fr #club É€ 👍🏽"},
		"a split character": {trickle, []string{"\xf0\x9f", "\x8e\x89"}, "🎉"},
	} {
		if got := strings.Join(typeIn(t, c.pause, c.chunks...), "|"); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestALongPasteComesWhole(t *testing.T) {
	text := strings.Repeat("नमस्ते 👩‍👩‍👧 _line_\r", 3000)
	for _, sent := range []string{text, "\x1b[200~" + text + "\x1b[201~"} {
		if keys := typeIn(t, time.Second, sent); len(keys) != 1 || keys[0] != "["+text+"]" {
			t.Errorf("%.12q came as %d keys, or changed", sent, len(keys))
		}
	}
}

func TestKeysKeepTheirNames(t *testing.T) {
	for sent, want := range map[string]string{
		"\x1bOP": "f1", "\x1b[11~": "f1", "\x1b[[A": "f1", "\x1bOR": "f3", "\x1b[15~": "f5", "\x1b[18~": "f7",
		"\x1b": "esc", "\x1b3": "alt+3", "\x1bb": "alt+b", "\x1b\r": "alt+enter", "\x1b\x7f": "alt+backspace",
		"\x1b[A": "up", "\x1bOB": "down", "\x1b[1;2A": "shift+up", "\x1b[1;5D": "ctrl+left", "\x1b[1;3C": "alt+right",
		"\x1b[H": "home", "\x1b[1~": "home", "\x1b[4~": "end", "\x1b[5~": "pgup", "\x1b[6~": "pgdown", "\x1b[3~": "delete",
		"\x1b[Z": "shift+tab", "\x7f": "backspace", "\b": "ctrl+h", "\n": "ctrl+j", "\x1a": "ctrl+z", "\x00": "",
	} {
		if got := strings.Join(typeIn(t, time.Second, sent), "|"); got != want {
			t.Errorf("%q is %q, want %q", sent, got, want)
		}
	}
}
