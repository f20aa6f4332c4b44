package store

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gofrs/flock"
	"github.com/rogpeppe/go-internal/robustio"

	"github.com/causerie-chat/causerie/chat"
)

const (
	draftExtension   = ".json"
	refusedExtension = ".refused"
	lockRetry        = 5 * time.Millisecond
)

// Queue is the path of the folder in which other processes leave drafts for the
// member of one room. A draft's file is named after its ID, and sorts after those
// that were there before it.
type Queue string

// Queue returns the queue of a room. Its folder is made for the first draft.
func (f Folder) Queue(room chat.Room) Queue { return Queue(f.roomPath(room, ".queue")) }

func (q Queue) path(id, extension string) string { return filepath.Join(string(q), id+extension) }

// Add returns the draft's ID once it is on disk.
func (q Queue) Add(draft chat.Draft) (id string, err error) {
	text, err := json.MarshalIndent(draft, "", "  ")
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(string(q), ownerOnlyFolder); err != nil {
		return "", err
	}
	syncFolder(filepath.Dir(string(q)))
	lock := flock.New(q.path("lock", ""))
	if err := lock.Lock(); err != nil {
		return "", err
	}
	defer lock.Close()
	ids, err := q.IDs()
	if err != nil {
		return "", err
	}
	last := 0
	for _, id := range ids {
		digits, _, _ := strings.Cut(id, "-")
		number, _ := strconv.Atoi(digits) // zero for a name that a person gave
		last = max(last, number)
	}
	id = fmt.Sprintf("%09d-%s", last+1, rand.Text())
	return id, replaceFile(q.path(id, draftExtension), append(text, '\n'))
}

// IDs lists the drafts that wait, oldest first.
func (q Queue) IDs() (ids []string, err error) {
	entries, err := os.ReadDir(string(q))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if id, isDraft := strings.CutSuffix(entry.Name(), draftExtension); isDraft {
			ids = append(ids, id)
		}
	}
	return ids, err
}

// Read returns a draft. If its file is damaged, the error wraps chat.ErrDraft.
func (q Queue) Read(id string) (chat.Draft, error) {
	draft := chat.Draft{ID: id}
	text, err := robustio.ReadFile(q.path(id, draftExtension))
	if err == nil && json.Unmarshal(text, &draft) != nil {
		err = fmt.Errorf("%w: its file is damaged", chat.ErrDraft)
	}
	return draft, err
}

// Remove forgets a draft that has been posted, for good.
func (q Queue) Remove(id string) error {
	defer syncFolder(string(q))
	return robustio.RemoveAll(q.path(id, draftExtension))
}

// Refuse sets a draft aside, and returns where.
func (q Queue) Refuse(id string) (path string, err error) {
	path = q.path(id, refusedExtension)
	return path, robustio.Rename(q.path(id, draftExtension), path)
}

// Fate reports whether a draft still waits, or else where it was set aside, if it was.
func (q Queue) Fate(id string) (waits bool, refused string) {
	if _, err := os.Stat(q.path(id, draftExtension)); !errors.Is(err, fs.ErrNotExist) {
		return true, ""
	}
	if _, err := os.Stat(q.path(id, refusedExtension)); err == nil {
		return false, q.path(id, refusedExtension)
	}
	return false, ""
}

// watchLock is not the data folder's lock, since a look at that could turn away a
// member that is starting.
func (q Queue) watchLock() *flock.Flock { return flock.New(string(q) + "-lock") }

// Watch tells other processes that the queue is being read, until stop is called.
func (q Queue) Watch(ctx context.Context) (stop func() error, err error) {
	lock := q.watchLock()
	_, err = lock.TryLockContext(ctx, lockRetry)
	return lock.Close, err
}

// Watched reports whether a member is reading the queue.
func (q Queue) Watched() bool {
	lock := q.watchLock()
	defer lock.Close()
	free, err := lock.TryRLock()
	return !free && err == nil
}

func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync() // not every system can
		folder.Close()
	}
}
