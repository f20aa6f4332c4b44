package tui

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/diagram"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	arrivalsKept = 64
	// carriersKept bounds the undelivered posts whose carried history is kept,
	// and carriedKept the posts kept for each.
	carriersKept = 256
	carriedKept  = 64
)

// room is all that the screen remembers of one member in one room.
type room struct {
	name string
	// with names the others, in order, if this is a direct conversation.
	with []string
	view chat.View
	// quiet is set while it is drawn in the quiet layout.
	quiet bool
	// names lists the members in the order of a vector's entries.
	names []string
	// renamed holds, by member, the renames that have yet to be applied, and
	// rewrites counts the times that some have been in this update.
	renamed  map[string]nameChange
	rewrites int

	log      scrollback
	arrivals []arrival
	arrived  int
	diagram  diagram.Diagram
	carried  map[string][]*chat.Event
	// sends holds one's own posts that took history along, until they are delivered.
	sends map[string]*chat.Event

	// marker is the Position of the first post that came while the reader was away.
	unread unread
	marker uint64
	// seenBefore is set if the room has a stored read mark, and catchingUp while
	// the posts missed since then are coming in.
	seenBefore, catchingUp bool
	// seek is where the reader is to be taken as soon as it is in memory.
	seek place
	// earlier fetches a direct conversation's past, or the starts of threads.
	earlier *search

	// selected is the post that the next line will answer.
	selected *entry
	// folded holds the IDs of the posts whose replies the thread view hides.
	folded map[string]bool
	draft  string
	// asked is the mode last asked for by key, while any such request is unanswered.
	asked      ordering.Mode
	unanswered int
}

// arrival is a received post and what became of it.
type arrival struct {
	number            int
	receipt, delivery *chat.Event
	waited            bool
}

func newRoom(name string) *room {
	return &room{
		name: name, carried: map[string][]*chat.Event{}, sends: map[string]*chat.Event{},
		folded: map[string]bool{}, renamed: map[string]nameChange{},
	}
}

func (r *room) setView(view chat.View) {
	r.view, r.names = view, nil
	for _, member := range view.Members {
		r.names = append(r.names, member.Name)
	}
	slices.Sort(r.names)
}

// record takes in an event, which must not change afterwards. Posts that come
// while the reader is not watching count as unread.
func (r *room) record(event *chat.Event, watching bool) {
	if event.Kind == chat.EventNick {
		r.noteRename(event)
	} else {
		r.settleNames()
	}
	r.diagram.Add(event)
	switch event.Kind {
	case chat.EventSend:
		if event.AttachedPosts > 0 && len(r.sends) < carriersKept {
			r.sends[event.ID] = event
		}
	case chat.EventReceive:
		r.recordReceipt(event)
	case chat.EventWait:
		if a := r.arrival(event.ID); a != nil {
			a.waited = true
		}
	case chat.EventDeliver, chat.EventConflict:
		r.recordDelivery(event, watching)
	case chat.EventReady:
	case chat.EventMode:
		if r.unanswered = max(r.unanswered-1, 0); r.unanswered == 0 {
			r.asked = ""
		}
		r.log.addNotice(event)
	default:
		r.log.addNotice(event)
	}
}

func (r *room) recordReceipt(event *chat.Event) {
	r.arrived++
	r.arrivals = append(paint.Tail(r.arrivals, arrivalsKept-1), arrival{number: r.arrived, receipt: event})
	if event.Carrier != "" {
		if len(r.carried) >= carriersKept {
			clear(r.carried)
		}
		r.carried[event.Carrier] = append(paint.Tail(r.carried[event.Carrier], carriedKept-1), event)
	}
}

func (r *room) recordDelivery(event *chat.Event, watching bool) {
	if a := r.arrival(event.ID); a != nil && event.Kind == chat.EventDeliver {
		a.delivery = event
	}
	post, send := r.log.addPost(event), r.sends[event.ID]
	delete(r.sends, event.ID)
	if post == nil {
		return
	}
	if send != nil {
		post.Attached, post.AttachedPosts, post.AttachedBytes = send.Attached, send.AttachedPosts, send.AttachedBytes
	}
	post.carried = r.carried[event.ID]
	delete(r.carried, event.ID)
	if !watching {
		r.countUnread(post)
	}
}

func (r *room) arrival(id string) *arrival {
	for i := len(r.arrivals) - 1; i >= 0; i-- {
		if r.arrivals[i].receipt.ID == id {
			return &r.arrivals[i]
		}
	}
	return nil
}

// hides reports whether e is by someone whom the reader ignores now.
func (r *room) hides(e *entry) bool {
	if !e.isPost() || e.Own {
		return false
	}
	if i := slices.IndexFunc(r.view.Members, func(m chat.MemberView) bool { return m.Name == e.From }); i >= 0 {
		return r.view.Members[i].Ignored
	}
	return e.Ignored
}

// omits also leaves out what the quiet layout shows elsewhere: a direct message
// in its own conversation, and an amendment in its original.
func (r *room) omits(e *entry) bool {
	elsewhere := (len(e.To) > 0 && !r.isDirect()) || (e.Original() != "" && !r.overtakes(e))
	return r.hides(e) || (r.quiet && e.isPost() && elsewhere)
}

// overtakes reports whether e amends a post that has not come yet.
func (r *room) overtakes(e *entry) bool {
	return slices.Contains(e.Missing, e.OriginalRef) && r.log.find(e.Original()) == nil
}

// peers counts the other members present.
func (r *room) peers() int {
	n := 0
	for _, member := range r.view.Members {
		if member.Present && !member.Self {
			n++
		}
	}
	return n
}

// mentionIndex returns where nick first stands in text as a word, in any
// case, or -1.
func mentionIndex(text, nick string) int {
	inWord := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	previous := ' '
	for at, r := range text {
		if end := at + len(nick); nick != "" && !inWord(previous) && end <= len(text) && strings.EqualFold(text[at:end], nick) {
			if next, _ := utf8.DecodeRuneInString(text[end:]); !inWord(next) {
				return at
			}
		}
		previous = r
	}
	return -1
}

// complain adds an error of the screen's own to the conversation.
func (r *room) complain(message string) {
	r.log.addNotice(&chat.Event{Kind: chat.EventError, Time: time.Now(), Message: message})
}
