package terminal

import (
	"testing"

	tea "github.com/charmbracelet/bubbletea"
)

func TestAPanicGivesTheTerminalBackBeforeItIsReported(t *testing.T) {
	for name, call := range map[string]func(*session){
		"Update": func(s *session) { s.Update(tea.KeyMsg{}) },
		"View":   func(s *session) { s.View() },
	} {
		t.Run(name, func(t *testing.T) {
			released := false
			defer func() {
				if failure := recover(); failure == nil || !released {
					t.Errorf("the panic is %v, and released is %v", failure, released)
				}
			}()
			call(&session{release: func() { released = true }}) // it has no model
		})
	}
}
