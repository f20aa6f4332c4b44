package class

import (
	"slices"

	"github.com/causerie-chat/causerie/chat"
)

// asAmendment makes an item say what it does to its original, where its text will stand.
func (i item) asAmendment(e *chat.Event) item {
	verb := "✎ edits "
	if e.Retracts != "" {
		verb = "✎ retracts "
	}
	i.Text, i.ReplyTo, i.amendment = verb+chat.Printable(e.OriginalRef), "", new(*e)
	return i
}

// amendLast brings up to date the post that the last item amends, or that item
// itself if its amendments overtook it. Pages that have drawn the post already
// learn its new text from the amendment.
func (s *screen) amendLast() {
	last := &s.items[len(s.items)-1]
	id := last.ID
	if last.amendment != nil {
		id = last.amendment.Original()
	} else if !last.Late {
		return
	}
	at := slices.IndexFunc(s.items, func(i item) bool { return i.ID == id && i.amendment == nil })
	if at < 0 {
		return
	}
	original, post := &s.items[at], chat.Event{ID: id, To: s.items[at].To}
	for _, other := range s.items {
		if other.amendment != nil {
			post.Amend(other.amendment)
		}
	}
	if post.Amendment == nil {
		return
	}
	if original.Text = chat.Printable(post.Current()) + " (edited)"; post.Current() == "" {
		original.Subject, original.Text = "", "(retracted)"
	}
	for i := range s.items {
		if other := &s.items[i]; other.amendment != nil && other.amendment.Original() == id {
			other.Amended = &amended{id, original.Subject, original.Text}
		}
	}
}

// amended is what a post says now.
type amended struct {
	ID      string `json:"id"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
}
