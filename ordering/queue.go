package ordering

import (
	"cmp"
	"container/heap"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// Config describes the site that a Queue serves.
type Config struct {
	Self int
	// Mode is Causal if empty.
	Mode Mode
	// CompareSites breaks ties between equal Lamport times, and must give the
	// same order at every site. If it is nil, the lower number goes first.
	CompareSites func(a, b int) int
}

// Delivery is a post that is now to be shown.
type Delivery struct {
	Post      *Post
	Violation Violation
	// Overtook lists the undelivered posts in its past, if it is a violation.
	Overtook []Gap
	// Late is set if a post that depends on this one was delivered before it.
	Late bool
}

// Queue orders the posts of one site. Every method that can free a post
// returns the deliveries that follow, in order.
type Queue struct {
	self         int
	mode         Mode
	compareSites func(a, b int) int

	// past sums up what the site has sent or been shown, and all that those
	// depended on. In raw mode that is more than it has delivered.
	past       Stamp
	lanes      []*lane
	changed    []*lane
	line       line
	ownWaiting int
	promises   map[int]Promise
	// latest has the time and author of the furthest place reached in total mode.
	latest Post
}

// New returns the queue of a site that has seen nothing.
func New(config Config) *Queue {
	q := &Queue{
		self:         config.Self,
		mode:         cmp.Or(config.Mode, Causal),
		compareSites: config.CompareSites,
		promises:     map[int]Promise{},
	}
	if q.compareSites == nil {
		q.compareSites = cmp.Compare[int]
	}
	q.line.compare = q.compare
	return q
}

// Mode returns the discipline in force.
func (q *Queue) Mode() Mode { return q.mode }

// SetMode switches discipline. It takes no delivery back: a weaker mode frees
// waiting posts at once, and a stricter one applies from now on.
func (q *Queue) SetMode(mode Mode) []Delivery {
	if mode == q.mode {
		return nil
	}
	q.mode, q.latest = mode, Post{}
	for lane := range q.streams {
		for _, s := range lane.all {
			s.blocked = nil
		}
	}
	q.line.posts = q.Waiting() // a sorted slice is a heap
	if waiting := q.line.posts; mode == Total && len(waiting) > 0 {
		q.Witness(waiting[len(waiting)-1].Lamport)
	}
	return q.drain(nil)
}

// Send stamps a new post: a direct message to some other sites, or a broadcast
// if none is given. The site sees its own post at once, except in total mode.
func (q *Queue) Send(to ...int) (*Post, []Delivery) {
	q.past.Lamport.Tick()
	if len(to) == 0 {
		q.past.Broadcasts.Tick(q.self)
	}
	for _, site := range to {
		q.past.Directs = q.past.Directs.Ticked(q.self, site)
	}
	p := &Post{From: q.self, To: slices.Clone(to), Stamp: q.Past()}
	if q.mode == Total {
		return p, q.Receive(p)
	}
	return p, q.drain(append(q.deliverOwn(), q.deliver(p)))
}

// deliverOwn frees the site's own posts that total mode has left waiting, so
// that a new one cannot overtake them.
func (q *Queue) deliverOwn() (deliveries []Delivery) {
	if q.ownWaiting == 0 {
		return nil
	}
	for _, p := range q.Waiting() {
		if p.From == q.self {
			deliveries = append(deliveries, q.deliver(p))
		}
	}
	return deliveries
}

// Receive takes a post that has arrived. It ignores one that it has seen, or
// that is addressed to others.
func (q *Queue) Receive(p *Post) []Delivery {
	id := p.ID(q.self)
	if !p.Concerns(q.self) || q.Seen(id) {
		return nil
	}
	if p.From == q.self {
		q.Remember(p)
		q.ownWaiting++
	}
	if q.mode == Total {
		q.Witness(p.Lamport) // the site's own promise: it will send nothing earlier
	}
	q.lane(id.Stream).at(id.N).post = p
	heap.Push(&q.line, p)
	return q.drain(nil)
}

// drain delivers until the discipline lets nothing more through.
func (q *Queue) drain(deliveries []Delivery) []Delivery {
	rule := q.mode.discipline()
	for q.line.Len() > 0 {
		p := q.line.posts[0]
		if q.Find(p.ID(q.self)) != p {
			heap.Pop(&q.line) // it was skipped or discarded while it stood in line
			continue
		}
		verdict := rule.judge(q, p)
		if verdict.holdLine {
			break
		}
		heap.Pop(&q.line)
		if verdict == deliverNow {
			if len(deliveries) == cap(deliveries) {
				deliveries = slices.Grow(deliveries, len(deliveries)) // append alone copies a long run five times over
			}
			deliveries = append(deliveries, q.deliver(p))
		} else {
			s := q.lane(verdict.until.Stream).at(verdict.until.N)
			s.blocked = append(s.blocked, p)
		}
	}
	return deliveries
}

func (q *Queue) deliver(p *Post) Delivery {
	id := p.ID(q.self)
	delivery := Delivery{Post: p}
	if p.From != q.self {
		delivery.Overtook = q.overtake(p)
		delivery.Late = id.N <= q.past.count(id.Stream, q.self)
	}
	// One's own post can come behind its place too, when it is from an earlier life.
	delivery.Violation = q.violation(p, delivery.Overtook)
	if q.mode == Total && q.compare(p, &q.latest) > 0 {
		q.latest = Post{From: p.From, Stamp: Stamp{Lamport: p.Lamport}}
	}
	q.merge(p)
	q.retire(id)
	if p.From == q.self && id.Direct {
		// One's own message takes a number for each recipient, and leaves no gap.
		lane, first := q.lane(id.Stream), id.N+1-uint64(len(p.To))
		lane.delivered.Add(first, id.N)
		lane.passed.Add(first, id.N)
	}
	return delivery
}

// retire counts a post as delivered.
func (q *Queue) retire(id ID) {
	lane := q.lane(id.Stream)
	if id.From == q.self && q.Find(id) != nil {
		q.ownWaiting--
	}
	lane.at(id.N).post = nil
	lane.delivered.Add(id.N, id.N)
	if lane.lost.Contains(id.N) {
		lane.lost = lane.lost.Without(lane.delivered)
	}
	q.pass(lane, id.N, id.N)
}

func (q *Queue) violation(p *Post, overtook []Gap) Violation {
	switch {
	case slices.ContainsFunc(overtook, func(gap Gap) bool { return gap.From == p.From }):
		return FIFOViolation
	case len(overtook) > 0:
		return CausalViolation
	case q.mode == Total && q.compare(p, &q.latest) < 0:
		return TotalViolation
	}
	return ""
}

// compare is Lamport's total order. The site's own number for a post settles
// what only a lying author can leave tied.
func (q *Queue) compare(a, b *Post) int {
	switch {
	case a.Lamport != b.Lamport:
		return cmp.Compare(a.Lamport, b.Lamport)
	case a.From != b.From:
		return q.compareSites(a.From, b.From)
	}
	return cmp.Compare(a.ID(q.self).N, b.ID(q.self).N)
}

// Seen reports whether a post is delivered or waiting.
func (q *Queue) Seen(id ID) bool {
	return q.Find(id) != nil || q.lane(id.Stream).delivered.Contains(id.N)
}

// Waiting returns the posts that are received and not delivered, by Lamport
// time and author.
func (q *Queue) Waiting() []*Post {
	var posts []*Post
	for lane := range q.streams {
		for _, s := range lane.all {
			if s.post != nil {
				posts = append(posts, s.post)
			}
		}
	}
	slices.SortFunc(posts, q.compare)
	return posts
}

// Delivered returns how much of a stream is delivered without a gap.
func (q *Queue) Delivered(stream Stream) uint64 {
	return q.lane(stream).delivered.Prefix()
}

// Gap is a run of posts in one stream.
type Gap struct {
	Stream
	clock.Span
}
