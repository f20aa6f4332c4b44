package node

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/store"
)

// DefaultRoom is where a member goes who names no room.
const DefaultRoom = "lobby"

// joinedBefore returns the rooms that Config.Reopen asks for, but for namesakes of
// those that were named.
func (n *Node) joinedBefore(named []store.Note) (joined []store.Note, err error) {
	if !n.config.Reopen || n.folder == "" {
		return nil, nil
	}
	tags, err := n.folder.Joined()
	notes, _ := n.folder.Notes() // resolve reports a damaged one
	for _, tag := range tags {
		i := slices.IndexFunc(notes, func(note store.Note) bool { return note.Room().Tag() == tag })
		if i >= 0 && !slices.ContainsFunc(named, func(note store.Note) bool { return note.Name == notes[i].Name }) {
			joined = append(joined, notes[i])
		}
	}
	return joined, err
}

// saveJoined notes the rooms for the next start. The caller holds n.joining.
func (n *Node) saveJoined() {
	if !n.config.Reopen || n.folder == "" {
		return
	}
	var tags []string
	rooms := n.allRooms()
	for _, r := range rooms {
		tags = append(tags, r.note.Room().Tag())
	}
	if err := n.folder.SaveJoined(tags); err != nil {
		rooms[0].inform("The list of your rooms could not be saved: " + err.Error())
	}
}

// ReadMarks returns what SaveReadMarks last stored for a room, or nil.
func (n *Node) ReadMarks(room string) (map[string]uint64, error) {
	r, err := n.room(room)
	if err != nil || n.folder == "" {
		return nil, err
	}
	return n.folder.ReadMarks(r.note.Room())
}

// SaveReadMarks stores the Position up to which each conversation of a room has
// been read. The keys are the caller's. Nothing is kept for a room that the node
// has left, or without a data folder.
func (n *Node) SaveReadMarks(room string, marks map[string]uint64) error {
	if r, _ := n.room(room); r != nil && n.folder != "" {
		return n.folder.SaveReadMarks(r.note.Room(), marks)
	}
	return nil
}
