package chat_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// reads returns what each stored post says now, by ID.
func (s *seat) reads() map[string]string {
	s.world.t.Helper()
	texts := map[string]string{}
	for event, err := range chat.NewHistory(s.storage, s.key).All() {
		if err != nil {
			s.world.t.Fatal(err)
		}
		if event.Original() == "" {
			texts[event.ID] = event.Current()
		}
	}
	return texts
}

func TestAmendmentsInEvents(t *testing.T) {
	_, alice, bob, carol := trio(t)
	alice.tell("at noon", "/edit alice:1 at one: sharp", "/retract alice:2", "/msg bob psst", "/edit alice>bob:1 hush", "/set k v")
	got := bob.of(chat.EventDeliver)
	if edit := got[1]; edit.Edits != got[0].ID || edit.Text != "at one: sharp" || chat.Describe(edit) != "[alice:2] alice edits alice:1: at one: sharp" {
		t.Errorf("the edit is %+v", edit)
	}
	// Naming an edit means its original.
	if retraction := got[2]; retraction.Retracts != got[0].ID || chat.Describe(retraction) != "[alice:3] alice retracts alice:1" {
		t.Errorf("the retraction is %+v", retraction)
	}
	if direct := got[4]; direct.Edits != got[3].ID || !slices.Equal(direct.To, []string{"bob"}) {
		t.Errorf("the edit of a direct message is %+v", direct)
	}
	carol.sees("at noon", "at one: sharp", "I retract alice:1")
	requireIn(t, bob.ask("/edit alice:1 never").Message, "only its author")
	requireIn(t, bob.ask("/retract alice>bob:1").Message, "only its author")
	requireIn(t, alice.ask("/edit alice:4 w").Message, "shared value")
	requireIn(t, alice.ask("/edit alice:9 w").Message, "has not arrived")
	// This is all that the first release makes of an edit.
	if !slices.ContainsFunc(alice.sent, func(p chat.Packet) bool {
		return bytes.Contains(p.Data, []byte("Correction to alice:1: at one: sharp"))
	}) {
		t.Error("the edit does not travel as a readable post")
	}
}

func TestADirectMessageCannotAmendABroadcast(t *testing.T) {
	post := chat.Event{ID: "a.1", Text: "for all"}
	if post.Amend(&chat.Event{Seq: 2, Edits: "a.1", Text: "for bob", To: []string{"bob"}}); post.Current() != "for all" {
		t.Errorf("the post says %q", post.Current())
	}
}

// The oracle is a map that takes each line as its author types it.
func TestAllMembersEndWithTheSameText(t *testing.T) {
	overtaken := 0
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 17))
		w, alice, bob, carol := trio(t)
		seats, want, written := []*seat{alice, bob, carol}, map[*seat]map[string]string{}, map[*seat][]chat.Event{}
		for i, s := range seats {
			want[s] = map[string]string{}
			s.say("/mode "+string(ordering.Modes()[(int(seed)+i)%len(ordering.Modes())]), "/delay * 400ms jitter 400ms")
		}
		for step := range 30 {
			s, text := seats[random.IntN(len(seats))], fmt.Sprint("text ", step)
			var post chat.Event
			if choice := random.IntN(6); choice < 2 || len(written[s]) == 0 {
				line := text
				if choice == 0 && s != bob {
					line = "/msg bob " + text
				}
				post = s.ask(line)
				written[s] = append(written[s], post)
			} else if post = written[s][random.IntN(len(written[s]))]; choice < 5 {
				s.say("/edit " + post.ID + " " + text)
			} else {
				s.say("/retract " + post.ID)
				text = ""
			}
			for _, reader := range seats {
				if len(post.To) == 0 || reader == s || reader == bob {
					want[reader][post.ID] = text
				}
			}
			w.pass(time.Duration(random.IntN(40)) * time.Millisecond)
		}
		seats[seed%3].restart() // with posts in flight and waiting
		w.pass(10 * time.Second)
		for _, s := range seats {
			for _, event := range s.of(chat.EventDeliver) {
				if event.Original() != "" && event.Violation == ordering.FIFOViolation {
					overtaken++
				}
			}
			if s.restart(); !maps.Equal(s.reads(), want[s]) {
				t.Fatalf("seed %d: %s reads %v, want %v", seed, s.nick, s.reads(), want[s])
			}
		}
	}
	if overtaken == 0 {
		t.Error("no amendment came out of order")
	}
}

