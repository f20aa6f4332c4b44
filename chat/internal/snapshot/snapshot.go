// Package snapshot judges whether some members' states form a consistent cut.
//
// Each member reports what it has sent and what it has delivered, at a moment
// of its own. Those moments together are the cut. Between any two members:
//
//	sent inside the cut, not delivered inside it  in flight, which is harmless
//	delivered inside the cut, not sent inside it  an orphan
//
// An orphan is an effect without its cause, and makes the cut inconsistent.
//
// Say alice reports 1 broadcast and then sends a second. Bob delivers both, and
// then reports. In the cut, bob has a post that alice has not written.
package snapshot

import (
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// Report is one member's state.
type Report struct {
	Author    wire.AuthorID
	Sent      *wire.Sent
	Delivered []*wire.Runs
}

// Broadcasts returns how many of an author's broadcasts are inside the cut at
// this member: sent, if they are its own, and otherwise delivered without a gap.
func (r Report) Broadcasts(author wire.AuthorID) uint64 {
	if author == r.Author {
		return min(r.Sent.GetBroadcasts(), wire.MaxCount)
	}
	return wire.RunsOf(r.Delivered, author, false).Prefix()
}

// Crossing is posts of one stream that cross the cut on their way to a member.
type Crossing struct {
	From, To wire.AuthorID
	Direct   bool
	Posts    clock.Spans
}

// Verdict lists what crosses a cut, by receiver and then by sender.
type Verdict struct {
	InFlight, Orphans []Crossing
}

// Consistent reports whether everything delivered in the cut was sent in it.
func (v Verdict) Consistent() bool { return len(v.Orphans) == 0 }

// Judge compares the two ends of every stream among the members that reported.
func Judge(cut []Report) (verdict Verdict) {
	for _, to := range cut {
		for _, from := range cut {
			if from.Author != to.Author {
				verdict.compare(from, to, false, from.Broadcasts(from.Author))
				verdict.compare(from, to, true, from.Sent.DirectsTo(to.Author))
			}
		}
	}
	return verdict
}

func (v *Verdict) compare(from, to Report, direct bool, count uint64) {
	var sent clock.Spans
	sent.Add(1, count)
	delivered := wire.RunsOf(to.Delivered, from.Author, direct)
	if posts := sent.Without(delivered); len(posts) > 0 {
		v.InFlight = append(v.InFlight, Crossing{from.Author, to.Author, direct, posts})
	}
	if posts := delivered.Without(sent); len(posts) > 0 {
		v.Orphans = append(v.Orphans, Crossing{from.Author, to.Author, direct, posts})
	}
}
