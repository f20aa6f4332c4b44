package chat

import (
	"errors"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	// missedPulses is how many of its periods a member may stay silent.
	missedPulses = 4
	maxPeriod    = 5 * time.Minute
	// meetingTime is how long a new link may take to say who is behind it.
	meetingTime = 2 * time.Second
)

// peer is the far end of a link. It is a present member while it has a status.
type peer struct {
	key      Key
	linkedAt time.Time

	author  *author
	status  *wire.Status
	version uint64
	goneAt  time.Time

	source
	// fetch and snapshot are what it has asked for and not yet been sent.
	fetch    *wire.Fetch
	snapshot *pendingSnapshot
	greet    bool
	ask      bool
}

type presence struct {
	// peers is in the order of linking, which keeps runs repeatable.
	peers  []*peer
	byKey  map[Key]*peer
	inMode map[ordering.Mode]int
	count  int
	// sweepAt is no later than the first time at which a peer can time out.
	sweepAt time.Time
	announcer
}

func newPresence(now time.Time) presence {
	return presence{
		byKey: map[Key]*peer{}, inMode: map[ordering.Mode]int{},
		// Starting from the wall clock keeps versions rising across a restart.
		announcer: announcer{version: uint64(now.UnixMicro()), stale: true, pulseAt: now.Add(minPeriod), gap: minPeriod},
	}
}

// present yields the peers that are present members.
func (m *Member) present(yield func(*peer) bool) {
	for _, p := range m.presence.peers {
		if p.author != nil && !yield(p) {
			return
		}
	}
}

// Link tells the member that it can, or can no longer, exchange packets with a
// peer in its room.
func (m *Member) Link(now time.Time, key Key, up bool) {
	m.advance(now)
	all := &m.presence
	if p := all.byKey[key]; p != nil {
		delete(all.byKey, key)
		all.peers = slices.DeleteFunc(all.peers, func(other *peer) bool { return other == p })
		m.depart(p)
	}
	if up && key != (Key{}) && len(all.peers) < maxAuthors+maxVisitors {
		p := &peer{key: key, linkedAt: now}
		all.byKey[key], all.peers = p, append(all.peers, p)
		m.greet(p, false)
		m.pulseSoon()
	}
}

func (m *Member) onPulse(from *peer, pulse *wire.Pulse) error {
	if pulse.Version < from.version {
		return nil // overtaken by a later one
	}
	if pulse.Leaving {
		from.version = pulse.Version + 1
		m.depart(from)
		return nil
	}
	period := min(max(time.Duration(pulse.PeriodMs)*time.Millisecond, minPeriod), maxPeriod)
	from.goneAt = m.now.Add(missedPulses * period)
	m.presence.sweepAt = earliest(m.presence.sweepAt, from.goneAt)
	if pulse.WantStatus {
		m.greet(from, false)
	}
	switch {
	case from.author != nil && pulse.Version == from.version:
	case pulse.Status == nil:
		m.greet(from, true)
	default:
		return m.onStatus(from, pulse.Version, pulse.Status)
	}
	return nil
}

func (m *Member) onStatus(from *peer, version uint64, status *wire.Status) error {
	if !wellFormed(status) {
		return errors.New("a malformed status")
	}
	if !slices.Contains(ordering.Modes(), ordering.Mode(status.Mode)) {
		status.Mode = "" // one that a later version has added
	}
	if from.author != nil && status.Incarnation != from.status.Incarnation {
		m.depart(from)
	}
	a, joins := from.author, from.author == nil
	if joins {
		var err error
		if a, err = m.admit(from.key[:], status.Incarnation); err != nil {
			return err
		}
		if a.site == selfSite {
			return errors.New("another process is running with this member's key")
		}
		a.peer, a.seen, from.author = from, m.now, a
		m.presence.count++
		m.touch(a)
	} else {
		m.presence.inMode[from.mode()]--
	}
	from.status, from.version = status, version
	m.presence.inMode[from.mode()]++
	m.learn(a, status.Nick, status.SealKey, from.prefix(a.id))
	if joins {
		m.emit(Event{Kind: EventPeer, Member: a.hex, Nick: a.name, State: PeerJoined})
	}
	m.compareDigest(from, joins)
	m.takePromise(from)
	return nil
}

