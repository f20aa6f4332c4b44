package soak

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

type set[T comparable] map[T]bool

// stamp is a place in Lamport's total order.
type stamp struct {
	time   uint64
	author string
}

func (s stamp) before(other stamp) bool {
	return cmp.Or(cmp.Compare(s.time, other.time), cmp.Compare(s.author, other.author)) < 0
}

// moment is when something happened. Of two at one time, the serial tells which
// was first.
type moment struct {
	time   time.Time
	serial int
}

func (m moment) after(other moment) bool {
	return m.time.After(other.time) || m.time.Equal(other.time) && m.serial > other.serial
}

// post is a post as the oracle knows it. Its past is a set of posts, made from
// what its author was seen to send and deliver, and owes nothing to any clock.
type post struct {
	stamp
	author *member
	// to is empty for a broadcast. A write has a key, and its value as text.
	to        []*member
	key, text string
	// seq is its place in its author's log.
	seq uint64
	// numbers has its number in the stream to each recipient, or under nil to all.
	numbers map[*member]uint64
	past    set[*post]
	sent    moment
	// forked is set if its author wrote this post and another, neither knowing of
	// the other. No clock can then tell the two apart.
	forked bool
}

func (p *post) isFor(m *member) bool { return len(p.to) == 0 || slices.Contains(p.to, m) }

func (p *post) concerns(m *member) bool { return p.author == m || p.isFor(m) }

func (p *post) followsAFork() bool {
	for earlier := range p.past {
		if earlier.forked {
			return true
		}
	}
	return p.forked
}

func (p *post) String() string { return p.author.nick + "'s " + p.text }

// member is one author. A peer becomes a new one when it loses its store.
type member struct {
	nick, id          string
	running, restored bool
	store
	life
}

// store is what a member keeps across a restart, and what a backup takes back.
type store struct {
	mode                string
	heardOf             set[*member]
	past                set[*post]
	received, delivered map[*post]moment
	sequence            []*post
	// placed has each post delivered since it entered total mode, with who was
	// present then. It was inTotal from the start if it never was in another.
	placed  map[*post]map[*member]moment
	inTotal bool
	flagged set[*post]
	// givenUp is what it no longer waits for, and lost the part declared lost.
	givenUp, lost set[*post]
	replica
}

func newStore() store {
	return store{
		heardOf: set[*member]{}, past: set[*post]{}, received: map[*post]moment{}, delivered: map[*post]moment{},
		flagged: set[*post]{}, givenUp: set[*post]{}, lost: set[*post]{},
		replica: replica{applied: map[string]*post{}, shown: map[string]*post{}},
	}
}

func (s store) clone() store {
	s.heardOf, s.past, s.received, s.delivered = maps.Clone(s.heardOf), maps.Clone(s.past), maps.Clone(s.received), maps.Clone(s.delivered)
	s.sequence, s.placed, s.flagged = slices.Clip(s.sequence), maps.Clone(s.placed), maps.Clone(s.flagged)
	s.givenUp, s.lost, s.applied = maps.Clone(s.givenUp), maps.Clone(s.lost), maps.Clone(s.applied)
	return s
}

func (s *store) has(p *post) bool {
	_, delivered := s.delivered[p]
	return delivered
}

func (s *store) holds(p *post) bool {
	_, received := s.received[p]
	return received
}

// heldBefore reports whether the member had a post before a moment.
func (s *store) heldBefore(p *post, then moment) bool { return s.holds(p) && then.after(s.received[p]) }

// life is what ends when a member stops.
type life struct {
	// renamed has the latest name that it has announced for another.
	renamed map[*member]string
	started moment
	// present has those that it takes to be there, and since when. meetings counts
	// the times that one came.
	present  map[*member]moment
	meetings int
	// typed holds the texts that it has been given and has not sent or refused.
	typed set[string]
	// skipping is the moment of its latest /skip.
	skipping moment
	// mustBeat is the time of the latest write that it has been able to learn of.
	mustBeat uint64
	floor    floor
	question *question
}

func (l *life) sees(other *member) bool {
	_, present := l.present[other]
	return present
}
