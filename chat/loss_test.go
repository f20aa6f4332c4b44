package chat_test

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// abandoned leaves carol with bob's answer to a question that only alice and bob,
// who are gone, have had.
func abandoned(t *testing.T, lines ...string) (w *world, alice, carol *seat) {
	w, alice, bob, carol := trio(t)
	carol.say(lines...)
	w.lose = func(l letter) bool {
		return l.to == carol && l.Kind == chat.PacketRepair || l.to == carol && l.from == alice && l.Kind == chat.PacketPosts
	}
	alice.tell("question")
	bob.tell("answer")
	alice.disconnect()
	bob.disconnect()
	w.lose = nil
	return w, alice, carol
}

func (s *seat) losses() (refs []string) {
	for _, event := range s.of(chat.EventInfo) {
		if event.State == chat.PostsLost {
			refs = append(refs, event.Missing...)
		}
	}
	return refs
}

func TestALostPostIsNamedAfterAMinuteAndFlagsOnlyTheFirstThatOvertakesIt(t *testing.T) {
	for _, mode := range ordering.Modes() {
		t.Run(string(mode), func(t *testing.T) {
			w, alice, carol := abandoned(t, "/mode "+string(mode))
			if mode == ordering.Piggyback {
				carol.sees("question", "answer")
				return
			}
			if w.pass(55 * time.Second); len(carol.losses()) > 0 {
				t.Fatal("it is lost in less than a minute")
			}
			if w.pass(15 * time.Second); !slices.Equal(carol.losses(), []string{"alice:1"}) {
				t.Fatalf("lost: %v", carol.losses())
			}
			carol.flags(ordering.CausalViolation)
			requireIn(t, carol.ask("/why alice:1").Message, "is lost")

			carol.restart()
			dave := w.join("dave")
			dave.tell("later")
			dave.sees("answer", "later")
			dave.flags(ordering.CausalViolation)
			carol.sees("later")
			carol.flags()

			alice.connect()
			w.pass(time.Second)
			if !carol.event(chat.EventDeliver, "question").Late || !dave.event(chat.EventDeliver, "question").Late {
				t.Error("it has turned up, and is not marked late")
			}
		})
	}
}

func TestWithRepairOffAWaitIsEndless(t *testing.T) {
	w, _, carol := abandoned(t, "/repair off")
	w.pass(time.Hour)
	carol.sees()
	requireIn(t, carol.ask("/why").Message, "repair is off")
	carol.say("/repair on")
	w.pass(70 * time.Second)
	carol.sees("answer")
}

func TestASkippedPostIsFlaggedOnlyUntilItIsLost(t *testing.T) {
	w, _, carol := abandoned(t)
	carol.tell("/skip", "spreads the hole")
	dave := w.join("dave")
	w.pass(70 * time.Second)
	dave.tell("later")
	dave.sees("answer", "spreads the hole", "later")
	dave.flags(ordering.CausalViolation)
	carol.flags(ordering.CausalViolation)
}

func TestAPostThatAnyoneHasInFlightIsNotLost(t *testing.T) {
	w, alice, bob, carol := trio(t)
	dave := w.join("dave")
	dave.tell("/hold alice")
	carol.tell("/drop alice 100%")
	alice.tell("question")
	bob.tell("answer")
	alice.disconnect()
	bob.disconnect()
	carol.say("/clear")
	w.pass(5 * time.Minute)
	carol.sees()
	dave.tell("/clear")
	carol.sees("question", "answer")
}

func TestANewcomerGetsAllThatLiesBetweenManyLostPosts(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.say("/repair off")
	var kept []string
	for i, text := range numbered(0, 40) {
		if i%2 == 0 {
			bob.say("/drop alice 1")
		} else {
			kept = append(kept, text)
		}
		alice.tell(text)
	}
	alice.disconnect()
	bob.say("/repair on")
	w.pass(70 * time.Second)
	carol := w.join("carol")
	if carol.sees(kept...); len(carol.losses()) != 20 || carol.member.Sync().Busy {
		t.Errorf("lost: %v", carol.losses())
	}
}

func TestSleepDoesNotCountTowardsALossOrATimeOut(t *testing.T) {
	w, _, carol := abandoned(t)
	w.join("dave")
	carol.events, w.now = nil, w.now.Add(time.Hour)
	carol.member.Tick(w.now)
	if carol.flush(); len(carol.events) > 0 {
		t.Errorf("on waking: %+v", carol.events)
	}
}

func TestALaterPostInFlightDoesNotKeepEarlierOnesFromBeingLost(t *testing.T) {
	for _, c := range []struct {
		mode    string
		directs uint64
		want    string
	}{
		{"raw", 0, "mallory:1 to mallory:2 are lost"},
		{"causal", 2, "mallory>alice:1 to mallory>alice:2 are lost"},
	} {
		w := newWorld(t)
		alice, mallory := w.join("alice"), w.addLiar("mallory")
		third := draft(3, "third")
		if c.directs > 0 {
			third.Broadcasts, third.Directs = clock.Vector{1}, clock.Sparse{{From: 0, To: mallory.site(idOf(alice)), Count: c.directs}}
		}
		alice.say("/mode " + c.mode)
		mallory.publish(mallory.sign(third))
		w.pass(latency)
		alice.say("/hold mallory")
		mallory.publish(mallory.sign(draft(4, "held")))
		w.pass(70 * time.Second)
		requireIn(t, alice.said(), c.want)
	}
}

func TestALostDirectMessageIsNotToldAsALostBroadcast(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	var told *wire.Status
	mallory.answer(func(heard *wire.Packet) *wire.Packet {
		told = cmp.Or(heard.GetPulse().GetStatus(), told)
		return nil
	})
	p := draft(2, "follows a message")
	p.Broadcasts, p.Directs = clock.Vector{1}, clock.Sparse{{From: 0, To: mallory.site(idOf(alice)), Count: 1}}
	mallory.publish(mallory.sign(p))
	w.pass(70 * time.Second)
	if alice.sees("follows a message"); len(told.Lost) > 0 {
		t.Errorf("alice tells the room of %v", told.Lost)
	}
}
