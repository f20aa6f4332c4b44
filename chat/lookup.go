package chat

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// reference is a parsed ref or id: the nth post of an author by some count.
type reference struct {
	author *roster.Author
	// to is set for a direct message.
	to *roster.Author
	// bySeq is set for an id.
	bySeq bool
	n     uint64
}

// count returns how far the author had got, by the reference's count, at a post.
// It never falls along the log, so a stored post can be found by bisection.
func (ref reference) count(p *wire.Post) uint64 {
	switch {
	case ref.bySeq:
		return p.Seq
	case ref.to != nil:
		return p.Directs.Get(p.From, ref.to.Site())
	}
	return p.Broadcasts.Get(p.From)
}

func (ref reference) matches(p *wire.Post) bool {
	if p.Author != ref.author.ID() || ref.count(p) != ref.n {
		return false
	}
	return ref.bySeq || (ref.to == nil && len(p.To) == 0) || (ref.to != nil && slices.Contains(p.To, ref.to.Site()))
}

func (n names) parseRef(text string) (reference, error) {
	var ref reference
	who, number, isRef := strings.Cut(text, ":")
	if !isRef {
		who, number, _ = strings.Cut(text, ".")
		id, _ := strconv.ParseUint(who, 16, 64)
		ref.author, ref.bySeq = n.roster.ByID(id), true
	}
	var err error
	if ref.n, err = strconv.ParseUint(number, 10, 60); err != nil || ref.n == 0 || (!isRef && ref.author == nil) {
		return ref, fmt.Errorf("%q is not the ref of a post: write it like alice:2 or alice>bob:1", text)
	}
	if !isRef {
		return ref, nil
	}
	from, to, direct := strings.Cut(who, ">")
	if ref.author, err = n.findInRef(from); err == nil && direct {
		ref.to, err = n.findInRef(to)
	}
	return ref, err
}

// findInRef is find for the name in a ref, where a member's own plain nick is
// never in doubt: its namesakes' refs all have suffixes.
func (n names) findInRef(name string) (*roster.Author, error) {
	if self := n.roster.Self(); strings.EqualFold(name, self.Name()) {
		return self, nil
	}
	return n.find(name)
}

// parseID returns the queue's name for a post, which need not have arrived.
func (n names) parseID(text string) (ordering.ID, error) {
	ref, err := n.parseRef(text)
	if err != nil {
		return ordering.ID{}, err
	}
	if ref.bySeq || (ref.to != nil && !ref.to.IsSelf()) {
		return ordering.ID{}, fmt.Errorf("%s is not the ref of a post addressed to you", text)
	}
	return ordering.ID{Stream: ordering.Stream{From: ref.author.Site(), Direct: ref.to != nil}, N: ref.n}, nil
}

// lookUp returns the post with a ref or an id, be it in flight, waiting or delivered.
func lookUp(m *Member, text string) (*wire.Post, error) {
	ref, err := m.names.parseRef(text)
	if err != nil {
		return nil, err
	}
	p := findInMemory(m, ref)
	if p == nil {
		if p, err = m.posts.find(ref); m.fail(err) {
			return nil, err
		}
	}
	switch {
	case p == nil:
		return nil, fmt.Errorf("%s has not arrived here", text)
	case !p.Concerns(selfSite):
		return nil, fmt.Errorf("%s is a direct message between others", text)
	}
	return p, nil
}

func findInMemory(m *Member, ref reference) *wire.Post {
	for _, a := range slices.Backward(m.arrivals.All()) {
		if ref.matches(a.Post) {
			return a.Post
		}
	}
	for _, entry := range m.deliveries.Unsaved() {
		if ref.matches(entry.Post) {
			return entry.Post
		}
	}
	for entry := range m.waiting.All() {
		if ref.matches(entry.Post) {
			return entry.Post
		}
	}
	for f := range m.faults.All {
		if ref.matches(f.Post.Post) {
			return f.Post.Post
		}
	}
	return nil
}
