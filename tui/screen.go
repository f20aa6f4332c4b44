package tui

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/composer"
	"github.com/causerie-chat/causerie/tui/internal/paint"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// pane is what the middle of the screen shows.
type pane int

const (
	conversationPane pane = iota
	comparePane
	diagramPane
	clocksPane
	threadsPane
	helpPane
)

// activeTime is how long after an event the view is still polled often.
const activeTime = 2 * time.Second

// screen is the Bubble Tea model of the chat.
type screen struct {
	theme         *paint.Theme
	reach         string
	width, height int
	frame         string

	feed   *feed
	outbox outbox
	input  *composer.Composer

	rooms []*room
	room  *room
	// joining is set from a /join until its outcome is on the screen. Keys typed
	// meanwhile are deferred, lest they be posted in the wrong room.
	joining  bool
	deferred []tea.KeyMsg
	// linesDone counts the lines that the session has taken or refused.
	linesDone int

	// handover is set while a command has the terminal, or is about to.
	handover       *handover
	commandRunning atomic.Bool

	paging  bool
	leaving bool
	// activeUntil is the time until which things are expected to change.
	activeUntil time.Time

	pane pane
	// offset is how far a pane other than the conversation is scrolled.
	offset int
	// column is how far the tables of the clocks view are scrolled sideways.
	column  int
	columns []chat.Column
	// text is the size of the conversation as last drawn.
	textWidth, textHeight int
	// flash replaces the key hints until the next key.
	flash string
}

func newScreen(ctx context.Context, theme *paint.Theme, session Session, reach string) *screen {
	return &screen{
		theme:  theme,
		reach:  reach,
		feed:   &feed{ctx: ctx, session: session, wakeup: make(chan struct{}, 1)},
		outbox: outbox{send: session.Line},
		input:  composer.New(),
		room:   newRoom(""),
	}
}

// Init takes the first update itself, so that the first key finds a room.
func (s *screen) Init() tea.Cmd {
	_, cmd := s.Update(s.feed.next(query{}, 0)())
	return cmd
}

func (s *screen) View() string { return s.frame }

func (s *screen) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		s.width, s.height = msg.Width, msg.Height
	case tea.KeyMsg:
		cmd = s.press(msg)
	case update:
		cmd = s.read(msg)
	case page:
		s.paging = false
		if r := s.find(msg.room); r != nil && s.checked(r, msg) {
			r.log.addPage(msg.posts)
		}
	case lineResult:
		cmd = s.lineDone(msg)
	case commandEnded:
		cmd = s.endHandover(msg.err)
	case terminal.BackgroundMsg:
		*s.theme = *paint.ThemeFor(msg.Dark)
	}
	if s.leaving && len(s.outbox.queue) == 0 {
		return s, tea.Quit
	}
	s.frame = s.draw(time.Now())
	return s, cmd
}

func (s *screen) press(key tea.KeyMsg) tea.Cmd {
	if s.joining && key.Type != tea.KeyCtrlC {
		s.deferred = append(s.deferred, key)
		return nil
	}
	before := s.query()
	s.flash = ""
	cmd := s.key(key)
	if s.query() != before {
		s.feed.wake()
	}
	return tea.Batch(cmd, s.loadPage())
}

// finishJoin plays the keys that have waited for a /join.
func (s *screen) finishJoin() (cmds []tea.Cmd) {
	deferred := s.deferred
	s.joining, s.deferred = false, nil
	for _, key := range deferred {
		cmds = append(cmds, s.press(key))
	}
	return cmds
}

func (s *screen) query() query { return query{s.room.name, s.pane == comparePane, s.linesDone} }

func (s *screen) find(name string) *room {
	if i := slices.IndexFunc(s.rooms, func(r *room) bool { return r.name == name }); i >= 0 {
		return s.rooms[i]
	}
	return nil
}

// read takes in an update of the session and asks for the next.
func (s *screen) read(u update) tea.Cmd {
	if !u.open {
		return tea.Quit
	}
	s.apply(u)
	var cmds []tea.Cmd
	if s.joining && len(s.outbox.queue) == 0 && u.query == s.query() {
		cmds = s.finishJoin()
	}
	if s.handover != nil {
		return tea.Batch(append(cmds, s.startCommand())...)
	}
	timeout := idlePoll
	switch view := &s.room.view; {
	case u.query != s.query() && len(s.rooms) > 0:
		timeout = 0
	case time.Now().Before(s.activeUntil) || view.WaitingCount > 0 || view.Behind > 0:
		timeout = fastPoll
	}
	return tea.Batch(append(cmds, s.feed.next(s.query(), timeout))...)
}

