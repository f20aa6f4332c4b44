package soak

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// question is a snapshot or a fresh read that a member has asked the room for.
type question struct {
	// asked has the asker first.
	asked  []respondent
	marker bool
}

// respondent is a member that was asked. No event says when it answers, so the
// oracle knows only that it is between from and until.
type respondent struct {
	*member
	from, until moment
	values      map[string]*post
}

func (o *oracle) ask(asker *member, words []string) *question {
	stagger, _ := time.ParseDuration(words[len(words)-1]) // zero without one
	q := []respondent{{asker, o.now, o.now, asker.shown}}
	marker := slices.Contains(words, "marker")
	for _, m := range slices.SortedFunc(slices.Values(o.members), func(a, b *member) int { return strings.Compare(a.nick, b.nick) }) {
		if !asker.sees(m) {
			continue
		}
		from := o.now
		if stagger > 0 && !marker {
			// The delay travels in whole milliseconds.
			from.time = from.time.Add(time.Duration(len(q))*stagger - time.Millisecond)
		}
		q = append(q, respondent{member: m, from: from, values: m.shown})
	}
	return &question{q, marker}
}

// answered closes a member's question, and returns those who took part.
func (o *oracle) answered(m *member, event chat.Event) []respondent {
	if m.question == nil {
		o.failf("%s reports a %s that it did not ask for", m.nick, event.Kind)
		return nil
	}
	q := slices.DeleteFunc(m.question.asked, func(r respondent) bool {
		return slices.ContainsFunc(event.Awaiting, func(name string) bool { return o.nickOf(name) == r.nick })
	})
	for i := 1; i < len(q); i++ {
		q[i].until = o.now
	}
	m.question = nil
	return q
}

// bounds holds the refs that a snapshot must report, and those that it may.
type bounds struct{ must, may []string }

func (b *bounds) add(ref string, must, may bool) {
	if must {
		b.must = append(b.must, ref)
	}
	if may {
		b.may = append(b.may, ref)
	}
}

var suffix = regexp.MustCompile(`#[0-9a-f]+`)

func (b *bounds) admits(reported []string) bool {
	// An event names no more posts than this.
	const listed = 16
	reported = slices.Clone(reported)
	for i, ref := range reported {
		reported[i] = suffix.ReplaceAllString(ref, "")
	}
	within := func(some, all []string) bool {
		return !slices.ContainsFunc(some, func(ref string) bool { return !slices.Contains(all, ref) })
	}
	return within(reported, b.may) && (within(b.must, reported) || len(reported) >= listed)
}

func (o *oracle) checkSnapshot(m *member, event chat.Event) {
	marker := m.question != nil && m.question.marker
	cut := o.answered(m, event)
	if slices.ContainsFunc(cut, func(r respondent) bool { return r.restored }) {
		return // it does not know all that it has sent
	}
	if marker && len(event.Orphans) > 0 && cut[0].from.after(o.lastStart) {
		o.failf("%s finds the orphans %v in a snapshot with a marker", m.nick, event.Orphans)
	}
	var orphans, inFlight bounds
	for _, sender := range cut {
		for _, receiver := range cut {
			o.crossings(sender, receiver, &orphans, &inFlight)
		}
	}
	if (event.State == chat.SnapshotInconsistent) != (len(event.Orphans) > 0) || !orphans.admits(event.Orphans) {
		o.failf("%s finds the cut %s, with orphans %v; want %v and no more than %v", m.nick, event.State, event.Orphans, orphans.must, orphans.may)
	}
	if !inFlight.admits(event.Missing) {
		o.failf("%s finds %v in flight; want %v and no more than %v", m.nick, event.Missing, inFlight.must, inFlight.may)
	}
	o.coverage.Snapshots++
	o.coverage.Orphans += len(event.Orphans)
}

// crossings sorts the posts from one member to another by how they lie to the cut.
func (o *oracle) crossings(sender, receiver respondent, orphans, inFlight *bounds) {
	numbers := map[string]int{}
	for _, p := range o.posts {
		if p.author != sender.member || p.author == receiver.member || !p.isFor(receiver.member) {
			continue
		}
		stream := sender.nick
		if len(p.to) > 0 {
			stream += ">" + receiver.nick
		}
		numbers[stream]++
		ref := fmt.Sprintf("%s:%d", stream, numbers[stream])
		delivery, delivered := receiver.delivered[p]
		sentInside, sentOutside := !p.sent.after(sender.from), p.sent.after(sender.until)
		shownInside, shownOutside := delivered && !delivery.after(receiver.from), !delivered || delivery.after(receiver.until)
		orphans.add(ref, shownInside && sentOutside, !shownOutside && !sentInside)
		inFlight.add(ref, sentInside && shownOutside, !sentOutside && !shownInside)
	}
}
