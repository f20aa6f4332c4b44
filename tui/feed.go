package tui

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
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
	// polled: often while something is going on.
	fastPoll = 100 * time.Millisecond
	idlePoll = time.Second
	// compareEvery spares the member a replay for every frame of a burst.
	compareEvery = 250 * time.Millisecond
	// saveEvery bounds how much reading a crash can forget.
	saveEvery = 2 * time.Second
)

// gather waits for events, a wakeup or the end of timeout, whichever is first.
func gather[E any](ctx context.Context, events <-chan []E, wakeup <-chan struct{}, timeout time.Duration) (batches [][]E, open bool) {
	timer := time.NewTimer(timeout)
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
		case <-wakeup:
			return batches, true
		case <-ctx.Done():
			return batches, false
		}
	}
	return batches, true
}

// query is what the screen wants to know besides events.
type query struct {
	room    string
	compare bool
	// linesDone tells an update taken after a line from one taken before it.
	linesDone int
	// around is the Position of a post to show that is not in memory, or 0.
	around uint64
}

// update is what a session has to tell at one moment. Updates are taken one after another, so
// none is older than the one before.
type update struct {
	query
	batches [][]chat.Event
	open    bool
	rooms   []string
	// histories holds the latest posts of the rooms that are new to the screen.
	histories []storedRoom
	// sought is the page around query.around.
	sought page
	// unsaved says why the read marks could not be saved.
	unsaved error
	view    chat.View
	columns []chat.Column
}

// page is some of a room's stored history.
type page struct {
	room  string
	posts []chat.Event
	err   error
}

// storedRoom is a room's latest posts, back to its read marks if that is not too far.
type storedRoom struct {
	page
	marks map[string]uint64
}

// feed reads a session without ever blocking the screen.
type feed struct {
	ctx      context.Context
	session  Session
	wakeup   chan struct{}
	known    []string
	compared time.Time

	// marks are the screen's latest, and saved those that the session has.
	marks   atomic.Pointer[readMarks]
	saving  sync.Mutex
	saved   readMarks
	savedAt time.Time
}

// wake cuts short the wait of the update under way.
func (f *feed) wake() {
	select {
	case f.wakeup <- struct{}{}:
	default:
	}
}

func (f *feed) next(want query, timeout time.Duration) tea.Cmd {
	return func() tea.Msg { return f.read(want, timeout) }
}

func (f *feed) read(want query, timeout time.Duration) update {
	u := update{query: want}
	if u.batches, u.open = gather(f.ctx, f.session.Events(), f.wakeup, timeout); !u.open {
		return u
	}
	u.rooms = f.session.Rooms()
	for _, name := range u.rooms {
		if !slices.Contains(f.known, name) {
			u.histories = append(u.histories, f.stored(name))
		}
	}
	if f.known = u.rooms; len(u.rooms) == 0 {
		return u
	}
	if !slices.Contains(u.rooms, u.room) {
		u.room = u.rooms[0]
	}
	u.view, u.unsaved = f.session.View(u.room), f.saveMarks(saveEvery)
	if want.around > 0 {
		u.sought = f.page(u.room, want.around+pageSize, 2*pageSize)
	}
	if want.compare && (timeout == 0 || time.Since(f.compared) >= compareEvery) {
		u.columns, f.compared = f.session.Compare(u.room), time.Now()
	}
	return u
}

func (f *feed) page(room string, before uint64, limit int) page {
	posts, err := f.session.History(room, before, limit)
	return page{room, posts, err}
}

func (f *feed) stored(room string) storedRoom {
	stored := storedRoom{page: f.page(room, 0, recentSize)}
	if keeper, ok := f.session.(markKeeper); ok {
		stored.marks, _ = keeper.ReadMarks(room) // damaged marks are as none, and are written anew
	}
	if len(stored.marks) == 0 || len(stored.posts) == 0 {
		return stored
	}
	first := stored.posts[0].Position
	if read := slices.Min(slices.Collect(maps.Values(stored.marks))); read < first-1 {
		earlier := f.page(room, first, int(min(first-1-read, unreadMost-recentSize)))
		stored.posts, stored.err = append(earlier.posts, stored.posts...), earlier.err
	}
	return stored
}

// saveMarks stores the marks that have changed, unless it did within some time.
func (f *feed) saveMarks(within time.Duration) (err error) {
	f.saving.Lock()
	defer f.saving.Unlock()
	keeper, ok := f.session.(markKeeper)
	marks := f.marks.Load()
	if !ok || marks == nil || time.Since(f.savedAt) < within {
		return nil
	}
	for room, latest := range *marks {
		if !maps.Equal(latest, f.saved[room]) {
			err, f.savedAt = errors.Join(err, keeper.SaveReadMarks(room, latest)), time.Now()
		}
	}
	f.saved = *marks
	return err
}
