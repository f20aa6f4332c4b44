package ordering

import (
	"container/heap"

	"github.com/causerie-chat/causerie/clock"
)

// lane is what a site knows of one stream.
type lane struct {
	delivered clock.Spans
	// passed is what nothing need wait for: posts delivered or given up.
	passed clock.Spans
	// lost is what was given up for good, and has not come. Up to overtaken, a
	// delivery has been flagged for it.
	lost      clock.Spans
	overtaken uint64
	// changed is set while Changes has yet to report the lane.
	changed bool
	stream  Stream
	slots
}

func (q *Queue) lane(stream Stream) *lane {
	i := 2 * stream.From
	if stream.Direct {
		i++
	}
	for len(q.lanes) <= i {
		q.lanes = append(q.lanes, nil)
	}
	if q.lanes[i] == nil {
		q.lanes[i] = &lane{stream: stream}
	}
	return q.lanes[i]
}

// streams yields the lane of every stream that has one.
func (q *Queue) streams(yield func(*lane) bool) {
	for _, lane := range q.lanes {
		if lane != nil && !yield(lane) {
			return
		}
	}
}

// passed reports whether a post, and all before it in its stream, need no
// more waiting for. It takes a gapless prefix: a count would not do after raw
// mode has delivered the third post and not the second.
func (q *Queue) passed(id ID) bool {
	return id.N == 0 || id.N <= q.lane(id.Stream).passed.Prefix()
}

// pass ends the wait for some posts of a lane, and puts what they blocked back
// in line.
func (q *Queue) pass(l *lane, first, last uint64) {
	if !l.changed {
		l.changed, q.changed = true, append(q.changed, l)
	}
	before := l.passed.Prefix()
	l.passed.Add(first, last)
	after := l.passed.Prefix()
	wake := func(s *slot) {
		for _, p := range s.blocked {
			heap.Push(&q.line, p)
		}
		s.blocked = nil
	}
	if after-before <= uint64(len(l.pages)+1)*pageSize {
		for n := before; n < after; n++ {
			wake(l.at(n + 1))
		}
		return
	}
	for n, s := range l.all { // a stretch that was given up can be of any length
		if n <= after {
			wake(s)
		}
	}
}

// Find returns the waiting post with an ID, or nil.
func (q *Queue) Find(id ID) *Post {
	return q.lane(id.Stream).at(id.N).post
}

// line is a heap of the posts that are up for judgement, earliest first.
type line struct {
	posts   []*Post
	compare func(a, b *Post) int
}

func (l *line) Len() int           { return len(l.posts) }
func (l *line) Less(i, j int) bool { return l.compare(l.posts[i], l.posts[j]) < 0 }
func (l *line) Swap(i, j int)      { l.posts[i], l.posts[j] = l.posts[j], l.posts[i] }
func (l *line) Push(p any)         { l.posts = append(l.posts, p.(*Post)) }

func (l *line) Pop() any {
	last := len(l.posts) - 1
	p := l.posts[last]
	l.posts[last] = nil
	l.posts = l.posts[:last]
	return p
}
