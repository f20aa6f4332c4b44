package chat_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// requireHonestTalk shows that posts still flow between honest members, by
// repair as well, and that the room comes to rest.
func requireHonestTalk(w *world, alice, bob, carol *seat) {
	w.t.Helper()
	alice.tell("honest question")
	w.lose = func(l letter) bool { return l.Kind == chat.PacketPosts && l.to == carol }
	bob.say("honest answer")
	w.pass(2 * time.Second)
	w.lose = nil
	for _, s := range []*seat{alice, bob, carol} {
		got := slices.DeleteFunc(s.texts(chat.EventDeliver), func(text string) bool { return !strings.HasPrefix(text, "honest") })
		if !slices.Equal(got, []string{"honest question", "honest answer"}) {
			w.t.Fatalf("%s sees %q", s.nick, got)
		}
	}
}

func TestForgedAndMalformedPacketsAreDroppedAndCounted(t *testing.T) {
	rebuild := func(signed *wire.Signed, change func(*wire.Body)) *wire.Signed {
		body := &wire.Body{}
		_ = proto.Unmarshal(signed.Body, body)
		change(body)
		signed.Body, _ = proto.Marshal(body)
		return signed
	}
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	with := func(change func(*wire.Post)) *wire.Signed {
		p := draft(1, "bad")
		change(p)
		return mallory.sign(p)
	}
	forger := w.addLiar("forger")
	forger.names[0] = idOf(alice)
	elsewhere := w.addLiar("elsewhere")
	elsewhere.roomID[0]++
	aliceKey := alice.address()
	for name, signed := range map[string]*wire.Signed{
		"another's id":      forger.sign(draft(1, "bad")),
		"another's key":     rebuild(mallory.sign(draft(1, "bad")), func(b *wire.Body) { b.Key = aliceKey[:] }),
		"altered text":      rebuild(mallory.sign(draft(1, "good")), func(b *wire.Body) { b.Entries[0].Content.Text = "bad" }),
		"another room":      elsewhere.sign(draft(1, "bad")),
		"no bundle":         nil,
		"overflowing seq":   mallory.sign(draft(1<<64-1, "bad")),
		"overflowing time":  with(func(p *wire.Post) { p.Lamport = 1<<64 - 1 }),
		"overflowing count": with(func(p *wire.Post) { p.Broadcasts.Set(mallory.site(idOf(bob)), 1<<64-1) }),
		"count beyond seq":  with(func(p *wire.Post) { p.Broadcasts[0] = 5 }),
		"oversized text":    with(func(p *wire.Post) { p.Content.Text = strings.Repeat("x", chat.MaxText+1) }),
		"unsealed direct":   with(func(p *wire.Post) { p.To = []int{0} }),
	} {
		before := carol.member.View().Rejected
		mallory.publish(signed)
		w.pass(latency)
		if after := carol.member.View().Rejected; after != before+1 {
			t.Errorf("%s: rejected went from %d to %d", name, before, after)
		}
	}
	carol.sees()
	mallory.post(chat.Packet{Data: []byte{99, 0}})
	w.pass(latency)
	requireIn(t, carol.ask("/who").Message, "12 packets dropped")
	requireHonestTalk(w, alice, bob, carol)
}

func TestReplaysShowNothingTwice(t *testing.T) {
	w, alice, bob, _ := trio(t)
	mallory := w.addLiar("mallory")
	alice.tell("once")
	bob.restart()
	for _, packet := range slices.Concat(alice.sent, alice.sent) {
		mallory.post(chat.Packet{Data: packet.Data})
	}
	w.pass(time.Second)
	bob.sees()
	if joins := bob.of(chat.EventPeer); len(joins) != 2 || len(bob.of(chat.EventConflict)) > 0 {
		t.Errorf("a status that was broadcast counted as somebody's: %+v", joins)
	}
}

func TestAHostileNickIsMadeHarmless(t *testing.T) {
	w, alice, _, _ := trio(t)
	mallory := w.addLiar("\x1b[2Jbob:1 \u202e")
	mallory.publish(mallory.sign(draft(1, "hi")))
	w.pass(latency)
	if from := alice.event(chat.EventDeliver, "hi").From; from != "_[2Jbob_1__" {
		t.Errorf("the nick is %q", from)
	}
}

