package ordering_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/causerie-chat/causerie/ordering"
)

// group runs real queues and the oracle side by side.
type group struct {
	t      *testing.T
	seed   uint64
	random *rand.Rand
	sites  []*site
	posts  []*ordering.Post
	twin   map[*ordering.Post]*message
	// flagged counts the violations met, to show that the runs reach some.
	flagged map[ordering.Violation]int
}

type site struct {
	*oracleSite
	queue *ordering.Queue
	shown []*message
}

func newGroup(t *testing.T, seed uint64, flagged map[ordering.Violation]int) *group {
	return &group{t: t, seed: seed, random: rand.New(rand.NewPCG(seed, 1)), twin: map[*ordering.Post]*message{}, flagged: flagged}
}

func (g *group) failf(format string, args ...any) {
	g.t.Helper()
	g.t.Fatalf("seed %d: %s", g.seed, fmt.Sprintf(format, args...))
}

func (g *group) join(mode ordering.Mode) {
	index := len(g.sites)
	g.sites = append(g.sites, &site{oracleSite: newOracleSite(index), queue: ordering.New(ordering.Config{Self: index, Mode: mode})})
}

func (g *group) send(s *site) {
	var to []int
	if g.random.IntN(3) == 0 {
		for _, other := range g.random.Perm(len(g.sites))[:2] {
			if other != s.index {
				to = append(to, other)
			}
		}
	}
	post, deliveries := s.queue.Send(to...)
	m := s.send(len(g.posts), to)
	g.posts, g.twin[post] = append(g.posts, post), m
	s.waiting[m] = true
	for _, earlier := range g.posts[:len(g.posts)-1] {
		if inPast := m.past[g.twin[earlier]]; inPast != post.Includes(earlier) || (inPast && earlier.Lamport >= post.Lamport) {
			g.failf("the stamp of post %d is wrong about post %d", m.name, g.twin[earlier].name)
		}
	}
	g.check(s, deliveries)
}

func (g *group) arrive(s *site, post *ordering.Post) {
	if post.From == s.index {
		return
	}
	// Any posts may come attached; only piggyback takes them, and only its past.
	history := slices.DeleteFunc(slices.Clone(g.posts), func(p *ordering.Post) bool { return p.From == s.index || g.random.IntN(2) == 0 })
	var want []*ordering.Post
	for _, p := range history {
		if s.queue.Mode() == ordering.Piggyback && (p == post || g.twin[post].past[g.twin[p]]) {
			want = append(want, p)
		}
	}
	unpacked := s.queue.Unpack(post, history)
	if len(unpacked) != len(want) || slices.ContainsFunc(unpacked, func(p *ordering.Post) bool { return !slices.Contains(want, p) }) {
		g.failf("site %d unpacked %d posts, want %d", s.index, len(unpacked), len(want))
	}
	for _, p := range append(unpacked, post) {
		s.receive(g.twin[p])
		g.check(s, s.queue.Receive(p))
	}
}

// check holds deliveries to safety, exact flags and promptness.
func (g *group) check(s *site, deliveries []ordering.Delivery) {
	mode := s.queue.Mode()
	for _, delivery := range deliveries {
		m := g.twin[delivery.Post]
		var overtook uint64
		for _, gap := range delivery.Overtook {
			overtook += gap.Last - gap.First + 1
		}
		switch own := m.from == s.index; {
		case !s.waiting[m]:
			g.failf("site %d delivered post %d, which is not waiting", s.index, m.name)
		case !s.allows(string(mode), m):
			g.failf("site %d delivered post %d too early for %s", s.index, m.name, mode)
		case string(delivery.Violation) != s.violation(m):
			g.failf("site %d flagged post %d %q, want %q", s.index, m.name, delivery.Violation, s.violation(m))
		case !own && (overtook != uint64(len(s.overtaken(m))) || delivery.Late != s.past[m]):
			g.failf("site %d is wrong about what post %d overtook, or whether it is late", s.index, m.name)
		}
		g.flagged[delivery.Violation]++
		s.deliver(m)
		s.shown = append(s.shown, m)
	}
	for m := range s.waiting {
		if mode != ordering.Total && s.allows(string(mode), m) {
			g.failf("site %d keeps post %d waiting in %s for no reason", s.index, m.name, mode)
		}
	}
}

