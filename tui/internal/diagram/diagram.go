// Package diagram draws recent events as a space-time diagram: a line for each
// member, time running to the right, and a slanting stroke for each post on
// its way.
package diagram

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// A diagram remembers window events, or windowEach for each observer if that is more.
const window, windowEach = 240, 60

// Diagram holds the latest events of one member, or of several. The zero
// Diagram is empty.
type Diagram struct {
	// Observers is the number of members whose events are added.
	Observers int
	events    []*chat.Event
}

// Add records an event, which must not change afterwards.
func (d *Diagram) Add(event *chat.Event) {
	switch event.Kind {
	case chat.EventSend, chat.EventReceive, chat.EventWait, chat.EventDeliver, chat.EventFloor, chat.EventSnapshot:
		d.events = append(paint.Tail(d.events, max(window, windowEach*d.Observers)-1), event)
	}
}

// eventStop is the diagram's own kind of event, since a crash leaves none.
const eventStop chat.EventKind = "stop"

// Stop records that a member has stopped, some time after its last event.
func (d *Diagram) Stop(member string) {
	at := len(d.events)
	for at > 0 && d.events[at-1].At != member {
		at--
	}
	d.events = slices.Insert(d.events, at, &chat.Event{Kind: eventStop, At: member})
}

// Rewrite replaces each event by what change makes of it.
func (d *Diagram) Rewrite(change func(*chat.Event) *chat.Event) {
	for i, event := range d.events {
		d.events[i] = change(event)
	}
}

type markKind int

const (
	sent markKind = iota
	received
	delivered
	// implied is a delivery at another member that only a stamp tells of.
	implied
	// floor is a request for the floor, its grant or its release.
	floor
	stopped
	// cut is where a member noted its state for a snapshot.
	cut
)

// mark is one point on a member's line.
type mark struct {
	kind  markKind
	lane  string
	event *chat.Event
	// cause is the send that brought a receipt, and the receipt of a delivery.
	cause *mark
	// waited and done are set on a receipt that had to wait, and that has been
	// delivered.
	waited, done bool
	// column is the mark's place in time. A prompt delivery shares its receipt's.
	column int
	prompt bool
	// apart starts a new column for a mark that no arrow places after the others.
	apart bool
	// orphan is set on a delivery inside a cut whose send is outside it.
	orphan bool
}

// marks returns the points to draw, causes before effects. Watched tells
// whose own events are known.
func (d *Diagram) marks(watched []string) []*mark {
	type receipt struct{ lane, id string }
	var marks []*mark
	sends := map[string]*mark{}
	receipts := map[receipt]*mark{}
	sendOf := func(post *chat.Event) *mark {
		if sends[post.ID] == nil {
			sends[post.ID] = &mark{kind: sent, lane: post.From, event: post}
			marks = insertSend(marks, sends[post.ID])
		}
		return sends[post.ID]
	}
	for i, event := range d.events {
		key := receipt{event.At, event.ID}
		arrival := receipts[key]
		switch {
		case event.Kind == chat.EventFloor:
			marks = append(marks, &mark{kind: floor, lane: event.At, event: event, apart: true})
		case event.Kind == eventStop:
			marks = append(marks, &mark{kind: stopped, lane: event.At, event: event, apart: true})
		case event.Kind == chat.EventSnapshot:
			marks = withCut(marks, event)
		case event.Kind == chat.EventSend:
			send := sendOf(event)
			// In total mode even one's own post can wait.
			receipts[key] = send
		case event.Kind == chat.EventReceive:
			cause := sendOf(event)
			if carrier := carrierOf(event, d.events[i:]); carrier != nil {
				cause = sendOf(carrier)
			}
			receipts[key] = &mark{kind: received, lane: event.At, event: event, cause: cause}
			marks = append(marks, receipts[key])
		case arrival == nil:
		case event.Kind == chat.EventWait:
			arrival.waited = true
		default:
			if arrival.done = true; arrival.kind == received || arrival.waited {
				marks = append(marks, &mark{kind: delivered, lane: event.At, event: event, cause: arrival})
			}
		}
	}
	return withImplied(marks, watched)
}

