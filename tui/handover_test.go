package tui

import (
	"fmt"
	"io"
	"runtime"
	"testing"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
)

// busyRoom is a session whose events wait for their reader, as a node's do.
type busyRoom struct {
	*testSession
	unbuffered chan []chat.Event
}

func (b busyRoom) Events() <-chan []chat.Event { return b.unbuffered }

// edit presses Ctrl-X and plays Bubble Tea's part, with script for an editor.
func (u *user) edit(script string, keyboard io.Reader) {
	if runtime.GOOS == "windows" {
		u.t.Skip("the editor is a shell script")
	}
	u.t.Setenv("VISUAL", "f() { "+script+"; }; f")
	u.press(tea.KeyCtrlX)
	u.screen.Update(commandEnded{u.screen.runCommand(keyboard, io.Discard)})
}

func TestEventsAreReadWhileTheEditorIsOpen(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	room := busyRoom{u.testSession, make(chan []chat.Event)}
	u.open(room, 80, 24)
	for i := range 5 {
		u.hear(fmt.Sprint("alice: meanwhile ", i+1))
	}
	held := u.events
	u.events = nil
	close(held)
	// The editor ends only when every event has been taken.
	keyboard, typist := io.Pipe()
	go func() {
		defer typist.Close()
		fmt.Fprintln(typist, " finished")
		for batch := range held {
			room.unbuffered <- batch
		}
	}()
	u.write("begun")
	u.edit(`cat >>"$1"`, keyboard)
	u.sees("meanwhile 1", "meanwhile 5", "begun finished", "Enter sends this")
}

func TestAFailedEditorKeepsTheText(t *testing.T) {
	u := newUser(t, 80, 24)
	u.write("begun")
	u.edit(`echo spoilt >"$1"; exit 3`, nil)
	u.sees("begun", "The editor failed (exit status 3)")
	u.misses("spoilt")
}
