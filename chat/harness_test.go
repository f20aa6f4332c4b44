package chat_test

import (
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

const latency = 10 * time.Millisecond

// world is a room on virtual time, where every packet takes the same time.
type world struct {
	t       testing.TB
	room    chat.Room
	now     time.Time
	seats   []*seat
	transit []letter
	// lose, if set, chooses packets that never arrive.
	lose    func(letter) bool
	starts  int
	latency time.Duration
	limits  chat.Limits
}

type letter struct {
	from, to *seat
	chat.Packet
	due time.Time
}

// seat is a place in the room: an honest member or, if that is nil, a peer that
// the test plays.
type seat struct {
	world   *world
	nick    string
	key     ed25519.PrivateKey
	storage chat.Storage
	member  *chat.Member
	events  []chat.Event
	sent    []chat.Packet
	// hear takes the packets for a peer that the test plays.
	hear func(letter)
}

func newWorld(t testing.TB) *world {
	return &world{t: t, room: chat.Room{Name: "lobby"}, latency: latency, now: time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)}
}

// trio returns three members who have met.
func trio(t testing.TB) (w *world, alice, bob, carol *seat) {
	w = newWorld(t)
	return w, w.join("alice"), w.join("bob"), w.join("carol")
}

func keyFrom(words string) ed25519.PrivateKey {
	seed := sha256.Sum256([]byte(words))
	return ed25519.NewKeyFromSeed(seed[:])
}

func (s *seat) address() chat.Key { return chat.Key(s.key.Public().(ed25519.PublicKey)) }

func (w *world) newSeat(nick string) *seat {
	w.starts++
	return &seat{world: w, nick: nick, key: keyFrom(fmt.Sprint(nick, " ", w.starts)), storage: chat.NewMemoryStorage()}
}

func (w *world) join(nick string) *seat {
	s := w.newSeat(nick)
	s.start(0)
	s.connect()
	w.pass(time.Second)
	return s
}

// start runs a member on the seat's storage, linked to nobody.
func (s *seat) start(grace time.Duration) {
	s.world.t.Helper()
	s.world.starts++
	var err error
	s.member, err = chat.New(s.world.now, chat.Config{
		Room: s.world.room, Nick: s.nick, Key: s.key, Storage: s.storage, Grace: grace, Limits: s.world.limits,
		Rand: rand.NewChaCha8([32]byte{byte(s.world.starts), byte(s.world.starts >> 8)}),
	})
	if err != nil {
		s.world.t.Fatal(err)
	}
	s.events = nil
	s.flush()
}

func (s *seat) connect() {
	others := s.world.seats
	s.world.seats = append(s.world.seats, s)
	for _, other := range others {
		s.link(other, true)
		other.link(s, true)
	}
}

func (s *seat) disconnect() {
	s.world.seats = slices.DeleteFunc(s.world.seats, func(other *seat) bool { return other == s })
	for _, other := range s.world.seats {
		s.link(other, false)
		other.link(s, false)
	}
}

func (s *seat) link(other *seat, up bool) {
	if s.member != nil {
		s.member.Link(s.world.now, other.address(), up)
		s.flush()
	}
}

// restart is a crash and a new start from the same storage.
func (s *seat) restart() {
	s.disconnect()
	s.start(0)
	s.connect()
	s.world.pass(time.Second)
}

func (s *seat) flush() {
	s.world.t.Helper()
	output, err := s.member.Flush()
	if err != nil {
		s.world.t.Fatal(err)
	}
	s.events = append(s.events, output.Events...)
	for _, packet := range output.Packets {
		s.post(packet)
	}
}

func (s *seat) post(packet chat.Packet) {
	w := s.world
	s.sent = append(s.sent, packet)
	for _, to := range w.seats {
		addressed := len(packet.To) == 0 || slices.Contains(packet.To, to.address())
		if to != s && addressed && slices.Contains(w.seats, s) {
			w.transit = append(w.transit, letter{s, to, packet, w.now.Add(w.latency)})
		}
	}
}

// say types lines, each with a Flush of its own.
func (s *seat) say(lines ...string) {
	s.world.t.Helper()
	for _, line := range lines {
		s.burst(line)
	}
}