// carrierOf returns the receipt of the post on which another came, if it did.
func carrierOf(carried *chat.Event, later []*chat.Event) *chat.Event {
	if carried.Carrier == "" {
		return nil
	}
	for _, event := range later {
		if event.Kind == chat.EventReceive && event.ID == carried.Carrier {
			return event
		}
	}
	return nil
}

// insertSend places a send as late as it can have been: just before the first
// send that has it in its past.
func insertSend(marks []*mark, send *mark) []*mark {
	at := slices.IndexFunc(marks, func(m *mark) bool { return m.kind == sent && precedes(send.event, m.event) })
	if at < 0 {
		at = len(marks)
	}
	return slices.Insert(marks, at, send)
}

// precedes reports whether post a is in the past of another post b.
func precedes(a, b *chat.Event) bool {
	if len(a.To) > 0 {
		return b.Matrix[a.From].Get(a.To[0]) >= a.Matrix[a.From].Get(a.To[0])
	}
	return b.Vector.Get(a.From) >= a.Vector.Get(a.From)
}

// withImplied adds, before each send by an unwatched member, the posts that
// its stamp shows to have newly entered that member's past.
func withImplied(marks []*mark, watched []string) []*mark {
	var all, sends []*mark
	for _, m := range marks {
		if m.kind == sent {
			if !slices.Contains(watched, m.lane) {
				for _, cause := range latestCauses(m, sends) {
					all = append(all, &mark{kind: implied, lane: m.lane, event: cause.event, cause: cause})
				}
			}
			sends = append(sends, m)
		}
		all = append(all, m)
	}
	return all
}

// latestCauses returns the sends on other lines that precede send with no
// known post in between.
func latestCauses(send *mark, earlier []*mark) []*mark {
	var latest []*mark
	for _, m := range slices.Backward(earlier) {
		hidden := func(later *mark) bool { return precedes(m.event, later.event) }
		if precedes(m.event, send.event) && !slices.ContainsFunc(latest, hidden) {
			latest = append(latest, m)
		}
	}
	slices.Reverse(latest)
	return slices.DeleteFunc(latest, func(m *mark) bool { return m.lane == send.lane })
}

// assignColumns keeps the order of marks, lets those on different lines share
// a column, and returns the number of columns.
func assignColumns(marks []*mark) int {
	column, last := 0, map[string]*mark{}
	for _, m := range marks {
		before := last[m.lane]
		last[m.lane] = m
		if m.prompt = m.kind == delivered && before == m.cause && !m.cause.waited; m.prompt {
			m.column = before.column
			continue
		}
		if m.apart && m != marks[0] {
			column++
		}
		for _, earlier := range []*mark{before, m.cause} {
			if earlier != nil {
				column = max(column, earlier.column+1)
			}
		}
		m.column = column
	}
	return column + 1
}

// chooseLanes returns at most limit members, in the order of their names. If not
// all fit, it takes the frame's focus and those who act in the columns from
// first to last: idle lines would only be in the way.
func chooseLanes(marks []*mark, frame Frame, first, last, limit int) []string {
	var lanes []string
	names, crowded := frame.Names, len(frame.Names) > limit
	add := func(name string, needed bool) {
		if len(lanes) < limit && (needed || !crowded || len(lanes) < busyLanes) && !slices.Contains(lanes, name) {
			lanes = append(lanes, name)
		}
	}
	for _, name := range frame.Focus {
		add(name, true)
	}
	for _, sendsOnly := range []bool{true, false} {
		for _, m := range slices.Backward(marks) {
			if m.column <= last && (m.kind == sent || !sendsOnly && m.column >= first) {
				add(m.lane, m.column >= first)
			}
		}
	}
	for _, name := range names {
		add(name, false)
	}
	slices.SortFunc(lanes, func(a, b string) int {
		if i, j := slices.Index(names, a), slices.Index(names, b); i != j {
			return i - j
		}
		return strings.Compare(a, b)
	})
	return lanes
}
