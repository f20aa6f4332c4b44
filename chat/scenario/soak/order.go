package soak

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

func textOf(event chat.Event) string { return cmp.Or(event.Value, event.Text) }

func (o *oracle) send(m *member, event chat.Event) {
	p := &post{
		stamp: stamp{event.Lamport, m.id}, author: m, key: event.Key, text: textOf(event), seq: event.Seq, past: maps.Clone(m.past), sent: o.now,
	}
	p.numbers = map[*member]uint64{nil: event.Vector.Get(event.From)}
	for _, name := range event.To {
		to := o.recipient(m, name)
		p.to, p.numbers[to] = append(p.to, to), event.Matrix[event.From].Get(name)
	}
	if !m.typed[p.text] {
		o.failf("%s sends %v, which is not what was typed", m.nick, p)
	}
	if p.key != "" && p.time <= m.mustBeat {
		o.failf("%v is stamped %d, and loses to a write at %d that its author could know of", p, p.time, m.mustBeat)
	}
	delete(m.typed, p.text)
	o.checkFirstPost(m)
	o.checkFork(p)
	o.posts, o.byText[p.text] = append(o.posts, p), p
	m.past[p], m.received[p] = true, o.now
	o.coverage.Posts++
	o.checkStamp(p, event)
}

// recipient returns who a direct message goes to. That must not be a former self
// of someone who is present with the same key.
func (o *oracle) recipient(m *member, name string) (to *member) {
	nick, suffix, suffixed := strings.Cut(name, "#")
	// A plain nick means one who is present, or else the latest that the member has
	// heard of; but between two keys, the one it has renamed so, or who has posted.
	best := 0
	for _, other := range o.members {
		rank := 0
		switch {
		case other.nick != nick || suffixed && !strings.HasPrefix(other.id, suffix):
			continue
		case m.sees(other):
			rank = 5
		case m.renamed[other] == name:
			rank = 4
		case o.ephemeral[nick] && o.countAuthors(func(p *post) bool { return p.author == other && m.holds(p) }) > 0:
			rank = 3
		case m.heardOf[other]:
			rank = 2
		case o.countAuthors(func(p *post) bool { return p.author == other }) > 0:
			rank = 1 // it may carry direct messages of which it shows nothing
		}
		if rank >= best {
			to, best = other, rank
		}
	}
	if here := o.current[nick]; m.sees(here) && to != here {
		o.failf("%s writes to %s, and not to the %s who is present", m.nick, name, nick)
	}
	return to
}

// checkStamp counts the post's past by hand. Members with one nick are summed.
func (o *oracle) checkStamp(p *post, event chat.Event) {
	counted, stamped, unsure := map[string]uint64{}, map[string]uint64{}, set[string]{}
	for earlier := range p.author.past {
		from := earlier.author.nick
		if len(earlier.to) == 0 {
			counted[from]++
		}
		for _, to := range earlier.to {
			counted[from+">"+to.nick]++
		}
		if earlier != p && earlier.time >= p.time {
			o.failf("%v has a Lamport time no later than one in its past", p)
		}
		unsure[from] = unsure[from] || earlier.forked
	}
	for _, count := range event.Vector {
		stamped[o.nickOf(count.Name)] += count.N
	}
	for from, row := range event.Matrix {
		for _, count := range row {
			stamped[o.nickOf(from)+">"+o.nickOf(count.Name)] += count.N
		}
	}
	for _, counts := range []map[string]uint64{counted, stamped} {
		maps.DeleteFunc(counts, func(stream string, _ uint64) bool { return unsure[strings.Split(stream, ">")[0]] })
	}
	if !maps.Equal(counted, stamped) {
		o.failf("%v is stamped %v, and its past is %v", p, stamped, counted)
	}
}

func (o *oracle) receive(m *member, event chat.Event) {
	switch p := o.byText[textOf(event)]; {
	case p == nil || !p.concerns(m):
		o.failf("%s receives %s, which was not sent to it", m.nick, event.Ref)
	case m.holds(p):
		o.failf("%s receives %v twice", m.nick, p)
	default:
		m.received[p], m.heardOf[p.author] = o.now, true
		if p.author == m {
			m.depend(p) // written in an earlier life, which later posts must follow
		}
	}
}

