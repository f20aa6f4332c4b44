package chat_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
)

func TestShedPostsAreFetchedOnceThereIsRoomAndNotBefore(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 2
	alice, bob, carol := w.join("alice"), w.join("bob"), w.join("carol")
	for spell := 1; spell <= 2; spell++ {
		carol.say("/delay alice 10s next 1")
		alice.tell("question")
		bob.tell("a", "b", "c", "d", "/msg alice between others")
		if carol.sent = nil; spell == 1 && carol.member.View().Members[0].Has.Get("bob") != 2 {
			t.Fatalf("carol has %v", carol.member.View().Members[0].Has)
		}
		if w.pass(10 * time.Second); len(carol.texts(chat.EventDeliver)) != 5*spell || strings.Count(carol.said(), "Too many posts by bob") != spell {
			t.Fatalf("carol sees %q, and is told %q", carol.texts(chat.EventDeliver), carol.said())
		}
	}
	carol.say("/delay alice 5s next 1", "/hold bob")
	alice.tell("question")
	bob.tell("a", "b", "c", "d")
	carol.say("/release bob")
	if w.pass(time.Second); slices.ContainsFunc(carol.sent[len(carol.sent)-3:], func(p chat.Packet) bool { return p.Kind == chat.PacketRepair }) {
		t.Error("carol fetches what she would refuse")
	}
	if w.pass(5 * time.Second); len(carol.texts(chat.EventDeliver)) != 15 {
		t.Errorf("carol sees %q", carol.texts(chat.EventDeliver))
	}
}

func TestALostPostIsFoundOutBehindAFullQueue(t *testing.T) {
	for _, lost := range []string{"lost", "/msg bob,carol lost"} {
		w := newWorld(t)
		w.limits.Waiting = 1
		alice, carol := w.join("alice"), w.join("carol")
		w.limits.Waiting = 0
		bob := w.join("bob")
		w.lose = func(l letter) bool { return l.from == alice && l.Kind != chat.PacketControl }
		alice.tell(lost)
		w.lose = func(l letter) bool { return l.from == alice && l.Kind == chat.PacketRepair }
		alice.tell("/msg bob,carol a", "b", "c")
		alice.disconnect()
		w.pass(70 * time.Second)
		bob.sees("a", "b", "c")
		carol.sees("a", "b", "c")
	}
}

func TestGapsInALogAreBoundedEvenBetweenOthers(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	mallory := w.addLiar("mallory")
	other := mallory.site(1)
	for n := uint64(1); n <= 1030; n++ {
		p := draft(2*n, "")
		p.Broadcasts, p.Directs, p.To, p.Sealed = nil, clock.Sparse{{From: 0, To: other, Count: n}}, []int{other}, &wire.Sealed{Keys: make([][]byte, 2)}
		mallory.publish(mallory.sign(p))
	}
	alice.say("/drop * 1")
	w.pass(latency)
	if stored, _ := storage.Bundles(mallory.names[0], 0, 0, 2000); len(stored) != 1024 || len(alice.member.View().Faults) != 1 {
		t.Errorf("%d posts are stored, under the faults %v", len(stored), alice.member.View().Faults)
	}
}

func TestAPostCarriesTheEarlierOnesOfItsBundleRoundAFault(t *testing.T) {
	w, alice, _, carol := trio(t)
	carol.tell("/mode piggyback", "/hold alice next 1")
	alice.burst("one", "two")
	w.pass(latency)
	carol.sees("one", "two")
	if carrier := carol.event(chat.EventReceive, "one").Carrier; carrier != carol.event(chat.EventReceive, "two").ID {
		t.Errorf("the carrier is %q", carrier)
	}
}

func TestRepairLooksAgainWhenAFaultChanges(t *testing.T) {
	_, alice, _, carol := trio(t)
	carol.say("/drop alice 100%")
	alice.tell("dropped")
	carol.tell("/drop alice 0.001%")
	carol.sees("dropped")
}

func TestAPageThatComesAfterRepairIsOffIsNotTaken(t *testing.T) {
	w := newWorld(t)
	w.join("alice").tell("history")
	bob := w.newSeat("bob")
	bob.start(0)
	bob.connect()
	w.pass(latency)
	bob.tell("/repair off")
	bob.sees()
}

