package checkpoint

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// site is a queue with its two stored records.
type site struct {
	t            *testing.T
	roster       *roster.Roster
	queue        *ordering.Queue
	writer       *Writer
	base, latest *wire.Checkpoint
	bases, bytes int
}

func newSite(t *testing.T, authors int) *site {
	s := &site{t: t, roster: roster.New(0, roster.DefaultLimits, nil), base: &wire.Checkpoint{}, latest: &wire.Checkpoint{}}
	for id := range authors {
		s.roster.Intern(wire.AuthorID(id))
	}
	s.queue, s.writer = s.read()
	return s
}

func (s *site) read() (*ordering.Queue, *Writer) {
	state, writer, err := Read(s.roster, s.base, s.latest)
	if err != nil {
		s.t.Fatal(err)
	}
	return ordering.Restore(ordering.Config{Mode: ordering.Raw}, state), writer
}

func (s *site) save() {
	base, latest := s.writer.Write(s.queue)
	if s.latest, s.bytes = latest, s.bytes+proto.Size(base)+proto.Size(latest); base != nil {
		s.base, s.bases = base, s.bases+1
	}
}

// receive takes an author's nth broadcast, or its nth message to the site.
func (s *site) receive(author int, n uint64, direct bool) {
	p := &ordering.Post{From: author, Stamp: ordering.Stamp{Lamport: s.queue.Witness(0) + 1}}
	if direct {
		p.To, p.Directs = []int{roster.Self}, clock.Sparse{{From: author, To: roster.Self, Count: n}}
	} else {
		p.Broadcasts.Set(author, n)
	}
	s.queue.Receive(p)
}

func describe(state ordering.State) string {
	text := fmt.Sprint(state.Past.Lamport, state.Past.Directs, state.Streams)
	for site, count := range state.Past.Broadcasts {
		if count > 0 {
			text += fmt.Sprintf(" %d:%d", site, count)
		}
	}
	return text
}

func TestTheRecordsGiveBackTheQueue(t *testing.T) {
	const authors = 40
	for seed := range uint64(10) {
		s, random := newSite(t, authors), rand.New(rand.NewPCG(seed, 0))
		for step := range 300 {
			author, n, direct := 1+random.IntN(authors-1), 1+random.Uint64N(5), random.IntN(4) == 0
			gap := ordering.Gap{Stream: ordering.Stream{From: author, Direct: direct}, Span: clock.Span{First: n, Last: n}}
			switch random.IntN(8) {
			case 0:
				s.queue.GiveUp(gap)
			case 1:
				s.queue.Lose(gap)
			case 2:
				s.queue.Send(author)
			default:
				s.receive(author, n, direct)
			}
			if random.IntN(3) == 0 {
				continue // a save may hold several changes
			}
			s.save()
			queue, writer := s.read()
			if got, want := describe(queue.State()), describe(s.queue.State()); got != want {
				t.Fatalf("seed %d, step %d: read\n%s\nfor\n%s", seed, step, got, want)
			}
			if random.IntN(10) == 0 {
				s.queue, s.writer = queue, writer
			}
		}
		if s.bases < 2 {
			t.Errorf("seed %d wrote %d bases, too few to test them", seed, s.bases)
		}
	}
}

func TestPastAuthorsCostASaveNothing(t *testing.T) {
	bytesAfter := func(visitors int) int {
		s := newSite(t, 4+visitors)
		for visitor := range visitors {
			s.receive(4+visitor, 1, false)
		}
		s.save()
		s.bytes = 0
		for i := range 60 {
			s.receive(1+i%3, uint64(1+i/3), false)
			s.save()
		}
		return s.bytes
	}
	if fresh, old := bytesAfter(0), bytesAfter(2000); old > fresh*11/10 {
		t.Errorf("60 posts save %d bytes in a fresh room, and %d after 2,000 visitors", fresh, old)
	}
}
