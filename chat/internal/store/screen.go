package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/causerie-chat/causerie/chat"
)

// These files hold what a screen needs to come back to where it was. The first
// release passes over them, and nothing else is lost with them.

// Joined returns the tags of the rooms to reopen.
func (f Folder) Joined() ([]string, error) { return readJSON[[]string](f.path("joined")) }

// SaveJoined replaces the list that Joined returns.
func (f Folder) SaveJoined(tags []string) error { return writeJSON(f.path("joined"), tags) }

// ReadMarks returns how far each conversation of a room has been read.
func (f Folder) ReadMarks(room chat.Room) (map[string]uint64, error) {
	return readJSON[map[string]uint64](f.roomPath(room, ".read"))
}

// SaveReadMarks replaces what ReadMarks returns.
func (f Folder) SaveReadMarks(room chat.Room, marks map[string]uint64) error {
	return writeJSON(f.roomPath(room, ".read"), marks)
}

// readJSON returns the zero value if there is no such file.
func readJSON[T any](path string) (value T, err error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return value, nil
	} else if err == nil && json.Unmarshal(text, &value) != nil {
		return *new(T), fmt.Errorf("%s is damaged, and will be written anew", path)
	}
	return value, err
}

func writeJSON[T any](path string, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return replaceFile(path, append(text, '\n'))
}