func TestAHugeLamportTimeDoesNotSpoilHonestStamps(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	p := draft(1, "from the far future")
	p.Lamport = wire.MaxCount
	mallory.publish(mallory.sign(p))
	w.pass(latency)
	requireHonestTalk(w, alice, bob, carol)
}

func TestAFloodThatCanNeverBeDeliveredIsBounded(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	phantom := mallory.site(1)
	for first := uint64(1); first < 12_000; first += 200 {
		var posts []*wire.Post
		for n := first; n < first+200; n++ {
			posts = append(posts, draft(n, "flood"))
			posts[len(posts)-1].Broadcasts.Set(phantom, 1<<40)
		}
		mallory.publish(mallory.sign(posts...))
	}
	w.pass(time.Second)
	if waiting := carol.member.View().WaitingCount; waiting != 8192 {
		t.Errorf("%d posts wait", waiting)
	}
	requireIn(t, carol.of(chat.EventInfo)[0].Message, "Too many posts by mallory")
	requireHonestTalk(w, alice, bob, carol)
}

func TestAWaitingPostIsChargedForItsWholeBundle(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	phantom := mallory.site(1)
	for n := uint64(1); n <= 100; n++ {
		ballast, stuck := draft(2*n-1, ""), draft(2*n, "stuck")
		ballast.To, ballast.Sealed = []int{phantom}, &wire.Sealed{Content: make([]byte, 200<<10), Keys: make([][]byte, 2)}
		ballast.Broadcasts, stuck.Broadcasts = clock.Vector{n - 1, 1}, clock.Vector{n, 1}
		ballast.Directs = clock.Sparse{{From: 0, To: phantom, Count: n}}
		stuck.Directs = ballast.Directs
		mallory.publish(mallory.sign(ballast, stuck))
	}
	w.pass(time.Second)
	if waiting := alice.member.View().WaitingCount; waiting != 41 {
		t.Errorf("%d posts wait, each keeping 400 KiB alive", waiting)
	}
}

func TestAVectorCannotStepPastTheLimit(t *testing.T) {
	w := newWorld(t)
	alice, bob, mallory := w.join("alice"), w.join("bob"), w.addLiar("mallory")
	alice.say("/mode raw")
	bob.say("/mode raw")
	first, second, phantom := draft(1, "at the limit"), draft(2, "past it"), mallory.site(1)
	first.Broadcasts.Set(phantom, wire.MaxCount)
	second.Broadcasts.Set(phantom, wire.MaxCount+1)
	mallory.publish(mallory.sign(first, second))
	mallory.publish(mallory.sign(first))
	w.pass(time.Second)
	alice.tell("still heard")
	bob.sees("at the limit", "still heard")
}

func TestSkippedNumbersCannotPileUpInRawMode(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode raw")
	site := mallory.site(idOf(alice))
	for first := uint64(1); first < 3000; first += 100 {
		var posts []*wire.Post
		for n := first; n < first+100; n++ {
			p := draft(n, "")
			p.Broadcasts, p.Directs = nil, clock.Sparse{{From: 0, To: site, Count: 2 * n}}
			p.To, p.Sealed = []int{site}, &wire.Sealed{Keys: make([][]byte, 2)}
			posts = append(posts, p)
		}
		mallory.publish(mallory.sign(posts...))
	}
	w.pass(time.Second)
	if shown := alice.texts(chat.EventDeliver); len(shown) != 1024 || !strings.Contains(shown[0], "cannot be opened") {
		t.Errorf("%d posts were shown, each leaving a gap", len(shown))
	}
}

func TestWhatIsShedFromAnHonestSenderComesBack(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.say("/hold alice next 1")
	posts := numbered(0, 9000)
	alice.burst(posts...)
	w.pass(time.Second)
	if waiting := bob.member.View().WaitingCount; waiting != 8192 {
		t.Errorf("%d posts wait", waiting)
	}
	bob.say("/release alice")
	w.pass(2 * time.Second)
	bob.sees(posts...)
}

func TestPhantomAuthorsCannotFillTheRoom(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	// Each member is told of other phantoms, and then of more than it has room for.
	for i, to := range []*seat{alice, bob, carol, carol} {
		p := draft(uint64(i+1), "phantoms")
		for n := range uint64(500) {
			p.Broadcasts.Set(mallory.site(uint64(i+1)<<32+n), 1)
		}
		mallory.publish(mallory.sign(p), to)
		if w.pass(latency); i == 3 && len(carol.of(chat.EventReceive)) != 1 {
			t.Errorf("carol took %d posts, with 500 new names each", len(carol.of(chat.EventReceive)))
		}
	}
	// Once their posts are declared lost, honest stamps name them too.
	w.pass(3 * time.Minute)
	requireHonestTalk(w, alice, w.join("dave"), carol)
	if names := len(carol.member.View().Clock); names < 1000 || names > 1024+5 {
		t.Errorf("carol's clock has %d entries", names)
	}
}

