package chat

import (
	"errors"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func cmdMe(m *Member, text string) error {
	return say(m, &wire.Content{Text: text, Action: true})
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
	return say(m, &wire.Content{Subject: subject, Text: strings.TrimSpace(text)})
}

func cmdMsg(m *Member, argument string) error {
	names, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	to, err := findRecipients(m, names)
	if err != nil {
		return err
	}
	return m.send(&wire.Content{Text: text}, to...)
}

// query says where plain lines go. The zero query is the room.
type query struct {
	to []*roster.Author
	// failed keeps lines that were meant for someone unknown out of the room.
	failed bool
}

func cmdQuery(m *Member, names string) error {
	if m.query = (query{}); names == "" {
		m.inform("Your posts go to the room")
		return nil
	}
	to, err := findRecipients(m, names)
	if m.query = (query{to, err != nil}); err != nil {
		return err
	}
	m.inform("Your posts go only to " + names + ", until /query alone")
	return nil
}

// say posts to the room, or to those chosen with /query.
func say(m *Member, content *wire.Content) error {
	if m.query.failed {
		return errors.New("the last /query failed, so this was not posted: /query alone returns to the room")
	}
	var to []*roster.Author
	for _, a := range m.query.to {
		to = withRecipient(m.roster, to, a)
	}
	return m.send(content, to...)
}

// findRecipients reads a list of nicks. One with a suffix settles whom the plain
// nick means from now on.
func findRecipients(m *Member, names string) (to []*roster.Author, err error) {
	var chosen []*roster.Author
	for name := range strings.SplitSeq(names, ",") {
		a, err := m.names.find(name)
		switch {
		case name == "" || strings.Contains(name, " "):
			return nil, errors.New("write the recipients with commas and no spaces, as in alice,bob")
		case err != nil:
			return nil, err
		case m.roster.Living(a).IsSelf():
			return nil, errors.New("you cannot write to yourself")
		case strings.Contains(name, "#"):
			chosen = append(chosen, a)
		}
		to = withRecipient(m.roster, to, a)
	}
	for _, a := range chosen {
		m.roster.Choose(a)
	}
	return to, nil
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
	_, err := sendDraft(m, Draft{ReplyTo: ref, Text: text})
	return err
}
