package tui

import (
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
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

// seat is a real member, with the test for its network.
type seat struct {
	*chat.Member
	room, nick string
	key        chat.Key
	history    chat.History
}

// table is the Session of carol, who shares rooms with other real members.
// Packets pass at once, and time passes only when a test says so.
type table struct {
	t      testing.TB
	now    time.Time
	seats  []*seat
	events chan []chat.Event
}

func (tb *table) join(room, nick string) {
	seed := sha256.Sum256([]byte(room + nick))
	key, storage := ed25519.NewKeyFromSeed(seed[:]), chat.NewMemoryStorage()
	member, err := chat.New(tb.now, chat.Config{Room: chat.Room{Name: room}, Nick: nick, Key: key, Rand: rand.NewChaCha8(seed), Storage: storage})
	if err != nil {
		tb.t.Fatal(err)
	}
	newcomer := &seat{member, room, nick, chat.Key(key.Public().(ed25519.PublicKey)), chat.NewHistory(storage, key)}
	for _, other := range tb.seats {
		if other.room == room {
			other.Link(tb.now, newcomer.key, true)
			newcomer.Link(tb.now, other.key, true)
		}
	}
	tb.seats = append(tb.seats, newcomer)
	tb.flush()
}

func (tb *table) seat(room, nick string) *seat {
	return tb.seats[slices.IndexFunc(tb.seats, func(s *seat) bool { return s.room == room && s.nick == nick })]
}

func (tb *table) flush() {
	for moved := true; moved; {
		moved = false
		for _, from := range tb.seats {
			out, err := from.Flush()
			if err != nil {
				tb.t.Fatal(err)
			}
			if from.nick == "carol" && len(out.Events) > 0 {
				tb.events <- slices.Clone(out.Events)
			}
			for _, packet := range out.Packets {
				moved = true
				for _, to := range tb.seats {
					if to != from && to.room == from.room && (len(packet.To) == 0 || slices.Contains(packet.To, to.key)) {
						to.Packet(tb.now, from.key, packet.Data)
					}
				}
			}
		}
	}
}

func (tb *table) pass(d time.Duration) {
	for end := tb.now.Add(d); tb.now.Before(end); {
		tb.now = tb.now.Add(50 * time.Millisecond)
		for _, s := range tb.seats {
			if !s.Deadline().After(tb.now) {
				s.Tick(tb.now)
			}
		}
		tb.flush()
	}
}

func (tb *table) say(room, nick, line string) error {
	defer tb.flush()
	return tb.seat(room, nick).Line(tb.now, line)
}

func (tb *table) Line(room, line string) error {
	if name, ok := strings.CutPrefix(line, "/join "); ok {
		if strings.Contains(name, " ") {
			return errors.New("no such room")
		}
		tb.join(name, "carol")
		return nil
	}
	return tb.say(room, "carol", line)
}

func (tb *table) Rooms() []string {
	rooms := map[string]bool{}
	for _, s := range tb.seats {
		rooms[s.room] = true
	}
	return slices.Sorted(maps.Keys(rooms))
}

func (tb *table) Events() <-chan []chat.Event       { return tb.events }
func (tb *table) View(room string) chat.View        { return tb.seat(room, "carol").View() }
func (tb *table) Compare(room string) []chat.Column { return tb.seat(room, "carol").Compare() }

func (tb *table) History(room string, before uint64, limit int) ([]chat.Event, error) {
	return tb.seat(room, "carol").history.Page(before, limit)
}

// user sits at carol's screen. It runs the model's commands in line, so a test
// never waits.
type user struct {
	*table
	screen *screen
}

func sitDown(t testing.TB, width, height int, others ...string) *user {
	tb := &table{t: t, now: time.Now(), events: make(chan []chat.Event, 1<<14)}
	for _, nick := range append(others, "carol") {
		tb.join("lobby", nick)
	}
	u := &user{table: tb}
	u.open(tb, width, height)
	return u
}

func (u *user) open(session Session, width, height int) {
	u.screen = newScreen(context.Background(), paint.NewTheme(termenv.TrueColor, true), session, "this machine")
	u.screen.Init()
	u.screen.Update(tea.WindowSizeMsg{Width: width, Height: height})
}

func (u *user) refresh() {
	for again := true; again; {
		u.screen.Update(u.screen.feed.next(u.screen.interest(), 0)())
		// The commands that a reading returns would wait, so do their work here.
		for len(u.screen.outbox.queue) > 0 {
			u.screen.Update(u.screen.outbox.first()())
		}
		again = len(u.events) > 0 || len(u.screen.feed.poke) > 0 || u.screen.joining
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
