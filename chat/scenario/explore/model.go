package explore

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// model gives the states that a site can be in. Each state exists once, so two
// are equal if their pointers are, and each move from one is worked out once.
type model struct {
	*program
	budget
	start     []*site
	sites     map[string]*site
	versions  map[string]*version
	sequences map[sequence]*sequence
	promised  map[string]*promises
}

// site is a state of one member. A queue cannot be copied, so the state holds
// the way to it instead, and a queue is rebuilt from that when needed.
type site struct {
	id, index int
	parent    *site
	by        input
	next      map[input]*site

	mode      ordering.Mode
	delivered *sequence
	violated  bool
	// seen lists the posts that are delivered or waiting, by post.
	seen []*version
}

// input is something that happens to a site. It sets one of its first four fields.
type input struct {
	arrival *version
	// witness is a time that the site promises not to go back before, and
	// promises is the same from all the others.
	witness  clock.Lamport
	promises *promises
	step     *step
	// attach is set on a step that sends while someone is in piggyback mode.
	attach bool
}

// promises has one from each site.
type promises struct {
	id   int
	from []ordering.Promise
}

// version is a post with one of the stamps that it can have.
type version struct {
	id, post int
	stamped  *ordering.Post
	// carries lists the earlier posts that come attached to it.
	carries []*version
}

// sequence is a list of deliveries: those before, and then a post.
type sequence struct {
	before *sequence
	post   int
	// id is left out of the key under which a sequence is kept.
	id int
}

func newModel(program *program) *model {
	m := &model{
		program: program, sites: map[string]*site{}, versions: map[string]*version{},
		sequences: map[sequence]*sequence{}, promised: map[string]*promises{},
	}
	for i := range program.scenario.Peers {
		m.start = append(m.start, &site{id: -1 - i, index: i, mode: program.mode, delivered: &sequence{}})
	}
	return m
}

func (s *site) version(post int) *version {
	if i, found := slices.BinarySearchFunc(s.seen, post, func(v *version, post int) int { return v.post - post }); found {
		return s.seen[i]
	}
	return nil
}

func (s *site) hasDelivered(posts []int) bool {
	for d := s.delivered; d.before != nil; d = d.before {
		if slices.Contains(posts, d.post) {
			return true
		}
	}
	return false
}

// after returns the state in which an input leaves a site.
func (m *model) after(s *site, in input) *site {
	if next := s.next[in]; next != nil {
		return next
	}
	r := m.rebuild(s)
	r.take(in)
	key := r.key()
	next := m.sites[key]
	if next == nil {
		next = &site{
			id: len(m.sites), index: s.index, parent: s, by: in,
			mode: r.queue.Mode(), delivered: m.start[s.index].delivered, violated: r.violated, seen: r.seen,
		}
		slices.SortFunc(next.seen, func(a, b *version) int { return a.post - b.post })
		for _, v := range r.delivered {
			next.delivered = m.extend(next.delivered, v.post)
		}
		m.sites[key] = next
	}
	if s.next == nil {
		s.next = map[input]*site{}
	}
	s.next[in] = next
	return next
}

func (m *model) extend(before *sequence, post int) *sequence {
	key := sequence{before: before, post: post}
	if m.sequences[key] == nil {
		m.sequences[key] = &sequence{before: before, post: post, id: len(m.sequences) + 1}
	}
	return m.sequences[key]
}

// replica is a site with a live queue.
type replica struct {
	*model
	index           int
	queue           *ordering.Queue
	seen, delivered []*version
	violated        bool
	promises        int
}

func (m *model) rebuild(s *site) *replica {
	if s.parent != nil {
		r := m.rebuild(s.parent)
		r.take(s.by)
		return r
	}
	r := &replica{model: m, index: s.index, queue: ordering.New(ordering.Config{Self: s.index, Mode: s.mode})}
	if m.total {
		for other := range m.start {
			r.queue.Await(other, ordering.Promise{})
		}
	}
	return r
}

func (r *replica) take(in input) {
	r.charge(1 + len(r.start)/16)
	switch {
	case in.arrival != nil:
		r.receive(in.arrival)
	case in.witness > 0:
		r.queue.Witness(in.witness)
	case in.promises != nil:
		r.promises = in.promises.id
		for other, promise := range in.promises.from {
			r.show(r.queue.Await(other, promise))
		}
	case in.step.mode != "":
		r.show(r.queue.SetMode(in.step.mode))
	default:
		post := in.step.post
		stamped, deliveries := r.queue.Send(r.posts[post].to...)
		r.seen = append(r.seen, r.intern(post, stamped, in.attach))
		r.show(deliveries)
	}
}

