package ordering

// causal delivers a post after everything in its past that is addressed here.
// With V the post's vector and D its matrix, site s waits until, for each k,
//
//	broadcasts delivered from k      ≥ V[k]     (Birman, Schiper, Stephenson)
//	direct messages delivered from k ≥ D[k][s]  (Raynal, Schiper, Toueg)
//
// leaving the post itself out of V and D. Only column s of D is read, so
// nobody waits for a message between two others.
//
// Say alice asks, stamped [1 0 0], and bob answers, stamped [1 1 0]. If the
// answer reaches carol first, she has delivered 0 from alice and V[alice] is 1.
// The answer waits for alice's first post, and follows it at once.
type causal struct{}

func (causal) judge(q *Queue, p *Post) verdict {
	// The author's previous post comes first. It is most often what is missing,
	// and once it is delivered, so is nearly all the rest of the past.
	if v := (fifo{}).judge(q, p); v != deliverNow {
		return v
	}
	for previous := range p.predecessors(q.self) {
		if !q.passed(previous) {
			return verdict{until: previous}
		}
	}
	return deliverNow
}
