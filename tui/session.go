package tui

import "github.com/causerie-chat/causerie/chat"

// Session is one person's membership of some rooms, as the chat screen needs
// it. Its methods may block, and are called from several goroutines.
type Session interface {
	// Line hands a typed line to a room. A refusal is also an error event.
	Line(room, line string) error
	// Events carries the events of all rooms, and closes when the session ends.
	Events() <-chan []chat.Event
	// Rooms lists the rooms that are joined now.
	Rooms() []string
	// View returns what the member of a room knows now.
	View(room string) chat.View
	// Compare replays a room's recent arrivals under every mode.
	Compare(room string) []chat.Column
	// History returns the last limit deliveries whose Position is less than
	// before, oldest first. A before of 0 asks for the newest.
	History(room string, before uint64, limit int) ([]chat.Event, error)
}
