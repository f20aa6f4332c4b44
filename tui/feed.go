package tui

import (
	"context"
	"slices"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

const (
	// Events are gathered for part of a frame, so that a burst is not drawn
	// post by post, and up to a number that leaves time for the keyboard.
	gatherTime = time.Second / terminal.FramesPerSecond / 2
	gatherMost = 8192

	// Timers and acknowledgements change without an event, so the view is also
	// polled: briskly while something is going on.
	briskPoll = 100 * time.Millisecond
	idlePoll  = time.Second
	// compareEvery spares the member a replay for every frame of a burst.
	compareEvery = 250 * time.Millisecond
)

// gather waits for events, a poke or the end of patience, whichever is first.
func gather[E any](ctx context.Context, events <-chan []E, poke <-chan struct{}, patience time.Duration) (batches [][]E, open bool) {
	timer := time.NewTimer(patience)
	defer timer.Stop()
	for total := 0; total < gatherMost; {
		select {
		case batch, ok := <-events:
			if !ok {
				return batches, false
			}
			if batches == nil {
				timer.Reset(gatherTime)
			}
			batches, total = append(batches, batch), total+len(batch)
		case <-timer.C:
			return batches, true
		case <-poke:
			return batches, true
		case <-ctx.Done():
			return batches, false
		}
	}
	return batches, true
}

// interest is what the screen wants to know besides events.
type interest struct {
	room    string
	compare bool
	// handed tells a reading taken after a line from one taken before it.
	handed int
}

// news is one reading of a session. Readings are taken one after another, so
// none is older than the one before.
type news struct {
	interest
	batches [][]chat.Event
	open    bool
	rooms   []string
	// histories holds the latest posts of the rooms that are new to the screen.
	histories []page
	view      chat.View
	columns   []chat.Column
}

// page is some of a room's stored history.
type page struct {
	room  string
	posts []chat.Event
	err   error
}

// feed reads a session without ever blocking the screen.
type feed struct {
	ctx      context.Context
	session  Session
	poke     chan struct{}
	known    []string
	compared time.Time
}

// wake cuts short the wait of the reading under way.
func (f *feed) wake() {
	select {
	case f.poke <- struct{}{}:
	default:
	}
}

func (f *feed) next(want interest, patience time.Duration) tea.Cmd {
	return func() tea.Msg { return f.read(want, patience) }
}

func (f *feed) read(want interest, patience time.Duration) news {
	n := news{interest: want}
	if n.batches, n.open = gather(f.ctx, f.session.Events(), f.poke, patience); !n.open {
		return n
	}
	n.rooms = f.session.Rooms()
	for _, name := range n.rooms {
		if !slices.Contains(f.known, name) {
			n.histories = append(n.histories, f.page(name, 0, recentSize))
		}
	}
	if f.known = n.rooms; len(n.rooms) == 0 {
		return n
	}
	if !slices.Contains(n.rooms, n.room) {
		n.room = n.rooms[0]
	}
	n.view = f.session.View(n.room)
	if want.compare && (patience == 0 || time.Since(f.compared) >= compareEvery) {
		n.columns, f.compared = f.session.Compare(n.room), time.Now()
	}
	return n
}

func (f *feed) page(room string, before uint64, limit int) page {
	posts, err := f.session.History(room, before, limit)
	return page{room, posts, err}
}
