package ordering

import (
	"iter"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// Stamp sums up the causal past of a post, the post included.
type Stamp struct {
	Lamport clock.Lamport
	// Broadcasts[k] counts the broadcasts by site k.
	Broadcasts clock.Vector
	// Directs.Get(i, j) counts the direct messages from site i to site j.
	Directs clock.Sparse
}

// Includes reports whether p is in the past that s sums up.
func (s Stamp) Includes(p *Post) bool {
	if len(p.To) == 0 {
		return s.Broadcasts.Get(p.From) >= p.Broadcasts.Get(p.From)
	}
	return s.Directs.Get(p.From, p.To[0]) >= p.Directs.Get(p.From, p.To[0])
}

// count returns how many posts of a stream to site self are in the past.
func (s Stamp) count(stream Stream, self int) uint64 {
	if stream.Direct {
		return s.Directs.Get(stream.From, self)
	}
	return s.Broadcasts.Get(stream.From)
}

// Post is as much of a message as ordering needs. The caller keeps the text,
// under the post's ID. A Queue never changes a Post, and nor may the caller.
type Post struct {
	From int
	// To lists the recipients of a direct message. It is empty for a broadcast.
	To []int
	Stamp
}

// Concerns reports whether a site is the post's author or one that it is for.
func (p *Post) Concerns(site int) bool {
	return len(p.To) == 0 || p.From == site || slices.Contains(p.To, site)
}

// Stream is one of the two numbered sequences in which an author's posts reach
// a site: its broadcasts, or its direct messages to that site.
type Stream struct {
	From   int
	Direct bool
}

// ID names a post at one site: the Nth of its stream, from 1.
type ID struct {
	Stream
	N uint64
}

// ID returns the name of the post at a site that it concerns.
func (p *Post) ID(site int) ID {
	stream := Stream{From: p.From, Direct: len(p.To) > 0}
	if !stream.Direct || p.From != site {
		return ID{stream, p.count(stream, site)}
	}
	// At its author a direct message is in no recipient's column. The sum of
	// the author's row rises with each one, so it serves as a number.
	id := ID{Stream: stream}
	for _, cell := range p.Directs {
		if cell.From == site {
			id.N += cell.Count
		}
	}
	return id
}

// predecessor returns the last post of a stream to site self that came before
// p. Its number is zero if there is none.
func (p *Post) predecessor(stream Stream, self int) ID {
	last := ID{stream, p.count(stream, self)}
	if last.N > 0 && stream.From == p.From && stream.Direct == (len(p.To) > 0) {
		last.N-- // the stamp counts p itself
	}
	return last
}

// predecessors yields the predecessor of p in every stream to site self that
// has one. Direct messages between other sites are in no such stream.
func (p *Post) predecessors(self int) iter.Seq[ID] {
	return func(yield func(ID) bool) {
		for from, count := range p.Broadcasts {
			if from == p.From && len(p.To) == 0 && count > 0 {
				count--
			}
			if count > 0 && !yield(ID{Stream{From: from}, count}) {
				return
			}
		}
		for _, cell := range p.Directs {
			if cell.To != self || cell.From == self {
				continue
			}
			if last := p.predecessor(Stream{From: cell.From, Direct: true}, self); last.N > 0 && !yield(last) {
				return
			}
		}
	}
}
