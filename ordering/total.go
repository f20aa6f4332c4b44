package ordering

import (
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// total delivers posts by Lamport time, then author, so that every site in
// this mode shows one sequence. The earliest waiting post goes when its past
// is delivered and no awaited site can still send an earlier one.
//
// There is no consensus behind it. The caller chooses whom to await, and a
// post from a site that was given up on may come after its place has passed.
type total struct{}

func (total) judge(q *Queue, p *Post) verdict {
	if (causal{}).judge(q, p) != deliverNow {
		return verdict{holdLine: true}
	}
	for site := range q.promises {
		if q.mayPrecede(site, p) {
			return verdict{holdLine: true}
		}
	}
	return deliverNow
}

// Promise is a site's word that, apart from the posts counted here, it will
// send nothing with a Lamport time of Lamport or less. The zero Promise
// promises nothing.
type Promise struct {
	Lamport clock.Lamport
	// Broadcasts counts all that the site has sent, and Directs its direct
	// messages to the site that holds the promise.
	Broadcasts, Directs uint64
}

// Await makes total mode wait for a site, and records its latest promise.
func (q *Queue) Await(site int, promise Promise) []Delivery {
	if site != q.self {
		q.promises[site] = promise
	}
	return q.drain(nil)
}

// Forget stops total mode from waiting for a site.
func (q *Queue) Forget(site int) []Delivery {
	delete(q.promises, site)
	return q.drain(nil)
}

// Awaiting returns the sites that could still send a post that goes before p.
// Outside total mode there are none.
func (q *Queue) Awaiting(p *Post) []int {
	if q.mode != Total {
		return nil
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(q.promises)), func(site int) bool { return !q.mayPrecede(site, p) })
}

// mayPrecede reports whether a post by site that sorts before p may be still
// to come.
func (q *Queue) mayPrecede(site int, p *Post) bool {
	broadcasts, directs := Stream{site, false}, Stream{site, true}
	if promise := q.promises[site]; promise.Lamport >= p.Lamport &&
		q.passed(ID{broadcasts, promise.Broadcasts}) && q.passed(ID{directs, promise.Directs}) {
		return false
	}
	// A site's times only rise, so its very next post is a promise too.
	for _, stream := range []Stream{broadcasts, directs} {
		next := q.Find(ID{stream, q.lane(stream).passed.Prefix() + 1})
		if next != nil && q.compare(next, p) >= 0 && (fifo{}).judge(q, next) == deliverNow {
			return false
		}
	}
	return true
}
