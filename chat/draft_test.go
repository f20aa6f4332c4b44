package chat_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

func (s *seat) postDraft(draft chat.Draft) {
	s.world.t.Helper()
	if posted, err := s.member.Post(s.world.now, draft); !posted || err != nil {
		s.world.t.Fatalf("%+v: %v, %v", draft, posted, err)
	}
	s.flush()
	s.world.pass(time.Second)
}

func (s *seat) deliveredTexts() (texts []string) {
	for _, event := range s.events {
		if event.Kind == chat.EventDeliver {
			texts = append(texts, event.Text)
		}
	}
	return texts
}

func TestADraftIsPostedOnceWhereverACrashFalls(t *testing.T) {
	w, alice, bob, _ := trio(t)
	draft := chat.Draft{ID: "first", Text: "/quit"}
	if _, err := alice.member.Post(w.now, draft); err != nil {
		t.Fatal(err)
	}
	alice.restart() // before the commit
	alice.postDraft(draft)
	alice.restart() // after it
	alice.tell("typed meanwhile")
	alice.postDraft(draft)
	alice.postDraft(chat.Draft{ID: "second", Text: "/quit"})
	if got, want := bob.deliveredTexts(), []string{"/quit", "typed meanwhile", "/quit"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestADraftWaitsForTheRoomToBeFound(t *testing.T) {
	w := newWorld(t)
	alice := w.newSeat("alice")
	alice.start(time.Second)
	alice.connect()
	if posted, err := alice.member.Post(w.now, chat.Draft{Text: "early"}); posted || err != nil {
		t.Fatalf("got %v, %v", posted, err)
	}
	w.pass(2 * time.Second)
	alice.postDraft(chat.Draft{Text: "in time"})
	if got := alice.deliveredTexts(); !slices.Equal(got, []string{"in time"}) {
		t.Errorf("got %q", got)
	}
}

func TestACheckedDraftKeepsItsRecipient(t *testing.T) {
	w, alice, bob, carol := trio(t)
	draft, err := chat.Draft{To: []string{"bob", "alice"}, Text: "secret"}.Check(w.room, alice.key, alice.storage)
	if err != nil || len(draft.To) != 1 {
		t.Fatalf("got %+v, %v", draft, err)
	}
	bob.tell("/nick robert")
	carol.tell("/nick bob", "/nick "+draft.To[0])
	alice.postDraft(draft)
	if !slices.Equal(bob.deliveredTexts(), []string{"secret"}) || len(carol.deliveredTexts()) > 0 {
		t.Errorf("bob has %q, and carol %q", bob.deliveredTexts(), carol.deliveredTexts())
	}
	if _, err := (chat.Draft{To: []string{"alice"}, Text: "me"}).Check(w.room, alice.key, alice.storage); !errors.Is(err, chat.ErrOnlySelf) {
		t.Errorf("a draft to oneself: %v", err)
	}
}

func TestADraftMustBeUTF8(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	for _, draft := range []chat.Draft{{Text: "caf\xe9"}, {Subject: "caf\xe9", Text: "menu"}} {
		if posted, err := alice.member.Post(w.now, draft); posted || !errors.Is(err, chat.ErrDraft) {
			t.Errorf("%+q: %t, %v", draft, posted, err)
		}
	}
}

// unreadable is a storage that cannot give back its bundles.
type unreadable struct{ chat.Storage }

var errUnreadable = errors.New("the disk has failed")

func (unreadable) Bundles(_, _, _ uint64, _ int) ([]chat.BundleRecord, error) {
	return nil, errUnreadable
}

func TestADraftIsNotBlamedForAStorageThatFails(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	alice.say("question")
	_, err := chat.Draft{ReplyTo: "alice:1", Text: "answer"}.Check(w.room, alice.key, unreadable{alice.storage})
	if !errors.Is(err, errUnreadable) || errors.Is(err, chat.ErrDraft) {
		t.Errorf("got %v", err)
	}
}

func TestAReplyThatNamesItsRecipientsGoesOnlyToThem(t *testing.T) {
	w := newWorld(t)
	alice, bob, ada := w.join("alice"), w.join("bob"), w.join("ada") // a nick that reads as hex
	bob.tell("/msg alice,ada question")
	alice.postDraft(chat.Draft{ReplyTo: "bob>alice:1", To: []string{"ada"}, Text: "aside"})
	ada.sees("question", "aside")
	bob.sees("question")
}
