package piggyback

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// maxPosts bounds what an attachment grows to when it is unpacked.
const maxPosts = 8192

// Attachment is the history that came with a bundle. It stays packed, and costs
// no verification, unless the member is in piggyback mode when it is needed.
type Attachment struct {
	packed []*wire.Signed
	// carrier is the stamp that the first of them may be told against.
	carrier wire.Head
	posts   []*wire.Post
	bytes   int
}

// Pack returns bundles as they are attached to a carrier, with short stamps if all
// who get them can read those.
func Pack(carrier wire.Head, firsts []*wire.Post, short bool) (packed []*wire.Signed) {
	previous := carrier
	for _, first := range firsts {
		signed := first.Bundle.Signed
		if short {
			signed = wire.Shorten(signed, first.Bundle.Head(), previous, nil)
		}
		packed, previous = append(packed, signed), first.Bundle.Head()
	}
	return packed
}

// NewAttachment wraps the history in a packet.
func NewAttachment(carrier wire.Head, history []*wire.Signed) *Attachment {
	a := &Attachment{packed: history[:min(len(history), maxBundles)], carrier: carrier}
	for _, signed := range history {
		a.bytes += len(signed.Body) + 16*len(signed.Authors) + 256
	}
	return a
}

// Weight returns about how much memory the attachment takes. It may be nil.
func (a *Attachment) Weight() int {
	if a == nil {
		return 0
	}
	return a.bytes
}

// Unpack verifies and returns the attached bundles that may hold something new.
// The caller Adds their posts. A second call returns nothing.
func (a *Attachment) Unpack(room wire.RoomID, known *History, own Own) ([]*wire.Bundle, error) {
	packed := a.packed
	a.packed = nil
	var bundles []*wire.Bundle
	previous, entries := a.carrier, 0
	for _, signed := range packed {
		if b := known.bySignature[string(signed.GetSignature())]; b != nil && b.Last() <= own(b.Author).Prefix() {
			previous = b.Head()
			continue
		}
		b, err := wire.OpenShort(room, signed, previous, wire.NoBases)
		if err != nil {
			return nil, err
		}
		if previous, entries = b.Head(), entries+b.Head().Entries(); entries > wire.MaxPageEntries {
			break
		}
		if b.Last() > own(b.Author).Prefix() {
			bundles = append(bundles, b)
		}
	}
	if err := wire.VerifyAll(bundles); err != nil {
		return nil, err
	}
	return bundles, nil
}

// Add puts verified posts among the attached ones.
func (a *Attachment) Add(posts ...*wire.Post) {
	a.posts = append(a.posts, posts[:min(len(posts), maxPosts-len(a.posts))]...)
}

// Before returns the attached posts to receive ahead of their carrier, causes
// first, leaving out those that the member has.
func (a *Attachment) Before(carrier *wire.Post, queue *ordering.Queue, has func(*wire.Post) bool) []*wire.Post {
	a.posts = slices.DeleteFunc(a.posts, has)
	byStamp := map[*ordering.Post]*wire.Post{}
	var history []*ordering.Post
	for _, p := range a.posts {
		if p != carrier {
			byStamp[p.Stamped()], history = p, append(history, p.Stamped())
		}
	}
	var before []*wire.Post
	for _, stamped := range queue.Unpack(carrier.Stamped(), history) {
		before = append(before, byStamp[stamped])
	}
	return before
}
