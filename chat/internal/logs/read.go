package logs

import (
	"errors"
	"iter"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Record is a bundle as a storage holds it.
type Record struct {
	Author, Last, Hash uint64
	Data               []byte
}

// Reader returns up to limit stored bundles by an author, in the order of
// (Last, Hash), from the given pair on.
type Reader func(author, last, hash uint64, limit int) ([]Record, error)

// ErrDamaged says that a stored bundle is not what was saved.
var ErrDamaged = errors.New("the store is damaged: a bundle of posts cannot be read")

// Next returns an author's first stored bundle from (last, hash) on, or nil.
func (l *Logs) Next(author wire.AuthorID, last, hash uint64) (*wire.Bundle, error) {
	records, err := l.read(author, last, hash, 1)
	if err != nil || len(records) == 0 {
		return nil, err
	}
	signed := &wire.Signed{}
	if proto.Unmarshal(records[0].Data, signed) == nil {
		if b, err := wire.OpenShort(l.room, signed, wire.Head{}, l.Base); err == nil && b.StorageHash() == records[0].Hash {
			return b, nil
		}
	}
	return nil, ErrDamaged
}

// Versions yields the bundles that hold a post, saved or not: one, unless the log
// has forked there.
func (l *Logs) Versions(author wire.AuthorID, seq uint64) iter.Seq2[*wire.Bundle, error] {
	return func(yield func(*wire.Bundle, error) bool) {
		for _, b := range l.unsaved {
			if b.Author == author && b.First <= seq && seq <= b.Last() && !yield(b, nil) {
				return
			}
		}
		for last, hash := seq, uint64(0); ; {
			b, err := l.Next(author, last, hash)
			if err != nil {
				yield(nil, err)
			}
			if b == nil || b.Last() >= seq+wire.MaxEntries || (b.First <= seq && !yield(b, nil)) {
				return
			}
			last, hash = b.Last(), b.StorageHash()+1
		}
	}
}
