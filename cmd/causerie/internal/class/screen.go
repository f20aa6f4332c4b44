package class

import (
	"slices"
	"strings"
	"sync"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// item is a post or a notice, as the student's page draws it.
type item struct {
	// Place numbers the items of a screen, from 1.
	Place  int    `json:"place,omitempty"`
	Notice string `json:"notice,omitempty"`

	ID        string             `json:"id,omitempty"`
	Ref       string             `json:"ref,omitempty"`
	From      string             `json:"from,omitempty"`
	To        []string           `json:"to,omitempty"`
	Own       bool               `json:"own,omitempty"`
	Action    bool               `json:"action,omitempty"`
	Subject   string             `json:"subject,omitempty"`
	Text      string             `json:"text,omitempty"`
	ReplyTo   string             `json:"replyTo,omitempty"`
	Vector    chat.Counts        `json:"vector,omitzero"`
	Violation ordering.Violation `json:"violation,omitempty"`
	Late      bool               `json:"late,omitempty"`
	Missing   []string           `json:"missing,omitempty"`
	Awaiting  []string           `json:"awaiting,omitempty"`
	// Amended is set on an edit or a retraction whose original is on the screen.
	Amended *amended `json:"amended,omitempty"`

	round     int
	amendment *chat.Event
}

func itemOf(e *chat.Event) item {
	i := item{
		ID: e.ID, Ref: e.Ref, From: e.From, To: e.To, Own: e.Own, Action: e.Action, ReplyTo: e.ReplyTo,
		Subject: chat.Printable(e.Subject), Text: chat.Printable(e.Text), Vector: e.Vector,
		Violation: e.Violation, Late: e.Late, Missing: e.Missing, Awaiting: e.Awaiting,
	}
	if e.Original() != "" {
		return i.asAmendment(e)
	}
	return i
}

// screen holds the latest items of a seat. Each page keeps only its place in
// them, so one that is slow or away costs nothing, and misses only the oldest.
type screen struct {
	mutex sync.Mutex
	items []item
	// added counts all the items that there have been.
	added int
	// revision counts the events whose effect on the seat's state a page cannot work out.
	revision int
	change   chan struct{}
}

// add keeps an event that is worth showing, for a round.
func (s *screen) add(event *chat.Event, round int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if !slices.Contains([]chat.EventKind{chat.EventSend, chat.EventReceive, chat.EventDeliver}, event.Kind) || !isPlain(event) {
		s.revision++
	}
	var next item
	switch kind := event.Kind; {
	case kind == chat.EventDeliver && !event.Ignored:
		next = itemOf(event)
	// An error with a text is about a line that had been taken, and then failed.
	case kind == chat.EventValue, kind == chat.EventSnapshot, kind == chat.EventConflict, event.State == chat.PostsLost,
		kind == chat.EventError && event.Text != "":
		next.Notice = strings.TrimLeft(chat.Describe(*event), "*! ")
	default:
		return
	}
	s.added++
	next.Place, next.round = s.added, round
	s.items = append(s.items[max(len(s.items)+1-maxOnScreen, 0):], next)
	s.amendLast()
}

// since returns the items of a round from a place on, and the place after them.
func (s *screen) since(place, round int) ([]item, int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	unseen := slices.Clone(s.items[max(len(s.items)-(s.added-place), 0):])
	return slices.DeleteFunc(unseen, func(i item) bool { return i.round != round }), s.added
}

func (s *screen) currentRevision() int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.revision
}

// changed returns a channel that the next announce closes.
func (s *screen) changed() <-chan struct{} {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.change == nil {
		s.change = make(chan struct{})
	}
	return s.change
}

func (s *screen) announce() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.change != nil {
		close(s.change)
		s.change = nil
	}
}
