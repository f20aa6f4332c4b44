package tui

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/vt"
	"github.com/muesli/termenv"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// testMember is a real member, with the test for its network.
type testMember struct {
	*chat.Member
	room, nick string
	key        chat.Key
	history    chat.History
}

// testSession is the Session of carol, who shares rooms with other real members.
// Packets pass at once, and time passes only when a test says so.
type testSession struct {
	t       testing.TB
	now     time.Time
	members []*testMember
	events  chan []chat.Event
	marks   readMarks
}

func (ts *testSession) join(room, nick string) {
	seed := sha256.Sum256([]byte(room + nick))
	key, storage := ed25519.NewKeyFromSeed(seed[:]), chat.NewMemoryStorage()
	member, err := chat.New(ts.now, chat.Config{Room: chat.Room{Name: room}, Nick: nick, Key: key, Rand: rand.NewChaCha8(seed), Storage: storage})
	if err != nil {
		ts.t.Fatal(err)
	}
	newcomer := &testMember{member, room, nick, chat.Key(key.Public().(ed25519.PublicKey)), chat.NewHistory(storage, key)}
	for _, other := range ts.members {
		if other.room == room {
			other.Link(ts.now, newcomer.key, true)
			newcomer.Link(ts.now, other.key, true)
		}
	}
	ts.members = append(ts.members, newcomer)
	ts.flush()
}

func (ts *testSession) member(room, nick string) *testMember {
	return ts.members[slices.IndexFunc(ts.members, func(s *testMember) bool { return s.room == room && s.nick == nick })]
}

func (ts *testSession) flush() {
	for moved := true; moved; {
		moved = false
		for _, from := range ts.members {
			out, err := from.Flush()
			if err != nil {
				ts.t.Fatal(err)
			}
			if from.nick == "carol" && len(out.Events) > 0 {
				ts.events <- slices.Clone(out.Events)
			}
			for _, packet := range out.Packets {
				moved = true
				for _, to := range ts.members {
					if to != from && to.room == from.room && (len(packet.To) == 0 || slices.Contains(packet.To, to.key)) {
						to.Packet(ts.now, from.key, packet.Data)
					}
				}
			}
		}
	}
}

func (ts *testSession) pass(d time.Duration) {
	for end := ts.now.Add(d); ts.now.Before(end); {
		ts.now = ts.now.Add(50 * time.Millisecond)
		for _, s := range ts.members {
			if !s.Deadline().After(ts.now) {
				s.Tick(ts.now)
			}
		}
		ts.flush()
	}
}

func (ts *testSession) say(room, nick, line string) error {
	defer ts.flush()
	return ts.member(room, nick).Line(ts.now, line)
}

func (ts *testSession) Line(room, line string) error {
	if name, ok := strings.CutPrefix(line, "/join "); ok {
		if strings.Contains(name, " ") {
			return errors.New("no such room")
		}
		ts.join(name, "carol")
		return nil
	}
	return ts.say(room, "carol", line)
}

func (ts *testSession) Rooms() []string {
	rooms := map[string]bool{}
	for _, s := range ts.members {
		rooms[s.room] = true
	}
	return slices.Sorted(maps.Keys(rooms))
}

func (ts *testSession) Events() <-chan []chat.Event       { return ts.events }
func (ts *testSession) View(room string) chat.View        { return ts.member(room, "carol").View() }
func (ts *testSession) Compare(room string) []chat.Column { return ts.member(room, "carol").Compare() }

func (ts *testSession) Search(ctx context.Context, room string, search chat.Search) iter.Seq2[chat.Event, error] {
	return ts.member(room, "carol").history.Find(ctx, search)
}

func (ts *testSession) ReadMarks(room string) (map[string]uint64, error) { return ts.marks[room], nil }

func (ts *testSession) SaveReadMarks(room string, marks map[string]uint64) error {
	ts.marks[room] = marks
	return nil
}

func (ts *testSession) History(room string, before uint64, limit int) ([]chat.Event, error) {
	return ts.member(room, "carol").history.Page(before, limit)
}

// user sits at carol's screen. It runs the model's commands in line, so a test
// never waits.
type user struct {
	*testSession
	screen *screen
}

