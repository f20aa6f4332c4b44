package logs

import (
	"math/bits"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// A large stamp is stored short, or a store would grow with the square of the
// number of authors. If each were told against the one before, reading one would
// mean reading all. So the kth of a run is told against the one whose number is k
// with its lowest bit cleared: 7 against 6, 6 against 4, and 4 against 0, which
// is whole. Most are then near their base, and none is many steps from 0.
const (
	minStoredShort = 16
	maxSteps       = 64
	// maxHeads is how many stamps are kept at hand as bases.
	maxHeads = 64
)

type name struct{ author, last, hash uint64 }

type base struct {
	ref  *wire.Ref
	head wire.Head
}

// bases is the stamps that others are told against.
type bases struct {
	// count is k, and path the way from 0 to the last one stored.
	count uint64
	path  []base
	// recent and older are a cache, of which the older half is dropped at a time.
	recent, older map[name]wire.Head
}

func (b *bases) remember(n name, head wire.Head) {
	if len(b.recent) >= maxHeads || b.recent == nil {
		b.older, b.recent = b.recent, map[name]wire.Head{}
	}
	b.recent[n] = head
}

// record returns a bundle as it is stored.
func (b *bases) record(bundle *wire.Bundle) (Record, error) {
	signed, head := bundle.Signed, bundle.Head()
	b.remember(name{bundle.Author, bundle.Last(), bundle.StorageHash()}, head)
	if head.Entries() >= minStoredShort {
		b.path = b.path[:bits.OnesCount64(b.count)]
		if len(b.path) > 0 {
			from := b.path[len(b.path)-1]
			signed = wire.Shorten(signed, head, from.head, from.ref)
		}
		b.path, b.count = append(b.path, base{bundle.Ref(), head}), b.count+1
	}
	data, err := proto.Marshal(signed)
	return Record{bundle.Author, bundle.Last(), bundle.StorageHash(), data}, err
}

// Base returns the stamp of a bundle that the member has. It is a wire.Bases. A
// storage that fails looks like one without the bundle: repair then meets the fault.
func (l *Logs) Base(ref *wire.Ref) (wire.Head, bool) { return l.base(ref, maxSteps) }

func (l *Logs) base(ref *wire.Ref, steps int) (wire.Head, bool) {
	n := name{ref.Author, ref.Last, ref.Hash}
	for _, cache := range []map[name]wire.Head{l.bases.recent, l.bases.older} {
		if head, found := cache[n]; found {
			return head, true
		}
	}
	if steps == 0 || ref.Last > wire.MaxCount {
		return wire.Head{}, false
	}
	records, _ := l.read(ref.Author, ref.Last, ref.Hash, 1)
	if len(records) == 0 || records[0].Last != ref.Last || records[0].Hash != ref.Hash {
		return wire.Head{}, false
	}
	s, err := peek(records[0])
	if err == nil {
		err = l.expand(&s, steps-1)
	}
	if err == nil {
		l.bases.remember(n, s.head)
	}
	return s.head, err == nil
}

// stored is a bundle that has been read, and not checked. Its head is set once
// it has been expanded.
type stored struct {
	signed *wire.Signed
	body   *wire.BodyHead
	head   wire.Head
}

func peek(record Record) (s stored, err error) {
	s.signed = &wire.Signed{}
	if err = proto.Unmarshal(record.Data, s.signed); err == nil {
		s.body, err = wire.Peek(s.signed.Body)
	}
	if err != nil || len(s.signed.Authors) != len(s.signed.Counts) {
		return s, ErrDamaged
	}
	return s, nil
}

func (l *Logs) expand(s *stored, steps int) (err error) {
	matrix := s.signed.Diff.GetMatrix()
	s.signed, err = wire.Expand(s.signed, wire.Head{}, func(ref *wire.Ref) (wire.Head, bool) { return l.base(ref, steps) })
	if err == nil && matrix {
		s.body, err = wire.Peek(s.signed.Body)
	}
	if err != nil {
		return ErrDamaged
	}
	s.head = wire.Head{Authors: s.signed.Authors, Counts: s.signed.Counts, Cells: s.body.Entries[0].Cells}
	return nil
}
