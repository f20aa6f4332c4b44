package tui

import (
	"cmp"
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
	searchPane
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
	// question is what this key has asked the user to confirm, and lastQuestion
	// what the key before it asked.
	question, lastQuestion question
	// justPosted is set if the last line was a post, and offer is the edit of it
	// that ↑ has put in the input.
	justPosted bool
	offer      string

	quiet   bool
	results results
	alerts  alerts
	started time.Time
	// unfocused is set while the terminal says that the user is in another window.
	unfocused bool
}

func newScreen(ctx context.Context, theme *paint.Theme, session Session, reach string) *screen {
	return &screen{
		theme:   theme,
		reach:   reach,
		feed:    &feed{ctx: ctx, session: session, wakeup: make(chan struct{}, 1)},
		outbox:  outbox{send: session.Line},
		input:   composer.New(),
		room:    newRoom(""),
		alerts:  alerts{write: func(string) {}},
		started: time.Now(),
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
			if r.log.addPage(msg.posts); r.selected != nil {
				r.selected = cmp.Or(r.log.find(r.selected.ID), r.selected) // it may have been an ancestor
			}
		}
	case lineResult:
		cmd = s.lineDone(msg)
	case commandEnded:
		cmd = s.endHandover(msg.err)
	case terminal.WheelMsg:
		cmd = s.turnWheel(msg.Up)
	case terminal.FocusMsg:
		if s.unfocused, s.alerts.called = !msg.Focused, false; msg.Focused && s.quiet {
			s.room.seekUnread()
		}
	case terminal.BackgroundMsg:
		*s.theme = *paint.ThemeFor(msg.Dark)
	}
	if s.leaving && len(s.outbox.queue) == 0 {
		return s, tea.Quit
	}
	s.collect()
	selected := s.room.selected
	if s.frame = s.draw(time.Now()); s.room.selected != selected {
		s.frame = s.draw(time.Now()) // drawing has come to a hit, which changes the prompt
	}
	s.feed.marks.Store(new(s.readMarks()))
	s.alerts.announce(time.Now(), s.room, s.rooms)
	return s, cmd
}

func (s *screen) press(key tea.KeyMsg) tea.Cmd {
	if s.joining && key.Type != tea.KeyCtrlC {
		s.deferred = append(s.deferred, key)
		return nil
	}
	before := s.query()
	s.flash, s.question, s.lastQuestion = "", noQuestion, s.question
	s.alerts.called, s.unfocused, s.room.catchingUp = false, false, false
	cmd := s.key(key)
	if s.query() != before {
		s.feed.wake()
	}
	return tea.Batch(cmd, s.loadPage())
}

func (s *screen) turnWheel(up int) tea.Cmd {
	const linesPerNotch = 3
	if s.pane != threadsPane && s.pane != searchPane {
		up *= linesPerNotch
	}
	s.scroll(up)
	return s.loadPage()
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

func (s *screen) query() query {
	q := query{room: s.room.name, compare: s.pane == comparePane, linesDone: s.linesDone}
	if position := s.room.seek.position; position > 0 && !s.room.log.holds(position) {
		q.around = position
	}
	return q
}

// find returns the room with a name, which comes before its direct conversations.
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
		if r.endUpdate(); r.name == u.room {
			r.setView(u.view)
		}
	}
	if u.around > 0 && u.query == s.query() {
		if s.checked(s.room, u.sought); !s.room.log.moveTo(u.sought.posts, u.around) {
			s.room.seek = place{}
		}
	}
	if u.unsaved != nil {
		s.flash = "The read marks cannot be saved: " + u.unsaved.Error()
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
		if r := s.open(history); s.joining {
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
	r := s.find(event.Room)
	answer := event.Kind == chat.EventInfo || event.Kind == chat.EventError || event.Kind == chat.EventValue || event.Kind == chat.EventSnapshot
	switch {
	case answer && (r == nil || r == s.home()):
		r = s.room // a room that has been left may still have something to say
	case r == nil:
		return
	case event.Kind == chat.EventDeliver || event.Kind == chat.EventConflict:
		s.recordPost(r, event)
		return
	case event.Kind == chat.EventNick:
		for _, other := range s.rooms {
			if other.name == r.name && other.isDirect() {
				other.noteRename(event)
			}
		}
	}
	if s.joining && event.Kind == chat.EventInfo {
		s.enter(r) // the answer to an invite to a room that is open already
	}
	r.record(event, true)
	if r != s.room {
		return
	}
	if !s.watching(r) && event.Message != "" {
		s.flash = event.Message
	}
	// A line that had to wait can be refused long after it was handed over.
	if event.Kind == chat.EventError && event.Text != "" && s.input.Empty() {
		s.input.SetText(event.Text)
	}
}

// watching reports whether what is added to a conversation is drawn at once.
func (s *screen) watching(r *room) bool {
	return r == s.room && s.pane == conversationPane && r.log.window == nil && s.handover == nil
}

// recordPost gives a post to its room, and a direct message to its own
// conversation too.
func (s *screen) recordPost(home *room, post *chat.Event) {
	missed, fresh := home.missed(post, s.started), post.Position > home.log.last
	add := func(r *room) {
		r.catchingUp = r.catchingUp && missed
		r.record(post, s.watching(r) && !s.unfocused && !missed)
		if missed && s.watching(r) && r.unread.any() {
			r.catchingUp = true
			r.seekUnread()
		}
	}
	r := home
	if add(r); len(post.To) > 0 && !post.Ignored && fresh {
		r = s.direct(home, post.Others())
		if add(r); post.Own && s.quiet && r != s.room {
			s.flash = "Sent. /query " + r.partners() + " shows your conversation."
		}
	}
	if fresh && r.isNews(post) && callsReader(post) {
		s.alerts.call(post)
	}
}

// enter shows another room. Each keeps its own unfinished line.
func (s *screen) enter(r *room) {
	if r == s.room {
		return
	}
	if s.room.draft = s.input.Text(); !s.room.unread.any() {
		s.room.marker = 0
	}
	s.input.SetText(r.draft)
	s.room, s.columns, s.offset, s.column = r, nil, 0, 0
	s.justPosted = false
	r.seekUnread()
}

// lineDone gives a refused line back to the user.
func (s *screen) lineDone(h lineResult) tea.Cmd {
	s.linesDone++
	s.feed.wake()
	switch {
	case h.err == nil || h.typed == "":
	case s.input.Empty() && h.from == s.room && len(s.deferred) == 0:
		s.input.SetText(h.typed)
		s.leaving = false
		if h.answering != nil {
			s.choose(h.answering)
		}
	default:
		s.flash = "A line was refused; ↑ brings it back."
	}
	if h.err != nil {
		s.justPosted = false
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
