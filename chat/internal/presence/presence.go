// Package presence knows who is here, and when to speak to them.
//
// A member is present while there is a link to it and it has been heard from
// lately. What it says of itself is its status. A status is sent shortly after
// a change, since a lost last post leaves no gap to notice. Small pulses follow
// at doubling intervals. They carry only the status's version, so a member that
// has missed a status notices and asks for it.
package presence

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	// MeetingTime is how long a new link may take to say who is behind it.
	MeetingTime = 10 * time.Second
	// CatchUpTime is how long a member that has been away gives the others to be heard.
	CatchUpTime = 2 * time.Second
	// missedPulses is how many of its periods a member may stay silent.
	missedPulses = 4
)

// Key is a peer's address on the network.
type Key = [32]byte

// Peer is the far end of a link.
type Peer struct {
	key      Key
	linkedAt time.Time
	// author and status are set while it is present.
	author  wire.AuthorID
	status  *wire.Status
	version uint64
	goneAt  time.Time
	// links is how many it has itself.
	links      int
	readsShort bool
	// greet says to send it the status, and ask to request its own.
	greet, ask bool
}

// Key returns the peer's address.
func (p *Peer) Key() Key { return p.key }

// Present reports whether the peer has said who it is, and has not left.
func (p *Peer) Present() bool { return p.status != nil }

// Author returns who a present peer is.
func (p *Peer) Author() wire.AuthorID { return p.author }

// Status returns what a present peer last said. It must not be changed.
func (p *Peer) Status() *wire.Status { return p.status }

// Version returns the version of that status.
func (p *Peer) Version() uint64 { return p.version }

// Mode returns a present peer's mode. It is empty if it is one that a later
// version has added.
func (p *Peer) Mode() ordering.Mode {
	switch mode := ordering.Mode(p.status.Mode); mode {
	case ordering.Raw, ordering.FIFO, ordering.Causal, ordering.Piggyback, ordering.Total:
		return mode
	}
	return ""
}

// Presence is one member's links and what it knows of those behind them.
type Presence struct {
	maxLinks int
	// links is in the order of linking, which keeps runs repeatable.
	links    []*Peer
	byKey    map[Key]*Peer
	byAuthor map[wire.AuthorID]*Peer
	inMode   map[ordering.Mode]int
	// sweepAt is no later than the first time at which a peer can time out.
	sweepAt time.Time
	// roomTime is the latest Lamport time that any peer has told.
	roomTime clock.Lamport
	announcer
}

// New returns the presence of a member that has no links.
func New(now time.Time, maxLinks int, random *rand.Rand) *Presence {
	return &Presence{
		maxLinks: maxLinks, byKey: map[Key]*Peer{}, byAuthor: map[wire.AuthorID]*Peer{}, inMode: map[ordering.Mode]int{},
		// Starting from the wall clock keeps versions rising across a restart.
		announcer: announcer{random: random, version: uint64(now.UnixMicro()), stale: true, pulseAt: now.Add(minPeriod), gap: minPeriod},
	}
}

// Link adds a peer, unless there are too many, and greets it.
func (all *Presence) Link(now time.Time, key Key) {
	if key == (Key{}) || len(all.links) >= all.maxLinks {
		return
	}
	p := &Peer{key: key, linkedAt: now}
	all.byKey[key], all.links = p, append(all.links, p)
	all.greet(p, false)
	all.pulseSoon(now)
}

// Unlink removes a peer. If it is present, the caller must then Depart it.
func (all *Presence) Unlink(p *Peer) {
	delete(all.byKey, p.key)
	all.links = slices.DeleteFunc(all.links, func(other *Peer) bool { return other == p })
}

// Linked returns the peer with a key, or nil.
func (all *Presence) Linked(key Key) *Peer { return all.byKey[key] }

// Of returns the present peer that is an author, or nil.
func (all *Presence) Of(author wire.AuthorID) *Peer { return all.byAuthor[author] }

// Keys yields the key of every link.
func (all *Presence) Keys(yield func(Key) bool) {
	for _, p := range all.links {
		if !yield(p.key) {
			return
		}
	}
}

// Members yields the present peers.
func (all *Presence) Members(yield func(*Peer) bool) {
	for _, p := range all.links {
		if p.Present() && !yield(p) {
			return
		}
	}
}

// Authors yields who the present peers are.
func (all *Presence) Authors(yield func(wire.AuthorID) bool) {
	all.Members(func(p *Peer) bool { return yield(p.author) })
}

// Digests returns what each present peer has.
func (all *Presence) Digests() []*wire.Digest {
	digests := make([]*wire.Digest, 0, all.Count())
	for p := range all.Members {
		digests = append(digests, p.status.Digest)
	}
	return digests
}

