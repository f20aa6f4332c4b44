package chat

import (
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

const (
	// repairGrace is how long a post that another member has may still arrive
	// by itself.
	repairGrace  = 100 * time.Millisecond
	fetchTimeout = 500 * time.Millisecond
	maxBackoff   = 4 * time.Second
	// unreliable is the number of failures in a row after which a peer's claims
	// hold nothing up.
	unreliable = 3

	// A page doubles while pages come in time, so a slow link gets small ones.
	minPageBytes = 32 << 10
	maxPageBytes = 512 << 10
	maxWantRuns  = 64 // for each author in one fetch
)

// repair fetches missing posts, one page at a time from one member at a time.
// Catching up on a history is the same thing.
type repair struct {
	off bool
	// at is when to look again, or when the fetch under way times out.
	at     time.Time
	asking *peer
	id     uint64
	audit  *audit
	// taken counts the posts that got in, to tell a useful page from a useless one.
	taken uint64
	// fetched and behind are the progress of the current catch-up.
	fetched, behind uint64
}

// source is a peer as somewhere to fetch from.
type source struct {
	// ahead is set if it may have something that this member lacks.
	ahead     bool
	failures  int
	notBefore time.Time
	lastAsked uint64
	pageBytes int
	audits    []*audit
}

// prefix returns how much of an author's log the peer has without a gap.
func (p *peer) prefix(id wire.AuthorID) uint64 {
	digest := p.status.Digest
	if i, found := slices.BinarySearch(digest.Authors, id); found {
		return min(digest.Prefixes[i], wire.MaxCount)
	}
	return 0
}

// claims returns all that the peer says it has of an author's log.
func (p *peer) claims(id wire.AuthorID) clock.Spans {
	var spans clock.Spans
	for _, runs := range p.status.Digest.Beyond {
		if runs.Author == id {
			spans = wire.Spans(runs.Bounds)
			break
		}
	}
	spans.Add(1, p.prefix(id))
	return spans
}

func (m *Member) compareDigest(from *peer, justMet bool) {
	digest, wasAhead := from.status.Digest, from.ahead
	from.ahead = from.ahead || len(digest.Beyond) > 0
	for i, id := range digest.Authors {
		switch a := m.byID[id]; {
		case a == nil || digest.Prefixes[i] > a.had.Prefix():
			from.ahead = true
		case digest.Sums[i] != a.sum && slices.Equal(a.had, from.claims(id)) && (a.site != selfSite || len(m.outbox.posts) == 0):
			m.startAudit(from, a, clock.Span{First: 1, Last: a.top()})
		}
	}
	m.noticeOwnPosts(from)
	if !from.ahead {
		return
	}
	if !wasAhead && !justMet && from.failures == 0 {
		from.notBefore = m.now.Add(repairGrace)
	}
	m.repairBy(latest(m.now, from.notBefore))
}

func (m *Member) repairBy(t time.Time) {
	if m.repair.asking == nil && !m.repair.off {
		m.repair.at = earliest(m.repair.at, t)
	}
}

// reconsiderPeers is for when something that was not worth fetching may now be.
func (m *Member) reconsiderPeers() {
	for p := range m.present {
		p.ahead = true
	}
	m.absent.stale = true
	m.repairBy(m.now)
}

// wants returns what a peer claims and this member could take.
func (m *Member) wants(p *peer) []*wire.Runs {
	var wants []*wire.Runs
	for _, id := range p.status.Digest.Authors {
		spans, a := p.claims(id), m.byID[id]
		if (a == nil || len(a.had) == 0) && len(m.posters) >= maxAuthors {
			continue
		}
		if a != nil {
			spans = spans.Without(a.had).Without(a.inFlight)
			switch {
			case len(spans) == 0:
			case m.injector.dropsAll(a):
				spans = nil
			case m.overQuota(a):
				// Only a post that others of its author wait for can get in.
				spans = spans.Without(clock.Spans{{First: a.top() + 1, Last: wire.MaxCount}})
			}
		}
		if len(spans) > 0 {
			wants = append(wants, &wire.Runs{Author: id, Bounds: wire.Bounds(spans[:min(len(spans), maxWantRuns)])})
		}
	}
	return wants
}

// Prefetch returns the request for the next page of repair, if one is due. It
// promises nothing, so a driver may send it ahead of Flush, and have the page
// made while the last one is being saved. Otherwise Flush returns it.
func (m *Member) Prefetch() []Packet {
	waiting := m.output.Packets
	m.output.Packets = nil
	m.planRepair()
	requests := m.output.Packets
	m.output.Packets = waiting
	return requests
}

// planRepair asks the most promising peer for a page.
func (m *Member) planRepair() {
	r := &m.repair
	if !m.due(r.at) {
		return
	}
	if r.asking != nil {
		r.asking.pageBytes = minPageBytes
		m.endFetch(false)
	}
	r.at = time.Time{}
	candidates := slices.Collect(m.present)
	slices.SortStableFunc(candidates, func(a, b *peer) int { return int(a.lastAsked - b.lastAsked) })
	for _, p := range candidates {
		if r.off || r.asking != nil {
			return
		}
		m.tryFetch(p)
	}
	if r.at.IsZero() {
		r.fetched, r.behind = 0, 0
	}
}

func (m *Member) tryFetch(p *peer) {
	var wants []*wire.Runs
	if p.ahead {
		wants = m.wants(p)
		// An author over its quota may be worth asking about again.
		p.ahead = len(wants) > 0 || slices.ContainsFunc(m.posters, m.overQuota)
	}
	audit := p.openAudit()
	if len(wants) == 0 && audit == nil {
		return
	}
	if p.notBefore.After(m.now) {
		m.repairBy(p.notBefore)
		return
	}
	wants = slices.DeleteFunc(wants, m.arrivingLive)
	r := &m.repair
	switch {
	case len(wants) > 0:
		r.audit, r.behind = nil, 0
		for _, want := range wants {
			r.behind += min(wire.Spans(want.Bounds).Len(), wire.MaxCount/maxAuthors)
		}
	case audit != nil:
		r.audit, wants = audit, audit.wants()
	default:
		m.repairBy(m.now.Add(repairGrace))
		return
	}
	r.id++
	r.asking, r.at = p, m.now.Add(fetchTimeout)
	p.lastAsked, p.pageBytes = r.id, max(p.pageBytes, minPageBytes)
	fetch := &wire.Fetch{Id: r.id, Wants: wants, Budget: uint32(p.pageBytes)}
	m.transmit(PacketRepair, &wire.Packet{Kind: &wire.Packet_Fetch{Fetch: fetch}}, p)
}

// arrivingLive reports whether a want is only the tail of a stream that is
// flowing. In a burst, digests overtake the posts that they count.
func (m *Member) arrivingLive(want *wire.Runs) bool {
	a := m.byID[want.Author]
	return a != nil && want.Bounds[0] > a.top() && m.now.Sub(a.lastLive) < repairGrace
}

// onPage takes a page even if it is late: it is no less true for that.
func (m *Member) onPage(from *peer, page *wire.Page) error {
	r := &m.repair
	if r.off {
		return nil
	}
	bundles, err := page.Open(m.roomID)
	if err != nil {
		bundles = nil
	}
	before := r.taken
	m.expectEvents(bundles...)
	entries := 0
	for _, b := range bundles {
		if entries >= maxPageEntries {
			break
		}
		entries += vectorEntries(b.Signed, len(b.Entries))
		if failed := m.onBundle(b, ViaRepair, nil); failed != nil {
			err = failed
		}
	}
	taken := r.taken - before
	if taken > 0 {
		from.failures, from.notBefore = 0, time.Time{}
		r.fetched, r.behind = r.fetched+taken, r.behind-min(r.behind, taken)
		m.gate.extend(m.now)
	}
	if r.asking == from && page.Id == r.id {
		from.pageBytes = min(2*from.pageBytes, maxPageBytes)
		m.endFetch(taken > 0 || (r.audit != nil && r.audit.advance(bundles)))
	}
	return err
}

// endFetch moves on. A peer that fails again and again is asked ever less often.
func (m *Member) endFetch(useful bool) {
	r := &m.repair
	if p := r.asking; !useful {
		p.notBefore = m.now.Add(min(repairGrace<<min(p.failures, 16), maxBackoff))
		p.failures++
	}
	r.asking, r.at = nil, m.now
	m.absent.stale = m.absent.stale || len(m.absent.authors) > 0
}

func (m *Member) forgetSource(p *peer) {
	if m.repair.asking == p {
		m.endFetch(true)
	}
}

func (m *Member) cmdRepair(argument string) error {
	switch strings.ToLower(argument) {
	case "":
	case "on":
		m.repair.off = false
		m.reconsiderPeers()
	case "off":
		m.repair = repair{off: true, id: m.repair.id}
		m.absent.stale = true
	default:
		return errUsage
	}
	if m.repair.off {
		m.inform("Repair is off: posts that are lost stay lost")
	} else {
		m.inform("Repair is on: missing posts are fetched from other members")
	}
	return nil
}
