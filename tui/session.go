package tui

import (
	"context"
	"iter"

	"github.com/causerie-chat/causerie/chat"
)

// Session is one person's membership of some rooms, as the chat screen needs
// it. Its methods may block, and are called from several goroutines. If it also has
// Search, ReadMarks and SaveReadMarks, as a node.Node does, the screen uses them.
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

type searcher interface {
	Search(ctx context.Context, room string, search chat.Search) iter.Seq2[chat.Event, error]
}

type markKeeper interface {
	ReadMarks(room string) (map[string]uint64, error)
	SaveReadMarks(room string, marks map[string]uint64) error
}
