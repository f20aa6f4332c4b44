package class

import (
	"hash/maphash"
	"io"
	"slices"
	"strings"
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
	teacher witness

	mutex sync.Mutex
	// records only grows, so a reader needs the lock just to take the slice.
	records []record
	posts   map[wording]*chat.Event
	// weight is about how much memory the history takes, here and in the seats.
	weight int
}

// witness is a member whose events are recorded. Its id is set by the first.
type witness struct{ id string }

func (w *witness) wrote(post *chat.Event) bool { return strings.HasPrefix(post.ID, w.id+".") }

// record is an event. Most need to hold only what tells them from another
// member's event about the same post.
type record struct {
	like *chat.Event
	by   *witness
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

// wording stands for a post as some members tell of it. They differ only where
// they have different names for someone.
type wording struct {
	id, ref string
	// names is a hash of the names in the stamp, in any order.
	names uint64
}

var namesSeed = maphash.MakeSeed()

func wordingOf(post *chat.Event) wording {
	w := wording{id: post.ID, ref: post.Ref}
	for _, count := range post.Vector {
		w.names += maphash.Comparable(namesSeed, count)
	}
	for from, row := range post.Matrix {
		for _, count := range row {
			w.names += maphash.String(namesSeed, from) * maphash.Comparable(namesSeed, count)
		}
	}
	return w
}

func newJournal() *journal { return &journal{posts: map[wording]*chat.Event{}} }

// add returns the place of an event's record, if it gets one. It also gives the
// event the journal's copy of the post's text and stamp, for others to share.
func (j *journal) add(by *witness, event *chat.Event) (place int) {
	// These weights include what the seats store for a delivery and for a post.
	const recordWeight, eventWeight, refWeight, authorWeight = 192, 640, 32, 40
	switch event.Kind {
	case chat.EventReady, chat.EventPeer, chat.EventNick, chat.EventMode, chat.EventSend, chat.EventReceive, chat.EventDeliver:
	default:
		return -1
	}
	key := wordingOf(event)
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if event.Kind == chat.EventReady {
		by.id = event.Member
	}
	like := j.posts[key]
	if like != nil {
		event.Text, event.Vector, event.Matrix = like.Text, like.Vector, like.Matrix
	} else {
		j.weight += 2*len(event.Text) + authorWeight*len(event.Vector)
	}
	if like == nil || !isPlain(event) {
		like = new(*event)
		j.weight += eventWeight + refWeight*len(event.Missing)
		if event.ID != "" && isPlain(event) {
			j.posts[key] = like
		}
	}
	j.records = append(j.records, record{like, by, event.Kind, event.At, event.Time, event.Via})
	j.weight += recordWeight
	return len(j.records) - 1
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
