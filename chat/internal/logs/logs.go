// Package logs knows which posts a member has of each author.
//
// An author numbers all that it writes, broadcasts and direct messages alike,
// from 1. That sequence is its log, and it travels in signed bundles. Posts
// come in any order, so what a member has of a log is a set of numbers.
//
// An author that signs two posts under one number has forked its log. Both
// versions are stored. The numbers cannot show that one member has a version
// which another lacks, so each log also has a sum of its bundles' hashes.
package logs

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// MaxGaps is how many gaps one log may have. A liar can skip numbers at will,
// and each gap takes memory.
const MaxGaps = 1024

// Log is what a member has of one author. Its sets must not be changed.
type Log struct {
	// Had is the posts received, and Done those of them that no longer wait.
	Had, Done clock.Spans
	Sum       uint32
	// Unsigned is set while the member's own log has posts that Sum leaves out.
	Unsigned bool
	// Forked is set once two stored bundles share a number.
	Forked bool
	// stored is the numbers in the stored bundles. A bundle is stored whole when
	// the first of its posts gets in, so this may be more than Had.
	stored clock.Spans
}

// Record adds the log to what is saved about its author.
func (l Log) Record(record *wire.Author) {
	record.Had, record.Waiting, record.Sum = wire.Bounds(l.Had), wire.Bounds(l.Waiting()), l.Sum
	record.Unreceived, record.Forked = wire.Bounds(l.stored.Without(l.Had)), l.Forked
}

// Top returns the highest number had.
func (l Log) Top() uint64 {
	if len(l.Had) == 0 {
		return 0
	}
	return l.Had[len(l.Had)-1].Last
}

// Waiting returns the posts that are received and not delivered.
func (l Log) Waiting() clock.Spans { return l.Had.Without(l.Done) }

// FirstWaiting returns the lowest number that waits, or else the one after Top.
func (l Log) FirstWaiting() uint64 {
	if waiting := l.Waiting(); len(waiting) > 0 {
		return waiting[0].First
	}
	return l.Top() + 1
}

// HasRoomFor reports whether a post would leave the log within MaxGaps.
func (l Log) HasRoomFor(seq uint64) bool {
	return seq <= l.Had.Prefix()+1 || len(l.Had) < MaxGaps || len(among(l.Had, seq-1, seq+1)) > 0
}

// among returns the numbers of a set from first to last.
func among(set clock.Spans, first, last uint64) clock.Spans {
	if len(set) == 0 || first > set[len(set)-1].Last {
		return nil
	}
	all := clock.Spans{{First: first, Last: last}}
	return all.Without(all.Without(set))
}

// Logs is the logs of all authors at one member.
type Logs struct {
	room wire.RoomID
	read Reader
	byID map[wire.AuthorID]*entry
	// authors is in ascending order.
	authors []wire.AuthorID
	// recent and older hold hashes of stored bundles, to spare the storage a
	// question. Those that it cannot find yet are all in recent.
	recent, older map[wire.Hash]bool
	bases         bases
	unsaved       []*wire.Bundle
	pending       Changes
}

type entry struct {
	Log
	unsaved bool
}

// Changes is what must be saved.
type Changes struct {
	Authors []wire.AuthorID
	Bundles []Record
	// Own is set if the member has signed one of the bundles.
	Own bool
}

// New returns the logs that a member has stored.
func New(room wire.RoomID, read Reader, stored []*wire.Author) *Logs {
	l := &Logs{room: room, read: read, byID: map[wire.AuthorID]*entry{}, recent: map[wire.Hash]bool{}}
	for _, record := range stored {
		if had := wire.Spans(record.Had); len(had) > 0 {
			stored := slices.Clone(had)
			for _, span := range wire.Spans(record.Unreceived) {
				stored.Add(span.First, span.Last)
			}
			l.entry(record.Id).Log = Log{Had: had, Done: had.Without(wire.Spans(record.Waiting)), Sum: record.Sum, Forked: record.Forked, stored: stored}
		}
	}
	return l
}

