package store

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"
	"github.com/rogpeppe/go-internal/robustio"

	"github.com/causerie-chat/causerie/chat"
)

const (
	ownerOnly       = 0o600
	ownerOnlyFolder = 0o700
	noteFormat      = 1
)

// Folder is the path of a member's data folder.
type Folder string

func (f Folder) path(names ...string) string {
	return filepath.Join(append([]string{string(f)}, names...)...)
}

// ErrInUse says that another process has the folder.
var ErrInUse = errors.New("in use by another causerie")

func unwritable(what string, cause error) error {
	return fmt.Errorf("%s: %w. Give another folder with --data, or keep nothing with --ephemeral", what, cause)
}

// Lock creates the folder if need be, and claims it until unlock is called or
// the process ends.
func (f Folder) Lock() (unlock func() error, err error) {
	if err := os.MkdirAll(f.path("rooms"), ownerOnlyFolder); err != nil {
		return nil, unwritable("cannot make the data folder", err)
	}
	lock := flock.New(f.path("lock"))
	switch locked, err := lock.TryLock(); {
	case err != nil:
		return nil, unwritable("cannot lock the data folder", err)
	case !locked:
		return nil, fmt.Errorf("the data folder %s is %w. Quit that one, or start this one with another --nick or --data, or with --ephemeral", f, ErrInUse)
	}
	return lock.Unlock, nil
}

// Key reads the member's key. The error wraps fs.ErrNotExist if the folder is unused.
func (f Folder) Key() (ed25519.PrivateKey, error) {
	path := f.path("key.pem")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) && len(f.roomFiles(".db")) > 0 {
		return nil, fmt.Errorf("%s has a history but no key.pem. Restore the key, or move the whole folder away to start as a new member", f)
	} else if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(text); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return key, nil
		}
	}
	return nil, fmt.Errorf("the key %s is damaged. Restore it from a backup, or move the whole folder away to start as a new member", path)
}

// EnsureKey is Key, but makes one on first use. The folder must be locked.
func (f Folder) EnsureKey() (ed25519.PrivateKey, error) {
	key, err := f.Key()
	if err == nil {
		// A copy from a backup may have lost its permissions.
		if err := os.Chmod(f.path("key.pem"), ownerOnly); err != nil {
			return nil, unwritable("a member must be able to write to its data folder", err)
		}
		return key, nil
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if _, key, err = ed25519.GenerateKey(nil); err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return key, replaceFile(f.path("key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

// Note is what a member remembers of a room beside its posts.
type Note struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
	Secret []byte `json:"secret,omitempty"`
	// Peers are the addresses in its invite, and Listen those that the member
	// promised in an invite of its own.
	Peers  []string `json:"peers,omitempty"`
	Listen []string `json:"listen,omitempty"`
	// Known is where its members were last found.
	Known []string `json:"known,omitempty"`
}

// Room returns the room that the note is about.
func (n Note) Room() chat.Room { return chat.Room{Name: n.Name, Secret: n.Secret} }

// roomPath is readable by the name, and unique by the tag.
func (f Folder) roomPath(room chat.Room, extension string) string {
	name := strings.Map(func(r rune) rune {
		if ('a' <= r && r <= 'z') || ('0' <= r && r <= '9') {
			return r
		}
		return '_'
	}, room.Name)
	return f.path("rooms", name+"-"+room.Tag()[:12]+extension)
}

func (f Folder) roomFiles(extension string) []string {
	var paths []string
	entries, _ := os.ReadDir(f.path("rooms")) // a new folder has none
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) == extension {
			paths = append(paths, f.path("rooms", entry.Name()))
		}
	}
	return paths
}

// Notes returns the note of every room that the member has been in.
func (f Folder) Notes() ([]Note, error) {
	var notes []Note
	for _, path := range f.roomFiles(".json") {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		var note Note
		err = json.Unmarshal(text, &note)
		switch {
		case note.Format > noteFormat:
			return nil, fmt.Errorf("%s: %w", path, errNewer(note.Format, noteFormat))
		case err != nil || note.Name == "":
			return nil, fmt.Errorf("%s is damaged. Delete it; a private room will then need its invite again", path)
		}
		notes = append(notes, note)
	}
	return notes, nil
}

// HasLostNote reports whether a namesake of a room has a database and no note.
func (f Folder) HasLostNote(room chat.Room) bool {
	own := f.roomPath(room, ".db")
	return slices.ContainsFunc(f.roomFiles(".db"), func(path string) bool {
		_, err := os.Stat(strings.TrimSuffix(path, ".db") + ".json")
		return err != nil && path != own && strings.HasPrefix(path, own[:strings.LastIndex(own, "-")+1])
	})
}

// SaveNote replaces the note of a room.
func (f Folder) SaveNote(note Note) error {
	note.Format = noteFormat
	text, err := json.MarshalIndent(note, "", "  ")
	if err != nil {
		return err
	}
	return replaceFile(f.roomPath(note.Room(), ".json"), append(text, '\n'))
}

// Open opens a room's database, creating it on first use. The folder must be locked.
func (f Folder) Open(room chat.Room) (*Database, error) {
	return openDatabase(f.roomPath(room, ".db"), readWrite)
}

// Read opens a room's database for reading, even while a member writes to it.
// The error wraps fs.ErrNotExist if there is none.
func (f Folder) Read(room chat.Room) (*Database, error) {
	path := f.roomPath(room, ".db")
	if _, err := os.Stat(path); err != nil {
		return nil, err
	}
	d, err := openDatabase(path, readOnly)
	if journal, missing := os.Stat(path + "-wal"); err != nil && (missing != nil || journal.Size() == 0) {
		// SQLite needs to make files beside it, which a read-only backup forbids.
		return openDatabase(path, frozen)
	}
	return d, err
}

// SaveAddrs records where the running member listens, for Addrs.
func (f Folder) SaveAddrs(addrs []string) error {
	return os.WriteFile(f.path("addrs"), []byte(strings.Join(addrs, "\n")), ownerOnly)
}

// Addrs returns where the member that has the folder listens.
func (f Folder) Addrs() ([]string, error) {
	text, err := os.ReadFile(f.path("addrs"))
	return strings.Fields(string(text)), err
}

// replaceFile leaves the old content or the new, whenever the power fails.
func replaceFile(path string, content []byte) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return unwritable("cannot write in the data folder", err)
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	// On Windows this tries again for a while, as a virus scanner may hold either file.
	if err := robustio.Rename(file.Name(), path); err != nil {
		return err
	}
	syncFolder(filepath.Dir(path))
	return nil
}
