package clock

import (
	"cmp"
	"slices"
)

// Span is the numbers from First to Last, both included.
type Span struct {
	First, Last uint64
}

// Spans is a set of one site's event numbers, which count from 1. It does the
// job of a vector's entry when events are learnt out of order, since a count
// cannot show a gap. The spans are sorted and do not touch.
type Spans []Span

// Prefix returns the greatest n for which the set holds all of 1 to n.
func (s Spans) Prefix() uint64 {
	if len(s) == 0 || s[0].First > 1 {
		return 0
	}
	return s[0].Last
}

// Len returns how many numbers the set holds.
func (s Spans) Len() uint64 {
	var total uint64
	for _, span := range s {
		total += span.Last - span.First + 1
	}
	return total
}

// Contains reports whether n is in the set.
func (s Spans) Contains(n uint64) bool {
	i := s.reaching(n)
	return i < len(s) && s[i].First <= n
}

// Add puts the numbers from first to last in the set.
func (s *Spans) Add(first, last uint64) {
	first = max(first, 1)
	if first > last {
		return
	}
	spans := *s
	from := spans.reaching(first - 1)
	to := from
	for ; to < len(spans) && spans[to].First-1 <= last; to++ {
		first, last = min(first, spans[to].First), max(last, spans[to].Last)
	}
	if to == from+1 {
		spans[from] = Span{first, last}
		return
	}
	*s = slices.Replace(spans, from, to, Span{first, last})
}

// Without returns a new set of the numbers that are in s and not in other.
func (s Spans) Without(other Spans) Spans {
	var rest Spans
next:
	for _, span := range s {
		for _, hole := range other[other.reaching(span.First):] {
			if hole.First > span.Last {
				break
			}
			if hole.First > span.First {
				rest = append(rest, Span{span.First, hole.First - 1})
			}
			if hole.Last >= span.Last {
				continue next
			}
			span.First = hole.Last + 1
		}
		rest = append(rest, span)
	}
	return rest
}

// reaching returns the index of the first span that ends at n or later.
func (s Spans) reaching(n uint64) int {
	i, _ := slices.BinarySearchFunc(s, n, func(span Span, n uint64) int { return cmp.Compare(span.Last, n) })
	return i
}
