package chat_test

import (
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func TestAPollTakesOneRoundTripOrNoneAlone(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	if alice.say("/snapshot"); len(alice.of(chat.EventSnapshot)) != 1 {
		t.Error("alone, she has to wait")
	}
	w.join("bob")
	alice.say("/snapshot")
	if w.pass(2 * latency); len(alice.of(chat.EventSnapshot)) != 2 {
		t.Error("she waits on after the last answer")
	}
}

func TestAPollGivesUpOnAMemberThatStaysAndNeverAnswers(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.claim(&wire.Digest{}, alice)
	w.pass(latency)
	alice.say("/snapshot")
	if w.pass(4 * time.Second); len(alice.of(chat.EventSnapshot)) > 0 {
		t.Fatal("it gives up early")
	}
	w.pass(2 * time.Second)
	if cuts := alice.of(chat.EventSnapshot); len(cuts) != 1 || !slices.Equal(cuts[0].Awaiting, []string{"mallory"}) {
		t.Errorf("the snapshots are %+v", cuts)
	}
}

func TestASnapshotOutlastsAVisitorWhoAnsweredAndIsForgotten(t *testing.T) {
	w := newWorld(t)
	alice, visitor := w.join("alice"), w.addLiar("visitor")
	visitor.claim(&wire.Digest{}, alice)
	visitor.answer(func(heard *wire.Packet) *wire.Packet {
		return &wire.Packet{Kind: &wire.Packet_Answer{Answer: &wire.Answer{Id: heard.GetQuery().GetId()}}}
	})
	w.addLiar("silent").claim(&wire.Digest{}, alice)
	w.pass(latency)
	alice.tell("never delivered to the visitor", "/snapshot")
	visitor.disconnect()
	alice.crowd(1023)
	w.pass(5 * time.Second)
	if cuts := alice.of(chat.EventSnapshot); len(cuts) != 1 || cuts[0].State != chat.SnapshotConsistent || len(cuts[0].Missing) > 0 {
		t.Errorf("the snapshots are %+v", cuts)
	}
}

func TestASnapshotCountsDirectMessagesInFlight(t *testing.T) {
	_, alice, bob, _ := trio(t)
	bob.say("/hold alice")
	alice.tell("/msg bob,carol psst")
	if cut := alice.ask("/snapshot"); cut.State != chat.SnapshotConsistent || !slices.Equal(cut.Missing, []string{"alice>bob:1"}) {
		t.Errorf("got %q", cut.Message)
	}
}