func (s *screen) apply(u update) {
	s.syncRooms(u)
	for _, batch := range u.batches {
		s.activeUntil = time.Now().Add(activeTime)
		for i := range batch {
			s.record(&batch[i])
		}
	}
	for _, r := range s.rooms {
		r.endUpdate()
	}
	if r := s.find(u.room); r != nil {
		r.setView(u.view)
	}
	if log := &s.room.log; log.window != nil && len(u.batches) > 0 {
		// A reader near the end gets what is new, as far as there is space for it.
		log.slide(log.bottom, log.bottom)
		s.printer().scroll(0, s.textHeight)
	}
	if u.columns != nil && u.room == s.room.name {
		s.columns = u.columns
	}
}

func (s *screen) syncRooms(u update) {
	for _, history := range u.histories {
		r := newRoom(history.room)
		if s.checked(r, history) {
			for i := range history.posts {
				r.log.addPost(&history.posts[i])
			}
		}
		if s.rooms = append(s.rooms, r); s.joining {
			s.enter(r)
		}
	}
	s.rooms = slices.DeleteFunc(s.rooms, func(r *room) bool { return !slices.Contains(u.rooms, r.name) })
	if !slices.Contains(s.rooms, s.room) && len(s.rooms) > 0 {
		s.enter(s.rooms[0])
	}
}

// checked reports whether a page could be read, and says so in its room if not.
func (s *screen) checked(r *room, p page) bool {
	if p.err != nil {
		r.complain("cannot read the history: " + p.err.Error())
	}
	return p.err == nil
}

func (s *screen) record(event *chat.Event) {
	r := s.room
	if event.Room != r.name {
		if r = s.find(event.Room); r == nil {
			r = s.room // a room that has been left may still have something to say
			if event.Kind != chat.EventInfo && event.Kind != chat.EventError {
				return
			}
		}
	}
	if s.joining && event.Kind == chat.EventInfo {
		s.enter(r) // the answer to an invite to a room that is open already
	}
	watching := r == s.room && s.pane == conversationPane && r.log.window == nil && s.handover == nil
	r.record(event, watching)
	if r != s.room {
		return
	}
	if !watching && event.Message != "" {
		s.flash = event.Message
	}
	// A line that had to wait can be refused long after it was handed over.
	if event.Kind == chat.EventError && event.Text != "" && s.input.Empty() {
		s.input.SetText(event.Text)
	}
}

// enter shows another room. Each keeps its own unfinished line.
func (s *screen) enter(r *room) {
	if r == s.room {
		return
	}
	s.room.draft, s.room.marker = s.input.Text(), nil
	s.input.SetText(r.draft)
	s.room, s.columns, s.offset, s.column = r, nil, 0, 0
}

// lineDone gives a refused line back to the user.
func (s *screen) lineDone(h lineResult) tea.Cmd {
	s.linesDone++
	s.feed.wake()
	switch {
	case h.err == nil || h.typed == "":
	case s.input.Empty() && h.to == s.room.name && len(s.deferred) == 0:
		s.input.SetText(h.typed)
		s.leaving = false
		if h.answering != nil {
			s.choose(h.answering)
		}
	default:
		s.flash = "A line was refused; ↑ brings it back."
	}
	if h.err != nil {
		s.holdBackDeferred()
	}
	return s.outbox.pop()
}

// holdBackDeferred keeps what was typed for a room that could not be joined as
// a draft, by making each Enter a new line.
func (s *screen) holdBackDeferred() {
	for i, key := range s.deferred {
		if key.Type == tea.KeyEnter {
			s.deferred[i].Type = tea.KeyCtrlJ
		}
	}
}

// loadPage fetches more history if the reader is near the end of what is loaded.
func (s *screen) loadPage() tea.Cmd {
	log := &s.room.log
	if log.window == nil {
		return nil
	}
	top, bottom := log.bottom, log.bottom
	if _, shown := s.printer().conversation(s.textHeight); len(shown) > 0 {
		top = shown[len(shown)-1]
	}
	before, name := log.slide(top, bottom), s.room.name
	if before == 0 || s.paging {
		return nil
	}
	s.paging = true
	return func() tea.Msg { return s.feed.page(name, before, pageSize) }
}