func TestEditsThatTheFirstReleaseStoredApplyAfterAnUpgrade(t *testing.T) {
	_, alice, bob, _ := trio(t)
	alice.tell("at two", "/edit alice:1 at three")
	state, err := bob.storage.State()
	state = slices.DeleteFunc(state, func(r chat.StateRecord) bool { return !strings.HasPrefix(r.Key, "amendment") })
	for i := range state {
		state[i].Data = nil
	}
	id := alice.event(chat.EventSend, "at two").ID
	if err := errors.Join(err, bob.storage.Save(chat.Batch{State: state})); err != nil || bob.reads()[id] != "at two" {
		t.Fatalf("without its index bob reads %v (%v)", bob.reads(), err)
	}
	if bob.restart(); bob.reads()[id] != "at three" {
		t.Errorf("bob reads %v", bob.reads())
	}
}

func TestQueryKeepsLinesOutOfTheRoom(t *testing.T) {
	_, alice, bob, carol := trio(t)
	alice.tell("/query bob", "psst", "/me winks", "/thread plan -- secret")
	requireIn(t, alice.ask("/query bob carol").Message, "no spaces")
	requireIn(t, alice.ask("/query bbo").Message, "nobody here")
	requireIn(t, alice.ask("meant for bob").Message, "not posted")
	alice.tell("/query", "hello all")
	bob.sees("psst", "winks", "secret", "hello all")
	carol.sees("hello all")
}

func TestADirectMessageCanBeEditedAfterARestart(t *testing.T) {
	_, alice, bob, carol := trio(t)
	alice.tell("/msg bob at two")
	alice.restart()
	alice.tell("/edit alice>bob:1 at three")
	bob.sees("at two", "at three")
	carol.sees()
}

func TestAMessageToSomeoneWhoHasNoPlaceHereCannotBeEdited(t *testing.T) {
	w := newWorld(t)
	alice, keeper := w.join("alice"), w.addLiar("keeper")
	past, p := alice.double(), draft(1, "")
	for n := range uint64(1024) {
		p.Broadcasts.Set(past.site(n+1), 1)
	}
	keeper.serve(alice, past.sign(past.direct(1<<64-1, p)))
	w.pass(latency)
	received := alice.of(chat.EventReceive)[0]
	if !slices.Equal(received.To, []string{"#"}) {
		t.Errorf("it is to %q", received.To)
	}
	requireIn(t, alice.ask("/edit "+received.ID+" changed").Message, "recipients", "are not known")
	requireIn(t, alice.ask("/reply "+received.ID+" more").Message, "recipients", "are not known")
}

func TestAHistoryWithItsIndexIsNotReadAtAStart(t *testing.T) {
	alice := newWorld(t).join("alice")
	alice.say("one", "two")
	stored := &database{Storage: alice.storage}
	alice.storage = stored
	if alice.start(0); stored.queries > 0 {
		t.Errorf("the start takes %d queries", stored.queries)
	}
}

func TestOnlyATextIsAmendedAndOnlyByWhatNamesIt(t *testing.T) {
	for name, post := range map[string]chat.Event{
		"another post": {ID: "a.2"}, "an edit": {ID: "a.1", Edits: "a.0"}, "a write": {ID: "a.1", Key: "k"},
	} {
		if post.Amend(&chat.Event{Seq: 3, Edits: "a.1", Text: "changed"}); post.Amendment != nil {
			t.Errorf("%s is amended", name)
		}
	}
}

func TestAnAmendmentInOtherWordsIsShownWhole(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.publish(mallory.sign(draft(1, "original")))
	for i, content := range []*wire.Content{
		{Text: "bob:1: no lead"}, {Text: "Correction to what bob said: no ref"}, {Text: "Correction to bob:1: "},
		{Text: "bob:1", Retracts: true}, {Text: "I retract what bob said", Retracts: true},
	} {
		p := draft(uint64(i)+2, "")
		p.Content, content.Amends = content, 1
		mallory.publish(mallory.sign(p))
		w.pass(latency)
		if ref := alice.event(chat.EventDeliver, content.Text).OriginalRef; ref != "an earlier post" {
			t.Errorf("%q amends %q", content.Text, ref)
		}
	}
}
