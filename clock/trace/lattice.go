package trace

import (
	"iter"
	"sort"

	"github.com/causerie-chat/causerie/clock"
)

// ConsistentCuts yields the frontier of every consistent cut, in lexical order
// from the empty cut to the full one. There can be exponentially many. A
// frontier is valid until the next is yielded.
//
// It fixes one site at a time. The sites already fixed leave the next a range:
// at least what their last events know of it, and at most its last event that
// knows no more of them than the cut holds. No choice in that range is a dead
// end, so the time goes by the number of cuts.
func (x *Execution) ConsistentCuts() (iter.Seq[clock.Vector], error) {
	if err := x.checkRoomFor(Vector); err != nil {
		return nil, err
	}
	dates := dateAll(x, vectorRule, func(v clock.Vector) rowDate { return x.row(v) })
	return func(yield func(clock.Vector) bool) {
		frontier := make(clock.Vector, len(x.sites))
		var extend func(site int) bool
		extend = func(site int) bool {
			if site == len(frontier) {
				return yield(frontier)
			}
			least, most := choices(dates, frontier[:site])
			for frontier[site] = least; frontier[site] <= most; frontier[site]++ {
				if !extend(site + 1) {
					return false
				}
			}
			return true
		}
		extend(0)
	}, nil
}

// choices returns the range in which the next site may end, after some are fixed.
func choices(dates [][]rowDate, fixed clock.Vector) (least, most uint64) {
	site := len(fixed)
	for other, n := range fixed {
		if n > 0 {
			least = max(least, dates[other][n-1][site])
		}
	}
	further := dates[site][least:]
	return least, least + uint64(sort.Search(len(further), func(i int) bool {
		for other, n := range fixed {
			if further[i][other] > n {
				return true
			}
		}
		return false
	}))
}
