package chat

import (
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

const (
	// announceDelay lets a burst of posts share one status.
	announceDelay = 100 * time.Millisecond
	// firstPulseGap is how soon a lost status is noticed.
	firstPulseGap = 200 * time.Millisecond
	minPeriod     = 1500 * time.Millisecond
	// maxRunsInDigest is how many runs beyond a gap are listed for an author.
	maxRunsInDigest = 8
)

// announcer times what a member says about itself: its status shortly after a
// change, since a lost last post leaves no gap to notice, and then pulses at
// doubling intervals, which carry only the status's version.
type announcer struct {
	status  *wire.Status
	version uint64
	// stale says that the status must be built again.
	stale               bool
	announceAt, pulseAt time.Time
	gap                 time.Duration
	greeting            []*peer
	// promised is the Lamport time in the last status sent to all.
	promised clock.Lamport
	leaving  bool
}

// period is the longest between two pulses. It grows with the room, so that
// each member's idle traffic does not.
func (all *presence) period() time.Duration {
	return min(max(minPeriod, time.Duration(len(all.peers))*150*time.Millisecond), maxPeriod)
}

// spread is the time over which the members' statuses are scattered. Each of n
// goes to n others, so it grows with the square; the first of them is still
// prompt, and one is enough to show a loss.
func (all *presence) spread() time.Duration {
	n := time.Duration(len(all.peers))
	return min(n*n*time.Millisecond, all.period())
}

func (m *Member) statusChanged() {
	all := &m.presence
	all.stale = true
	if all.announceAt.IsZero() {
		all.announceAt = m.now.Add(announceDelay + time.Duration(m.random.Int64N(int64(all.spread())+1)))
	}
}

// announceNow is for changes that others are waiting on.
func (m *Member) announceNow() {
	m.presence.stale, m.presence.announceAt = true, m.now
}

// greet sends one peer the status at the next Flush, and may ask for its own.
func (m *Member) greet(p *peer, ask bool) {
	if !p.greet {
		m.presence.greeting = append(m.presence.greeting, p)
	}
	p.greet, p.ask = true, p.ask || ask
}

func (m *Member) pulseSoon() {
	all := &m.presence
	all.gap = max(firstPulseGap, all.spread())
	all.pulseAt = earliest(all.pulseAt, m.now.Add(all.gap))
}

// Leave posts any lines that were held back, and says goodbye at the next Flush.
func (m *Member) Leave(now time.Time) {
	m.advance(now)
	m.gate.posted, m.presence.leaving = true, true
}

func (m *Member) sendPulses() {
	all := &m.presence
	var greeted, asked []*peer
	for _, p := range all.greeting {
		if p.ask {
			asked = append(asked, p)
		} else {
			greeted = append(greeted, p)
		}
		p.greet, p.ask = false, false
	}
	all.greeting = nil
	switch {
	case all.leaving:
		m.pulse(&wire.Pulse{Leaving: true}, all.peers)
		return
	case m.due(all.announceAt):
		greeted = all.peers
		all.announceAt, all.pulseAt = time.Time{}, time.Time{}
		all.promised = clock.Lamport(m.status().Lamport)
		m.pulseSoon()
	case m.due(all.pulseAt):
		all.gap = min(2*all.gap, all.period())
		all.pulseAt = m.now.Add(all.gap)
		m.pulse(&wire.Pulse{}, all.peers)
	}
	if len(greeted) > 0 {
		m.pulse(&wire.Pulse{Status: m.status()}, greeted)
	}
	if len(asked) > 0 {
		m.pulse(&wire.Pulse{Status: m.status(), WantStatus: true}, asked)
	}
}

func (m *Member) pulse(pulse *wire.Pulse, to []*peer) {
	if len(to) > 0 {
		pulse.Version, pulse.PeriodMs = m.presence.version, uint32(m.presence.period().Milliseconds())
		m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Pulse{Pulse: pulse}}, to...)
	}
}

func (m *Member) status() *wire.Status {
	all, self := &m.presence, m.self()
	if !all.stale {
		return all.status
	}
	digest := &wire.Digest{}
	for _, a := range m.posters {
		prefix := a.had.Prefix()
		digest.Authors, digest.Prefixes, digest.Sums = append(digest.Authors, a.id), append(digest.Prefixes, prefix), append(digest.Sums, a.sum)
		if beyond := a.had[min(prefix, 1):]; len(beyond) > 0 {
			digest.Beyond = append(digest.Beyond, &wire.Runs{Author: a.id, Bounds: wire.Bounds(beyond[:min(len(beyond), maxRunsInDigest)])})
		}
	}
	all.status = &wire.Status{
		Incarnation: m.outbox.incarnation, Nick: self.nick, Mode: string(m.queue.Mode()), SealKey: self.sealKey,
		Lamport: uint64(m.queue.Witness(0)), Sent: m.sent(), Floor: uint64(m.floor.request), Digest: digest,
	}
	all.version++
	all.stale = false
	return all.status
}

// sent counts the member's own posts, by stream.
func (m *Member) sent() *wire.Sent {
	past := m.queue.Past()
	sent := &wire.Sent{Broadcasts: past.Broadcasts.Get(selfSite)}
	for _, cell := range past.Directs {
		if cell.From == selfSite {
			sent.Recipients, sent.Directs = append(sent.Recipients, m.authors[cell.To].id), append(sent.Directs, cell.Count)
		}
	}
	return sent
}

// directsTo returns how many direct messages a member has sent to one author.
func directsTo(sent *wire.Sent, recipient *author) uint64 {
	for i, id := range sent.GetRecipients() {
		if id == recipient.id && i < len(sent.Directs) {
			return min(sent.Directs[i], wire.MaxCount)
		}
	}
	return 0
}
