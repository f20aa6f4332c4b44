// Package loss decides when to stop waiting for a post that will not come.
//
// A post is lost when, for a minute, no member present has it or has it in
// flight, and its author is away. A member that finds another has declared it
// lost already does not wait the minute again.
//
// Say ann posts, ben answers, and both leave for good while only the answer has
// got out. Without this rule every later post would wait for ann's for ever.
package loss

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	// Patience is how long a post must be out of reach.
	Patience = time.Minute
	// ScanPeriod is how often a member looks, while it lacks anything.
	ScanPeriod = 5 * time.Second
	// promptScan lets a few pages of a catch-up share one look.
	promptScan = 200 * time.Millisecond
	// maxForgotten is how many broadcasts an author that is present may have
	// forgotten, by going back to a backup. A stamp that claims more is a lie.
	maxForgotten = 64
)

// Need is a run of posts that something here depends on, and that has not come.
type Need struct {
	ordering.Gap
	Author wire.AuthorID
	// Streams and logs number posts differently. All that is known of these is
	// that they are in the author's log before Before, and not among Had.
	Before uint64
	Had    clock.Spans
	// InFlight is what the member's own faults keep of that log.
	InFlight clock.Spans
	// Refused is set if the member would not take the author's posts.
	Refused bool
	// Dropped is set if a fault loses them, so that failed fetches prove nothing.
	Dropped bool
}

// Peer is a member that is present, this one included.
type Peer struct {
	Author wire.AuthorID
	Status *wire.Status
	// Failing is set if it has long supplied nothing of what it says it has.
	Failing bool
}

// mayInclude reports whether some numbers of the log may be the posts needed.
func (n Need) mayInclude(numbers clock.Spans) bool {
	unknown := numbers.Without(n.Had)
	return len(unknown) > 0 && unknown[0].First < n.Before
}

// inReach reports whether the posts may still come.
func (n Need) inReach(peers []Peer) bool {
	if n.Refused {
		return false
	}
	return n.mayInclude(n.InFlight) || slices.ContainsFunc(peers, func(p Peer) bool {
		has := n.mayInclude(p.Status.Digest.Had(n.Author))
		switch {
		case has && (!p.Failing || n.Dropped):
			return true
		case p.Author != n.Author:
			return n.mayInclude(wire.RunsOf(p.Status.InFlight, n.Author, false))
		}
		// The author is here. Its direct messages get no more patience for that: a
		// liar can claim one that only this member would wait for.
		return !n.Direct && has
	})
}

// denied reports whether the author is here, and has sent far fewer than that.
func (n Need) denied(peers []Peer) bool {
	return !n.Direct && slices.ContainsFunc(peers, func(p Peer) bool {
		return p.Author == n.Author && n.Last > p.Status.Sent.GetBroadcasts()+maxForgotten
	})
}

// Watch remembers how long each post has been out of reach. Its zero value is idle.
type Watch struct {
	suspects     []suspect
	at, promptAt time.Time
}

type suspect struct {
	ordering.Gap
	// scans counts looks and not time, so that a laptop's sleep is no proof.
	scans int
}

// Wake says that the member may lack something.
func (w *Watch) Wake(now time.Time) {
	if w.at.IsZero() {
		w.at = now.Add(ScanPeriod)
	}
}

// Hurry asks for an early look, since others know of losses.
func (w *Watch) Hurry(now time.Time) { w.promptAt = deadline.Earliest(w.promptAt, now.Add(promptScan)) }

// Deadline returns when to Scan.
func (w *Watch) Deadline() time.Time { return deadline.Earliest(w.at, w.promptAt) }

// Prompt returns the time of an early look, or zero.
func (w *Watch) Prompt() time.Time { return w.promptAt }

// Scan returns the posts that are lost now. The caller must Wake the watch again
// if anything is still lacking.
func (w *Watch) Scan(now time.Time, needs []Need, peers []Peer) (lost []ordering.Gap) {
	step := 0
	if w.promptAt = (time.Time{}); deadline.Due(w.at, now) {
		w.at, step = time.Time{}, 1
	}
	known := map[ordering.Stream][]suspect{}
	for _, s := range w.suspects {
		known[s.Stream] = append(known[s.Stream], s)
	}
	w.suspects = nil
	for _, need := range needs {
		if need.inReach(peers) {
			continue
		}
		open := clock.Spans{need.Span}.Without(lostElsewhere(need, peers))
		for _, s := range known[need.Stream] {
			// What another has lost goes even if denied: its posts depend on that now.
			if s.scans+step >= int(Patience/ScanPeriod) && !need.denied(peers) {
				open = open.Without(clock.Spans{s.Span})
			}
		}
		for _, span := range (clock.Spans{need.Span}).Without(open) {
			lost = append(lost, ordering.Gap{Stream: need.Stream, Span: span})
		}
		w.suspect(need.Stream, open, known[need.Stream], step)
	}
	return lost
}

// suspect keeps the age of the posts that were out of reach before.
func (w *Watch) suspect(stream ordering.Stream, open clock.Spans, known []suspect, step int) {
	for _, s := range known {
		rest := open.Without(clock.Spans{s.Span})
		for _, span := range open.Without(rest) {
			w.suspects = append(w.suspects, suspect{ordering.Gap{Stream: stream, Span: span}, s.scans + step})
		}
		open = rest
	}
	for _, span := range open {
		// An early look comes between two that count.
		w.suspects = append(w.suspects, suspect{ordering.Gap{Stream: stream, Span: span}, step - 1})
	}
}

func lostElsewhere(need Need, peers []Peer) (lost clock.Spans) {
	for _, p := range peers {
		for _, span := range wire.RunsOf(p.Status.Lost, need.Author, false) {
			if !need.Direct {
				lost.Add(span.First, span.Last)
			}
		}
	}
	return lost
}
