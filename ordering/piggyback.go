package ordering

import "slices"

// piggyback spends bytes where causal spends time, as the first CBCAST of
// Birman and Joseph did. A post travels with the part of its past that the
// receiver may lack, so what it would wait for arrives with it. The rule is
// still the causal one, which also covers whatever was not attached.
type piggyback struct{ causal }

// Unpack returns the posts to Receive before p, out of the history that came
// attached to it: those in p's past, causes first. In any mode but Piggyback
// it returns none.
func (q *Queue) Unpack(p *Post, history []*Post) []*Post {
	if q.mode != Piggyback {
		return nil
	}
	past := slices.DeleteFunc(slices.Clone(history), func(earlier *Post) bool { return !p.Includes(earlier) })
	slices.SortStableFunc(past, q.compare)
	return past
}
