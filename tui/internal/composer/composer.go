// Package composer is the place where a post is typed: readline keys, several
// lines, history and completion.
package composer

import (
	"slices"
	"strings"

	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"
)

// The editing is done by textinput, which would turn newlines and tabs into
// spaces, so they are kept as two of the code points that Unicode reserves for
// a program's own use. (Textarea expands tabs and cuts long pastes short.)
const (
	newline = '\uFDD0'
	tab     = '\uFDD1'
)

const historySize = 200

var (
	encode = strings.NewReplacer("\r\n", string(newline), "\r", string(newline), "\n", string(newline), "\t", string(tab))
	decode = strings.NewReplacer(string(newline), "\n", string(tab), "\t")
)

// Composer holds the text being typed.
type Composer struct {
	field  textinput.Model
	killed string

	history []string
	// back counts the steps taken into history, and draft is what they replaced.
	back  int
	draft string

	choices []string
	choice  int
}

// New returns an empty composer.
func New() *Composer {
	field := textinput.New()
	field.Cursor.SetMode(cursor.CursorStatic)
	field.KeyMap.Paste.SetEnabled(false)
	field.Focus()
	return &Composer{field: field}
}

// Text returns what has been typed.
func (c *Composer) Text() string { return decode.Replace(c.field.Value()) }

// Empty reports whether nothing has been typed.
func (c *Composer) Empty() bool { return c.field.Value() == "" }

// SetText replaces the text and puts the cursor at its end.
func (c *Composer) SetText(text string) {
	c.field.SetValue(encode.Replace(text))
	c.field.CursorEnd()
}

// Take empties the composer and returns its text, which joins the history.
func (c *Composer) Take() string {
	text := c.Text()
	c.field.Reset()
	c.back, c.choices = 0, nil
	if last := len(c.history) - 1; text != "" && (last < 0 || c.history[last] != text) {
		c.history = append(c.history[max(len(c.history)+1-historySize, 0):], text)
	}
	return text
}

// Key edits the text. Tab cycles through the lines that complete offers.
func (c *Composer) Key(key tea.KeyMsg, complete func(line string) []string) {
	if key.Type == tea.KeyTab || key.Type == tea.KeyShiftTab {
		c.complete(complete, key.Type == tea.KeyShiftTab)
		return
	}
	c.choices = nil
	switch Name(key) {
	case "":
		c.insert(string(key.Runes))
	case "alt+enter", "ctrl+j":
		c.insert("\n")
	case "up":
		c.vertical(-1)
	case "down":
		c.vertical(+1)
	case "ctrl+y":
		c.insert(c.killed)
	case "ctrl+k", "ctrl+u", "ctrl+w", "alt+backspace":
		c.kill(key)
	case "alt+d", "alt+delete":
		// Textinput reads past the end when one character is left.
		if c.field.Position() == len([]rune(c.field.Value()))-1 {
			key = tea.KeyMsg{Type: tea.KeyCtrlK}
		}
		c.kill(key)
	default:
		if key.Alt && !slices.Contains([]string{"alt+b", "alt+f", "alt+left", "alt+right"}, key.String()) {
			return
		}
		c.field, _ = c.field.Update(key)
	}
}

// Name returns the name of a key, or "" for text. Text that comes fast comes
// a word at a time, and "end" or "up" must not be taken for a key.
func Name(key tea.KeyMsg) string {
	if !key.Alt && (key.Type == tea.KeyRunes || key.Type == tea.KeySpace) {
		return ""
	}
	return key.String()
}

func (c *Composer) insert(text string) {
	c.field, _ = c.field.Update(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(encode.Replace(text)), Paste: true})
}

// kill applies a key that deletes, and keeps what went for Ctrl-Y.
func (c *Composer) kill(key tea.KeyMsg) {
	before := []rune(c.field.Value())
	c.field, _ = c.field.Update(key)
	if gone := len(before) - len([]rune(c.field.Value())); gone > 0 {
		c.killed = string(before[c.field.Position():][:gone])
	}
}

// vertical moves to the next line up or down, or from the last into history.
func (c *Composer) vertical(step int) {
	text, at := []rune(c.field.Value()), c.field.Position()
	start, end := lineAround(text, at)
	switch {
	case step < 0 && start > 0:
		above, _ := lineAround(text, start-1)
		c.field.SetCursor(min(above+at-start, start-1))
	case step > 0 && end < len(text):
		_, below := lineAround(text, end+1)
		c.field.SetCursor(min(end+1+at-start, below))
	default:
		c.recall(c.back - step)
	}
}

func lineAround(text []rune, at int) (start, end int) {
	for start = at; start > 0 && text[start-1] != newline; {
		start--
	}
	for end = at; end < len(text) && text[end] != newline; {
		end++
	}
	return start, end
}

func (c *Composer) recall(back int) {
	if back < 0 || back > len(c.history) {
		return
	}
	if c.back == 0 {
		c.draft = c.Text()
	}
	if c.back = back; back == 0 {
		c.SetText(c.draft)
	} else {
		c.SetText(c.history[len(c.history)-back])
	}
}

// complete acts on the text before the cursor, and leaves the rest.
func (c *Composer) complete(offer func(string) []string, backwards bool) {
	text, at := []rune(c.field.Value()), c.field.Position()
	switch {
	case len(c.choices) < 2:
		c.choices, c.choice = offer(decode.Replace(string(text[:at]))), 0
	case backwards:
		c.choice = (c.choice + len(c.choices) - 1) % len(c.choices)
	default:
		c.choice = (c.choice + 1) % len(c.choices)
	}
	if len(c.choices) > 0 {
		c.field.SetValue(string(text[at:]))
		c.field.CursorStart()
		c.insert(c.choices[c.choice])
	}
	if len(c.choices) == 1 && (at == len(text) || text[at] != ' ') {
		c.insert(" ")
	}
}

// Choices returns the last words of the completions that Tab is cycling
// through, and the index of the one in use.
func (c *Composer) Choices() (words []string, chosen int) {
	if len(c.choices) < 2 {
		return nil, 0
	}
	for _, line := range c.choices {
		words = append(words, line[strings.LastIndexAny(line, " \n")+1:])
	}
	return words, c.choice
}
