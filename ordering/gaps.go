package ordering

import (
	"container/heap"
	"math"

	"github.com/causerie-chat/causerie/clock"
)

// Undelivered returns the posts in p's past that are addressed to this site
// and not delivered. To deliver p now is a violation exactly if there are any.
func (q *Queue) Undelivered(p *Post) []Gap {
	return q.gaps(p, func(l *lane) clock.Spans { return l.delivered })
}

// Missing returns the posts that p would wait for in causal mode: those that
// Undelivered returns, less any that were given up.
func (q *Queue) Missing(p *Post) []Gap {
	return q.gaps(p, func(l *lane) clock.Spans { return l.passed })
}

func (q *Queue) gaps(p *Post, done func(*lane) clock.Spans) []Gap {
	var gaps []Gap
	for last := range p.predecessors(q.self) {
		if have := done(q.lane(last.Stream)); last.N > have.Prefix() {
			for _, span := range (clock.Spans{{First: 1, Last: last.N}}).Without(have) {
				gaps = append(gaps, Gap{last.Stream, span})
			}
		}
	}
	return gaps
}

// GiveUp stops all waiting for those posts of the gaps that have not arrived.
// Posts that overtake them are still marked as violations, and one that
// arrives after all is still delivered.
func (q *Queue) GiveUp(gaps ...Gap) []Delivery { return q.giveUp(gaps, false) }

// Lose is GiveUp for posts that are not expected any more. Only the first post
// that overtakes one is marked, or every later post would be.
func (q *Queue) Lose(gaps ...Gap) []Delivery { return q.giveUp(gaps, true) }

func (q *Queue) giveUp(gaps []Gap, lost bool) []Delivery {
	for _, gap := range gaps {
		lane := q.lane(gap.Stream)
		var here clock.Spans
		for n, s := range lane.all {
			if s.post != nil {
				here.Add(n, n)
			}
		}
		for _, span := range (clock.Spans{gap.Span}).Without(here) {
			q.pass(lane, span.First, span.Last)
			if lost {
				lane.lost.Add(span.First, span.Last)
			}
		}
		lane.lost = lane.lost.Without(lane.delivered)
	}
	return q.drain(nil)
}

// overtake returns the posts that p's delivery is flagged for.
func (q *Queue) overtake(p *Post) (overtook []Gap) {
	for _, gap := range q.Undelivered(p) {
		lane := q.lane(gap.Stream)
		flaggedUpTo := max(lane.overtaken, q.past.count(gap.Stream, q.self))
		excused := lane.lost.Without(clock.Spans{{First: flaggedUpTo + 1, Last: math.MaxUint64}})
		for _, span := range (clock.Spans{gap.Span}).Without(excused) {
			overtook = append(overtook, Gap{gap.Stream, span})
		}
		lane.overtaken = max(lane.overtaken, gap.Last)
	}
	return overtook
}

// Skip delivers a waiting post now, after whatever should go before it and has
// arrived. It gives up the rest of the post's past.
func (q *Queue) Skip(id ID) []Delivery {
	p := q.Find(id)
	if p == nil {
		return nil
	}
	deliveries := q.GiveUp(q.Missing(p)...)
	// Only total mode leaves posts in line, and they go first.
	for q.Find(id) != nil && q.line.Len() > 0 && q.line.posts[0] != p {
		first := q.line.posts[0]
		if freed := q.GiveUp(q.Missing(first)...); len(freed) > 0 {
			deliveries = append(deliveries, freed...)
			continue
		}
		heap.Pop(&q.line)
		deliveries = q.drain(append(deliveries, q.deliver(first)))
	}
	if q.Find(id) != nil {
		deliveries = q.drain(append(deliveries, q.deliver(p)))
	}
	return deliveries
}

// Discard removes a waiting post whose stamp is not to be believed. Posts that
// depend on it go on as if it had been delivered, but its stamp does not enter
// the site's past.
func (q *Queue) Discard(id ID) []Delivery {
	q.retire(id)
	return q.drain(nil)
}
