package ordering

// fifo delivers each author's posts in the order in which they were written.
// It reads only the author's own entries of the stamp, so a reply can still
// overtake a question that someone else asked.
type fifo struct{}

func (fifo) judge(q *Queue, p *Post) verdict {
	for _, direct := range []bool{false, true} {
		if previous := p.predecessor(Stream{p.From, direct}, q.self); !q.passed(previous) {
			return verdict{until: previous}
		}
	}
	return deliverNow
}
