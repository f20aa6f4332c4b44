package chat

import (
	"fmt"
	"slices"
	"time"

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
	if !m.due(m.stallScan) {
		return
	}
	m.stallScan = time.Time{}
	if len(m.waiting) == 0 {
		return
	}
	m.stallScan = m.now.Add(stallScanPeriod)
	m.noteUnsupplied()
	audited := map[*author]bool{}
	for _, stamped := range m.queue.Waiting() {
		w, waits := m.waiting[stamped]
		if !waits || m.now.Sub(w.arrived) < stallScanPeriod {
			continue
		}
		if !audited[w.author] && len(w.author.inFlight) == 0 && len(m.queue.Missing(stamped)) > 0 {
			audited[w.author] = true
			for p := range m.present {
				m.startAudit(p, w.author, clock.Span{First: w.Seq, Last: min(w.Seq+auditedPosts, w.author.top())})
			}
		}
		if m.now.Sub(w.arrived) >= directPatience {
			m.giveUpDirects(w.post)
		}
	}
}

// noteUnsupplied records since when nothing more by each author has been in sight.
func (m *Member) noteUnsupplied() {
	inSight := map[uint64]bool{}
	for p := range m.present {
		for _, want := range m.wants(p) {
			// One that drops everything may just be behind a one-way partition.
			inSight[want.Author] = inSight[want.Author] || p.failures < 4*unreliable
		}
	}
	for _, a := range m.authors {
		switch {
		case m.repair.off || m.presence.count == 0 || inSight[a.id] || len(a.inFlight) > 0 || m.injector.faultFor(faultDrop, a) != nil:
			a.unsuppliedFrom = time.Time{}
		case a.unsuppliedFrom.IsZero():
			a.unsuppliedFrom = m.now
		}
	}
}

// giveUpDirects frees a post that lacks only direct messages beyond anyone's reach.
func (m *Member) giveUpDirects(p *post) {
	gaps := m.queue.Missing(p.stamped())
	inReach := func(gap ordering.Gap) bool {
		since := m.authors[gap.From].unsuppliedFrom
		return !gap.Direct || since.IsZero() || m.now.Sub(since) < directPatience-stallScanPeriod
	}
	if len(gaps) == 0 || slices.ContainsFunc(gaps, inReach) || m.queue.Mode() == ordering.Total {
		return
	}
	m.inform(fmt.Sprintf("No longer waiting for %s: no member present has been able to supply it for a minute", commas(m.refs(gaps, m.self()))))
	m.changed = true
	m.deliver(m.queue.GiveUp(gaps...))
	// One of them that is here and still waits needs something outside p's past,
	// which no honest stamp allows.
	for _, stamped := range m.queue.Waiting() {
		if _, waits := m.waiting[stamped]; waits && len(stamped.To) > 0 && stamped != p.stamped() && p.Includes(stamped) {
			m.discard(stamped)
		}
	}
}
