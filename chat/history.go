package chat

import (
	"crypto/ed25519"
	"iter"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// History reads what a member has delivered, as deliver and conflict events in
// the order in which it showed them. Members appear under their latest names.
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
		state, err := loadState(h.storage)
		if err == nil && state.checkpoint != nil {
			r := historyReader{room: state.checkpoint.Room, bundles: map[wire.AuthorID][]*post{}, yield: yield}
			if r.library, err = openLibrary(h.storage, h.key, state); err == nil {
				err = r.read(choose(state.checkpoint.Position))
			}
		}
		if err != nil {
			yield(Event{}, err)
		}
	}
}

type historyReader struct {
	*library
	room string
	// bundles holds the last one read of each author.
	bundles map[wire.AuthorID][]*post
	yield   func(Event, error) bool
}

func (r *historyReader) read(first, last uint64) error {
	for first <= last {
		record, err := r.storage.Shown(first)
		if err != nil {
			return err
		}
		stretch := &wire.Shown{}
		if proto.Unmarshal(record.Data, stretch) != nil {
			return errDamaged("the history")
		}
		position := record.Last
		for _, run := range stretch.Runs {
			position -= run.Count
		}
		if position >= first || record.Last < first || record.Last-position > shownPerRecord {
			return errDamaged("the history")
		}
		for _, run := range stretch.Runs {
			for i := range min(run.Count, shownPerRecord) {
				if position++; position < first || position > last {
					continue
				}
				event, err := r.event(run, run.First+i)
				event.Position = position
				if err != nil || !r.yield(event, nil) {
					return err
				}
			}
		}
		first = record.Last + 1
	}
	return nil
}

func (r *historyReader) event(run *wire.ShownRun, seq uint64) (Event, error) {
	posts := r.bundles[run.Author]
	isRight := func() bool { return len(posts) > 0 && recordHash(posts[0].bundle) == run.BundleHash }
	if !isRight() {
		var err error
		if posts, err = r.storedPosts(run.Author, run.BundleLast, run.BundleHash); err != nil {
			return Event{}, err
		}
		r.bundles[run.Author] = posts
	}
	if !isRight() || seq-posts[0].Seq >= uint64(len(posts)) {
		return Event{}, errDamaged("a delivered post")
	}
	p := posts[seq-posts[0].Seq]
	p.unseal(r.opener)
	event := r.deliveryOf(p, ordering.Delivery{Violation: ordering.Violation(run.Violation), Late: run.Late})
	if run.Conflict {
		event = r.conflictOf(p)
	}
	event.At, event.Room, event.Time, event.Missing = r.self().name, r.room, time.Unix(0, run.Nanosecond), run.Overtook
	return event, nil
}
