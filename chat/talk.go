package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func cmdMe(m *Member, text string) error {
	return m.send(&wire.Content{Text: text, Action: true})
}

func cmdThread(m *Member, argument string) error {
	subject, text, found := strings.Cut(argument, " --")
	for found && text != "" && !strings.ContainsAny(text[:1], " \n\t") {
		var more string
		more, text, found = strings.Cut(text, " --")
		subject += " --" + more
	}
	if subject = strings.TrimSpace(subject); !found || subject == "" {
		return errUsage
	}
	return m.send(&wire.Content{Subject: subject, Text: strings.TrimSpace(text)})
}

func cmdMsg(m *Member, argument string) error {
	names, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	var to, chosen []*roster.Author
	for name := range strings.SplitSeq(names, ",") {
		a, err := m.names.find(name)
		switch {
		case name == "":
			return errors.New("write the recipients with commas and no spaces: /msg alice,bob TEXT")
		case err != nil:
			return err
		case m.roster.Living(a).IsSelf():
			return errors.New("you cannot write to yourself")
		case strings.Contains(name, "#"):
			chosen = append(chosen, a)
		}
		to = withRecipient(m.roster, to, a)
	}
	if err := m.send(&wire.Content{Text: text}, to...); err != nil {
		return err
	}
	for _, a := range chosen {
		m.roster.Choose(a)
	}
	return nil
}

// withRecipient adds someone to a list, under the incarnation that still reads.
func withRecipient(r *roster.Roster, to []*roster.Author, a *roster.Author) []*roster.Author {
	if a = r.Living(a); a.IsSelf() || slices.Contains(to, a) {
		return to
	}
	return append(to, a)
}

// cmdReply answers a direct message to its author and its other recipients, so
// that a reply never tells the room what was private.
func cmdReply(m *Member, argument string) error {
	ref, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	parent, err := lookUp(m, ref)
	if err != nil {
		return err
	}
	if parent.From != selfSite && !m.logs.Of(parent.Author).Done.Contains(parent.Seq) {
		return fmt.Errorf("%s has not been delivered here yet: /why %s", ref, ref)
	}
	var to []*roster.Author
	if len(parent.To) > 0 {
		for _, site := range append([]int{parent.From}, parent.To...) {
			if site != wire.NoSite {
				to = withRecipient(m.roster, to, m.roster.At(site))
			}
		}
		if len(to) == 0 {
			return fmt.Errorf("the recipients of %s are not known", ref)
		}
	}
	return m.send(&wire.Content{Text: text, ReplyAuthor: parent.Author, ReplySeq: parent.Seq}, to...)
}