func (r *replica) receive(v *version) {
	var history []*ordering.Post
	for _, earlier := range v.carries {
		history = append(history, earlier.stamped)
	}
	for _, stamped := range r.queue.Unpack(v.stamped, history) {
		r.admit(v.carries[slices.Index(history, stamped)])
	}
	r.admit(v)
}

func (r *replica) admit(v *version) {
	if v.stamped.Concerns(r.index) && !slices.Contains(r.seen, v) {
		r.seen = append(r.seen, v)
		r.show(r.queue.Receive(v.stamped))
	}
}

// forever is the promise of a member that has typed its last line.
const forever = clock.Lamport(math.MaxUint64)

// promisesFor returns the least that the others must tell a site before a step,
// for it to know that it has all their posts up to a time.
func (m *model) promisesFor(r room, step, index int, time clock.Lamport) *promises {
	from := slices.Repeat([]ordering.Promise{{Lamport: time}}, len(r))
	key := binary.AppendUvarint(nil, uint64(time))
	for i, post := range m.posts[:m.sentBefore(step)] {
		switch {
		case !post.concerns(index) || r[post.from].version(i).stamped.Lamport > time:
			continue
		case len(post.to) == 0:
			from[post.from].Broadcasts++
		default:
			from[post.from].Directs++
		}
		key = appendNumbers(key, i)
	}
	if m.promised[string(key)] == nil {
		m.promised[string(key)] = &promises{len(m.promised) + 1, from}
	}
	return m.promised[string(key)]
}

func (p *program) sentBefore(step int) int {
	if step < len(p.steps) {
		return p.steps[step].sent
	}
	return len(p.posts)
}

func (r *replica) show(deliveries []ordering.Delivery) {
	for _, delivery := range deliveries {
		// A site's own post is a new copy each time that it is rebuilt.
		i := slices.IndexFunc(r.seen, func(v *version) bool {
			return v.stamped.From == delivery.Post.From && v.stamped.Lamport == delivery.Post.Lamport
		})
		r.delivered = append(r.delivered, r.seen[i])
		r.violated = r.violated || delivery.Violation != ""
	}
}

// intern returns the one version of a post with a stamp. Nothing is ever stable
// here, so an attached history is all of the post's past that the sender has.
func (r *replica) intern(post int, stamped *ordering.Post, attach bool) *version {
	v := &version{id: len(r.versions), post: post, stamped: stamped}
	if attach {
		v.carries = r.history(stamped)
	}
	key := appendNumbers(nil, post, int(stamped.Lamport), len(stamped.Directs))
	for site := range r.start {
		key = appendNumbers(key, int(stamped.Broadcasts.Get(site)))
	}
	for _, cell := range stamped.Directs {
		key = appendNumbers(key, cell.From, cell.To, int(cell.Count))
	}
	key = appendVersions(key, v.carries)
	if r.versions[string(key)] == nil {
		r.versions[string(key)] = v
	}
	return r.versions[string(key)]
}

// history includes direct messages between others, which a member carries sealed.
func (r *replica) history(stamped *ordering.Post) []*version {
	var history []*version
	for _, v := range r.seen {
		for _, earlier := range v.carries {
			if !earlier.stamped.Concerns(r.index) {
				history = append(history, earlier)
			}
		}
		history = append(history, v)
	}
	history = slices.DeleteFunc(history, func(v *version) bool { return !stamped.Includes(v.stamped) })
	slices.SortFunc(history, func(a, b *version) int { return a.post - b.post })
	return slices.Compact(history)
}

// key holds all that can make a difference to what the site does next.
func (r *replica) key() string {
	state := r.queue.State()
	key := appendNumbers([]byte(r.queue.Mode()), r.index, int(state.Past.Lamport), int(state.LatestTime), state.LatestSite, r.promises)
	if r.violated {
		key = append(key, '!')
	}
	seen := slices.SortedFunc(slices.Values(r.seen), func(a, b *version) int { return a.post - b.post })
	return string(appendVersions(appendVersions(append(key, '.'), r.delivered), seen))
}

func appendVersions(key []byte, versions []*version) []byte {
	key = appendNumbers(key, len(versions))
	for _, v := range versions {
		key = appendNumbers(key, v.id)
	}
	return key
}

func appendNumbers(key []byte, numbers ...int) []byte {
	for _, n := range numbers {
		key = binary.AppendVarint(key, int64(n))
	}
	return key
}
