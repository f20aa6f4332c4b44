package node

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/store"
)

const (
	// queueCheck is how often a member looks for drafts, and draftCheck how often
	// anyone looks again at one that waits.
	queueCheck = 500 * time.Millisecond
	draftCheck = 20 * time.Millisecond
)

// Queue lets any process post as the member of one room, whether that is running
// or not. It goes through the data folder, and opens no port.
type Queue struct {
	folder store.Folder
	room   chat.Room
	key    ed25519.PrivateKey
}

// Queues returns a queue for each room that the member in a data folder has been in.
func Queues(data string) ([]*Queue, error) {
	folder := store.Folder(data)
	key, err := folder.Key()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, inputError{fmt.Errorf("no member has its data in %s: check --nick or --data", folder)}
	} else if err != nil {
		return nil, err
	}
	notes, err := folder.Notes()
	var queues []*Queue
	for _, note := range notes {
		queues = append(queues, &Queue{folder, note.Room(), key})
	}
	return queues, err
}

// Room returns the name of the queue's room.
func (q *Queue) Room() string { return q.room.Name }

// Named reports whether a name stands for the queue's room, as it would in Config.Rooms.
func (q *Queue) Named(name string) bool {
	note, err := resolve(q.folder, name)
	return err == nil && note.Room().Tag() == q.room.Tag()
}

// Check is chat.Draft.Check for the queue's member.
func (q *Queue) Check(draft chat.Draft) (chat.Draft, error) {
	database, err := q.folder.Read(q.room)
	if errors.Is(err, fs.ErrNotExist) {
		return draft.Check(q.room, q.key, chat.NewMemoryStorage()) // it has not been entered yet
	} else if err != nil {
		return draft, err
	}
	defer database.Close()
	return draft.Check(q.room, q.key, database)
}

// Add leaves a draft, which is posted once. While the member is in the room, Add
// waits for that, until ctx ends. With neither a post nor an error, the draft stays queued.
func (q *Queue) Add(ctx context.Context, draft chat.Draft) (posted bool, err error) {
	queue := q.folder.Queue(q.room)
	id, err := queue.Add(draft)
	if err != nil {
		return false, err
	}
	for {
		hope := queue.Watched() && pause(ctx, draftCheck)
		switch waits, refused := queue.Fate(id); {
		case refused != "":
			return false, fmt.Errorf("%w: the member says why, and has kept it as %s", chat.ErrDraft, refused)
		case !waits || !hope:
			return !waits, nil
		}
	}
}

// pause returns false if ctx ends first.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
		return true
	case <-ctx.Done():
		return false
	}
}

// watchQueue posts the drafts that other processes leave, until the room is left.
func (r *room) watchQueue() {
	if r.node.folder == "" {
		return
	}
	ctx, cancel := context.WithCancel(r.node.ctx)
	defer cancel()
	go func() {
		<-r.quit
		cancel()
	}()
	// If this fails, drafts are posted all the same, and their senders do not wait.
	stop, _ := r.node.folder.Queue(r.note.Room()).Watch(ctx)
	defer stop() //nolint:errcheck // the end of the process does the same
	for r.postQueued(ctx); pause(ctx, queueCheck); {
		r.postQueued(ctx)
	}
}

// postQueued posts the drafts that wait, in order. It stops at one that it cannot
// remove, since the member knows only its last draft from a new one.
func (r *room) postQueued(ctx context.Context) {
	if r.node.folder == "" {
		return
	}
	r.queueMutex.Lock()
	defer r.queueMutex.Unlock()
	queue := r.node.folder.Queue(r.note.Room())
	ids, err := queue.IDs()
	for ; err == nil && len(ids) > 0 && ctx.Err() == nil; ids = ids[1:] {
		err = r.postFrom(ctx, queue, ids[0])
	}
	if err != nil && !r.queueFailed && ctx.Err() == nil && !errors.Is(err, errClosed) {
		r.emit(chat.Event{Kind: chat.EventError, Message: "queued mail is held up: " + err.Error()})
	}
	r.queueFailed = err != nil
}

func (r *room) postFrom(ctx context.Context, queue store.Queue, id string) error {
	draft, err := queue.Read(id)
	if errors.Is(err, fs.ErrNotExist) {
		return nil // its sender has taken it back
	} else if err == nil {
		err = r.post(ctx, draft)
	}
	switch {
	case err == nil:
		return queue.Remove(id)
	case !errors.Is(err, chat.ErrDraft):
		return err
	}
	path, failure := queue.Refuse(id)
	if failure == nil {
		r.emit(chat.Event{Kind: chat.EventError, Text: draft.Text, Message: fmt.Sprintf("a queued mail was not posted, and is kept as %s: %v", path, err)})
	}
	return failure
}

// post returns once the draft is stored, which waits for the room to be found.
func (r *room) post(ctx context.Context, draft chat.Draft) error {
	for {
		var posted bool
		var refusal error
		output, err := r.step(func(m *chat.Member, now time.Time) { posted, refusal = m.Post(now, draft) })
		r.wakeLoop()
		go r.perform(output.Requests) //nolint:errcheck // emitted as events
		switch {
		case err != nil:
			return err
		case posted || refusal != nil:
			return refusal
		case !pause(ctx, draftCheck):
			return ctx.Err()
		}
	}
}
