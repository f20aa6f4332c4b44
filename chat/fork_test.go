package chat_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// forked has alice write one line, go back to a backup, and write another apart.
func forked(w *world, first, second string) (alice, bob, carol *seat) {
	alice, storage := w.joinOnTape("alice")
	bob, carol = w.join("bob"), w.join("carol")
	w.pass(5 * time.Second)
	backup := storage.backup()
	alice.say(first)
	w.pass(5 * time.Second)
	alice.disconnect()
	alice.storage = backup
	alice.start(0)
	alice.say(second)
	alice.connect()
	w.pass(30 * time.Second)
	return alice, bob, carol
}

func TestThePostAfterAForkIsOrdinary(t *testing.T) {
	versions := []string{"broadcast", "/msg bob to bob", "/msg carol to carol"}
	for _, delay := range []time.Duration{latency, time.Second} {
		for _, first := range versions {
			for _, second := range versions {
				w := newWorld(t)
				w.latency = delay
				alice, bob, carol := forked(w, first+" 1", second+" 2")
				alice.say("innocent", "/msg bob,carol also innocent")
				w.pass(5 * time.Second)
				for _, s := range []*seat{alice, bob, carol} {
					got := s.texts(chat.EventDeliver)
					if !slices.Equal(got[max(len(got)-2, 0):], []string{"innocent", "also innocent"}) || s.member.Sync().Busy {
						t.Errorf("after %q and %q, %v apart, %s sees %q", first, second, delay, s.nick, got)
					}
					for _, ref := range []string{"alice:1", "alice:2", "alice>bob:1", "alice>carol:1"} {
						s.ask("/why " + ref) // must not panic
					}
				}
			}
		}
	}
}

func TestARestartReloadsTheVersionThatWasWaiting(t *testing.T) {
	// Which version is stored first follows from its hash, so several are tried.
	for _, text := range numbered(0, 8) {
		w := newWorld(t)
		alice, mallory := w.join("alice"), w.addLiar("mallory")
		waiting, other := draft(2, text), draft(2, "other")
		other.Broadcasts = clock.Vector{1}
		waiting.Broadcasts.Set(mallory.site(1), 1)
		mallory.publish(mallory.sign(waiting))
		mallory.publish(mallory.sign(other))
		w.pass(time.Second)
		alice.restart()
		if view := alice.member.View(); view.WaitingCount != 1 || view.Waiting[0].Text != text {
			t.Fatalf("waiting: %+v", view.Waiting)
		}
		requireIn(t, alice.ask("/why").Message, "mallory:2", "It needs")
	}
}

func TestBothVersionsAreShownWhenOneBundleIsHalfReceived(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode raw", "/drop * 1")
	first := mallory.sign(draft(1, "first version"), draft(2, "next"))
	mallory.publish(first)
	w.pass(latency)
	alice.restart()
	mallory.publish(mallory.sign(draft(1, "second version")))
	mallory.publish(first)
	w.pass(latency)
	if alice.sees("second version"); !slices.Equal(alice.texts(chat.EventConflict), []string{"first version"}) {
		t.Errorf("conflicts: %q", alice.texts(chat.EventConflict))
	}
}

func TestARestoredMemberDoesNotForkOverASlowLink(t *testing.T) {
	for _, fault := range []string{"/faults", "/delay alice 20s"} {
		w := newWorld(t)
		alice, storage := w.joinOnTape("alice")
		bob, backup := w.join("bob"), storage.backup()
		bob.say(fault)
		alice.tell("one")
		alice.disconnect()
		alice.storage, w.latency = backup, 3*time.Second
		alice.start(2 * time.Second)
		alice.member.Dialing(w.now, true)
		alice.say("two")
		alice.connect()
		w.pass(time.Minute)
		bob.sees("one", "two")
	}
}

func TestOwnPostsFetchedBehindTheirPlaceInTotalOrderAreFlagged(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	bob, carol := w.join("bob"), w.join("carol")
	alice.tell("/mode total")
	backup := storage.backup()
	carol.tell("/drop alice 100%")
	alice.tell("early")
	carol.tell("later", "latest")
	alice.disconnect()
	bob.disconnect()
	alice.storage = backup
	alice.restart()
	bob.connect()
	w.pass(time.Second)
	alice.sees("later", "latest", "early")
	alice.flags(ordering.TotalViolation)
}

func TestConflictsAreShownOnceAndTheirWritesApply(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	write := func(seq uint64, key string) *wire.Post {
		p := draft(seq, "")
		p.Content, p.Broadcasts = &wire.Content{Key: key, Value: "v"}, clock.Vector{1}
		return p
	}
	waiting, aside := write(1, "waiting"), draft(1, "")
	waiting.Broadcasts.Set(mallory.site(1), 1)
	aside.Broadcasts, aside.Directs, aside.To, aside.Sealed = nil, clock.Sparse{{From: 0, To: 1, Count: 1}}, []int{1}, &wire.Sealed{Keys: make([][]byte, 2)}
	for _, p := range []*wire.Post{waiting, write(1, "same place"), write(2, "same ref"), aside} {
		mallory.publish(mallory.sign(p))
	}
	w.pass(time.Second)
	requireIn(t, alice.said(), "one is a direct message to someone else")
	alice.restart()
	history := alice.history()
	if view := alice.member.View(); len(view.Values) != 3 || view.WaitingCount > 0 || len(history) != 3 ||
		slices.ContainsFunc(history, func(e chat.Event) bool { return e.Kind != chat.EventConflict }) {
		t.Errorf("the values are %v, and the history is %+v", view.Values, history)
	}
}

