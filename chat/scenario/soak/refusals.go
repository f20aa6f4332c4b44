package soak

import (
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// countAuthors counts the members that have written a post which passes a test.
func (o *oracle) countAuthors(counts func(*post) bool) int {
	authors := set[*member]{}
	for _, p := range o.posts {
		if counts(p) {
			authors[p.author] = true
		}
	}
	return len(authors)
}

// overfull reports whether so many have posted, each before it could know that
// the room was full, that members no longer take them all.
func (o *oracle) overfull() bool {
	return o.limits.Authors > 0 && o.countAuthors(func(*post) bool { return true }) > 2*o.limits.Authors
}

func (o *oracle) hasPosted(m *member) bool {
	return o.countAuthors(func(p *post) bool { return p.author == m && m.holds(p) }) > 0
}

// checkFirstPost finds a new author that could have known that the room is full.
func (o *oracle) checkFirstPost(m *member) {
	if o.limits.Authors == 0 || m.restored || o.hasPosted(m) {
		return
	}
	known := o.countAuthors(m.holds)
	for other := range m.present {
		known = max(known, o.countAuthors(func(p *post) bool { return other.heldBefore(p, m.started) }))
	}
	if known >= o.limits.Authors {
		o.failf("%s is told that its post is sent, in a room with %d authors", m.nick, known)
	}
}

// checkRefusal wants a good reason for an error.
func (o *oracle) checkRefusal(m *member, event chat.Event) {
	line := event.Text
	if line == "" && o.statement.Nick == m.nick {
		line = o.statement.Text
	}
	delete(m.typed, line[strings.LastIndex(line, " ")+1:])
	says := func(words string) bool { return strings.Contains(event.Message, words) }
	var right bool
	switch {
	case says("the room is full"):
		o.coverage.Refusals++
		right = o.overfull() || (o.limits.Authors > 0 && !o.hasPosted(m) && o.countAuthors(func(*post) bool { return true }) >= o.limits.Authors)
	case says("no post is waiting"):
		right = len(m.received) == len(m.delivered)
	case says("members are called"):
		right = o.inDoubt(m, strings.TrimSuffix(strings.Fields(event.Message)[4], ":"))
	case says("nobody here is called"), says("the key to seal"):
		right = len(o.members) > len(o.current) || m.restored // one of the two has lost a store
	}
	if !right {
		o.failf("%s reports: %s", m.nick, event.Message)
	}
}

// inDoubt reports whether a nick can mean two people. Only one who is present or
// has posted holds a nick.
func (o *oracle) inDoubt(m *member, nick string) bool {
	present, absentAuthors := 0, 0
	for _, other := range o.members {
		switch {
		case other.nick != nick:
		case m.sees(other):
			present++
		case o.countAuthors(func(p *post) bool { return p.author == other }) > 0:
			absentAuthors++
		}
	}
	return o.ephemeral[nick] && (present == 0 || absentAuthors > 0)
}
