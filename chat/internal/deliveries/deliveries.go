// Package deliveries records the order in which a member showed its posts.
//
// The posts themselves are in the logs, so an entry only points at one. Entries
// are stored in stretches, within which a run of one bundle's posts, shown at
// one moment with no mark, takes a single record.
package deliveries

import (
	"errors"
	"iter"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// maxStretch keeps a page of history cheap to read.
const maxStretch = 512

// ErrDamaged says that a stored stretch is not what was saved.
var ErrDamaged = errors.New("the store is damaged: the history cannot be read")

// Entry is a post as it was shown.
type Entry struct {
	Post           *wire.Post
	At             time.Time
	Violation      ordering.Violation
	Overtook       []string
	Late, Conflict bool
}

func (e Entry) continues(previous Entry) bool {
	plain := func(e Entry) bool { return e.Violation == "" && !e.Late && !e.Conflict }
	return e.Post.Bundle == previous.Post.Bundle && e.Post.Seq == previous.Post.Seq+1 && e.At.Equal(previous.At) && plain(e) && plain(previous)
}

// Record numbers the entries, and holds those that are not saved yet.
type Record struct {
	length  uint64
	unsaved []Entry
}

// New continues a record of some length.
func New(length uint64) *Record { return &Record{length: length} }

// Len counts the entries.
func (r *Record) Len() uint64 { return r.length }

// Append adds an entry, and returns its position, from 1.
func (r *Record) Append(entry Entry) uint64 {
	r.unsaved = append(r.unsaved, entry)
	r.length++
	return r.length
}

// Unsaved returns the entries since the last call of Changes.
func (r *Record) Unsaved() []Entry { return r.unsaved }

// Stretch is entries that end at position Last.
type Stretch struct {
	Last  uint64
	Shown *wire.Shown
}

// Changes returns the stretches to save. Their posts must be signed by now.
func (r *Record) Changes() (stretches []Stretch) {
	last := r.length - uint64(len(r.unsaved))
	for entries := range slices.Chunk(r.unsaved, maxStretch) {
		shown := &wire.Shown{}
		for i, entry := range entries {
			if i > 0 && entry.continues(entries[i-1]) {
				shown.Runs[len(shown.Runs)-1].Count++
				continue
			}
			b := entry.Post.Bundle
			shown.Runs = append(shown.Runs, &wire.ShownRun{
				Author: b.Author, BundleLast: b.Last(), BundleHash: b.StorageHash(), First: entry.Post.Seq, Count: 1,
				Nanosecond: entry.At.UnixNano(), Violation: string(entry.Violation), Overtook: entry.Overtook,
				Late: entry.Late, Conflict: entry.Conflict,
			})
		}
		last += uint64(len(entries))
		stretches = append(stretches, Stretch{last, shown})
	}
	r.unsaved = nil
	return stretches
}

// Stored is an entry read back: post Seq of a run.
type Stored struct {
	Position, Seq uint64
	*wire.ShownRun
}

// Read yields the entries from one position to another, and ends after an error.
// load returns the stored stretch that holds a position.
func Read(first, last uint64, load func(position uint64) (end uint64, data []byte, err error)) iter.Seq2[Stored, error] {
	return func(yield func(Stored, error) bool) {
		for next := first; next <= last; {
			end, data, err := load(next)
			var entries []Stored
			if err == nil {
				entries, err = decode(data, next, end)
			}
			if err != nil {
				yield(Stored{}, err)
				return
			}
			for _, entry := range entries {
				if entry.Position >= next && entry.Position <= last && !yield(entry, nil) {
					return
				}
			}
			next = end + 1
		}
	}
}

// decode returns the entries of a stretch, which must hold a position.
func decode(data []byte, position, end uint64) ([]Stored, error) {
	shown := &wire.Shown{}
	if proto.Unmarshal(data, shown) != nil {
		return nil, ErrDamaged
	}
	var entries []Stored
	for _, run := range shown.Runs {
		if run.Count > uint64(maxStretch-len(entries)) {
			return nil, ErrDamaged
		}
		for i := range run.Count {
			entries = append(entries, Stored{Seq: run.First + i, ShownRun: run})
		}
	}
	count := uint64(len(entries))
	if end < position || end-position >= count {
		return nil, ErrDamaged
	}
	for i := range entries {
		entries[i].Position = end - count + uint64(i) + 1
	}
	return entries, nil
}
