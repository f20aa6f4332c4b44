package terminal

import (
	"context"
	"io"
	"os"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
)

const (
	// textGap gathers text that comes at once, lest it be drawn letter by letter.
	textGap = time.Millisecond
	// pasteGap is how long Enter waits for more text, which would show it to be a
	// line break in a paste. Nobody types that fast.
	pasteGap = 40 * time.Millisecond
)

// readInput turns what a terminal sends into messages, until it ends.
func readInput(from io.Reader, send func(tea.Msg)) {
	events := make(chan uv.Event, 1024)
	go func() {
		defer close(events)
		_ = uv.NewTerminalReader(from, os.Getenv("TERM")).StreamEvents(context.Background(), events) // any end is the same to us
	}()
	in := input{send: send}
	defer in.endBurst()
	quiet := time.NewTimer(textGap)
	defer quiet.Stop()
	for {
		select {
		case event, open := <-events:
			if !open {
				return
			}
			in.add(event)
			quiet.Reset(in.gap())
		case <-quiet.C:
			if len(events) == 0 {
				in.endBurst()
			}
		}
	}
}

// input tells pastes from keys.
type input struct {
	send func(tea.Msg)
	// bracketed is set once the terminal has said that it marks its pastes. Lines
	// that come together are then keys, which a slow link has held up.
	bracketed bool
	// burst is the text, with its tabs and line breaks, since the last pause.
	burst    strings.Builder
	hasBreak bool
	// functionKey is set within F1 to F5 of the Linux console, ESC [ [ A to E,
	// which the decoder takes for a sequence and a letter.
	functionKey bool
}

func (in *input) gap() time.Duration {
	if in.hasBreak && !in.bracketed {
		return pasteGap
	}
	return textGap
}

func (in *input) add(event uv.Event) {
	functionKey := in.functionKey
	in.functionKey = false
	switch event := event.(type) {
	case uv.UnknownCsiEvent:
		in.functionKey = event == "\x1b[["
	case uv.KeyPressEvent:
		if functionKey {
			event = uv.KeyPressEvent{Code: uv.KeyF1 + event.Code - 'a'}
		}
		in.addKey(uv.Key(event))
	case uv.PasteEvent:
		in.endBurst()
		in.send(paste(event.Content))
	case uv.MouseWheelEvent:
		if up := map[uv.MouseButton]int{uv.MouseWheelUp: 1, uv.MouseWheelDown: -1}[event.Button]; up != 0 {
			in.send(WheelMsg{up})
		}
	case uv.FocusEvent:
		in.send(FocusMsg{Focused: true})
	case uv.BlurEvent:
		in.send(FocusMsg{})
	case uv.BackgroundColorEvent:
		in.send(BackgroundMsg{Dark: event.IsDark()})
	case uv.ModeReportEvent:
		if event.Mode == ansi.ModeBracketedPaste {
			in.bracketed = event.Value.IsSet()
		}
	case uv.WindowSizeEvent:
		in.send(tea.WindowSize()())
	}
}

// pastedAs has the keys that a paste can hold besides text, and pressedAs the reverse.
var (
	pastedAs  = map[tea.KeyType]string{tea.KeyEnter: "\r", tea.KeyCtrlJ: "\n", tea.KeyTab: "\t"}
	pressedAs = map[byte]tea.KeyType{'\r': tea.KeyEnter, '\n': tea.KeyCtrlJ, '\t': tea.KeyTab}
)

func (in *input) addKey(pressed uv.Key) {
	if pressed.Text != "" {
		in.burst.WriteString(pressed.Text)
		return
	}
	switch key, known := namedKey(pressed); {
	case !known:
	case pastedAs[key.Type] != "" && !key.Alt:
		in.burst.WriteString(pastedAs[key.Type])
		in.hasBreak = in.hasBreak || key.Type != tea.KeyTab
	default:
		in.endBurst()
		in.send(key)
	}
}

// endBurst sends a burst as a paste if text follows a line break in it, and
// otherwise as keys.
func (in *input) endBurst() {
	burst := strings.ReplaceAll(in.burst.String(), "\r\n", "\r")
	in.burst.Reset()
	in.hasBreak = false
	if !in.bracketed && strings.ContainsAny(strings.TrimRight(burst, "\r\n"), "\r\n") {
		in.send(paste(burst))
		return
	}
	for burst != "" {
		end := strings.IndexAny(burst+"\r", "\r\n\t")
		if end == 0 {
			end = 1
			in.send(tea.KeyMsg{Type: pressedAs[burst[0]]})
		} else {
			in.send(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(burst[:end])})
		}
		burst = burst[end:]
	}
}

func paste(text string) tea.KeyMsg {
	return tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(text), Paste: true}
}

// namedKey translates a key that is not text. Both libraries give keys the same
// names, such as "ctrl+left".
func namedKey(pressed uv.Key) (key tea.KeyMsg, known bool) {
	key.Alt = pressed.Mod.Contains(uv.ModAlt)
	pressed.Mod &^= uv.ModAlt
	name := pressed.Keystroke()
	switch pressed.Code { // as VT220s, and so tmux and PuTTY, call them
	case uv.KeyFind:
		name = "home"
	case uv.KeySelect:
		name = "end"
	}
	for key.Type = tea.KeyF20; key.Type <= tea.KeyBackspace; key.Type++ {
		if key.Type.String() == name {
			return key, true
		}
	}
	key.Type, key.Runes = tea.KeyRunes, []rune(name)
	return key, key.Alt && len(key.Runes) == 1
}