func TestALieCannotHaveAPresentAuthorsFutureDeclaredLost(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	p := draft(1, "alice has written a lot")
	p.Broadcasts.Set(mallory.site(idOf(alice)), 1000)
	mallory.publish(mallory.sign(p))
	w.pass(3 * time.Minute)
	carol.say("/hold alice")
	alice.tell("question")
	bob.tell("answer")
	carol.sees()
}

func TestADirectMessageThatWaitsForMoreThanItsDependentsIsSetAside(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	message, broadcast, to := draft(1, ""), draft(2, "I wrote to carol"), mallory.site(idOf(carol))
	message.To, message.Sealed, message.Directs = []int{to}, &wire.Sealed{Keys: make([][]byte, 2)}, clock.Sparse{{From: 0, To: to, Count: 1}}
	message.Broadcasts = nil
	message.Broadcasts.Set(mallory.site(idOf(alice)), 1000)
	broadcast.Broadcasts, broadcast.Directs = clock.Vector{1}, message.Directs
	mallory.publish(mallory.sign(message))
	mallory.publish(mallory.sign(broadcast))
	w.pass(50 * time.Second)
	carol.sees()
	w.pass(20 * time.Second)
	carol.sees("I wrote to carol")
	requireHonestTalk(w, alice, bob, carol)
}

func TestAStatusThatIsMalformedOrOurOwnIsDropped(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.claim(&wire.Digest{Authors: []uint64{1}}, alice)
	w.pass(latency)
	twin := &seat{world: w, nick: "alice", key: alice.key, storage: alice.storage}
	twin.start(0)
	twin.connect()
	w.pass(latency)
	requireIn(t, alice.said(), "a malformed status", "another process is running with this member's key")
	if met := alice.of(chat.EventPeer); len(met) > 0 {
		t.Errorf("alice has met %+v", met)
	}
}

func TestAFloodOfFetchesIsServedOnce(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	fetch, _ := mallory.codec.Encode(&wire.Packet{Kind: &wire.Packet_Fetch{Fetch: &wire.Fetch{}}}, mallory.address())
	for range 10 {
		alice.member.Packet(w.now, mallory.address(), fetch)
		alice.member.Packet(w.now, chat.Key{9}, fetch)
	}
	if output, _ := alice.member.Flush(); len(output.Packets) != 1 {
		t.Errorf("%d pages", len(output.Packets))
	}
}

func TestFalseDigestsAndStalledRepairHoldNothingUp(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	fetches := 0
	mallory.hear = func(l letter) {
		if l.Kind == chat.PacketRepair {
			fetches++ // and never an answer
		}
	}
	ids := []uint64{1, idOf(alice), idOf(bob)}
	slices.Sort(ids)
	mallory.claim(&wire.Digest{Authors: ids, Prefixes: []uint64{1<<64 - 1, 1 << 50, 1 << 50}, Sums: make([]uint32, 3)}, alice, bob, carol)
	w.pass(4 * time.Second)
	requireHonestTalk(w, alice, bob, carol)
	if w.pass(time.Minute); fetches == 0 || fetches > 100 {
		t.Errorf("the liar was asked %d times in a minute", fetches)
	}
}

func TestTwoVersionsOfAPostCannotSplitHonestMembers(t *testing.T) {
	for _, trailing := range []uint64{0, 50} {
		w, alice, bob, carol := trio(t)
		mallory := w.addLiar("mallory")
		poisoned := []*wire.Post{draft(1, "poisoned")}
		for n := range trailing {
			poisoned = append(poisoned, draft(n+2, "more"))
		}
		phantom := mallory.site(1)
		for _, p := range poisoned {
			p.Broadcasts.Set(phantom, 1)
		}
		mallory.publish(mallory.sign(draft(1, "harmless")), alice, bob)
		mallory.publish(mallory.sign(poisoned...), carol)
		w.pass(time.Second)
		requireHonestTalk(w, alice, bob, carol)
		for _, s := range []*seat{alice, bob, carol} {
			shown := append(s.texts(chat.EventConflict), s.texts(chat.EventDeliver)...)
			if !slices.Contains(shown, "poisoned") || !slices.Contains(shown, "harmless") {
				t.Errorf("%s has been shown %q", s.nick, shown)
			}
		}
	}
}

