package tui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/composer"
)

var paneKeys = map[string]pane{
	"f1": helpPane, "alt+1": helpPane, "ctrl+g": helpPane,
	"f3": comparePane, "alt+3": comparePane,
	"f4": diagramPane, "alt+4": diagramPane,
	"f5": clocksPane, "alt+5": clocksPane,
	"f6": threadsPane, "alt+6": threadsPane,
}

func (s *screen) key(key tea.KeyMsg) tea.Cmd {
	name := composer.Name(key)
	if wanted, ok := paneKeys[name]; ok {
		if wanted == s.pane {
			wanted = conversationPane
		}
		s.show(wanted)
		return nil
	}
	switch name {
	case "enter":
		return s.submit()
	case "ctrl+c":
		if s.justPosted = false; s.input.Take() != "" {
			s.flash = "Your draft is not sent. ↑ brings it back; Ctrl-C again quits."
		} else {
			s.leaving = s.mayQuit()
		}
	case "f2", "alt+2", "ctrl+o":
		if !s.quiet {
			return s.switchMode()
		}
		s.flash = "The quiet layout keeps its mode. F8 leaves it; /mode works too."
	case "f8", "alt+8", "ctrl+s":
		s.quiet = !s.quiet
	case "f7", "alt+7", "ctrl+v":
		s.copy()
	case "ctrl+x":
		s.edit()
	case "ctrl+z":
		s.suspend()
	case "ctrl+l":
		return tea.ClearScreen
	case "ctrl+t":
		s.show(min(s.pane+1, helpPane) % helpPane)
	case "esc":
		s.back()
	case "ctrl+n":
		s.turnRoom(+1)
	case "ctrl+p":
		s.turnRoom(-1)
	default:
		if !s.navigate(name) && !s.offerEdit(name) {
			s.input.Key(key, func(line string) []string { return chat.Complete(s.room.view, line) })
		}
	}
	return nil
}

// navigate reports whether a key moved the reader rather than the cursor.
func (s *screen) navigate(key string) bool {
	// Arrows belong to the text as soon as there is some.
	browsing := s.input.Empty() && (s.pane != conversationPane || s.room.selected != nil)
	pageful := max(s.textHeight-2, 1)
	switch {
	case key == "pgup" || key == "shift+up":
		s.scroll(pageful)
	case key == "pgdown" || key == "shift+down":
		s.scroll(-pageful)
	case key == "ctrl+r" && s.lastQuestion == toRoom && s.room.underDirectMessage() != nil:
		s.choose(s.room.underDirectMessage())
	case key == "ctrl+r":
		if s.pane != threadsPane {
			s.show(conversationPane)
		}
		s.moveSelection(-1)
	case !browsing:
		return false
	case key == "up":
		s.nudge(-1)
	case key == "down":
		s.nudge(+1)
	case key == "left":
		s.moveSideways(-1)
	case key == "right":
		s.moveSideways(+1)
	default:
		return false
	}
	return true
}

func (s *screen) show(p pane) {
	if p != s.pane {
		s.pane, s.offset = p, 0
		if selected := s.room.selected; selected != nil {
			s.choose(selected)
		}
	}
}

// back undoes one thing: a selection, else another view, else a scroll.
func (s *screen) back() {
	if s.room.selected == nil {
		s.show(conversationPane)
	}
	s.room.selected, s.room.seek = nil, place{}
	s.room.log.follow()
}

func (s *screen) turnRoom(step int) {
	if n := len(s.rooms); n > 1 {
		s.enter(s.rooms[(slices.Index(s.rooms, s.room)+step+n)%n])
	} else {
		s.flash = "This is your only room; /join NAME opens another."
	}
}

func nextMode(mode ordering.Mode) ordering.Mode {
	modes := ordering.Modes()
	return modes[(slices.Index(modes, mode)+1)%len(modes)]
}

// switchMode counts on from the mode last asked for, so that no press is lost
// while the member has yet to answer.
func (s *screen) switchMode() tea.Cmd {
	r := s.home()
	if r.asked == "" {
		r.asked = r.view.Mode
	}
	r.asked = nextMode(r.asked)
	r.unanswered++
	return s.outbox.push(outgoing{to: r.name, line: "/mode " + string(r.asked)})
}
