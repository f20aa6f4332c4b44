package chat

import (
	"crypto/ed25519"
	"iter"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/amend"
	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// History reads what a member has delivered, as deliver and conflict events in
// the order in which it showed them. Members appear under their latest names,
// and each post has its Amendment.
// It only reads the storage, so the member may be running.
type History struct {
	storage Storage
	key     ed25519.PrivateKey
}

// NewHistory returns the history in a storage. The member's key opens its
// direct messages.
func NewHistory(storage Storage, key ed25519.PrivateKey) History {
	return History{storage, key}
}

// All yields the history from its start, in bounded memory. It ends after an error.
func (h History) All() iter.Seq2[Event, error] {
	return h.read(func(length uint64) (uint64, uint64) { return 1, length })
}

// Page returns up to limit events that come just before a position, oldest
// first. Position 0 stands for the end.
func (h History) Page(before uint64, limit int) ([]Event, error) {
	var events []Event
	for event, err := range h.read(func(last uint64) (uint64, uint64) {
		if before > 0 {
			last = min(last, before-1)
		}
		return last - min(last, uint64(max(limit, 0))) + 1, last
	}) {
		if err != nil {
			return nil, err
		}
		events = append(events, event)
	}
	return events, nil
}

func (h History) read(choose func(length uint64) (first, last uint64)) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		if err := h.readInto(yield, choose); err != nil {
			yield(Event{}, err)
		}
	}
}

func (h History) readInto(yield func(Event, error) bool, choose func(length uint64) (first, last uint64)) error {
	r, err := h.open()
	if r == nil {
		return err
	}
	for entry, err := range r.entries(choose(r.length)) {
		if err != nil {
			return err
		}
		if event, err := r.amendedEvent(entry); err != nil || !yield(event, nil) {
			return err
		}
	}
	return nil
}

// historyReader reads a history as it stood when it was opened.
type historyReader struct {
	postReader
	storage    *readAhead
	room       string
	length     uint64
	amendments amend.Index
	// bundles holds the last one read of each author.
	bundles map[wire.AuthorID][]*wire.Post
}

// open returns nil if the storage is empty, or with an error.
func (h History) open() (*historyReader, error) {
	state, err := loadState(h.storage)
	if err != nil || state.checkpoint == nil {
		return nil, err
	}
	r := &historyReader{
		storage: newReadAhead(h.storage), room: state.checkpoint.Room, length: state.checkpoint.Position,
		amendments: state.amendments, bundles: map[wire.AuthorID][]*wire.Post{},
	}
	if r.postReader, err = newPostReader(r.storage, h.key, state, 0); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *historyReader) entries(first, last uint64) iter.Seq2[deliveries.Stored, error] {
	return deliveries.Read(first, last, func(position uint64) (uint64, []byte, error) {
		record, err := r.storage.Shown(position)
		return record.Last, record.Data, err
	})
}

func (r *historyReader) post(entry deliveries.Stored) (*wire.Post, error) {
	posts := r.bundles[entry.Author]
	isRight := func() bool { return len(posts) > 0 && posts[0].Bundle.StorageHash() == entry.BundleHash }
	if !isRight() {
		var err error
		if posts, err = r.next(entry.Author, entry.BundleLast, entry.BundleHash); err != nil {
			return nil, err
		}
		r.bundles[entry.Author] = posts
	}
	if !isRight() || entry.Seq-posts[0].Seq >= uint64(len(posts)) {
		return nil, errDamaged("a delivered post")
	}
	p := posts[entry.Seq-posts[0].Seq]
	r.unseal(p)
	return p, nil
}

func (r *historyReader) event(entry deliveries.Stored) (Event, error) {
	p, err := r.post(entry)
	if err != nil {
		return Event{}, err
	}
	n := names{r.roster}
	event := n.deliverEvent(p, ordering.Delivery{Violation: ordering.Violation(entry.Violation), Late: entry.Late})
	if entry.Conflict {
		event = n.conflictEvent(p)
	}
	event.At, event.Room, event.Time = n.at(selfSite), r.room, time.Unix(0, entry.Nanosecond)
	event.Missing, event.Position = entry.Overtook, entry.Position
	return event, nil
}

// amendmentsOf returns the positions of the posts that edit or retract an entry.
func (r *historyReader) amendmentsOf(entry deliveries.Stored) []uint64 {
	return r.amendments[amend.Original{Author: entry.Author, Seq: entry.Seq}]
}

func (r *historyReader) amendedEvent(entry deliveries.Stored) (Event, error) {
	event, err := r.event(entry)
	if err != nil {
		return event, err
	}
	for _, position := range r.amendmentsOf(entry) {
		for later, err := range r.entries(position, position) {
			var amendment Event
			if err == nil {
				amendment, err = r.event(later)
			}
			if err != nil {
				return Event{}, err
			}
			event.Amend(&amendment)
		}
	}
	return event, nil
}
