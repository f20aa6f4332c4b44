package main

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
	"github.com/causerie-chat/causerie/tui"
)

// forScreen makes a member reopen its rooms, which a script's never does, and
// returns the user's choices for the screen. named says whether a room was given.
func forScreen(config *node.Config, named bool) tui.Options {
	file, _ := settings.Load(func(string) {}) // applyDefaults has reported on it
	config.Reopen = true
	if !named && len(file.Rooms) == 0 && slices.Equal(config.Rooms, []string{node.DefaultRoom}) {
		config.Rooms = nil // whoever has left the lobby is not put back in it
	}
	off := func(setting *bool) bool { return setting != nil && !*setting }
	return tui.Options{Quiet: file.Layout == settings.QuietLayout, Silent: off(file.Notify), NoMouse: off(file.Mouse)}
}
