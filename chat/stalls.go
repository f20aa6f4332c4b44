package chat

import (
	"fmt"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	stallScanPeriod = 5 * time.Second
	// directPatience is how long a direct message that nobody present can supply
	// is waited for.
	directPatience = time.Minute
	auditedPosts   = 64
)

// stalls times the search for posts that wait in vain.
type stalls struct {
	at time.Time
	// unsuppliedFrom has, by site, since when nothing more by an author has been in sight.
	unsuppliedFrom map[int]time.Time
}

func (s *stalls) watch(now time.Time) {
	if s.at.IsZero() {
		s.at = now.Add(stallScanPeriod)
	}
}

// scanStalls looks for the two ways in which a lying author can make an honest
// member's posts wait here for ever, though the honest member delivered the lie.
//
// It can sign two versions of a post, and give this member the one whose past
// does not exist. An audit finds the other.
//
// Or its broadcast can claim a direct message to this member that it never
// sends. Others do not wait for that, so no rule can tell the lie from a loss.
// After a minute the member says so and stops waiting.
func (m *Member) scanStalls() {
	if !deadline.Due(m.stalls.at, m.now) {
		return
	}
	if m.stalls.at = (time.Time{}); m.waiting.Len() == 0 {
		return
	}
	m.stalls.watch(m.now)
	noteUnsupplied(m)
	audited := map[wire.AuthorID]bool{}
	for _, stamped := range m.queue.Waiting() {
		w, waits := m.waiting.Get(stamped)
		if !waits || m.now.Sub(w.Arrived) < stallScanPeriod {
			continue
		}
		if !audited[w.Author] && len(m.faults.InFlight(w.Author)) == 0 && len(m.queue.Missing(stamped)) > 0 {
			audited[w.Author] = true
			for peer := range m.presence.Authors {
				m.repair.Audit(m.now, peer, w.Author, clock.Span{First: w.Seq, Last: min(w.Seq+auditedPosts, m.logs.Of(w.Author).Top())})
			}
		}
		if m.now.Sub(w.Arrived) >= directPatience {
			giveUpDirects(m, w.Post)
		}
	}
}

func noteUnsupplied(m *Member) {
	inSight := map[wire.AuthorID]bool{}
	for peer := range m.presence.Authors {
		for _, want := range m.repair.Wants(peer) {
			// One that drops everything may just be behind a one-way partition.
			inSight[want.Author] = inSight[want.Author] || m.repair.Failures(peer) < 4*unreliable
		}
	}
	since := map[int]time.Time{}
	for _, a := range m.roster.All() {
		if m.repair.On() && m.presence.Count() > 0 && !inSight[a.ID()] && len(m.faults.InFlight(a.ID())) == 0 && !m.faults.Drops(a) {
			since[a.Site()] = deadline.Earliest(m.stalls.unsuppliedFrom[a.Site()], m.now)
		}
	}
	m.stalls.unsuppliedFrom = since
}

// giveUpDirects frees a post that lacks only direct messages beyond anyone's reach.
func giveUpDirects(m *Member, p *wire.Post) {
	gaps := m.queue.Missing(p.Stamped())
	inReach := func(gap ordering.Gap) bool {
		since := m.stalls.unsuppliedFrom[gap.From]
		return !gap.Direct || since.IsZero() || m.now.Sub(since) < directPatience-stallScanPeriod
	}
	if len(gaps) == 0 || slices.ContainsFunc(gaps, inReach) || m.queue.Mode() == ordering.Total {
		return
	}
	m.inform(fmt.Sprintf("No longer waiting for %s: no member present has been able to supply it for a minute", commas(m.names.refs(gaps, selfSite))))
	m.deliver(m.queue.GiveUp(gaps...))
	// One of them that is here and still waits needs something outside p's past,
	// which no honest stamp allows.
	for _, stamped := range m.queue.Waiting() {
		if _, waits := m.waiting.Get(stamped); waits && len(stamped.To) > 0 && stamped != p.Stamped() && p.Includes(stamped) {
			m.discard(stamped)
		}
	}
}