func TestAPostThatSeemsToDependOnALaterOneGoesFirstAfterAMinute(t *testing.T) {
	w := newWorld(t)
	alice, bob, forker := w.join("alice"), w.addLiar("bob"), w.addLiar("forker")
	alice.say("/mode total")
	answer, reused := draft(1, "answers a lost post"), draft(1, "took its number")
	answer.Broadcasts.Set(bob.site(forker.names[0]), 1)
	reused.Lamport = 9
	bob.publish(bob.sign(answer))
	forker.publish(forker.sign(reused))
	w.pass(55 * time.Second)
	alice.sees()
	w.pass(15 * time.Second)
	alice.sees("answers a lost post", "took its number")
	alice.flags(ordering.CausalViolation)
}

func TestAKnotDoesNotWaitForPostsThatAreShed(t *testing.T) {
	w := newWorld(t)
	w.limits.Waiting = 1
	alice, bob, forker := w.join("alice"), w.addLiar("bob"), w.addLiar("forker")
	bob.publish(bob.sign(bob.after(forker.names[0], 2, draft(1, "answers two lost posts"))))
	reused := forker.after(bob.names[0], 1, draft(1, "took a number"))
	reused.Lamport = 9
	forker.publish(forker.sign(reused))
	// Its second post is not lost, and has no room behind the first.
	forker.claim(wiretest.Digest(forker.names[0], 1, 2), alice)
	w.pass(55 * time.Second)
	alice.sees()
	w.pass(15 * time.Second)
	alice.sees("answers two lost posts", "took a number")
}

func TestARestoredMemberWaitsAsLongAsPagesComeAndChainsOnFromItsLastPost(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	bob, backup := w.join("bob"), storage.backup()
	for range 30 {
		alice.tell(strings.Repeat("x", 40_000))
	}
	codec, _ := wire.NewCodec(nil, nil)
	lastBundle := func() (b *wire.Bundle) {
		for _, sent := range alice.sent {
			if packet, _ := codec.Decode(sent.Data, chat.Key{}); sent.Kind == chat.PacketPosts {
				b, _ = wire.Open(w.newLiar("").roomID, packet.GetPosts().GetBundle())
			}
		}
		return b
	}
	before := lastBundle()
	alice.disconnect()
	alice.storage, w.latency = backup, 2*time.Second
	alice.start(time.Second)
	alice.say("next")
	alice.connect()
	w.pass(5 * time.Minute)
	requireIn(t, alice.said(), "bob has later posts of yours")
	if ref := bob.event(chat.EventDeliver, "next").Ref; ref != "alice:31" || !lastBundle().Vouches(before) {
		t.Errorf("the next post is %s", ref)
	}
}

func TestAConflictCanBeAnswered(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	again := draft(2, "same ref")
	again.Broadcasts = clock.Vector{1}
	for _, p := range []*wire.Post{mallory.after(nobody, 1, draft(1, "waiting")), again} {
		mallory.publish(mallory.sign(p))
	}
	w.pass(latency)
	for _, text := range []string{"waiting", "same ref"} {
		id := alice.event(chat.EventConflict, text).ID
		if reply := alice.ask("/reply " + id + " which?"); reply.ReplyTo != id {
			t.Errorf("a reply to %q gives %+v", text, reply)
		}
	}
}

func TestASecondVersionIsShownFromAnywhereInItsBundle(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode raw")
	mallory.publish(mallory.sign(draft(2, "first version")))
	mallory.publish(mallory.sign(draft(1, "new"), draft(2, "second version")))
	w.pass(latency)
	if alice.sees("first version", "new"); !slices.Equal(alice.texts(chat.EventConflict), []string{"second version"}) {
		t.Errorf("conflicts: %q", alice.texts(chat.EventConflict))
	}
}

func TestAnOwnPostThatComesBackBetweenTwoLinesDoesNotSpoilTheirBundle(t *testing.T) {
	w, alice, bob, _ := trio(t)
	past := alice.double()
	data, _ := past.codec.Encode(&wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: past.sign(draft(2, "two"))}}}, chat.Key{})
	_ = alice.member.Line(w.now, "one")
	alice.member.Packet(w.now, chat.Key{}, data)
	alice.tell("three")
	bob.sees("one", "two", "three")
}

func TestAnEarlierOwnPostThatComesBackDoesNotRewindTheChain(t *testing.T) {
	w := newWorld(t)
	alice, keeper := w.join("alice"), w.addLiar("keeper")
	past := alice.double()
	last := past.sign(draft(2, "two"))
	keeper.serve(alice, last, past.sign(draft(1, "one")))
	var next *wire.Bundle
	keeper.answer(func(heard *wire.Packet) *wire.Packet {
		if heard.GetPosts() != nil {
			next, _ = wire.Open(past.roomID, heard.GetPosts().Bundle)
		}
		return nil
	})
	w.pass(latency)
	alice.tell("three")
	if before, _ := wire.Open(past.roomID, last); !next.Vouches(before) {
		t.Error("her next bundle does not follow her last")
	}
}