func (m *member) depend(p *post) {
	m.past[p] = true
	maps.Copy(m.past, p.past)
}

// lacks returns the posts in p's past that are for a member and undelivered there.
func (o *oracle) lacks(m *member, p *post) (lacking []*post) {
	for _, earlier := range o.posts {
		if p.past[earlier] && earlier.isFor(m) && !m.has(earlier) && !earlier.forked {
			lacking = append(lacking, earlier)
		}
	}
	return lacking
}

// awaits returns those of them that the member has not given up.
func (o *oracle) awaits(m *member, p *post) []*post {
	return slices.DeleteFunc(o.lacks(m, p), func(earlier *post) bool { return m.givenUp[earlier] })
}

// blockers returns those of them that its mode tells the member to wait for.
func (o *oracle) blockers(m *member, p *post) []*post {
	return slices.DeleteFunc(o.awaits(m, p), func(earlier *post) bool {
		return m.mode == "raw" || m.mode == "fifo" && earlier.author != p.author
	})
}

func (o *oracle) deliver(m *member, event chat.Event) {
	p := o.byText[textOf(event)]
	switch {
	case !m.holds(p):
		o.failf("%s delivers %s, which it has not received", m.nick, event.Ref)
		return
	case m.has(p):
		o.failf("%s delivers %v twice", m.nick, p)
	case event.Late != (m.past[p] && p.author != m) && !p.forked:
		o.failf("%s marks %v as late: %t", m.nick, p, event.Late)
	}
	o.checkSafety(m, p)
	o.checkFlag(m, p, string(event.Violation))
	if m.mode == "total" {
		if m.placed[p] = m.present; m.skipping.time.Equal(o.now.time) {
			m.placed[p] = nil
		}
	}
	m.delivered[p], m.sequence = o.now, append(m.sequence, p)
	m.depend(p)
	o.coverage.Deliveries++
}

func (o *oracle) checkSafety(m *member, p *post) {
	for _, earlier := range o.blockers(m, p) {
		// Outside total mode a member sees its own post as it sends it.
		if excused := p.author == m && m.mode != "total"; !excused {
			o.failf("%s in %s mode delivers %v before %v", m.nick, m.mode, p, earlier)
		}
	}
	// A backup takes back its member's promises, and what it had shown.
	if p.author.restored {
		return
	}
	for _, earlier := range o.posts {
		if p.author == m && earlier.author == m && p.past[earlier] && !m.has(earlier) {
			o.failf("%s shows its own %v before %v", m.nick, p, earlier)
		}
		present, placed := m.placed[earlier]
		if _, awaited := present[p.author]; placed && p.before(earlier.stamp) && (awaited || p.author == m) && !m.givenUp[p] {
			o.failf("%s in total mode delivered %v ahead of %v, whose author was present", m.nick, earlier, p)
		}
	}
}

// checkFlag wants a delivery flagged for all that it overtakes, but for a lost
// post that another has overtaken already.
func (o *oracle) checkFlag(m *member, p *post, flag string) {
	lacking := slices.DeleteFunc(o.lacks(m, p), func(earlier *post) bool { return m.lost[earlier] && m.past[earlier] })
	wanted := violation(m, p, lacking)
	// A member has no record of having overtaken a lost post of its own.
	unsure := slices.ContainsFunc(o.lacks(m, p), func(earlier *post) bool { return earlier.author == m && m.lost[earlier] })
	if flag != wanted && !unsure && (!p.followsAFork() || flag == "") {
		o.failf("%s in %s mode marks %v as violation %q, want %q", m.nick, m.mode, p, flag, wanted)
	}
	if m.flagged[p] = flag != ""; flag != "" {
		o.coverage.Violations++
	}
}

func violation(m *member, p *post, lacking []*post) string {
	switch {
	case p.author == m:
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
			if m.holds(p) && !m.has(p) && !p.followsAFork() && len(o.blockers(m, p)) == 0 {
				o.failf("%s in %s mode keeps %v waiting for nothing", m.nick, m.mode, p)
			}
		}
	}
}