// Of returns an author's log, which is empty if the member has nothing of it.
func (l *Logs) Of(author wire.AuthorID) Log {
	if e := l.byID[author]; e != nil {
		return e.Log
	}
	return Log{}
}

// Had returns the posts received of an author's log.
func (l *Logs) Had(author wire.AuthorID) clock.Spans { return l.Of(author).Had }

// Has reports whether a post, or another version of it, has been received.
func (l *Logs) Has(p *wire.Post) bool { return l.Of(p.Author).Had.Contains(p.Seq) }

// Authors returns those with posts here, by ascending id.
func (l *Logs) Authors() []wire.AuthorID { return l.authors }

// Add notes that a post has been received, or written here.
func (l *Logs) Add(p *wire.Post) {
	e := l.change(p.Author)
	e.Had.Add(p.Seq, p.Seq)
	e.Unsigned = e.Unsigned || p.Bundle == nil
}

// MarkDone notes that a post no longer waits.
func (l *Logs) MarkDone(p *wire.Post) { l.change(p.Author).Done.Add(p.Seq, p.Seq) }

// Stored reports whether this very bundle is stored.
func (l *Logs) Stored(b *wire.Bundle) (bool, error) {
	if l.recent[b.Hash] || l.older[b.Hash] {
		return true, nil
	}
	if len(among(l.Of(b.Author).stored, b.First, b.Last())) == 0 {
		return false, nil
	}
	records, err := l.read(b.Author, b.Last(), b.StorageHash(), 1)
	if len(records) == 0 || records[0].Last != b.Last() || records[0].Hash != b.StorageHash() {
		return false, err
	}
	l.recent[b.Hash] = true
	return true, nil
}

// Store keeps a bundle that is not Stored. It returns the numbers in it under
// which another post has been received: its own are second versions.
func (l *Logs) Store(b *wire.Bundle) (taken clock.Spans) {
	e := l.change(b.Author)
	e.Sum += uint32(b.Hash.Short())
	l.recent[b.Hash], l.unsaved = true, append(l.unsaved, b)
	e.Forked = e.Forked || len(among(e.stored, b.First, b.Last())) > 0
	e.stored.Add(b.First, b.Last())
	return among(e.Had, b.First, b.Last())
}

// StoreOwn keeps the bundle that the member has just signed.
func (l *Logs) StoreOwn(b *wire.Bundle) {
	l.Store(b)
	l.entry(b.Author).Unsigned, l.pending.Own = false, true
}

// Digest sums up the logs for other members.
func (l *Logs) Digest() *wire.Digest {
	digest := &wire.Digest{}
	for _, author := range l.authors {
		log := l.Of(author)
		digest.Add(author, log.Had, log.Sum)
	}
	return digest
}

// Changes returns what has changed since the last call. The caller must save it
// before it asks for a stored bundle.
func (l *Logs) Changes() (Changes, error) {
	const remembered = 1024
	changes := l.pending
	for _, b := range l.unsaved {
		record, err := l.bases.record(b)
		if err != nil {
			return Changes{}, err
		}
		changes.Bundles = append(changes.Bundles, record)
	}
	l.pending, l.unsaved = Changes{}, nil
	for _, author := range changes.Authors {
		l.byID[author].unsaved = false
	}
	if len(l.recent) > remembered {
		l.older, l.recent = l.recent, map[wire.Hash]bool{}
	}
	return changes, nil
}

func (l *Logs) change(author wire.AuthorID) *entry {
	e := l.entry(author)
	if !e.unsaved {
		e.unsaved, l.pending.Authors = true, append(l.pending.Authors, author)
	}
	return e
}

func (l *Logs) entry(author wire.AuthorID) *entry {
	e := l.byID[author]
	if e == nil {
		e = &entry{}
		place, _ := slices.BinarySearch(l.authors, author)
		l.byID[author], l.authors = e, slices.Insert(l.authors, place, author)
	}
	return e
}