// Count counts the present peers.
func (all *Presence) Count() int { return len(all.byAuthor) }

// AnyIn reports whether a present peer is in a mode.
func (all *Presence) AnyIn(mode ordering.Mode) bool { return all.inMode[mode] > 0 }

// News is what a pulse asks of the member.
type News int

// The kinds of news.
const (
	NoNews News = iota
	// NewStatus: check the pulse's status, and Accept it.
	NewStatus
	// Goodbye: Depart the peer.
	Goodbye
)

// OnPulse takes a sign of life.
func (all *Presence) OnPulse(now time.Time, from *Peer, pulse *wire.Pulse) News {
	if pulse.Version < from.version {
		return NoNews // overtaken by a later one
	}
	if pulse.Leaving {
		from.version = pulse.Version + 1
		return Goodbye
	}
	period := min(max(time.Duration(pulse.PeriodMs)*time.Millisecond, minPeriod), maxPeriod)
	from.goneAt, from.links = now.Add(missedPulses*period), int(pulse.Links)
	all.sweepAt = deadline.Earliest(all.sweepAt, from.goneAt)
	if pulse.WantStatus {
		all.greet(from, false)
	}
	if from.Present() && (pulse.Version > from.version+1 || (pulse.Version > from.version && pulse.Status == nil)) {
		all.missedAt = now
	}
	switch {
	case from.Present() && pulse.Version == from.version:
	case pulse.Status == nil:
		all.AskForStatus(from)
	default:
		return NewStatus
	}
	return NoNews
}

// Accept records the status in a pulse, and so makes its sender present.
func (all *Presence) Accept(p *Peer, author wire.AuthorID, pulse *wire.Pulse) {
	if p.Present() {
		all.inMode[p.Mode()]--
	}
	p.author, p.status, p.version, p.readsShort = author, pulse.Status, pulse.Version, pulse.Status.ReadsShort
	all.byAuthor[author], all.roomTime = p, max(all.roomTime, clock.Lamport(p.status.Lamport))
	all.inMode[p.Mode()]++
}

// AskForStatus has a peer send its whole status.
func (all *Presence) AskForStatus(p *Peer) { all.greet(p, true) }

// AllReadShort reports whether every link is known to read short stamps.
func (all *Presence) AllReadShort() bool {
	return !slices.ContainsFunc(all.links, func(p *Peer) bool { return !p.readsShort })
}

// Depart ends a peer's presence. Its link may stay, and it may come back.
func (all *Presence) Depart(p *Peer) {
	all.inMode[p.Mode()]--
	delete(all.byAuthor, p.author)
	p.status = nil
}

// Silent returns the present peers that have timed out, for the caller to Depart.
func (all *Presence) Silent(now time.Time) (silent []*Peer) {
	if !deadline.Due(all.sweepAt, now) {
		return nil
	}
	all.sweepAt = time.Time{}
	for p := range all.Members {
		if deadline.Due(p.goneAt, now) {
			silent = append(silent, p)
		} else {
			all.sweepAt = deadline.Earliest(all.sweepAt, p.goneAt)
		}
	}
	return silent
}

// ExcuseOwnSilence is told each time that the member runs. One that was frozen
// or asleep must not blame the others before it has read what they sent meanwhile.
func (all *Presence) ExcuseOwnSilence(lastRan, now time.Time) {
	if now.Sub(all.pulseAt) < minPeriod || now.Sub(lastRan) < minPeriod {
		return
	}
	for _, p := range all.links {
		p.goneAt = deadline.Later(p.goneAt, now.Add(CatchUpTime))
	}
}

// StrangersUntil returns when the newest link that has not said who it is runs
// out of time to. It is zero if no such link is left.
func (all *Presence) StrangersUntil(now time.Time) (until time.Time) {
	for _, p := range all.links {
		if end := p.linkedAt.Add(MeetingTime); p.version == 0 && end.After(now) {
			until = deadline.Later(until, end)
		}
	}
	return until
}

// OthersExpected reports whether a link has yet to say who it is, or a peer has
// more links than this member, which will then soon be introduced to them.
func (all *Presence) OthersExpected() bool {
	return slices.ContainsFunc(all.links, func(p *Peer) bool { return p.version == 0 || p.links > len(all.links) })
}

// RoomTime returns the latest Lamport time that any peer has told.
func (all *Presence) RoomTime() clock.Lamport { return all.roomTime }

// Deadline returns when Silent or Due next has something to return.
func (all *Presence) Deadline() time.Time {
	return deadline.Earliest(all.pulseAt, all.announceAt, all.repeatAt, all.sweepAt)
}
