package chat_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/ordering"
)

// concurrentPast leaves carol with posts by two authors who are gone, and who never
// saw each other's. They fill several pages. It returns them in total order.
func concurrentPast(t *testing.T) (w *world, sorted []string) {
	w, alice, bob, carol := trio(t)
	alice.say("/drop * 100%")
	bob.say("/drop * 100%")
	for n := range 6 {
		alice.say(fmt.Sprint("a", n, strings.Repeat(".", 30_000)))
		bob.say(fmt.Sprint("b", n, strings.Repeat(".", 30_000)))
	}
	w.pass(time.Second)
	alice.disconnect()
	bob.disconnect()
	posts := carol.of(chat.EventDeliver)
	slices.SortFunc(posts, func(a, b chat.Event) int { return cmp.Or(cmp.Compare(a.Lamport, b.Lamport), cmp.Compare(a.ID, b.ID)) })
	for _, p := range posts {
		sorted = append(sorted, p.Text)
	}
	return w, sorted
}

func TestANewcomerInTotalModeSortsAHistoryWhoseAuthorsAreGone(t *testing.T) {
	for _, switchesLate := range []bool{false, true} {
		w, sorted := concurrentPast(t)
		dave := w.newSeat("dave")
		if dave.start(0); !switchesLate {
			dave.say("/mode total")
		}
		dave.connect()
		w.pass(latency)
		// Its own post sorts among the first, and must not go ahead of them.
		dave.say("/mode total", "own")
		w.pass(time.Second)
		got := slices.DeleteFunc(dave.texts(chat.EventDeliver), func(text string) bool { return text == "own" })
		if dave.flags(); !slices.Equal(got, sorted) || dave.member.View().WaitingCount > 0 {
			t.Errorf("dave sees %.2q", got)
		}
	}
}

func TestTotalOrderStopsWaitingForHistoryThatIsNotComing(t *testing.T) {
	for line, within := range map[string]time.Duration{"/who": 6 * time.Second, "/repair off": time.Second, "/drop * 100%": time.Second} {
		w, _ := concurrentPast(t)
		w.lose = func(l letter) bool { return l.Kind == chat.PacketRepair }
		dave := w.newSeat("dave")
		dave.start(0)
		dave.say("/mode total")
		dave.connect()
		w.pass(100 * time.Millisecond)
		dave.tell("own")
		dave.sees()
		dave.say(line)
		w.pass(within)
		dave.sees("own")
	}
}

func TestAMemberThatRestartsInTotalModeKeepsItsPlaceAndAwaitsItsCompany(t *testing.T) {
	w, alice, bob, carol := trio(t)
	carol.tell("/mode total")
	alice.disconnect()
	alice.say("offline")
	bob.tell("one", "two")
	bob.say("three")
	w.pass(latency)
	w.lose = func(letter) bool { return true }
	carol.say("four")
	carol.start(0) // a crash: the links do not go down first
	w.pass(time.Second)
	carol.sees()
	w.lose = nil
	w.pass(2 * time.Second)
	carol.sees("four")
	carol.restart()
	alice.connect()
	w.pass(time.Second)
	carol.flags(ordering.TotalViolation)
}

func TestPromisesAreMadeOnlyWhileSomeoneNeedsThem(t *testing.T) {
	w, alice, bob, carol := trio(t)
	alice.say("hello")
	bob.sent = nil
	if w.pass(50 * time.Millisecond); len(bob.sent) > 0 {
		t.Error("a promise was made in a room with nobody in total mode")
	}
	bob.say("/hold alice")
	alice.tell("/mode total")
	alice.tell("bob has not seen this")
	alice.sees("hello", "bob has not seen this")
	carol.sees("hello", "bob has not seen this")
}

func TestAPromiseThatCountsALostPostDoesNotStopTotalOrder(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode total", "first")
	status := &wire.Status{Incarnation: liarIncarnation, Nick: "mallory", Lamport: 9, Sent: &wire.Sent{Broadcasts: 1}, Digest: &wire.Digest{}}
	mallory.send(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: 1, PeriodMs: 300_000, Status: status}}}, alice)
	w.pass(latency)
	alice.tell("waits")
	status.Lamport = 10
	mallory.send(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: 2, PeriodMs: 300_000, Status: status}}}, alice)
	w.pass(time.Second)
	alice.sees("first")
	w.pass(70 * time.Second)
	alice.sees("first", "waits")
}

// awaitingHistory has alice in total mode, where she has shown two posts and now waits
// for an absent author's post, which mallory claims to have.
func awaitingHistory(t *testing.T) (w *world, alice *seat, mallory *liar) {
	w = newWorld(t)
	alice, mallory = w.join("alice"), w.addLiar("mallory")
	alice.say("/mode total", "first", "second")
	mallory.promise(99, wiretest.Digest(nobody, 1, 1), alice)
	w.pass(latency)
	return w, alice, mallory
}

