package chat

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/ordering"
)

// reference is a parsed ref or id: the nth post of an author by some count.
type reference struct {
	author *author
	// to is set for a direct message.
	to *author
	// bySeq is set for an id.
	bySeq bool
	n     uint64
}

// count returns how far the author had got, by the reference's count, at a post.
// It never falls along the log, so a stored post can be found by bisection.
func (ref reference) count(p *post) uint64 {
	switch {
	case ref.bySeq:
		return p.Seq
	case ref.to != nil:
		return p.Directs.Get(p.From, ref.to.site)
	}
	return p.Broadcasts.Get(p.From)
}

func (ref reference) names(p *post) bool {
	if p.author != ref.author || ref.count(p) != ref.n {
		return false
	}
	return ref.bySeq || (ref.to == nil && len(p.To) == 0) || (ref.to != nil && slices.Contains(p.To, ref.to.site))
}

func (m *Member) parseReference(text string) (reference, error) {
	var ref reference
	names, number, isRef := strings.Cut(text, ":")
	if !isRef {
		names, number, _ = strings.Cut(text, ".")
		id, _ := strconv.ParseUint(names, 16, 64)
		ref.author, ref.bySeq = m.byID[id], true
	}
	var err error
	if ref.n, err = strconv.ParseUint(number, 10, 60); err != nil || ref.n == 0 || (!isRef && ref.author == nil) {
		return ref, fmt.Errorf("%q is not the ref of a post: write it like alice:2 or alice>bob:1", text)
	}
	if !isRef {
		return ref, nil
	}
	from, to, direct := strings.Cut(names, ">")
	if ref.author, err = m.findAuthor(from); err == nil && direct {
		ref.to, err = m.findAuthor(to)
	}
	return ref, err
}

// parseRef returns the queue's name for a post, which need not have arrived.
func (m *Member) parseRef(text string) (ordering.ID, error) {
	ref, err := m.parseReference(text)
	if err != nil {
		return ordering.ID{}, err
	}
	if ref.bySeq || (ref.to != nil && ref.to != m.self()) {
		return ordering.ID{}, fmt.Errorf("%s is not the ref of a post addressed to you", text)
	}
	return ordering.ID{Stream: ordering.Stream{From: ref.author.site, Direct: ref.to != nil}, N: ref.n}, nil
}

// lookUp returns the post with a ref or an id, be it in flight, waiting or delivered.
func (m *Member) lookUp(text string) (*post, error) {
	ref, err := m.parseReference(text)
	if err != nil {
		return nil, err
	}
	p := m.inMemory(ref)
	if p == nil {
		if p, err = m.inStorage(ref); m.fail(err) {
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

func (m *Member) inMemory(ref reference) *post {
	for _, a := range slices.Backward(m.window.arrivals) {
		if ref.names(a.post) {
			return a.post
		}
	}
	for _, entry := range m.shown {
		if ref.names(entry.post) {
			return entry.post
		}
	}
	for _, w := range m.waiting {
		if ref.names(w.post) {
			return w.post
		}
	}
	for f := range m.injector.flights {
		if ref.names(f.post) {
			return f.post
		}
	}
	return nil
}

func (m *Member) inStorage(ref reference) (*post, error) {
	for low, high := uint64(1), ref.author.top(); low <= high; {
		middle := low + (high-low)/2
		posts, err := m.storedPosts(ref.author.id, middle, 0)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(posts, ref.names); i >= 0 && ref.author.had.Contains(posts[i].Seq) {
			return posts[i], nil
		}
		if len(posts) > 0 && ref.count(posts[len(posts)-1]) < ref.n {
			low = posts[len(posts)-1].Seq + 1
		} else {
			high = middle - 1
		}
	}
	return nil, nil
}
