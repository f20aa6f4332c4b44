// Package floor is Lamport's mutual exclusion. A member has the floor when
//
//	its request is the earliest, by (Lamport time, author), and
//	every member present has since told it a clock at least as late.
//
// The second rule proves that no earlier request is still on its way.
//
// Lamport sends requests, replies and releases over FIFO channels. Here all
// three are a member's latest status, which holds its clock and its request
// together, so it does not matter which earlier ones were lost.
//
// Say alice asks at time 4 and bob at time 5. Each raises its clock to the
// other's request, and says so. Alice now has the earliest request and a clock
// of 5 from bob: the floor is hers. Bob gets it when her status has no request.
package floor

import (
	"cmp"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// Request is one member's request for the floor.
type Request struct {
	Author wire.AuthorID
	Time   clock.Lamport
}

// Peer is what a present member last said.
type Peer struct {
	Author wire.AuthorID
	Clock  clock.Lamport
	// Request is the time of its request, or zero.
	Request clock.Lamport
	// Relayed is the requests of the members that it sees.
	Relayed []Request
}

// Change is what a Step did.
type Change int

// The changes.
const (
	Unchanged Change = iota
	Granted
	// Revoked: a member that was out of reach turns out to have asked first.
	Revoked
)

// Floor is one member's side of the algorithm.
type Floor struct {
	own     Request
	granted bool
	// retryAt is set while only strangers stand in the way.
	retryAt time.Time
}

// New returns the floor of a member that has not asked for it.
func New(self wire.AuthorID) *Floor { return &Floor{own: Request{Author: self}} }

// Take asks for the floor. The time must be later than every clock known.
func (f *Floor) Take(at clock.Lamport) { f.own.Time = at }

// Release gives up the floor, or the request for it.
func (f *Floor) Release() { *f = *New(f.own.Author) }

// Requested returns the time of the member's request, or zero.
func (f *Floor) Requested() clock.Lamport { return f.own.Time }

// Held reports whether the member has the floor.
func (f *Floor) Held() bool { return f.granted }

// Reply returns the clock that the member must reach, and tell, to answer a peer.
func Reply(to Peer) clock.Lamport { return to.Request }

// Step applies the two rules. A link that has not said who it is may have the
// floor, so nothing is granted before strangersUntil, unless that is zero.
func (f *Floor) Step(peers []Peer, strangersUntil time.Time) Change {
	f.retryAt = time.Time{}
	switch first := f.First(peers); {
	case f.granted && !first:
		f.granted = false
		return Revoked
	case !f.granted && first && len(f.Awaited(peers)) == 0:
		if f.retryAt = strangersUntil; f.retryAt.IsZero() {
			f.granted = true
			return Granted
		}
	}
	return Unchanged
}

// Deadline returns when to Step again even if nobody has spoken, or zero.
func (f *Floor) Deadline() time.Time { return f.retryAt }

// First reports whether the member has the earliest request.
func (f *Floor) First(peers []Peer) bool { return f.own.Time > 0 && f.Queue(peers)[0] == f.own }

// Queue returns the requests known, in the order in which they are granted.
func (f *Floor) Queue(peers []Peer) []Request {
	var queue []Request
	if f.own.Time > 0 {
		queue = append(queue, f.own)
	}
	for _, p := range peers {
		if p.Request > 0 {
			queue = append(queue, Request{p.Author, p.Request})
		}
	}
	// A newcomer may know only one member, and must not go ahead of the others.
	for _, p := range peers {
		for _, request := range p.Relayed {
			heard := request.Author == f.own.Author || slices.ContainsFunc(peers, func(p Peer) bool { return p.Author == request.Author })
			if !heard && request.Time > 0 && !slices.Contains(queue, request) {
				queue = append(queue, request)
			}
		}
	}
	return sorted(queue)
}

// Relay returns the requests to pass on to the peers: the earliest of their own.
func Relay(peers []Peer) []Request {
	var requests []Request
	for _, p := range peers {
		if p.Request > 0 {
			requests = append(requests, Request{p.Author, p.Request})
		}
	}
	return sorted(requests)[:min(len(requests), wire.MaxFloorRequests)]
}

func sorted(queue []Request) []Request {
	slices.SortFunc(queue, func(a, b Request) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Author, b.Author)) })
	return queue
}

// Awaited returns the members that could still make an earlier request.
func (f *Floor) Awaited(peers []Peer) []wire.AuthorID {
	var awaited []wire.AuthorID
	for _, p := range peers {
		if p.Clock < f.own.Time {
			awaited = append(awaited, p.Author)
		}
	}
	return awaited
}
