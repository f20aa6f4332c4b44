package loss

import (
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// Absent returns the posts that a site depends on, that have not arrived and
// are not yet lost: those in its own past, in that of a waiting post, or counted
// in a promise.
func Absent(queue *ordering.Queue, self int, promised map[ordering.Stream]uint64) []ordering.Gap {
	needed := map[ordering.Stream]uint64{}
	maps.Copy(needed, promised)
	need := func(stamp ordering.Stamp) {
		for site, count := range stamp.Broadcasts {
			if stream := (ordering.Stream{From: site}); count > 0 {
				needed[stream] = max(needed[stream], count)
			}
		}
		for _, cell := range stamp.Directs {
			if stream := (ordering.Stream{From: cell.From, Direct: true}); cell.To == self {
				needed[stream] = max(needed[stream], cell.Count)
			}
		}
	}
	state, settled := queue.State(), map[ordering.Stream]clock.Spans{}
	need(state.Past)
	for _, stream := range state.Streams {
		settled[stream.Stream] = stream.Delivered
		for _, span := range stream.Lost {
			settled[stream.Stream] = with(settled[stream.Stream], span)
		}
	}
	// An author's stamps grow, so its latest speaks for the rest. If they do not,
	// its earliest is enough to make progress.
	latest := map[int]ordering.Stamp{}
	for _, p := range queue.Waiting() {
		if _, seen := latest[p.From]; !seen {
			need(p.Stamp)
		}
		id := p.ID(self)
		latest[p.From], settled[id.Stream] = p.Stamp, with(settled[id.Stream], clock.Span{First: id.N, Last: id.N})
	}
	for _, stamp := range latest {
		need(stamp)
	}
	var gaps []ordering.Gap
	for _, stream := range slices.SortedFunc(maps.Keys(needed), compareStreams) {
		var all clock.Spans
		all.Add(1, needed[stream])
		for _, span := range all.Without(settled[stream]) {
			gaps = append(gaps, ordering.Gap{Stream: stream, Span: span})
		}
	}
	return gaps
}

func with(spans clock.Spans, span clock.Span) clock.Spans {
	spans.Add(span.First, span.Last)
	return spans
}

func compareStreams(a, b ordering.Stream) int {
	if a.From != b.From || a.Direct == b.Direct {
		return a.From - b.From
	}
	if a.Direct {
		return 1
	}
	return -1
}

// Knot looks for stamps that cannot all be true, and would keep p waiting although
// what it waits for is here.
//
// After a fork, p can seem to depend on a later post, which took the number of a
// lost one. Then it returns p, which must go first, once all has come that is not
// being shed. And a liar's direct message can wait for what p does not, though the
// past of a post includes the past of all that is in it. Then it returns that
// message, whose stamp is not to be believed.
func Knot(queue *ordering.Queue, p *ordering.Post, shed func(site int) bool) *ordering.Post {
	missing := queue.Missing(p)
	outside := func(gap ordering.Gap) bool {
		return !slices.ContainsFunc(missing, func(own ordering.Gap) bool { return own.Stream == gap.Stream && own.Last >= gap.Last })
	}
	absent := func(gap ordering.Gap) bool {
		return queue.Find(ordering.ID{Stream: gap.Stream, N: gap.Last}) == nil && !shed(gap.From)
	}
	for _, gap := range missing {
		switch other := queue.Find(ordering.ID{Stream: gap.Stream, N: gap.First}); {
		case other == nil:
		case gap.Direct && slices.ContainsFunc(queue.Missing(other), outside):
			return other
		case other.Lamport >= p.Lamport && !slices.ContainsFunc(missing, absent):
			return p
		}
	}
	return nil
}