func newUser(t testing.TB, width, height int, others ...string) *user {
	ts := &testSession{t: t, now: time.Now(), marks: readMarks{}, events: make(chan []chat.Event, 1<<14)}
	for _, nick := range append(others, "carol") {
		ts.join("lobby", nick)
	}
	u := &user{testSession: ts}
	u.open(ts, width, height)
	return u
}

func (u *user) open(session Session, width, height int) {
	u.screen = newScreen(context.Background(), paint.NewTheme(termenv.TrueColor, true), session, "this machine")
	u.screen.Init()
	u.screen.Update(tea.WindowSizeMsg{Width: width, Height: height})
}

func (u *user) refresh() {
	for again := true; again; {
		u.screen.Update(u.screen.feed.next(u.screen.query(), 0)())
		// The commands that a reading returns would wait, so do their work here.
		for len(u.screen.outbox.queue) > 0 {
			u.screen.Update(u.screen.outbox.first()())
		}
		s := u.screen
		if s.room.earlier.running() || (s.results.running() && s.results.wanted() > 0) {
			s.Update(s.feed.next(s.query(), fastPoll)())
			continue
		}
		again = len(u.events) > 0 || len(s.feed.wakeup) > 0 || s.joining || s.query().around > 0
	}
}

func (u *user) send(msg tea.Msg) {
	if batch, ok := msg.(tea.BatchMsg); ok {
		for _, cmd := range batch {
			u.send(cmd())
		}
	} else if _, cmd := u.screen.Update(msg); cmd != nil {
		u.send(cmd())
	}
}

func (u *user) press(keys ...tea.KeyType) {
	for _, key := range keys {
		u.refresh()
		u.send(tea.KeyMsg{Type: key})
	}
}

func (u *user) write(text string) { u.send(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(text)}) }

func (u *user) enter(lines ...string) {
	for _, line := range lines {
		u.write(line)
		u.press(tea.KeyEnter)
	}
}

// hear has others in the lobby type lines, each given as "nick: line".
func (u *user) hear(lines ...string) {
	u.t.Helper()
	for _, line := range lines {
		nick, text, _ := strings.Cut(line, ": ")
		if err := u.say("lobby", nick, text); err != nil {
			u.t.Fatal(err)
		}
	}
}

// look returns the screen as a terminal shows it, having checked that it fits.
func (u *user) look() string {
	u.t.Helper()
	u.refresh()
	return emulate(u.t, u.screen.View(), u.screen.width, u.screen.height)
}

func emulate(t testing.TB, frame string, width, height int) string {
	t.Helper()
	lines := strings.Split(frame, "\n")
	terminal := vt.NewEmulator(width, height)
	if _, err := terminal.WriteString(strings.Join(lines, "\r\n")); err != nil {
		t.Fatal(err)
	}
	if len(lines) != height || terminal.ScrollbackLen() > 0 {
		t.Fatalf("%d lines do not fill %d×%d exactly:\n%s", len(lines), width, height, frame)
	}
	for y, line := range lines {
		boxed := strings.ContainsAny(terminal.CellAt(0, y).Content, "│╭├╰")
		if edge := terminal.CellAt(width-1, y).Content; paint.Width(line) > width || boxed && !strings.ContainsAny(edge, "│╮┤╯") {
			t.Fatalf("line %d is out of shape at %d×%d:\n%s", y+1, width, height, terminal.String())
		}
	}
	return terminal.String()
}

// sees checks that texts are on the screen in this order, reading line by line
// and taking any run of spaces as one.
func (u *user) sees(texts ...string) {
	u.t.Helper()
	screen := u.look()
	rest := strings.Join(strings.Fields(screen), " ")
	for _, text := range texts {
		var found bool
		if _, rest, found = strings.Cut(rest, text); !found {
			u.t.Fatalf("no %q in its place among %q:\n%s", text, texts, screen)
		}
	}
}

func (u *user) misses(text string) {
	u.t.Helper()
	if screen := u.look(); strings.Contains(screen, text) {
		u.t.Fatalf("%q should not be there:\n%s", text, screen)
	}
}

// overtake makes bob's answer reach carol before alice's question.
func (u *user) overtake(mode string) {
	u.enter("/mode "+mode, "/hold alice")
	u.hear("alice: Lunch at noon?", "bob: /reply alice:1 Yes please")
}