func (g *group) restart(s *site) {
	waiting := s.queue.Waiting()
	s.queue = ordering.Restore(ordering.Config{Self: s.index, Mode: s.queue.Mode()}, s.queue.State())
	for _, p := range waiting {
		g.check(s, s.queue.Receive(p))
	}
}

// finish brings every post everywhere.
func (g *group) finish() {
	for _, s := range g.sites {
		for _, i := range g.random.Perm(len(g.posts)) {
			g.arrive(s, g.posts[i])
		}
	}
}

func (g *group) requireAllDelivered() {
	for _, s := range g.sites {
		for _, m := range g.twin {
			if (m.from == s.index || m.addressedTo(s.index)) != s.delivered[m] {
				g.failf("site %d ends wrong about post %d", s.index, m.name)
			}
		}
	}
}

func TestEveryDisciplineIsSafePromptAndExact(t *testing.T) {
	modes := []ordering.Mode{ordering.Raw, ordering.FIFO, ordering.Causal, ordering.Piggyback}
	flagged := map[ordering.Violation]int{}
	for seed := range uint64(1500) {
		g := newGroup(t, seed, flagged)
		anyMode := func() ordering.Mode { return modes[g.random.IntN(len(modes))] }
		g.join(anyMode())
		g.join(anyMode())
		for range 80 {
			s := g.sites[g.random.IntN(len(g.sites))]
			switch roll := g.random.IntN(40); {
			case roll < 10 || len(g.posts) == 0:
				g.send(s)
			case roll < 35:
				g.arrive(s, g.posts[g.random.IntN(len(g.posts))])
			case roll < 37:
				g.check(s, s.queue.SetMode(anyMode()))
			case roll < 38:
				g.restart(s)
			default:
				g.join(anyMode())
			}
		}
		g.finish()
		g.requireAllDelivered()
	}
	if flagged[ordering.FIFOViolation] == 0 || flagged[ordering.CausalViolation] == 0 {
		t.Errorf("the runs met too few kinds of violation to prove anything: %v", flagged)
	}
}

// promise passes on what one site would say now. It may overtake any post.
func (g *group) promise(from, to *site) {
	from.queue.Witness(to.queue.Past().Lamport)
	past := from.queue.Past()
	g.check(to, to.queue.Await(from.index, ordering.Promise{
		Lamport: past.Lamport, Broadcasts: past.Broadcasts.Get(from.index), Directs: past.Directs.Get(from.index, to.index),
	}))
}

func TestTotalOrderIsOneSequenceWhateverTheOthersDo(t *testing.T) {
	for seed := range uint64(500) {
		g := newGroup(t, seed, map[ordering.Violation]int{})
		for _, mode := range []ordering.Mode{ordering.Total, ordering.Total, ordering.Total, ordering.Raw} {
			g.join(mode)
		}
		promiseAll := func() {
			for _, to := range g.sites {
				for _, from := range g.sites {
					g.promise(from, to)
				}
			}
		}
		promiseAll()
		for range 120 {
			s := g.sites[g.random.IntN(len(g.sites))]
			switch roll := g.random.IntN(10); {
			case roll < 2 || len(g.posts) == 0:
				g.send(s)
			case roll < 7:
				g.arrive(s, g.posts[g.random.IntN(len(g.posts))])
			default:
				g.promise(g.sites[g.random.IntN(len(g.sites))], s)
			}
		}
		g.finish()
		promiseAll()
		g.requireAllDelivered()
		common := func(a, b *site) []*message {
			return slices.DeleteFunc(slices.Clone(a.shown), func(m *message) bool { return !b.delivered[m] })
		}
		for _, other := range g.sites[1:3] {
			if !slices.Equal(common(g.sites[0], other), common(other, g.sites[0])) {
				g.failf("sites 0 and %d show different sequences", other.index)
			}
		}
	}
}
