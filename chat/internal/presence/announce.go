package presence

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

const (
	// announceDelay lets a burst of posts share one status.
	announceDelay = 100 * time.Millisecond
	// firstPulseGap is how soon a lost status is noticed.
	firstPulseGap = 200 * time.Millisecond
	minPeriod     = 1500 * time.Millisecond
	maxPeriod     = 5 * time.Minute
	// A short status repeats the changes of shortSpan statuses, so that it also
	// fits a peer that has missed a few. Only a digest of some size is shortened.
	shortSpan      = 4
	minShortDigest = 4
	// For lossMemory after a loss, an urgent status is repeated.
	lossMemory = 10 * time.Second
	repeatGap  = 30 * time.Millisecond
)

// announcer times what a member says about itself.
type announcer struct {
	random *rand.Rand
	// statuses holds the latest few, oldest first.
	statuses []*wire.Status
	version  uint64
	// stale says that the status must be built again.
	stale               bool
	announceAt, pulseAt time.Time
	nextTurn            time.Time
	gap                 time.Duration
	greeting            []*Peer
	announced           clock.Lamport
	leaving             bool
	// missedAt is when a peer's versions last showed a gap, and repeat whether the
	// next status is to be sent again, at repeatAt.
	missedAt, repeatAt time.Time
	repeat             bool
}

// period is the longest between two pulses. It grows with the room, so that
// each member's idle traffic does not.
func (all *Presence) period() time.Duration {
	return min(max(minPeriod, time.Duration(len(all.links))*150*time.Millisecond), maxPeriod)
}

// spread is the time over which the members' statuses are scattered. Each of n
// goes to n others, so it grows with the square; the first of them is still
// prompt, and one is enough to show a loss.
func (all *Presence) spread() time.Duration {
	n := time.Duration(len(all.links))
	return min(n*n*time.Millisecond, all.period())
}

// AnnounceSoon says that the member's status has changed.
func (all *Presence) AnnounceSoon(now time.Time) {
	all.stale = true
	if !all.announceAt.IsZero() {
		return
	}
	// While the talk goes on, each member keeps its turn, once in each spread.
	spread := all.spread()
	wait := announceDelay + time.Duration(all.random.Int64N(int64(spread)+1))
	all.announceAt = now.Add(min(max(wait, all.nextTurn.Sub(now)), announceDelay+spread))
	all.nextTurn = all.announceAt.Add(spread)
}

// AnnounceNow is for a change that others are waiting on. If statuses have gone
// missing lately, it is said twice, since to ask again takes a round trip.
func (all *Presence) AnnounceNow(now time.Time) {
	all.stale, all.announceAt = true, now
	all.repeat = now.Sub(all.missedAt) < lossMemory
}

// Outdated reports whether the status, which nobody has said has changed, differs
// from what the member would say now.
func (all *Presence) Outdated(differs func(told *wire.Status) bool) bool {
	return !all.stale && differs(all.statuses[len(all.statuses)-1])
}

// Announcing reports whether a change has still to be told.
func (all *Presence) Announcing() bool { return !all.announceAt.IsZero() }

// Announced returns the Lamport time in the last status sent to all.
func (all *Presence) Announced() clock.Lamport { return all.announced }

// Version returns the version of the member's own status.
func (all *Presence) Version() uint64 { return all.version }

// Leave makes the next pulse a goodbye.
func (all *Presence) Leave() { all.leaving = true }

func (all *Presence) greet(p *Peer, ask bool) {
	if !p.greet {
		all.greeting = append(all.greeting, p)
	}
	p.greet, p.ask = true, p.ask || ask
}

func (all *Presence) pulseSoon(now time.Time) {
	all.gap = max(firstPulseGap, all.spread())
	all.pulseAt = deadline.Earliest(all.pulseAt, now.Add(all.gap))
}

// Message is a pulse to send.
type Message struct {
	Pulse *wire.Pulse
	To    []Key
}

// Due returns the pulses to send now. It calls build if it needs a new status.
func (all *Presence) Due(now time.Time, build func() *wire.Status) (messages []Message) {
	send := func(pulse *wire.Pulse, to []*Peer) {
		if len(to) == 0 {
			return
		}
		pulse.Version, pulse.PeriodMs = all.version, uint32(all.period().Milliseconds())
		pulse.Links = uint32(len(all.links))
		keys := make([]Key, len(to))
		for i, p := range to {
			keys[i] = p.key
		}
		messages = append(messages, Message{pulse, keys})
	}
	greeted, asked := all.takeGreetings()
	switch {
	case all.leaving:
		send(&wire.Pulse{Leaving: true}, all.links)
		return messages
	case deadline.Due(all.announceAt, now), deadline.Due(all.repeatAt, now):
		status := all.current(build)
		var informed []*Peer
		informed, greeted = all.splitByKnowledge(greeted)
		if len(informed) > 0 {
			send(&wire.Pulse{Status: status.Since(all.statuses[0])}, informed)
		}
		all.announceAt, all.pulseAt, all.repeatAt = time.Time{}, time.Time{}, time.Time{}
		if all.repeat {
			all.repeat, all.repeatAt = false, now.Add(repeatGap)
		}
		all.announced = clock.Lamport(status.Lamport)
		all.pulseSoon(now)
	case deadline.Due(all.pulseAt, now):
		all.gap = min(2*all.gap, all.period())
		all.pulseAt = now.Add(all.gap)
		send(&wire.Pulse{}, all.links)
	}
	if len(greeted)+len(asked) > 0 {
		status := all.current(build).Whole()
		send(&wire.Pulse{Status: status}, greeted)
		send(&wire.Pulse{Status: status, WantStatus: true}, asked)
	}
	return messages
}

func (all *Presence) takeGreetings() (greeted, asked []*Peer) {
	for _, p := range all.greeting {
		if p.ask {
			asked = append(asked, p)
		} else {
			greeted = append(greeted, p)
		}
		p.greet, p.ask = false, false
	}
	all.greeting = nil
	return greeted, asked
}

func (all *Presence) current(build func() *wire.Status) *wire.Status {
	if all.stale {
		all.statuses, all.stale = append(all.statuses[max(len(all.statuses)-shortSpan, 0):], build()), false
		all.version++
	}
	return all.statuses[len(all.statuses)-1]
}

// splitByKnowledge sorts all links into those that a short status will do for,
// and those that need it whole.
func (all *Presence) splitByKnowledge(greeted []*Peer) (informed, others []*Peer) {
	worthwhile := len(all.statuses[0].Digest.GetAuthors()) >= minShortDigest
	for _, p := range all.links {
		if worthwhile && p.readsShort && !slices.Contains(greeted, p) {
			informed = append(informed, p)
		} else {
			others = append(others, p)
		}
	}
	return informed, others
}
