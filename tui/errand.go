package tui

import tea "github.com/charmbracelet/bubbletea"

// errand lends the terminal to something else, such as an editor. Bubble Tea
// calls no Update meanwhile, and a member whose events are not read stops, so
// the errand reads them instead.
type errand struct {
	tea.ExecCommand
	screen *screen
}

// returned reports the end of an errand.
type returned struct{ err error }

// leaveFor starts an errand once the reading under way is in, so that readings
// stay in order.
func (s *screen) leaveFor(command tea.ExecCommand) {
	if s.errand == nil {
		s.errand = &errand{command, s}
		s.feed.wake()
	}
}

func (e *errand) start() tea.Cmd {
	return tea.Exec(e, func(err error) tea.Msg { return returned{err} })
}

// Run is called in place of Update, so it has the screen to itself.
func (e *errand) Run() error {
	s, done := e.screen, make(chan error, 1)
	s.lent.Store(true)
	go func() {
		done <- e.ExecCommand.Run()
		s.feed.wake()
	}()
	for len(done) == 0 {
		n := s.feed.read(interest{room: s.room.name}, idlePoll)
		if !n.open {
			break
		}
		s.absorb(n)
	}
	return <-done
}

// comeBack ends an errand and takes up the usual readings again.
func (s *screen) comeBack(r returned) tea.Cmd {
	if e, ok := s.errand.ExecCommand.(*editor); ok {
		s.takeEdited(e.text, r.err)
	}
	s.errand = nil
	s.lent.Store(false)
	return s.feed.next(s.interest(), 0)
}
