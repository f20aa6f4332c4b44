package soak

import (
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// checkFork marks a new post, and those of its author that it may be taken for.
// A fork is wrong if the member could have known better.
func (o *oracle) checkFork(p *post) {
	m := p.author
	for _, earlier := range o.posts {
		if earlier.author != m || m.holds(earlier) || (earlier.seq < p.seq && !earlier.forked) {
			continue
		}
		if !m.restored {
			o.failf("%v has the number of %v", p, earlier)
		}
		if earlier.seq >= p.seq {
			o.checkForkWasBlind(m, earlier)
		}
		earlier.forked, p.forked = true, true
	}
	if p.forked {
		o.coverage.Forks++
	}
}

func (o *oracle) checkForkWasBlind(m *member, lost *post) {
	const timeToMeet, timeToFetch = 10 * time.Second, time.Minute
	for first, since := range m.present {
		if first.heldBefore(lost, m.started) && o.now.time.Sub(m.started.time) < timeToFetch {
			o.failf("%s forks, though it has met %s, who has %v", m.nick, first.nick, lost)
		}
		for second, met := range first.present {
			if second != m && second.running && m.meetings == 1 && since.after(met) && m.started.after(met) && o.now.time.Sub(m.started.time) < timeToMeet {
				o.failf("%s forks before it has met %s, whom %s sees", m.nick, second.nick, first.nick)
			}
		}
	}
}

// conflict takes a post that is shown without a place in the order.
func (o *oracle) conflict(m *member, event chat.Event) {
	p := o.byText[textOf(event)]
	switch {
	case p == nil || !p.concerns(m):
		o.failf("%s is shown %s, which was not sent to it", m.nick, event.Ref)
		return
	case !p.forked:
		o.failf("%s shows the innocent %v as a conflict", m.nick, p)
	case m.has(p):
		o.failf("%s shows %v twice", m.nick, p)
	}
	if !m.holds(p) {
		m.received[p] = o.now
	}
	if m.delivered[p] = o.now; p.author == m {
		m.depend(p)
	}
}
