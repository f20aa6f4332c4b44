// Package faults stands for a bad network at the receiver: it drops, repeats,
// holds and delays posts as the user's rules say.
//
// Rules go by author, not by link, or a relaying peer or repair would undo
// them. A post that is held or delayed is in flight: the member does not have
// it, does not list it in digests, and does not fetch it again.
package faults

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// maxBytes bounds the posts in flight. Past it they are lost, and left to repair.
const maxBytes = 64 << 20

// Author is as much of an author as a rule needs.
type Author interface {
	ID() wire.AuthorID
	IsSelf() bool
	AnswersTo(name string) bool
}

// Flight is a post on its way through the injector.
type Flight[T any] struct {
	Post   T
	Author Author
	Seq    uint64
	// Bytes is the memory that it takes.
	Bytes    int
	Repaired bool

	// The injector sets how many Copies arrive, and when a delayed post is Due.
	Copies int
	Due    time.Time
}

// Injector applies rules to posts of type T, which it does not look into.
type Injector[T any] struct {
	random *rand.Rand
	seed   uint64
	rules  []Rule
	// delayed is sorted by due time, and held by arrival.
	delayed, held     []Flight[T]
	bytes             int
	inFlight, dropped map[wire.AuthorID]clock.Spans
}

// New returns an injector with no rules. With a seed, a post's luck depends only
// on that and on the post.
func New[T any](random *rand.Rand, seed uint64) *Injector[T] {
	return &Injector[T]{random: random, seed: seed, inFlight: map[wire.AuthorID]clock.Spans{}, dropped: map[wire.AuthorID]clock.Spans{}}
}

// Blocks reports whether a copy of a post would undo a fault: the post is in
// flight, or it was dropped and this copy has not come by repair.
func (in *Injector[T]) Blocks(author wire.AuthorID, seq uint64, repaired bool) bool {
	return in.inFlight[author].Contains(seq) || (!repaired && in.dropped[author].Contains(seq))
}

// Offer applies the rules to a new post. It returns how many copies arrive now,
// and whether the post is kept for later. If neither, it is lost.
func (in *Injector[T]) Offer(now time.Time, f Flight[T]) (copies int, kept bool) {
	luck := in.random
	if in.seed != 0 && !f.Repaired { // or what was lost once would be lost at every try
		luck = rand.New(rand.NewPCG(in.seed^f.Author.ID(), f.Seq))
	}
	if in.drop(f, luck) {
		return 0, false
	}
	f.Copies = 1
	if _, repeated := in.apply(Dup, f.Author, luck); repeated {
		f.Copies++
	}
	if _, held := in.apply(Hold, f.Author, luck); !held {
		rule, delayed := in.apply(Delay, f.Author, luck)
		if !delayed {
			return f.Copies, false
		}
		f.Due = now.Add(rule.Delay - rule.Jitter + time.Duration(luck.Int64N(2*int64(rule.Jitter)+1)))
	}
	return 0, in.keep(f)
}

// drop reports whether a post is lost. A counted rule loses each post once, so
// that it counts posts and not attempts to repair one.
func (in *Injector[T]) drop(f Flight[T], luck *rand.Rand) bool {
	id := f.Author.ID()
	if i := in.find(Drop, f.Author); i < 0 || (in.rules[i].Left > 0 && in.dropped[id].Contains(f.Seq)) {
		return false
	}
	rule, dropped := in.apply(Drop, f.Author, luck)
	if dropped && rule.Chance == 0 {
		in.dropped[id] = with(in.dropped[id], f.Seq)
	}
	return dropped
}

func with(spans clock.Spans, n uint64) clock.Spans {
	spans.Add(n, n)
	return spans
}

func (in *Injector[T]) keep(f Flight[T]) bool {
	if in.bytes >= maxBytes {
		return false
	}
	in.bytes += f.Bytes
	in.inFlight[f.Author.ID()] = with(in.inFlight[f.Author.ID()], f.Seq)
	if f.Due.IsZero() {
		in.held = append(in.held, f)
		return true
	}
	place, _ := slices.BinarySearchFunc(in.delayed, f.Due, func(other Flight[T], due time.Time) int {
		if other.Due.After(due) {
			return 1
		}
		return -1 // behind those that are due at the same time
	})
	in.delayed = slices.Insert(in.delayed, place, f)
	return true
}

// InFlight returns the numbers of an author's posts that are held or delayed.
func (in *Injector[T]) InFlight(author wire.AuthorID) clock.Spans { return in.inFlight[author] }

// Runs lists the first and last post in flight of each author, for a status.
func (in *Injector[T]) Runs() (runs []*wire.Runs) {
	for _, author := range slices.Sorted(maps.Keys(in.inFlight)) {
		spans := in.inFlight[author]
		runs = append(runs, &wire.Runs{Author: author, Bounds: []uint64{spans[0].First, spans[len(spans)-1].Last}})
	}
	return runs
}

// Len counts the posts in flight.
func (in *Injector[T]) Len() int { return len(in.held) + len(in.delayed) }

// All yields the posts in flight, the held ones first.
func (in *Injector[T]) All(yield func(Flight[T]) bool) {
	for _, flights := range [][]Flight[T]{in.held, in.delayed} {
		for _, f := range flights {
			if !yield(f) {
				return
			}
		}
	}
}

// Deadline returns when the next delayed post is due.
func (in *Injector[T]) Deadline() time.Time {
	if len(in.delayed) == 0 {
		return time.Time{}
	}
	return in.delayed[0].Due
}

// Due returns the delayed posts that arrive now.
func (in *Injector[T]) Due(now time.Time) []Flight[T] {
	count := 0
	for count < len(in.delayed) && deadline.Due(in.delayed[count].Due, now) {
		count++
	}
	due := slices.Clone(in.delayed[:count])
	clear(in.delayed[:count])
	in.delayed = in.delayed[count:]
	return in.letGo(due)
}

// Release ends the holds on a target, and returns its held posts.
func (in *Injector[T]) Release(target string) (released []Flight[T], rulesEnded int) {
	released = in.ReleasePosts(func(f Flight[T]) bool { return Rule{Target: target}.ActsOn(f.Author) })
	return released, in.remove(func(rule Rule) bool {
		return rule.Kind == Hold && (target == Everybody || strings.EqualFold(rule.Target, target))
	})
}

// ReleasePosts returns the held posts that match, and leaves the rules.
func (in *Injector[T]) ReleasePosts(match func(Flight[T]) bool) (released []Flight[T]) {
	in.held = slices.DeleteFunc(in.held, func(f Flight[T]) bool {
		if !match(f) {
			return false
		}
		released = append(released, f)
		return true
	})
	return in.letGo(released)
}

// Clear ends every rule, and returns every post in flight.
func (in *Injector[T]) Clear() (released []Flight[T], rulesEnded int) {
	released, rulesEnded = slices.Collect(in.All), len(in.rules)
	in.rules, in.held, in.delayed = nil, nil, nil
	return in.letGo(released), rulesEnded
}

func (in *Injector[T]) letGo(flights []Flight[T]) []Flight[T] {
	for _, f := range flights {
		id := f.Author.ID()
		in.bytes -= f.Bytes
		if in.inFlight[id] = in.inFlight[id].Without(clock.Spans{{First: f.Seq, Last: f.Seq}}); len(in.inFlight[id]) == 0 {
			delete(in.inFlight, id)
		}
	}
	return flights
}
