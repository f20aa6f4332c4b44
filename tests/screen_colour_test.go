//go:build unix

package tests

import (
	"image/color"
	"testing"
	"time"

	"github.com/charmbracelet/x/vt"
)

// inks returns the number of coloured cells that are light, and that are dark.
func (term *terminal) inks() (light, dark int) {
	term.mutex.Lock()
	defer term.mutex.Unlock()
	// The header has text only, and none of the faint lines of the borders.
	for x := range term.emulator.Width() {
		switch ink := term.emulator.CellAt(x, 0).Style.Fg; {
		case ink == nil:
		case color.GrayModel.Convert(ink).(color.Gray).Y > 128:
			light++
		default:
			dark++
		}
	}
	return light, dark
}

func TestScreenChoosesColoursForItsTerminal(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		background  color.Color
		variable    string
		light, dark bool
	}{
		"dark":       {color.Black, "NO_COLOR=", true, false},
		"light":      {color.White, "NO_COLOR=", false, true},
		"told light": {color.Black, "CAUSERIE_THEME=light", false, true},
		"no colour":  {color.Black, "NO_COLOR=1", false, false},
	} {
		command := newMachine(t).onTerminal("join", "--nick", "carol", "--ephemeral")
		command.Env = append(command.Env, c.variable)
		term := openTerminal(t, command, 80, 24, func(e *vt.Emulator) { e.SetDefaultBackgroundColor(c.background) })
		term.shows("▸causal◂", "F1 help")
		// The first frame does not wait for the terminal to say what it is.
		for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
			light, dark := term.inks()
			if light > 0 == c.light && dark > 0 == c.dark {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("%s: %d light and %d dark cells", name, light, dark)
			}
		}
	}
}
