package tui

import (
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// handover gives the terminal to a command, such as an editor.
type handover struct {
	command terminal.Command
	// done, if set, is told how the command ended.
	done func(error)
}

// commandEnded reports the end of a handover.
type commandEnded struct{ err error }

// handOver starts a command once the update under way is in, so that updates
// stay in order.
func (s *screen) handOver(command terminal.Command, done func(error)) {
	if s.handover == nil {
		s.handover = &handover{command, done}
		s.feed.wake()
	}
}

func (s *screen) startCommand() tea.Cmd {
	return terminal.Exec(s.runCommand, func(err error) tea.Msg { return commandEnded{err} })
}

// runCommand is called in place of Update, so it has the screen to itself. It
// reads the events meanwhile, since a member whose events are not read stops.
func (s *screen) runCommand(keyboard io.Reader, display io.Writer) error {
	done := make(chan error, 1)
	s.commandRunning.Store(true)
	go func() {
		done <- s.handover.command(keyboard, display)
		s.feed.wake()
	}()
	for len(done) == 0 {
		u := s.feed.read(query{room: s.room.name}, idlePoll)
		if !u.open {
			break
		}
		s.apply(u)
	}
	return <-done
}

// endHandover takes up the usual updates again.
func (s *screen) endHandover(err error) tea.Cmd {
	if s.handover.done != nil {
		s.handover.done(err)
	}
	s.handover = nil
	s.commandRunning.Store(false)
	return s.feed.next(s.query(), 0)
}

func (s *screen) suspend() {
	s.handOver(terminal.Suspend, func(err error) {
		if err != nil {
			s.flash = "Cannot suspend: " + err.Error() + "."
		}
	})
}