func TestAClaimedDirectMessageIsGivenUpOpenly(t *testing.T) {
	w, alice, bob, carol := trio(t)
	mallory := w.addLiar("mallory")
	p := draft(1, "I wrote to carol")
	p.Directs = clock.Sparse{{From: 0, To: mallory.site(idOf(carol)), Count: 1}}
	mallory.publish(mallory.sign(p))
	w.pass(time.Second)
	bob.tell("depends on the lie")
	carol.sees()
	w.pass(70 * time.Second)
	carol.sees("I wrote to carol", "depends on the lie")
	requireIn(t, carol.of(chat.EventInfo)[0].Message, "mallory>carol:1 is lost")
	requireHonestTalk(w, alice, bob, carol)
}

func TestAHeldDirectMessageIsNeverGivenUp(t *testing.T) {
	w, alice, bob, carol := trio(t)
	carol.say("/hold alice")
	alice.tell("/msg carol first", "/msg bob second")
	bob.tell("third")
	w.pass(5 * time.Minute)
	carol.sees()
}

func TestAForgedAttachmentIsDroppedAndItsCarrierKept(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode piggyback")
	forged := w.newLiar("bob").sign(draft(1, "forged"))
	forged.Signature[0]++
	mallory.send(&wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: mallory.sign(draft(1, "carrier")), History: []*wire.Signed{forged}}}})
	w.pass(latency)
	if alice.sees("carrier"); alice.member.View().Rejected != 1 {
		t.Errorf("%d packets are rejected", alice.member.View().Rejected)
	}
}

func TestNothingIsKeptForAPeerWhoseLinkIsGone(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.send(&wire.Packet{Kind: &wire.Packet_Query{Query: &wire.Query{Id: 1, AfterMs: 1000}}}, alice)
	w.pass(latency)
	fetch, _ := mallory.codec.Encode(&wire.Packet{Kind: &wire.Packet_Fetch{Fetch: &wire.Fetch{}}}, mallory.address())
	alice.member.Packet(w.now, mallory.address(), fetch)
	alice.sent = nil
	mallory.disconnect()
	mallory.connect()
	w.pass(2 * time.Second)
	for _, sent := range alice.sent {
		if packet, _ := mallory.codec.Decode(sent.Data, alice.address()); packet.GetPulse() == nil {
			t.Errorf("alice sends %v", packet)
		}
	}
}

func TestAnAnswerCountsOnlyFromAMemberThatIsPresent(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.claim(&wire.Digest{}, alice)
	w.addLiar("silent").claim(&wire.Digest{}, alice)
	w.pass(latency)
	mallory.answer(func(heard *wire.Packet) *wire.Packet {
		if heard.GetQuery() == nil {
			return nil
		}
		mallory.send(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: 1, Leaving: true}}}, alice)
		return &wire.Packet{Kind: &wire.Packet_Answer{Answer: &wire.Answer{Id: heard.GetQuery().Id}}}
	})
	alice.say("/snapshot")
	mallory.send(&wire.Packet{}, alice) // as a kind of a later version reads here
	w.pass(6 * time.Second)
	if awaiting := alice.of(chat.EventSnapshot)[0].Awaiting; !slices.Equal(awaiting, []string{"mallory", "silent"}) {
		t.Errorf("left out: %q", awaiting)
	}
}

func FuzzPacket(f *testing.F) {
	w, alice, bob, _ := trio(f)
	bob.tell("/mode piggyback", "/drop alice 1")
	alice.tell("hello", "/msg bob psst", "/set k v", "/get k fresh", "/snapshot", "/floor take")
	w.pass(time.Second)
	for _, packet := range slices.Concat(alice.sent, bob.sent) {
		f.Add(packet.Data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		w, _, _, carol := trio(t)
		mallory := w.addLiar("mallory")
		mallory.post(chat.Packet{To: []chat.Key{carol.address()}, Data: data})
		w.pass(latency)
		carol.member.View()
		carol.member.Compare()
		carol.restart()
		w.join("dave").tell("honest")
		if !slices.Contains(carol.texts(chat.EventDeliver), "honest") {
			t.Error("carol no longer hears an honest member")
		}
	})
}
