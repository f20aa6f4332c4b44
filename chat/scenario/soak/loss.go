package soak

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// skip gives up whatever the member's waiting posts lack and has not arrived.
func (o *oracle) skip(m *member) {
	m.skipping, o.disturbed = o.now, true
	for p := range m.received {
		for _, earlier := range o.lacks(m, p) {
			if !m.has(p) && !m.holds(earlier) {
				m.givenUp[earlier] = true
			}
		}
	}
}

// lose takes a member's word that some posts of one stream are lost. The event
// lists their first refs, and its message starts "FIRST to LAST are lost".
func (o *oracle) lose(m *member, event chat.Event) {
	number := func(ref string) uint64 {
		n, _ := strconv.ParseUint(ref[strings.LastIndex(ref, ":")+1:], 10, 64)
		return n
	}
	list, _, _ := strings.Cut(event.Message, " lost")
	words := strings.Fields(list)
	first, last := number(event.Missing[0]), number(words[len(words)-2])
	author, direct := o.byID(event.Member), strings.Contains(event.Missing[0], ">")
	o.disturbed = true
	for _, p := range o.posts {
		if p.author != author || !p.isFor(m) || direct != (len(p.to) > 0) {
			continue
		}
		n := p.numbers[nil]
		if direct {
			n = p.numbers[m]
		}
		if n >= first && n <= last && !m.holds(p) {
			o.checkLoss(m, p)
			m.givenUp[p], m.lost[p] = true, true
			o.coverage.Lost++
		}
	}
}

// checkLoss finds a post that is declared lost too soon, or while it could be fetched.
func (o *oracle) checkLoss(m *member, p *post) {
	if p.forked || o.limits != (chat.Limits{}) {
		return
	}
	const timeToFetch = 30 * time.Second
	then := moment{time: o.now.time.Add(-timeToFetch)}
	for other, since := range m.present {
		if other.heldBefore(p, then) && then.after(since) && then.after(o.lastCut) && !o.cut {
			o.failf("%s declares %v lost, though %s has it", m.nick, p, other.nick)
		}
	}
	declared := slices.ContainsFunc(o.members, func(other *member) bool { return len(other.lost) > 0 || other.restored })
	if waited := o.now.time.Sub(later(p.sent, m.started).time); waited < time.Minute && !declared {
		o.failf("%s declares %v lost after %v", m.nick, p, waited)
	}
}

func later(a, b moment) moment {
	if a.after(b) {
		return a
	}
	return b
}
