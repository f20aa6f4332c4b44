package wire

import (
	"errors"
	"slices"

	"google.golang.org/protobuf/proto"
)

// The limits of a fetch and of the page that answers it.
const (
	MaxWantRuns  = 64 // for each author
	MaxPageBytes = 512 << 10
	// MaxPageBundles and MaxPageEntries bound what a page grows to when each
	// post gets its whole vector, which its bytes do not.
	MaxPageBundles = 4096
	MaxPageEntries = 256 << 10
)

// VectorEntries returns how much some posts of a bundle count towards MaxPageEntries.
func (s *Signed) VectorEntries(posts int) int {
	const least = 16 // stands for the rest of a post
	return posts * max(len(s.Authors), least)
}

// Add puts a bundle on the page after previous, which is nil for the first. It
// leaves out what the two vectors share, and returns about the bytes added.
func (p *Page) Add(previous, next *Signed) int {
	const overhead = 16
	size := len(next.Body) + len(next.Signature) + overhead
	if !slices.Equal(previous.GetAuthors(), next.Authors) {
		p.Bundles = append(p.Bundles, next)
		return size + 12*len(next.Authors)
	}
	short := &Signed{Body: next.Body, Signature: next.Signature}
	for i, count := range next.Counts {
		if count != previous.Counts[i] {
			short.Changes = append(short.Changes, uint64(i), count)
		}
	}
	p.Bundles = append(p.Bundles, short)
	return size + 3*len(short.Changes)
}

// Open restores the page's bundles and verifies them all.
func (p *Page) Open(room RoomID) ([]*Bundle, error) {
	if len(p.Bundles) > MaxPageBundles {
		return nil, errBadPage
	}
	bundles := make([]*Bundle, len(p.Bundles))
	for i, signed := range p.Bundles {
		if i > 0 && len(signed.Authors) == 0 {
			previous := p.Bundles[i-1]
			signed.Authors, signed.Counts = previous.Authors, slices.Clone(previous.Counts)
			for change := range slices.Chunk(signed.Changes, 2) {
				if len(change) != 2 || change[0] >= uint64(len(signed.Counts)) {
					return nil, errBadPage
				}
				signed.Counts[change[0]] = change[1]
			}
		}
		var err error
		if bundles[i], err = Open(room, signed); err != nil {
			return nil, err
		}
	}
	return bundles, VerifyAll(bundles)
}

var errBadPage = errors.New("a malformed page")

// VerifyAll checks bundles that are in order for each author. It verifies only
// the signatures that no later bundle vouches for.
func VerifyAll(bundles []*Bundle) error {
	later := map[AuthorID]*Bundle{}
	for _, b := range slices.Backward(bundles) {
		if next := later[b.Author]; next == nil || !next.Vouches(b) {
			if err := b.Verify(); err != nil {
				return err
			}
		}
		later[b.Author] = b
	}
	return nil
}

// Peek reads just enough of a stored bundle to put it on a page: its first
// post's number and Lamport time.
func Peek(data []byte) (signed *Signed, first, lamport uint64, err error) {
	signed, head := &Signed{}, &BodyHead{}
	if proto.Unmarshal(data, signed) != nil || len(signed.Authors) != len(signed.Counts) ||
		(proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(signed.Body, head) != nil || len(head.Entries) == 0 {
		return nil, 0, 0, errors.New("a bundle that cannot be read")
	}
	return signed, head.First, head.Entries[0].LamportStep, nil
}
