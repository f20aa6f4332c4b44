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

// PageEntries returns how much some posts of a bundle count towards MaxPageEntries.
func (h Head) PageEntries(posts int) int {
	const least = 16 // stands for the rest of a post
	return posts*max(len(h.Authors), least) + len(h.Cells)/3
}

// Open restores the page's bundles, up to MaxPageEntries, and verifies them all.
func (p *Page) Open(room RoomID, bases Bases) ([]*Bundle, error) {
	if len(p.Bundles) > MaxPageBundles {
		return nil, errBadPage
	}
	var bundles []*Bundle
	var previous Head
	entries := 0
	for _, short := range p.Bundles {
		if entries >= MaxPageEntries {
			break
		}
		if len(short.Authors) == 0 && short.Diff == nil {
			short.Diff = &Diff{Changed: short.Changes}
		}
		b, err := OpenShort(room, short, previous, bases)
		if err != nil {
			return nil, err
		}
		bundles, previous = append(bundles, b), b.Head()
		entries += previous.PageEntries(len(b.Entries))
	}
	if err := VerifyAll(bundles); err != nil {
		return nil, err
	}
	return bundles, nil
}

// OpenShort is Open for a bundle that may have a short stamp.
func OpenShort(room RoomID, short *Signed, previous Head, bases Bases) (*Bundle, error) {
	whole, err := Expand(short, previous, bases)
	if err != nil {
		return nil, err
	}
	return Open(room, whole)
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

// Peek reads just enough of a body to put its bundle on a page.
func Peek(body []byte) (*BodyHead, error) {
	head := &BodyHead{}
	if (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(body, head) != nil || len(head.Entries) == 0 {
		return nil, errors.New("a bundle that cannot be read")
	}
	return head, nil
}
