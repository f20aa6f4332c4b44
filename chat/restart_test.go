package chat_test

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// tape is a storage that can be copied, as a backup does, and made to fail.
type tape struct {
	chat.Storage
	batches []chat.Batch
	failure error
}

func newTape() *tape { return &tape{Storage: chat.NewMemoryStorage()} }

func (t *tape) Save(batch chat.Batch) error {
	if t.failure != nil {
		return t.failure
	}
	t.batches = append(t.batches, batch)
	return t.Storage.Save(batch)
}

func (t *tape) backup() *tape {
	backup := newTape()
	for _, batch := range t.batches {
		_ = backup.Save(batch) // memory does not fail
	}
	return backup
}

func (w *world) joinOnTape(nick string) (*seat, *tape) {
	s, storage := w.newSeat(nick), newTape()
	s.storage = storage
	s.start(0)
	s.connect()
	w.pass(time.Second)
	return s, storage
}

func (s *seat) history() []chat.Event {
	s.world.t.Helper()
	var events []chat.Event
	for event, err := range chat.NewHistory(s.storage, s.key).All() {
		if err != nil {
			s.world.t.Fatal(err)
		}
		events = append(events, event)
	}
	return events
}

func TestWaitingPostsSurviveARestart(t *testing.T) {
	w, carol := overtake(t, ordering.Causal)
	carol.disconnect()
	carol.start(0)
	if view := carol.member.View(); view.WaitingCount != 1 || view.Waiting[0].Text != "Yes!" {
		t.Fatalf("after the restart: %+v", view.Waiting)
	}
	carol.connect()
	w.pass(time.Second)
	carol.sees("Lunch?", "Yes!")
	carol.restart()
	carol.sees()
}

func TestHistoryRepeatsTheDeliveriesExactly(t *testing.T) {
	w, carol := overtake(t, ordering.Raw)
	alice := w.seats[0]
	carol.tell("/release alice", "/msg alice,bob psst", "/thread Plans -- first", "/set k v", "/me waves")
	alice.tell("/reply carol:1 second", "/msg bob not for carol")
	for round := range 5 {
		alice.burst(numbered(round*200, 200)...)
	}
	w.pass(time.Second)
	asJSON := func(events []chat.Event) string {
		for i := range events {
			events[i].Time = events[i].Time.UTC()
			for _, counts := range append([]chat.Counts{events[i].Vector}, events[i].Matrix["carol"]) {
				slices.SortFunc(counts, func(a, b chat.Count) int { return strings.Compare(a.Name, b.Name) })
			}
		}
		text, _ := json.Marshal(events)
		return string(text)
	}
	live := carol.of(chat.EventDeliver)
	if got, want := asJSON(carol.history()), asJSON(live); got != want {
		t.Fatalf("stored:\n%.2000s\nlive:\n%.2000s", got, want)
	}
	page, err := chat.NewHistory(carol.storage, carol.key).Page(700, 300)
	if err != nil || asJSON(page) != asJSON(live[399:699]) || page[0].Position != 400 {
		t.Errorf("the page before 700 has %d events: %v", len(page), err)
	}
	// These are long out of the recent window.
	carol.say("/reply alice:1 at last", "/reply carol>bob:1 again")
	if reply := carol.event(chat.EventSend, "at last"); reply.ReplyTo != live[1].ID || len(carol.event(chat.EventSend, "again").To) != 2 {
		t.Errorf("the reply is to %s, want %s", reply.ReplyTo, live[1].ID)
	}
}

func numbered(first, count int) []string {
	lines := make([]string, count)
	for i := range lines {
		lines[i] = fmt.Sprint("post ", first+i)
	}
	return lines
}

func TestValuesAndModesSurviveARestart(t *testing.T) {
	w, alice, bob, carol := trio(t)
	carol.say("/mode raw", "/hold alice")
	alice.tell("/set cause 1")
	bob.tell("/set effect 2")
	carol.disconnect()
	carol.start(0)
	if answer := carol.ask("/get effect"); answer.Kind != chat.EventError || carol.events[0].Mode != "raw" {
		t.Fatalf("classic shows an effect before its cause: %+v", answer)
	}
	carol.connect()
	w.pass(time.Second)
	carol.restart()
	if values := carol.member.View().Values; len(values) != 2 || values[1].Value != "2" || values[1].From != "bob" {
		t.Errorf("values: %+v", values)
	}
}

func TestPostsWrittenOfflineGoOutOnReturn(t *testing.T) {
	w, alice, bob, _ := trio(t)
	alice.disconnect()
	alice.say("on the train", "/msg bob psst")
	if view := alice.member.View(); view.Shared != 0 || view.Stable != 0 {
		t.Errorf("offline, %d are shared and %d stable", view.Shared, view.Stable)
	}
	alice.start(0)
	alice.connect()
	w.pass(time.Second)
	bob.sees("on the train", "psst")
	if view := alice.member.View(); view.Shared != 2 || view.Stable != 2 {
		t.Errorf("online, %d are shared and %d stable", view.Shared, view.Stable)
	}
}

