package chat

import (
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Draft is a post given by its parts, so that none of it can be taken for a command.
type Draft struct {
	// ID, if not empty, is saved in the same commit as the post. A draft with the
	// ID saved last is not posted again, so a caller that crashed can repeat it.
	ID      string `json:"-"`
	Subject string `json:"subject,omitempty"`
	Text    string `json:"text"`
	// ReplyTo is the ref or the id of a post.
	ReplyTo string `json:"reply_to,omitempty"`
	// To has the nicks or the ids of the recipients, among which the member itself
	// is passed over. Empty means the room, or those in the direct message answered.
	To []string `json:"to,omitempty"`
}

// ErrDraft is wrapped by the errors that say why a draft cannot be posted.
var ErrDraft = errors.New("the draft cannot be posted")

// ErrOnlySelf is the one for a draft to the member alone.
var ErrOnlySelf error = draftError{errors.New("you cannot write to yourself")}

type draftError struct{ error }

func (e draftError) Unwrap() error { return e.error }

func (draftError) Is(target error) bool { return target == ErrDraft }

// Post posts a draft. While the member is still finding the room, it does nothing
// and returns false.
func (m *Member) Post(now time.Time, draft Draft) (posted bool, err error) {
	m.advance(now)
	if draft.ID != "" && draft.ID == m.saver.draft {
		return true, nil
	}
	if m.startup.Deferred() > 0 || !m.startup.WaitUntil(m.now, roomAtStartup(m), ownLog(m).Top()).IsZero() {
		return false, nil
	}
	if _, err := sendDraft(m, draft); err != nil {
		return false, draftError{err}
	}
	if draft.ID != "" {
		m.saver.draft, m.saver.unsaved = draft.ID, append(m.saver.unsaved, StateRecord{draftKey, []byte(draft.ID)})
	}
	return true, nil
}

// Check tries the draft on a copy of a stored member, which may be running, and
// changes nothing. It returns the draft with the id of each recipient, so that a
// change of nicks cannot send it elsewhere.
func (d Draft) Check(room Room, key ed25519.PrivateKey, storage Storage) (Draft, error) {
	state, err := loadState(storage)
	if err != nil {
		return d, err
	}
	config := Config{Room: room, Nick: "_", Key: key, Rand: rand.Reader, Storage: storage}
	if i := slices.IndexFunc(state.authors, func(a *wire.Author) bool { return a.Id == state.checkpoint.Self }); i >= 0 {
		config.Nick = state.authors[i].Nick
	}
	m, err := New(time.Now(), config) // only Flush writes
	if err != nil {
		return d, err
	}
	to, err := sendDraft(m, d)
	if m.failure != nil {
		return d, m.failure
	} else if err != nil {
		return d, draftError{err}
	}
	d.To = nil
	for _, a := range to {
		d.To = append(d.To, a.Hex())
	}
	return d, nil
}

// sendDraft returns those to whom it went, or none for the room.
func sendDraft(m *Member, d Draft) (to []*roster.Author, err error) {
	if !utf8.ValidString(d.Subject) || !utf8.ValidString(d.Text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	for _, name := range d.To {
		a, err := findRecipient(m.names, name)
		if err != nil {
			return nil, err
		}
		to = withRecipient(m.roster, to, a)
	}
	content := &wire.Content{Subject: d.Subject, Text: d.Text}
	if d.ReplyTo != "" {
		parent, err := lookUp(m, d.ReplyTo)
		if err != nil {
			return nil, err
		}
		if parent.From != selfSite && !m.logs.Of(parent.Author).Done.Contains(parent.Seq) {
			return nil, fmt.Errorf("%[1]s has not been delivered here yet: /why %[1]s", d.ReplyTo)
		}
		content.ReplyAuthor, content.ReplySeq = parent.Author, parent.Seq
		// A reply never tells the room what was private.
		if len(to) == 0 && len(parent.To) > 0 {
			if to = othersIn(m.roster, parent); len(to) == 0 {
				return nil, fmt.Errorf("the recipients of %s are not known", d.ReplyTo)
			}
		}
	}
	if len(to) == 0 && len(d.To) > 0 {
		return nil, ErrOnlySelf
	}
	return to, m.send(content, to...)
}

// findRecipient takes an id before a nick, since anyone can choose any nick.
func findRecipient(n names, name string) (*roster.Author, error) {
	const idDigits = 16
	id, err := strconv.ParseUint(name, 16, 64)
	if err != nil || len(name) != idDigits {
		return n.find(name)
	}
	if a := n.roster.ByID(id); a != nil {
		return a, nil
	}
	return nil, fmt.Errorf("nobody here has the id %s", name)
}

// othersIn returns the author and the recipients of a direct message, without the member.
func othersIn(r *roster.Roster, p *wire.Post) (others []*roster.Author) {
	for _, site := range append([]int{p.From}, p.To...) {
		if site != wire.NoSite {
			others = withRecipient(r, others, r.At(site))
		}
	}
	return others
}
