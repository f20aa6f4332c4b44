package chat

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// members returns the member itself, then those present, then the absent
// authors, each group by name.
func (m *Member) members() []*author {
	var others []*author
	for _, a := range m.authors[selfSite+1:] {
		if a.peer != nil || len(a.had) > 0 || len(a.inFlight) > 0 {
			others = append(others, a)
		}
	}
	absence := func(a *author) int {
		if a.peer == nil {
			return 1
		}
		return 0
	}
	slices.SortFunc(others, func(a, b *author) int { return cmp.Or(absence(a)-absence(b), strings.Compare(a.name, b.name)) })
	return append([]*author{m.self()}, others...)
}

func (m *Member) cmdWho(string) error {
	var lines []string
	for _, a := range m.members() {
		state := "away"
		switch {
		case a.site == selfSite:
			state = "you, " + string(m.queue.Mode())
		case a.peer != nil:
			state = "here, " + string(a.peer.mode())
		}
		lines = append(lines, fmt.Sprintf("%s (%s, %s, id %s)", a.name, state, plural(a.had.Len(), "post"), a.hex))
	}
	if m.rejected > 0 {
		lines = append(lines, plural(m.rejected, "packet")+" dropped as malformed or wrongly signed")
	}
	m.inform(strings.Join(lines, "\n"))
	return nil
}

func (m *Member) cmdNick(nick string) error {
	if nick == "" || nick == m.self().nick {
		m.inform("You are " + m.self().nick)
		return nil
	}
	if err := CheckNick(nick); err != nil {
		return err
	}
	m.signOutbox()
	m.rename(m.self(), nick)
	m.announceNow()
	return nil
}

// cmdIgnore only marks an author's posts. They are still delivered, or all
// that depends on them would wait for ever.
func (m *Member) cmdIgnore(name string) error {
	if name != "" {
		return m.setIgnored(name, true, "Hiding the posts of %s: /unignore shows them again")
	}
	var names []string
	for _, a := range m.authors {
		if a.ignored {
			names = append(names, a.name)
		}
	}
	m.inform("Ignoring " + cmp.Or(commas(names), "nobody"))
	return nil
}

func (m *Member) cmdUnignore(name string) error {
	if name == "" {
		return errUsage
	}
	return m.setIgnored(name, false, "Showing the posts of %s")
}

func (m *Member) setIgnored(name string, ignored bool, report string) error {
	a, err := m.find(name)
	if err != nil {
		return err
	}
	if a.site == selfSite {
		return errors.New("you cannot ignore yourself")
	}
	a.ignored = ignored
	m.touch(a)
	m.inform(fmt.Sprintf(report, a.name))
	return nil
}