// burst types lines that share one Flush.
func (s *seat) burst(lines ...string) {
	s.world.t.Helper()
	for _, line := range lines {
		if err := s.member.Line(s.world.now, line); err != nil {
			s.world.t.Fatalf("%s: %s: %v", s.nick, line, err)
		}
	}
	s.flush()
}

// tell is say, followed by time for everything to arrive.
func (s *seat) tell(lines ...string) {
	s.world.t.Helper()
	s.say(lines...)
	s.world.pass(time.Second)
}

// ask types a command, and returns the first event that follows.
func (s *seat) ask(line string) chat.Event {
	s.world.t.Helper()
	before := len(s.events)
	_ = s.member.Line(s.world.now, line) // it is an event too
	s.flush()
	for i := 0; len(s.events) == before && i < 1000; i++ {
		s.world.pass(latency)
	}
	if len(s.events) == before {
		s.world.t.Fatalf("%s got no answer to %s", s.nick, line)
	}
	return s.events[before]
}

// pass lets virtual time go by.
func (w *world) pass(duration time.Duration) {
	w.t.Helper()
	end := w.now.Add(duration)
	for steps := 0; ; steps++ {
		next, ticking := end.Add(1), (*seat)(nil)
		for _, s := range w.seats {
			if s.member != nil && s.member.Deadline().Before(next) {
				next, ticking = s.member.Deadline(), s
			}
		}
		switch {
		case steps > 1_000_000:
			w.t.Fatal("the room never comes to rest")
		case len(w.transit) > 0 && !w.transit[0].due.After(next) && !w.transit[0].due.After(end):
			arriving := w.transit[0]
			w.transit, w.now = w.transit[1:], arriving.due
			w.hand(arriving)
		case ticking != nil:
			if next.After(w.now) {
				w.now = next
			}
			ticking.member.Tick(w.now)
			ticking.flush()
		default:
			w.now = end
			return
		}
	}
}

func (w *world) hand(l letter) {
	switch {
	case !slices.Contains(w.seats, l.to) || (w.lose != nil && w.lose(l)):
	case l.to.member != nil:
		from := l.from.address()
		if len(l.To) == 0 {
			from = chat.Key{}
		}
		l.to.member.Packet(w.now, from, l.Data)
		l.to.flush()
	case l.to.hear != nil:
		l.to.hear(l)
	}
}

func (s *seat) of(kind chat.EventKind) []chat.Event {
	return slices.DeleteFunc(slices.Clone(s.events), func(e chat.Event) bool { return e.Kind != kind })
}

func (s *seat) texts(kind chat.EventKind) []string {
	var texts []string
	for _, event := range s.of(kind) {
		if event.Key == "" {
			texts = append(texts, event.Text)
		}
	}
	return texts
}

// event returns the event of a kind about the post with a text.
func (s *seat) event(kind chat.EventKind, text string) chat.Event {
	s.world.t.Helper()
	for _, event := range s.of(kind) {
		if event.Text == text {
			return event
		}
	}
	s.world.t.Fatalf("%s has no %s event for %q", s.nick, kind, text)
	return chat.Event{}
}

// sees requires exactly these deliveries since the member's last start.
func (s *seat) sees(want ...string) {
	s.world.t.Helper()
	if got := s.texts(chat.EventDeliver); !slices.Equal(got, want) {
		s.world.t.Fatalf("%s sees %.40q, want %.40q", s.nick, got[:min(len(got), 20)], want[:min(len(want), 20)])
	}
}

// flags requires exactly these violations.
func (s *seat) flags(want ...ordering.Violation) {
	s.world.t.Helper()
	var got []ordering.Violation
	for _, event := range s.of(chat.EventDeliver) {
		if event.Violation != "" {
			got = append(got, event.Violation)
		}
	}
	if !slices.Equal(got, want) {
		s.world.t.Fatalf("%s has the violations %q, want %q", s.nick, got, want)
	}
}

// said returns all the member's notices and errors.
func (s *seat) said() string {
	var messages []string
	for _, event := range s.events {
		if event.Kind == chat.EventInfo || event.Kind == chat.EventError {
			messages = append(messages, event.Message)
		}
	}
	return strings.Join(messages, "\n")
}

func requireIn(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}
