package chat

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/roster"
)

// listMembers returns the member itself, then those present, then the absent
// authors, each group by name.
func listMembers(m *Member) []*roster.Author {
	var others []*roster.Author
	for _, a := range m.roster.All()[selfSite+1:] {
		if a.Present() || a.Posted() || len(m.faults.InFlight(a.ID())) > 0 {
			others = append(others, a)
		}
	}
	absence := func(a *roster.Author) int {
		if !a.Present() {
			return 1
		}
		return 0
	}
	slices.SortFunc(others, func(a, b *roster.Author) int {
		return cmp.Or(absence(a)-absence(b), strings.Compare(a.Name(), b.Name()))
	})
	return append([]*roster.Author{m.roster.Self()}, others...)
}

func cmdWho(m *Member, _ string) error {
	var lines []string
	for _, a := range listMembers(m) {
		state := describePresence(a)
		switch {
		case a.IsSelf():
			state += ", " + string(m.queue.Mode())
		case a.Present():
			state += ", " + string(m.presence.Of(a.ID()).Mode())
		}
		lines = append(lines, fmt.Sprintf("%s (%s, %s, id %s)", a.Name(), state, plural(m.logs.Of(a.ID()).Had.Len(), "post"), a.Hex()))
	}
	if m.rejected > 0 {
		lines = append(lines, plural(m.rejected, "packet")+" dropped as malformed or wrongly signed")
	}
	m.inform(strings.Join(lines, "\n"))
	return nil
}

func cmdNick(m *Member, nick string) error {
	if nick == "" || nick == m.roster.Self().Nick() {
		m.inform("You are " + m.roster.Self().Nick())
		return nil
	}
	if err := CheckNick(nick); err != nil {
		return err
	}
	m.publish() // what was typed before goes under the old nick
	m.reportRenamings(m.roster.Rename(m.roster.Self(), nick))
	m.presence.AnnounceNow(m.now)
	return nil
}

// cmdIgnore only marks an author's posts. They are still delivered, or all
// that depends on them would wait for ever.
func cmdIgnore(m *Member, name string) error {
	if name != "" {
		return setIgnored(m, name, true, "Hiding the posts of %s: /unignore shows them again")
	}
	var names []string
	for _, a := range m.roster.All() {
		if a.Ignored() {
			names = append(names, a.Name())
		}
	}
	m.inform("Ignoring " + cmp.Or(commas(names), "nobody"))
	return nil
}

func cmdUnignore(m *Member, name string) error {
	if name == "" {
		return errUsage
	}
	return setIgnored(m, name, false, "Showing the posts of %s")
}

func setIgnored(m *Member, name string, ignored bool, report string) error {
	a, err := m.names.find(name)
	if err != nil {
		return err
	}
	if a.IsSelf() {
		return errors.New("you cannot ignore yourself")
	}
	m.roster.SetIgnored(a, ignored)
	m.inform(fmt.Sprintf(report, a.Name()))
	return nil
}
