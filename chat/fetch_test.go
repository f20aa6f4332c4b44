package chat_test

import (
	"cmp"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

func TestAFetchPassesToAnotherPeerAsSoonAsTheFirstLeaves(t *testing.T) {
	w := newWorld(t)
	alice, first, second := w.join("alice"), w.addLiar("first"), w.addLiar("second")
	asked := second.fetches()
	first.claim(wiretest.Digest(nobody, 1, 1), alice)
	second.claim(wiretest.Digest(nobody, 1, 1), alice)
	if w.pass(2 * latency); *asked != 0 {
		t.Fatal("both are asked at once")
	}
	first.disconnect()
	if w.pass(latency); *asked != 1 {
		t.Errorf("the second is asked %d times", *asked)
	}
}

func TestPostsThatAreFlowingInGetAMomentBeforeTheirTailIsFetched(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	asked := bob.fetches()
	bob.publish(bob.sign(draft(1, "one")))
	bob.claim(wiretest.Digest(bob.names[0], 1, 9), alice)
	if w.pass(100 * time.Millisecond); *asked != 0 {
		t.Fatal("she fetches at once")
	}
	if w.pass(100 * time.Millisecond); *asked != 1 {
		t.Errorf("she fetches %d times", *asked)
	}
}

func TestAPageThatAFaultHoldsCountsAsFetched(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	alice.say("/hold bob")
	bob.claim(wiretest.Digest(bob.names[0], 1, 3), alice)
	bob.serve(alice, bob.sign(draft(1, "held")))
	w.pass(latency)
	if view := alice.member.View(); view.Fetched != 1 || view.Behind != 2 {
		t.Errorf("%d are fetched, with %d to go", view.Fetched, view.Behind)
	}
}

func TestTheDigestIsToldAgainForEachPostOfABundleAndEachVersion(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	var told *wire.Digest
	bob.answer(func(heard *wire.Packet) *wire.Packet {
		told = cmp.Or(heard.GetPulse().GetStatus().GetDigest(), told)
		return nil
	})
	alice.say("/hold bob next 1")
	bob.publish(bob.sign(draft(1, "held"), draft(2, "stored with it")))
	w.pass(time.Second)
	alice.tell("/release bob")
	if has := told.Prefix(bob.names[0]); has != 2 {
		t.Errorf("alice says that she has %d posts", has)
	}
	before, _ := told.Sum(bob.names[0])
	bob.publish(bob.sign(draft(2, "another version")))
	w.pass(time.Second)
	if after, _ := told.Sum(bob.names[0]); after == before {
		t.Error("her sum does not show the fork")
	}
}

func TestAMemberIsBusyWhileItFetches(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	bob.claim(wiretest.Digest(nobody, 1, 1), alice)
	if w.pass(time.Second); !alice.member.Sync().Busy {
		t.Error("she is at rest")
	}
}
