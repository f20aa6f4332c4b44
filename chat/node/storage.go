package node

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/store"
)

type storage interface {
	chat.Storage
	io.Closer
}

type ephemeral struct{ chat.Storage }

func (ephemeral) Close() error { return nil }

func openStorage(folder store.Folder, note store.Note) (storage, error) {
	if folder == "" {
		return ephemeral{chat.NewMemoryStorage()}, nil
	}
	database, err := folder.Open(note.Room())
	if err != nil {
		return nil, err
	}
	if err := folder.SaveNote(note); err != nil {
		database.Close()
		return nil, err
	}
	return database, nil
}

// ReadHistory yields the stored history of a room, given by name or by invite,
// as chat.History.All does. The member may be running.
func ReadHistory(data, room string) iter.Seq2[chat.Event, error] {
	return func(yield func(chat.Event, error) bool) {
		if err := readHistory(store.Folder(data), room, yield); err != nil {
			yield(chat.Event{}, err)
		}
	}
}

func readHistory(folder store.Folder, room string, yield func(chat.Event, error) bool) error {
	key, err := folder.Key()
	if errors.Is(err, fs.ErrNotExist) {
		return inputError{fmt.Errorf("no member has its data in %s: check --nick or --data", folder)}
	} else if err != nil {
		return err
	}
	note, err := resolve(folder, room)
	if err != nil {
		return err
	}
	database, err := folder.Read(note.Room())
	if errors.Is(err, fs.ErrNotExist) {
		notes, _ := folder.Notes() // resolve has just read them
		known := ""
		for _, other := range notes {
			known += " #" + other.Name
		}
		return inputError{fmt.Errorf("%s has no history of #%s. Its rooms are:%s", folder, note.Name, known)}
	} else if err != nil {
		return err
	}
	defer database.Close()
	chat.NewHistory(database, key).All()(yield)
	return nil
}