func TestLeavingTotalModeFreesPostsUnderTheNewMode(t *testing.T) {
	w, alice, mallory := awaitingHistory(t)
	mallory.publish(mallory.sign(draft(1, "behind its place")))
	w.pass(latency)
	alice.sees("first", "second")
	alice.say("/mode causal")
	alice.sees("first", "second", "behind its place")
	alice.flags()
}

func TestAMemberIsAwaitedFromTheMomentThatItJoins(t *testing.T) {
	w, alice, mallory := awaitingHistory(t)
	alice.say("waits")
	mallory.promise(200, wiretest.Digest(nobody, 1, 1), alice)
	w.pass(latency)
	bob := w.addLiar("bob")
	bob.promise(0, &wire.Digest{}, alice)
	// With no Flush in between, it is bob's status that ends the wait for history.
	_ = alice.member.Line(w.now, "/repair off")
	w.pass(latency)
	alice.sees("first", "second")
	bob.promise(200, &wire.Digest{}, alice)
	w.pass(latency)
	alice.sees("first", "second", "waits")
}

func TestSkipShowsAPostThatWaitsOnlyForAPromise(t *testing.T) {
	_, alice, _ := awaitingHistory(t)
	alice.say("waits", "/skip")
	alice.sees("first", "second", "waits")
}

func TestHistoryIsAwaitedFromTheMomentOfTheSwitch(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.promise(99, wiretest.Digest(nobody, 1, 1), alice)
	w.pass(latency)
	alice.burst("/mode total", "own")
	alice.sees()
}

func TestOneUnheardAuthorIsAwaitedForAllThatADigestNames(t *testing.T) {
	w, alice, mallory := awaitingHistory(t)
	alice.say("waits")
	digest := &wire.Digest{}
	for n := range uint64(10) {
		digest.Add(nobody+n, wire.Spans([]uint64{1, 1}), 0)
	}
	mallory.promise(200, digest, alice)
	w.pass(latency)
	if awaiting := alice.member.View().Waiting[0].Awaiting; len(awaiting) != 1 {
		t.Errorf("alice awaits %q", awaiting)
	}
}

func TestTotalOrderStopsWaitingForHistoryWhosePagesAreEmpty(t *testing.T) {
	w, alice, mallory := awaitingHistory(t)
	mallory.answer(func(heard *wire.Packet) *wire.Packet {
		if heard.GetFetch() == nil {
			return nil
		}
		return &wire.Packet{Kind: &wire.Packet_Page{Page: &wire.Page{Id: heard.GetFetch().Id}}}
	})
	mallory.publish(mallory.sign(draft(1, "waits")))
	w.pass(time.Second)
	alice.sees("first", "second")
	w.pass(time.Second)
	alice.sees("first", "second", "waits")
}

func TestTotalOrderGoesOnAsSoonAsAnAbsentAuthorsPostComesByItself(t *testing.T) {
	w := newWorld(t)
	alice, mallory, absent := w.join("alice"), w.addLiar("mallory"), w.newLiar("absent")
	mallory.promise(99, wiretest.Digest(absent.names[0], 1, 1), alice)
	w.pass(latency)
	alice.say("one", "two", "/mode total", "waits")
	mallory.publish(absent.sign(draft(1, "history")))
	w.pass(latency)
	alice.sees("one", "two", "history", "waits")
}

func TestAnOwnWriteAppliesWhileItWaitsForItsPlace(t *testing.T) {
	_, alice, _ := awaitingHistory(t)
	alice.say("/set k v")
	if value := alice.ask("/get k").Value; value != "v" || alice.member.View().WaitingCount != 1 {
		t.Errorf("k is %q, and %d posts wait", value, alice.member.View().WaitingCount)
	}
}

func TestAMemberThatStartsInTotalModeGivesItsCompanyTimeToReturn(t *testing.T) {
	for grace, waiting := range map[time.Duration]int{0: 0, time.Second: 1} {
		w := newWorld(t)
		alice, bob := w.join("alice"), w.join("bob")
		alice.tell("/mode total")
		bob.disconnect()
		alice.start(grace)
		w.pass(grace)
		if alice.say("own"); alice.member.View().WaitingCount != waiting {
			t.Errorf("with %v of grace, %d posts wait", grace, alice.member.View().WaitingCount)
		}
		w.pass(time.Second)
		alice.sees("own")
	}
}

func TestAPromiseOutlastsACrash(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	alice.say("/mode total")
	bob.promise(1, &wire.Digest{}, alice)
	bob.promise(50, &wire.Digest{}, alice) // which she matches, with no event
	w.pass(latency)
	alice.start(0)
	if at := alice.ask("next").Lamport; at != 51 {
		t.Errorf("having promised 50, she stamps %d", at)
	}
}
