package soak

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

func (m *member) has(p *post) bool {
	_, delivered := m.delivered[p]
	return delivered
}

func (o *oracle) send(m *member, event chat.Event) {
	p := &post{
		stamp: stamp{event.Lamport, m.id}, author: m, to: event.To, key: event.Key, text: cmp.Or(event.Value, event.Text),
		past: maps.Clone(m.past), sent: o.now,
	}
	if o.byID[event.ID] != nil || !strings.HasSuffix(o.statement.Text, p.text) {
		o.failf("%s sends %v as %s, which is not what was typed or not a new id", m.nick, p, event.ID)
	}
	o.posts, o.byID[event.ID] = append(o.posts, p), p
	m.past[p], m.received[p] = true, true
	o.coverage.Posts++
	o.checkStamp(p, event)
}

// checkStamp counts the post's past by hand.
func (o *oracle) checkStamp(p *post, event chat.Event) {
	counted, stamped := map[string]uint64{}, map[string]uint64{}
	for earlier := range p.author.past {
		if len(earlier.to) == 0 {
			counted[earlier.author.nick]++
		}
		for _, to := range earlier.to {
			counted[earlier.author.nick+">"+to]++
		}
		if earlier != p && earlier.time >= p.time {
			o.failf("%v has a Lamport time no later than one in its past", p)
		}
	}
	for _, count := range event.Vector {
		stamped[o.member(count.Name).nick] = count.N
	}
	for from, row := range event.Matrix {
		for _, count := range row {
			stamped[o.member(from).nick+">"+o.member(count.Name).nick] = count.N
		}
	}
	if !maps.Equal(counted, stamped) {
		o.failf("%v is stamped %v, and its past is %v", p, stamped, counted)
	}
}

func (o *oracle) receive(m *member, event chat.Event) {
	switch p := o.byID[event.ID]; {
	case p == nil || !p.isFor(m):
		o.failf("%s receives %s, which was not sent to it", m.nick, event.Ref)
	case m.received[p]:
		o.failf("%s receives %v twice", m.nick, p)
	default:
		m.received[p] = true
	}
}

// lacks returns the posts in p's past that are for a member and undelivered there.
func (o *oracle) lacks(m *member, p *post) (lacking []*post) {
	for _, earlier := range o.posts {
		if p.past[earlier] && earlier.isFor(m) && !m.has(earlier) {
			lacking = append(lacking, earlier)
		}
	}
	return lacking
}

// blockers returns those of them that its mode tells the member to wait for.
func (o *oracle) blockers(m *member, p *post) []*post {
	return slices.DeleteFunc(o.lacks(m, p), func(earlier *post) bool {
		return m.mode == "raw" || m.mode == "fifo" && earlier.author != p.author
	})
}

func (o *oracle) deliver(m *member, event chat.Event) {
	p := o.byID[event.ID]
	switch {
	case !m.received[p]:
		o.failf("%s delivers %s, which it has not received", m.nick, event.Ref)
		return
	case m.has(p):
		o.failf("%s delivers %v twice", m.nick, p)
	case cmp.Or(event.Value, event.Text) != p.text:
		o.failf("%s shows %v as %q", m.nick, p, event.Text)
	}
	o.checkSafety(m, p)
	if wanted := o.violation(m, p); string(event.Violation) != wanted {
		o.failf("%s in %s mode marks %v as violation %q, want %q", m.nick, m.mode, p, event.Violation, wanted)
	} else if wanted != "" {
		o.coverage.Violations++
	}
	if m.mode == "total" {
		m.placed[p] = m.present
	}
	m.delivered[p], m.sequence, m.past[p] = o.now, append(m.sequence, p), true
	maps.Copy(m.past, p.past)
	o.coverage.Deliveries++
}

func (o *oracle) checkSafety(m *member, p *post) {
	for _, earlier := range o.blockers(m, p) {
		// Outside total mode a member sees its own post as it sends it.
		if excused := p.author == m && m.mode != "total" || m.gaveUp && len(earlier.to) > 0; !excused {
			o.failf("%s in %s mode delivers %v before %v", m.nick, m.mode, p, earlier)
		}
	}
	for _, earlier := range o.posts {
		if p.author == m && earlier.author == m && p.past[earlier] && !m.has(earlier) {
			o.failf("%s shows its own %v before %v", m.nick, p, earlier)
		}
		if present, placed := m.placed[earlier]; placed && p.before(earlier.stamp) && (present[p.author.nick] || p.author == m) {
			o.failf("%s in total mode delivered %v ahead of %v, whose author was present", m.nick, earlier, p)
		}
	}
}

func (o *oracle) violation(m *member, p *post) string {
	lacking := o.lacks(m, p)
	switch {
	case p.author == m:
		return ""
	case slices.ContainsFunc(lacking, func(earlier *post) bool { return earlier.author == p.author }):
		return "fifo"
	case len(lacking) > 0:
		return "causal"
	}
	for placed := range m.placed {
		if p.before(placed.stamp) {
			return "total"
		}
	}
	return ""
}

// checkPromptness finds a post that waits for nothing. Total mode also waits for
// promises, which no event shows; the end of the run tests that they come.
func (o *oracle) checkPromptness() {
	for _, m := range o.members {
		if !m.running || m.mode == "total" || len(m.received) == len(m.delivered) {
			continue
		}
		for _, p := range o.posts {
			if m.received[p] && !m.has(p) && len(o.blockers(m, p)) == 0 {
				o.failf("%s in %s mode keeps %v waiting for nothing", m.nick, m.mode, p)
			}
		}
	}
}