// wellFormed also bounds the size of a status, since one is kept for each peer.
func wellFormed(status *wire.Status) bool {
	digest, sent := status.Digest, status.Sent
	authors := len(digest.GetAuthors())
	return digest != nil && authors <= maxAuthors && wire.Ascending(digest.Authors) &&
		len(digest.Prefixes) == authors && len(digest.Sums) == authors && len(digest.Beyond) <= authors &&
		!slices.ContainsFunc(digest.Beyond, func(runs *wire.Runs) bool { return len(runs.Bounds) > 2*maxRunsInDigest }) &&
		len(sent.GetRecipients()) <= wire.MaxNames && len(sent.GetDirects()) == len(sent.GetRecipients()) &&
		status.Lamport <= wire.MaxCount && len(status.Nick)+len(status.Mode)+len(status.SealKey) <= 2*wire.MaxNick
}

func (p *peer) mode() ordering.Mode { return ordering.Mode(p.status.Mode) }

// depart ends a peer's presence. Its link may stay, and it may come back.
func (m *Member) depart(p *peer) {
	a := p.author
	if a == nil {
		return
	}
	m.presence.count--
	m.presence.inMode[p.mode()]--
	p.author, p.status, p.source = nil, nil, source{}
	a.peer, a.seen = nil, m.now
	m.touch(a)
	m.emit(Event{Kind: EventPeer, Member: a.hex, Nick: a.name, State: PeerLeft})
	m.forgetSource(p)
	m.stopAwaiting(a)
	m.finishQueries()
}

func (m *Member) sweepPeers() {
	if !m.due(m.presence.sweepAt) {
		return
	}
	m.presence.sweepAt = time.Time{}
	for p := range m.present {
		if m.due(p.goneAt) {
			m.depart(p)
		} else {
			m.presence.sweepAt = earliest(m.presence.sweepAt, p.goneAt)
		}
	}
}

// excuseOwnSilence keeps a member that was frozen or asleep from blaming the
// others before it has read what they sent meanwhile.
func (all *presence) excuseOwnSilence(before, now time.Time) {
	if now.Sub(all.pulseAt) < minPeriod || now.Sub(before) < minPeriod {
		return
	}
	for _, p := range all.peers {
		p.goneAt = latest(p.goneAt, now.Add(meetingTime))
	}
}

// meetingUntil returns when the newest link that has not said who it is runs
// out of time to. It is zero if no such link is left.
func (m *Member) meetingUntil() time.Time {
	var until time.Time
	for _, p := range m.presence.peers {
		if end := p.linkedAt.Add(meetingTime); p.version == 0 && end.After(m.now) && end.After(until) {
			until = end
		}
	}
	return until
}

// Sync tells a driver whether a room has settled. It has when no PacketPosts
// is on its way, no member is Busy, and each has Heard the Version of every
// member that it is linked to.
type Sync struct {
	Version uint64
	Heard   map[Key]uint64
	// Busy is set while the member has something left to do by itself. A post
	// under /hold is not that.
	Busy bool
}

// Sync returns how far the member and its peers are in step.
func (m *Member) Sync() Sync {
	sync := Sync{
		Version: m.presence.version,
		Heard:   make(map[Key]uint64, m.presence.count),
		Busy: len(m.injector.delayed) > 0 || !m.repair.at.IsZero() || !m.queries.at.IsZero() || len(m.gate.lines) > 0 ||
			!m.presence.announceAt.IsZero() || !m.floor.recheckAt.IsZero() || !m.absent.until.IsZero(),
	}
	for p := range m.present {
		sync.Heard[p.key] = p.version
	}
	return sync
}
