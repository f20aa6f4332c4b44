package chat_test

import (
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// starting returns a member that is alone, with a second of grace.
func starting(t *testing.T) (*world, *seat) {
	w := newWorld(t)
	alice := w.newSeat("alice")
	alice.start(time.Second)
	alice.connect()
	return w, alice
}

func TestAnyInputTellsTheTimeAndSoEndsTheWaitForTheRoom(t *testing.T) {
	for name, input := range map[string]func(*chat.Member, time.Time){
		"Line":    func(m *chat.Member, now time.Time) { _ = m.Line(now, "") },
		"Post":    func(m *chat.Member, now time.Time) { _, _ = m.Post(now, chat.Draft{}) },
		"Packet":  func(m *chat.Member, now time.Time) { m.Packet(now, chat.Key{}, nil) },
		"Link":    func(m *chat.Member, now time.Time) { m.Link(now, chat.Key{1}, false) },
		"Dialing": func(m *chat.Member, now time.Time) { m.Dialing(now, false) },
		"Leave":   (*chat.Member).Leave,
		"Tick":    (*chat.Member).Tick,
	} {
		w, alice := starting(t)
		alice.say("deferred")
		later := w.now.Add(time.Minute)
		input(alice.member, later)
		alice.flush()
		if sent := alice.of(chat.EventSend); len(sent) != 1 || !sent[0].Written.Equal(later) {
			t.Errorf("after %s, it sends %+v", name, sent)
		}
	}
}

func TestALineThatIsTooLongIsRefusedAndNotDeferred(t *testing.T) {
	w, alice := starting(t)
	if err := alice.member.Line(w.now, strings.Repeat("x", chat.MaxText+1)); err == nil || alice.member.Backlog().Held > 0 {
		t.Errorf("got %v, with the backlog %+v", err, alice.member.Backlog())
	}
}

func TestANewLinkHoldsNoLineBackOnceTheMemberHasPosted(t *testing.T) {
	w, alice := starting(t)
	w.pass(2 * time.Second)
	alice.say("alone")
	w.addLiar("stranger")
	alice.say("at once")
	alice.sees("alone", "at once")
}

func TestANewLinkHoldsNoLineBackOnceTheRoomIsMet(t *testing.T) {
	w, alice := starting(t)
	alice.start(time.Second) // now with a store, which may be a backup
	w.join("bob")
	w.addLiar("stranger")
	alice.say("at once")
	alice.sees("at once")
}

func TestNothingOvertakesALineThatIsDeferred(t *testing.T) {
	w, alice := starting(t)
	alice.say("first")
	w.now = w.now.Add(time.Minute)
	if posted, err := alice.member.Post(w.now, chat.Draft{Text: "draft"}); posted || err != nil {
		t.Errorf("a draft gives %t, %v", posted, err)
	}
	alice.say("second")
	alice.sees("first", "second")
}

func TestACommandThatPostsNothingDoesNotWaitForTheRoom(t *testing.T) {
	_, alice := starting(t)
	alice.say("/who")
	requireIn(t, alice.said(), "alice (you")
}