func TestAnAuditFindsTheVersionWhosePastExists(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	poisoned := draft(1, "poisoned")
	poisoned.Broadcasts.Set(mallory.site(idOf(alice)), 1000)
	// Carol's log is longer than the others' can be, so no two are ever level.
	mallory.publish(mallory.sign(draft(1, "harmless")), alice, bob)
	mallory.publish(mallory.sign(poisoned), carol)
	mallory.publish(mallory.sign(draft(3, "beyond a gap")), carol)
	w.lose = func(l letter) bool {
		return l.from == carol && l.Kind == chat.PacketRepair && strings.Contains(string(l.Data), "beyond")
	}
	w.pass(latency)
	bob.tell("depends on it")
	w.pass(15 * time.Second)
	carol.sees("depends on it")
}

func TestAFullQueueTakesAFewEarlierPostsFromRepairAlone(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.publish(mallory.sign(draft(20, "20")))
	mallory.publish(mallory.sign(draft(19, "earlier, but live")))
	mallory.serve(alice, mallory.sign(draft(21, "fetched, but later")))
	for n := uint64(18); n > 10; n-- {
		mallory.serve(alice, mallory.sign(draft(n, fmt.Sprint(n))))
	}
	w.pass(latency)
	if got := alice.texts(chat.EventReceive); !slices.Equal(got, []string{"20", "18", "17", "16", "15"}) {
		t.Errorf("alice takes %q", got)
	}
}

// fetchedBehindAFullQueue reports whether alice asks for a post of mallory's log, when
// she has all before it and one of those waits.
func fetchedBehindAFullQueue(alice *seat, mallory *liar, seq uint64) (asked bool) {
	mallory.hear = func(l letter) {
		packet, _ := mallory.codec.Decode(l.Data, alice.address())
		asked = asked || wire.RunsOf(packet.GetFetch().GetWants(), mallory.names[0], false).Contains(seq)
	}
	mallory.claim(wiretest.Digest(mallory.names[0], 1, seq), alice)
	alice.world.pass(time.Second)
	return asked
}

func TestALatePostThatFillsTheQueueDoesNotKeepOutTheNext(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.publish(mallory.sign(draft(2, "skips the first")))
	w.pass(latency)
	alice.say("/skip")
	mallory.publish(mallory.sign(mallory.after(nobody, 1, draft(1, "late"))))
	if !fetchedBehindAFullQueue(alice, mallory, 3) || fetchedBehindAFullQueue(alice, mallory, 4) {
		t.Error("alice must ask for the next post, and no more")
	}
}

func TestAVersionThatFillsTheQueueDoesNotKeepOutTheNextPost(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.publish(mallory.sign(mallory.direct(idOf(alice), mallory.after(nobody, 1, draft(1, "")))))
	if fetchedBehindAFullQueue(alice, mallory, 2) {
		t.Error("alice asks for what must come after the post that waits")
	}
	mallory.publish(mallory.sign(draft(1, "another version")))
	if !fetchedBehindAFullQueue(alice, mallory, 2) {
		t.Error("alice does not ask for what may follow the other version")
	}
}

func TestAnAuditFindsAForkBeforeThePostsThatFillTheQueue(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, bob, mallory := w.join("alice"), w.join("bob"), w.addLiar("mallory")
	// Alice's version is no broadcast, so she has the whole log and still lacks one.
	mallory.publish(mallory.sign(mallory.direct(nobody, draft(1, ""))), alice)
	mallory.publish(mallory.sign(draft(1, "question")), bob)
	w.pass(latency)
	bob.say("answer")
	waits, shed := draft(2, "waits"), draft(3, "shed")
	waits.Lamport, shed.Lamport = 8, 9
	mallory.publish(mallory.sign(waits))
	mallory.publish(mallory.sign(shed))
	w.pass(time.Second)
	alice.sees()
	w.pass(15 * time.Second)
	alice.sees("answer", "waits", "shed")
}

func TestADelayedPostThatIsThenShedIsFetched(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, bob, mallory := w.join("alice"), w.join("bob"), w.addLiar("mallory")
	bob.say("/repair off")
	mallory.publish(mallory.sign(draft(3, "fills the queue")), alice)
	w.pass(latency)
	alice.say("/delay mallory 2s next 1")
	mallory.publish(mallory.sign(draft(2, "shed")))
	w.pass(3 * time.Second)
	if via := alice.event(chat.EventReceive, "shed").Via; via != chat.ViaRepair {
		t.Errorf("it came by %s", via)
	}
}

func TestAFullQueueStillCarriesMessagesBetweenOthers(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	aside := mallory.direct(nobody, draft(3, ""))
	aside.Broadcasts = clock.Vector{2}
	mallory.publish(mallory.sign(draft(2, "fills the queue"), aside))
	w.pass(latency)
	requireIn(t, alice.ask("/who").Message, "mallory (away, 2 posts")
}
