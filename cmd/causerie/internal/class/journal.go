package class

import (
	"io"
	"slices"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/linemode"
)

// journal is the trace of the class: the events that "causerie trace" reads, of
// the teacher's member and of every seat. Each post is kept once, though every
// member tells of it twice.
type journal struct {
	mutex sync.Mutex
	// records only grows, so a reader needs the lock just to take the slice.
	records []record
	posts   map[string]*chat.Event // by id
	// weight is about how much memory the history takes, here and in the seats.
	weight int
}

// record is an event. Most need to hold only what tells them from another
// member's event about the same post.
type record struct {
	like *chat.Event
	kind chat.EventKind
	at   string
	time time.Time
	via  chat.Via
}

func (r record) event() chat.Event {
	event := *r.like
	event.Kind, event.At, event.Time, event.Via = r.kind, r.at, r.time, r.via
	return event
}

func newJournal() *journal { return &journal{posts: map[string]*chat.Event{}} }

// add returns the event with the text and vector that the journal has of its
// post, so that whoever else keeps it can share those.
func (j *journal) add(event chat.Event) chat.Event {
	// These weights include what the seats store for a delivery and for a post.
	const recordWeight, eventWeight, refWeight, authorWeight = 192, 640, 32, 40
	switch event.Kind {
	case chat.EventReady, chat.EventPeer, chat.EventNick, chat.EventMode, chat.EventSend, chat.EventReceive, chat.EventDeliver:
	default:
		return event
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	like := j.posts[event.ID]
	isSource := like == nil || event.Kind == chat.EventSend
	if isSource {
		j.weight += 2*len(event.Text) + authorWeight*len(event.Vector)
	} else {
		event.Text, event.Vector = like.Text, like.Vector
	}
	if isSource || event.Ref != like.Ref || !isPlain(&event) {
		like = new(event)
		j.weight += eventWeight + refWeight*len(event.Missing)
	}
	if isSource && event.ID != "" && isPlain(&event) {
		j.posts[event.ID] = like
	}
	j.records = append(j.records, record{like, event.Kind, event.At, event.Time, event.Via})
	j.weight += recordWeight
	return event
}

// isPlain reports whether an event says no more of a post than a record can.
func isPlain(e *chat.Event) bool {
	return e.Violation == "" && !e.Late && !e.Ignored && e.Carrier == ""
}

func (j *journal) full() bool {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.weight > maxKeptBytes
}

func (j *journal) all() []record {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	return j.records
}

// writeTrace writes records as "join --trace" would have.
func writeTrace(w io.Writer, records []record) error {
	const eventsInWrite = 64
	var events []chat.Event
	for chunk := range slices.Chunk(records, eventsInWrite) {
		events = events[:0]
		for _, r := range chunk {
			events = append(events, r.event())
		}
		if err := node.WriteTrace(linemode.InertJSON(w), events); err != nil {
			return err
		}
	}
	return nil
}
