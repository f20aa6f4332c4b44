package explore

import (
	"iter"
	"slices"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// room is the state of every site.
type room []*site

func (r room) with(s *site) room {
	changed := slices.Clone(r)
	changed[s.index] = s
	return changed
}

// key identifies the room at a point in the search.
func (r room) key(buffer []byte, step, focus int) []byte {
	buffer = appendNumbers(buffer[:0], step, focus)
	for _, s := range r {
		buffer = appendNumbers(buffer, s.id)
	}
	return buffer
}

// arrivals yields each post that can reach a site before a step, with the state
// in which it leaves the site.
func (m *model) arrivals(r room, step, index int) iter.Seq2[int, *site] {
	return func(yield func(int, *site) bool) {
		s := r[index]
		for i, post := range m.posts[:m.sentBefore(step)] {
			if post.concerns(index) && s.version(i) == nil && !yield(i, m.after(s, input{arrival: r[post.from].version(i)})) {
				return
			}
		}
	}
}

// perform returns the room after a step, or nil if the step must still wait.
func (m *model) perform(r room, number int) room {
	step := m.steps[number]
	s := r[step.site]
	switch {
	case step.waitFor == nil:
		attach := step.mode == "" && slices.ContainsFunc(r, func(s *site) bool { return s.mode == ordering.Piggyback })
		return r.with(m.after(s, input{step: &m.steps[number], attach: attach}))
	case s.hasDelivered(step.waitFor):
		return r
	case s.mode == ordering.Total:
		return m.gatherPromises(r, number)
	}
	return nil
}

// gatherPromises has every other site promise to send nothing before the post
// that a wait is for. Promises are made no sooner than this, since an earlier
// one moves a clock just as the post's own arrival would.
func (m *model) gatherPromises(r room, number int) room {
	step := m.steps[number]
	s := r[step.site]
	var time clock.Lamport
	for _, post := range step.waitFor {
		if v := s.version(post); v != nil && (time == 0 || v.stamped.Lamport < time) {
			time = v.stamped.Lamport
		}
	}
	if time == 0 {
		return nil
	}
	if s = m.after(s, input{promises: m.promisesFor(r, number, s.index, time)}); !s.hasDelivered(step.waitFor) {
		return nil
	}
	r = r.with(s)
	for i, other := range r {
		if other != s {
			r[i] = m.after(other, input{witness: time})
		}
	}
	return r
}

// census counts outcomes by a depth-first search.
type census struct {
	*model
	room      room
	seen      map[string]struct{}
	outcomes  map[string]bool
	violating int
	samples   []outcome
	buffer    []byte
}

type outcome struct {
	sequences []*sequence
	violated  []bool
}

// maxSamples is how many outcomes a report can list.
const maxSamples = 12

func newCensus(m *model) *census {
	return &census{model: m, room: slices.Clone(m.start), seen: map[string]struct{}{}, outcomes: map[string]bool{}}
}

// visit goes on from c.room before a step. After the last step, the sites take
// their remaining arrivals in turn, and finished counts those that have.
func (c *census) visit(step, finished int) {
	if finished == len(c.room) {
		c.count()
		return
	}
	c.buffer = c.room.key(c.buffer, step, finished)
	if _, seen := c.seen[string(c.buffer)]; seen || c.spent() {
		return
	}
	c.seen[string(c.buffer)] = struct{}{}
	c.charge(1 + len(c.room)/16)

	index := finished
	if step < len(c.steps) {
		index = c.steps[step].site
	}
	room, before, arrived := c.room, c.room[index], false
	for _, after := range c.arrivals(room, step, index) {
		arrived, room[index] = true, after
		c.visit(step, finished)
		if room[index] = before; c.spent() {
			return
		}
	}
	switch {
	case step < len(c.steps):
		if c.room = c.perform(room, step); c.room != nil {
			c.visit(step+1, 0)
		}
		c.room = room
	case !arrived:
		if before.mode == ordering.Total {
			room[index] = c.after(before, input{promises: c.promisesFor(room, step, index, forever)})
		}
		c.visit(step, finished+1)
		room[index] = before
	}
}

func (c *census) count() {
	violated := false
	c.buffer = c.buffer[:0]
	for _, s := range c.room {
		c.buffer, violated = appendNumbers(c.buffer, s.delivered.id), violated || s.violated
	}
	wasViolated, known := c.outcomes[string(c.buffer)]
	if known && (wasViolated || !violated) {
		return
	}
	c.outcomes[string(c.buffer)] = violated
	if violated {
		c.violating++
	}
	if !known && len(c.samples) < maxSamples {
		var sample outcome
		for _, s := range c.room {
			sample.sequences, sample.violated = append(sample.sequences, s.delivered), append(sample.violated, s.violated)
		}
		c.samples = append(c.samples, sample)
	}
}

// move is a step of the program, or else the arrival of a post at a site.
type move struct {
	step       *step
	post, site int
	// after is the state in which it leaves the site.
	after *site
}

// trail is a point in the search for a violation, and the way to it.
type trail struct {
	room room
	step int
	// victim is the one site that the trail still changes, or -1 while the
	// program goes on.
	victim int
	from   *trail
	by     move
}

// shortestViolation searches breadth first. It returns nil if there is no
// violation or the budget runs out.
func shortestViolation(m *model) []move {
	seen := map[string]bool{}
	for queue := []*trail{{room: m.start, victim: -1}}; len(queue) > 0 && !m.spent(); queue = queue[1:] {
		for next := range m.successors(queue[0]) {
			if next.by.after.violated {
				return next.moves()
			}
			// A trail takes more memory than a state of the census.
			m.charge(4 + len(next.room)/4)
			if key := string(next.room.key(nil, next.step, next.victim)); !seen[key] {
				seen[key], queue = true, append(queue, next)
			}
		}
	}
	return nil
}

func (m *model) successors(t *trail) iter.Seq[*trail] {
	return func(yield func(*trail) bool) {
		actor := -1
		if t.victim < 0 && t.step < len(m.steps) {
			step := &m.steps[t.step]
			actor = step.site
			if room := m.perform(t.room, t.step); room != nil &&
				!yield(&trail{room, t.step + 1, -1, t, move{step: step, site: actor, after: room[actor]}}) {
				return
			}
		}
		for index := range t.room {
			victim := index
			if index == actor {
				victim = -1
			} else if t.victim >= 0 && t.victim != index {
				continue
			}
			for post, after := range m.arrivals(t.room, t.step, index) {
				if m.spent() || !yield(&trail{t.room.with(after), t.step, victim, t, move{post: post, site: index, after: after}}) {
					return
				}
			}
		}
	}
}

func (t *trail) moves() []move {
	var moves []move
	for ; t.from != nil; t = t.from {
		moves = append(moves, t.by)
	}
	slices.Reverse(moves)
	return moves
}
