package chat

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/amend"
	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// The first release shows an amendment as a reply, so its text starts with one
// of these and the ref of the original. They are part of the wire format.
const (
	editLead    = "Correction to "
	retractLead = "I retract "
)

var refShape = regexp.MustCompile(`^\S{1,100}:[0-9]{1,19}$`)

func cmdEdit(m *Member, argument string) error {
	ref, text := cutWord(argument)
	if text == "" {
		return errUsage
	}
	return sendAmendment(m, ref, func(ref string) *wire.Content { return &wire.Content{Text: editLead + ref + ": " + text} })
}

func cmdRetract(m *Member, argument string) error {
	ref, rest := cutWord(argument)
	if ref == "" || rest != "" {
		return errUsage
	}
	return sendAmendment(m, ref, func(ref string) *wire.Content { return &wire.Content{Text: retractLead + ref, Retracts: true} })
}

// sendAmendment writes to exactly those who were sent the original.
func sendAmendment(m *Member, ref string, word func(ref string) *wire.Content) error {
	original, err := lookUp(m, ref)
	if err != nil {
		return err
	}
	if original.From != selfSite {
		return fmt.Errorf("%s is by %s, and only its author can change a post", ref, m.names.at(original.From))
	}
	m.posts.unseal(original)
	if seq := amend.Target(original); seq > 0 {
		return sendAmendment(m, postID(m.roster.Self().Hex(), seq), word)
	}
	if original.Content.Key != "" {
		return fmt.Errorf("%s writes a shared value: /set it again", ref)
	}
	var to []*roster.Author
	for _, site := range original.To {
		if site == wire.NoSite {
			return fmt.Errorf("the recipients of %s are not known", ref)
		}
		to = append(to, m.roster.At(site))
	}
	content := word(m.names.ref(original))
	content.Amends, content.ReplyAuthor, content.ReplySeq = original.Seq, original.Author, original.Seq
	return m.send(content, to...)
}

// describeAmendment fills in the event of a post that edits or retracts another.
func describeAmendment(event *Event, content *wire.Content, originalID string) {
	event.OriginalRef = "an earlier post"
	if content.Retracts {
		event.Retracts = originalID
		if ref, ok := strings.CutPrefix(content.Text, retractLead); ok && refShape.MatchString(ref) {
			event.OriginalRef = ref
		}
		return
	}
	event.Edits = originalID
	rest, led := strings.CutPrefix(content.Text, editLead)
	if ref, text, _ := strings.Cut(rest, ": "); led && refShape.MatchString(ref) && text != "" {
		event.OriginalRef, event.Text = ref, text
	}
}

// Original returns the ID of the post that e edits or retracts, or "".
func (e *Event) Original() string { return e.Edits + e.Retracts }

// Amend makes a post the Amendment of e, if it edits or retracts e and no later
// one is known. A direct message cannot amend a broadcast, which not all who read
// that would see.
func (e *Event) Amend(post *Event) {
	version := func(e *Event) amend.Version {
		return amend.Version{Seq: e.Seq, Retracted: e.Retracts != "", Text: e.Text}
	}
	applies := post.Original() == e.ID && e.Original() == "" && e.Key == "" && len(post.To) == len(e.To)
	if applies && (e.Amendment == nil || version(post).Replaces(version(e.Amendment))) {
		e.Amendment = post
	}
}

// Current returns what a post says after its Amendment, or "" if it is retracted.
func (e *Event) Current() string {
	switch {
	case e.Amendment == nil:
		return e.Text
	case e.Amendment.Retracts != "":
		return ""
	}
	return e.Amendment.Text
}

// amendmentsBefore indexes, once, a history that the first release wrote without
// knowing its amendments. What cannot be read is left for a History to report.
func amendmentsBefore(config Config, state saved) (records []StateRecord) {
	if state.indexed {
		return nil
	}
	if r, _ := NewHistory(config.Storage, config.Key).open(); r != nil {
		for entry, err := range r.entries(1, r.length) {
			if err != nil {
				break
			}
			if p, err := r.post(entry); err == nil {
				records = withAmendment(records, p, entry.Position)
			}
		}
	}
	return append(records, StateRecord{indexedKey, []byte{1}})
}

// amendmentRecords lets a History find the amendments that are about to be saved.
func amendmentRecords(shown *deliveries.Record) (records []StateRecord) {
	unsaved := shown.Unsaved()
	for i, entry := range unsaved {
		records = withAmendment(records, entry.Post, shown.Len()-uint64(len(unsaved)-1-i))
	}
	return records
}

func withAmendment(records []StateRecord, p *wire.Post, position uint64) []StateRecord {
	if seq := amend.Target(p); seq > 0 {
		key, data := amend.Record(amend.Original{Author: p.Author, Seq: seq}, position)
		return append(records, StateRecord{key, data})
	}
	return records
}