func TestAWipedLogIsANewIncarnation(t *testing.T) {
	_, alice, bob, _ := trio(t)
	alice.tell("old")
	alice.storage = chat.NewMemoryStorage()
	alice.restart()
	alice.tell("new")
	bob.sees("old", "new")
	bob.tell("/msg alice one key, so no doubt")
	alice.sees("old", "new", "one key, so no doubt")
}

func TestABackupFetchesItsOwnLaterPostsBeforeNumberingNewOnes(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	bob := w.join("bob")
	alice.tell("one")
	backup := storage.backup()
	alice.tell("two", "/msg bob three")
	alice.disconnect()
	alice.storage = backup
	alice.start(2 * time.Second)
	alice.say("four", "/who")
	alice.connect()
	w.pass(time.Second)
	bob.sees("one", "two", "three", "four")
	alice.sees("two", "three", "four")
	if ref := bob.event(chat.EventDeliver, "four").Ref; ref != "alice:3" || len(bob.of(chat.EventConflict)) > 0 {
		t.Errorf("the new post is %s", ref)
	}
}

func TestTwoPostsUnderOneNumberAreBothShownEverywhere(t *testing.T) {
	for name, second := range map[string][]string{"same length": {"b1"}, "longer": {"b1", "b2", "b3"}} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			alice, storage := w.joinOnTape("alice")
			bob, carol := w.join("bob"), w.join("carol")
			alice.tell("shared")
			backup := storage.backup()
			alice.tell("a1")
			alice.disconnect()
			alice.storage = backup
			alice.start(0)
			alice.say(second...)
			alice.connect()
			w.pass(5 * time.Second)
			dave := w.join("dave")
			alice.tell("after")
			for _, s := range []*seat{alice, bob, carol, dave} {
				var got []string
				for _, event := range s.history() {
					got = append(got, event.Text)
				}
				want := append([]string{"a1", "after", "shared"}, second...)
				slices.Sort(got)
				slices.Sort(want)
				if !slices.Equal(got, want) || len(s.of(chat.EventConflict)) == 0 || s.member.Sync().Busy {
					t.Errorf("%s has %q with %d conflicts", s.nick, got, len(s.of(chat.EventConflict)))
				}
			}
		})
	}
}

func TestAPostThatCannotBeStoredIsNeitherSentNorReported(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	storage.failure = errors.New("the disk is full")
	_ = alice.member.Line(w.now, "hello")
	for range 2 {
		if output, err := alice.member.Flush(); err == nil || len(output.Events)+len(output.Packets) > 0 {
			t.Errorf("got %+v and %v", output, err)
		}
		storage.failure = nil
	}
}

func TestAStoreOpensOnlyWithItsKeyAndRoom(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	for want, config := range map[string]chat.Config{
		"another key":  {Room: w.room, Key: keyFrom("other")},
		"another room": {Room: chat.Room{Name: "other"}, Key: alice.key},
	} {
		config.Nick, config.Rand, config.Storage = "alice", rand.Reader, alice.storage
		_, err := chat.New(w.now, config)
		requireIn(t, fmt.Sprint(err), want)
	}
}

func TestOthersCarryADirectMessageThatTheyCannotRead(t *testing.T) {
	w := newWorld(t)
	alice, carol := w.join("alice"), w.join("carol")
	bob, storage := w.joinOnTape("bob")
	carol.disconnect()
	alice.tell("/msg carol the secret plan")
	alice.disconnect()
	carol.connect()
	w.pass(time.Second)
	carol.sees("the secret plan")
	if seen := fmt.Sprintf("%+v", bob.events); strings.Contains(seen, "secret plan") {
		t.Errorf("bob's events hold the text: %s", seen)
	}
	for _, batch := range storage.batches {
		for _, bundle := range batch.Bundles {
			if strings.Contains(string(bundle.Data), "secret plan") {
				t.Error("bob's store holds the text")
			}
		}
	}
}

func TestWaitingPostsFarApartInALogAreAllReloadedAndOldOnesFound(t *testing.T) {
	w, alice, _, carol := trio(t)
	carol.say("/hold alice next 1")
	alice.tell("held", "early")
	for _, text := range numbered(0, 600) {
		alice.say("/msg bob " + text)
	}
	alice.tell("late")
	carol.disconnect()
	if carol.start(0); carol.member.View().WaitingCount != 2 {
		t.Errorf("waiting: %+v", carol.member.View().Waiting)
	}
	alice.restart()
	w.pass(latency)
	requireIn(t, alice.ask("/why alice>bob:555").Message, "is delivered")
}

func TestARoomWithAPastSavesLittleAndRestartsWhole(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	bob := w.join("bob")
	w.visit(100)
	storage.batches = nil
	bob.tell(numbered(0, 20)...)
	saved := 0
	for _, batch := range storage.batches {
		for _, record := range batch.State {
			saved += len(record.Data)
		}
	}
	if saved > 20*1000 {
		t.Errorf("20 posts saved %d bytes of state", saved)
	}

	alice.restart()
	alice.tell("back")
	alice.sees("back")
	if stamp := bob.event(chat.EventDeliver, "back").Vector; len(stamp) != 102 || stamp.Get("bob") != 20 {
		t.Errorf("her next post is stamped %v", stamp)
	}
}
