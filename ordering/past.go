package ordering

import (
	"iter"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// A lying stamp must not be able to ruin the stamps that this site sends.
const (
	// maxLeap is the most that the Lamport clock advances in one step. Honest
	// times are no greater than the number of events in the group.
	maxLeap = 1 << 24
	// maxCells is the size past which the matrix takes no new pairs of sites
	// from other sites' stamps.
	maxCells = 4096
)

// Past returns a copy of the site's clocks: what its next post will depend on.
func (q *Queue) Past() Stamp {
	past := q.past
	past.Broadcasts = past.Broadcasts.Clone()
	return past
}

// Witness moves the site's Lamport clock up to a time, without adding a post
// to its past, and returns the clock. It is how a site makes a Promise.
func (q *Queue) Witness(time clock.Lamport) clock.Lamport {
	q.past.Lamport.Merge(min(time, q.past.Lamport+maxLeap))
	return q.past.Lamport
}

// Remember adds to the past a post that the site sent in an earlier life, so that
// its later posts follow that one and take other numbers. Receive does this by
// itself; a second version of a post, which the queue does not take, needs it.
func (q *Queue) Remember(own *Post) {
	if own.From == q.self {
		q.merge(own)
	}
}

// merge adds a post to the site's past. This belongs to delivery, not receipt:
// what the site sends cannot depend on a post that it has not been shown.
func (q *Queue) merge(p *Post) {
	if p.From == q.self {
		q.past.Lamport.Merge(p.Lamport)
		q.past.Broadcasts.Merge(p.Broadcasts)
		q.past.Directs = q.past.Directs.Merged(p.Directs)
		return
	}
	q.Witness(p.Lamport)
	// Nobody else can tell this site how much it has sent.
	sent := q.past.Broadcasts.Get(q.self)
	q.past.Broadcasts.Merge(p.Broadcasts)
	q.past.Broadcasts.Set(q.self, sent)

	var news clock.Sparse
	room := maxCells - len(q.past.Directs)
	for _, cell := range p.Directs {
		known := q.past.Directs.Get(cell.From, cell.To)
		if cell.From == q.self || cell.Count <= known || (known == 0 && room <= 0) {
			continue
		}
		if known == 0 {
			room--
		}
		news = append(news, cell)
	}
	q.past.Directs = q.past.Directs.Merged(news)
}

// State is what a Queue must keep across a restart, its waiting posts aside.
type State struct {
	Past    Stamp
	Streams []StreamState
	// LatestTime and LatestSite are the furthest place reached in total mode.
	LatestTime clock.Lamport
	LatestSite int
}

// StreamState is a site's progress through one stream.
type StreamState struct {
	Stream
	Delivered, GivenUp clock.Spans
	// Lost is the part of GivenUp that Lose was given.
	Lost clock.Spans
}

// State returns a copy of the queue's state.
func (q *Queue) State() State { return q.stateOf(q.streams) }

// Changes is State with only the streams that have changed since it was last
// called, for a caller that saves after every post.
func (q *Queue) Changes() State {
	state := q.stateOf(slices.Values(q.changed))
	for _, lane := range q.changed {
		lane.changed = false
	}
	q.changed = q.changed[:0]
	return state
}

func (q *Queue) stateOf(lanes iter.Seq[*lane]) State {
	state := State{Past: q.Past(), LatestTime: q.latest.Lamport, LatestSite: q.latest.From}
	for lane := range lanes {
		if len(lane.passed) > 0 {
			state.Streams = append(state.Streams, StreamState{
				Stream:    lane.stream,
				Delivered: slices.Clone(lane.delivered),
				GivenUp:   lane.passed.Without(lane.delivered),
				Lost:      slices.Clone(lane.lost),
			})
		}
	}
	return state
}

// Restore returns a queue in a saved state. The caller then says again whom to
// Await, and hands the posts that were waiting to Receive. If a stream is listed
// twice, the later entry holds.
func Restore(config Config, state State) *Queue {
	q := New(config)
	q.past = state.Past
	q.past.Broadcasts = q.past.Broadcasts.Clone()
	if q.mode == Total {
		q.latest = Post{From: state.LatestSite, Stamp: Stamp{Lamport: state.LatestTime}}
	}
	for _, saved := range state.Streams {
		lane := q.lane(saved.Stream)
		lane.delivered, lane.passed = slices.Clone(saved.Delivered), slices.Clone(saved.Delivered)
		lane.lost = slices.Clone(saved.Lost)
		for _, span := range saved.GivenUp {
			lane.passed.Add(span.First, span.Last)
		}
	}
	return q
}
