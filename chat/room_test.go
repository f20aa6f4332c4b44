package chat_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

func TestAFullRoomGoesOnAndRefusesTheNext(t *testing.T) {
	w := newWorld(t)
	w.limits.Authors = 2
	alice, bob, carol := w.join("alice"), w.join("bob"), w.join("carol")
	alice.tell("first")
	bob.say("second")
	carol.say("as soon")
	w.pass(time.Second)
	dave := w.newSeat("dave")
	dave.start(time.Second)
	dave.say("/repair off", "too late")
	dave.connect()
	w.pass(time.Second)
	if refusal := dave.of(chat.EventError); len(refusal) != 1 || refusal[0].Text != "too late" || len(dave.of(chat.EventSend)) > 0 {
		t.Fatalf("dave is told %+v", dave.events)
	}
	requireIn(t, dave.said(), "the room is full: it takes 2 authors")
	dave.tell("/repair on")
	carol.tell("still heard")
	for _, s := range []*seat{alice, bob, carol, dave} {
		if got := s.texts(chat.EventDeliver); len(got) != 4 || s.member.View().Rejected > 0 {
			t.Errorf("%s sees %q", s.nick, got)
		}
	}
}

func TestAuthorsWhoCouldNotKnowAreTakenUpToTwiceTheLimit(t *testing.T) {
	w := newWorld(t)
	w.limits.Authors = 1
	alice := w.join("alice")
	var last *seat
	for _, nick := range []string{"bob", "carol", "dave"} {
		last = w.newSeat(nick)
		last.start(0)
		last.say("offline " + nick)
		last.connect()
		w.pass(time.Second)
	}
	last.say("live")
	w.pass(time.Second)
	alice.sees("offline bob", "offline carol")
	if requireIn(t, last.said(), "takes none of your posts"); len(last.of(chat.EventError)) != 1 || alice.member.Sync().Busy {
		t.Errorf("dave is told %q", last.said())
	}
}

func TestOnlyOwnPostsWaitForTheDiskAndAnIdleMemberWritesNothing(t *testing.T) {
	w := newWorld(t)
	alice, storage := w.joinOnTape("alice")
	bob := w.join("bob")
	durable := func() (count int) {
		for _, batch := range storage.batches {
			if batch.Durable {
				count += len(batch.Bundles)
			}
		}
		return count
	}
	if bob.tell("theirs"); durable() != 0 {
		t.Error("another's post was synced")
	}
	if alice.say("mine"); durable() != 1 {
		t.Error("a post went out before it was synced")
	}
	w.pass(time.Second)
	saved := len(storage.batches)
	if alice.say("/who"); len(storage.batches) != saved {
		t.Error("an answer was saved")
	}
	if w.pass(time.Minute); len(storage.batches) != saved {
		t.Errorf("%d batches in an idle minute", len(storage.batches)-saved)
	}
	alice.disconnect()
	alice.start(0)
	if shared := alice.member.View().Shared; shared != 1 {
		t.Errorf("after a restart, %d posts are known to be shared", shared)
	}
}

func TestTheFloorWaitsForALinkOrADialThatMayBringItsHolder(t *testing.T) {
	for _, linked := range []bool{true, false} {
		w := newWorld(t)
		alice, bob := w.join("alice"), w.newSeat("bob")
		bob.start(2 * time.Second)
		bob.connect()
		w.pass(latency)
		if bob.member.Dialing(w.now, !linked); linked {
			bob.link(w.newSeat("stranger"), true)
		}
		bob.tell("/floor take")
		requireIn(t, bob.ask("/floor").Message, "waiting to hear from a newcomer")
		if backlog := bob.member.Backlog(); backlog.Unanswered != 1 || backlog.Strangers != linked {
			t.Errorf("the backlog is %+v", backlog)
		}
		w.pass(10 * time.Second)
		alice.tell("/floor take")
		requireIn(t, alice.ask("/floor").Message, "bob has the floor; then alice")
		if last := bob.of(chat.EventFloor); len(last) != 2 || last[1].State != chat.FloorGranted || bob.member.Backlog().Unanswered != 0 {
			t.Errorf("bob is told %+v", last)
		}
	}
}

func TestANewcomersWriteBeatsOlderOnesThatItHasNotFetched(t *testing.T) {
	w := newWorld(t)
	alice, script := w.join("alice"), w.newSeat("script")
	alice.tell("one", "two", "/set k old")
	script.start(2 * time.Second)
	script.say("/set k new")
	script.connect()
	w.pass(time.Second)
	if value := alice.ask("/get k").Value; value != "new" {
		t.Errorf("k is %q", value)
	}
}

func TestAWriteBeatsWhatAFreshReadHasJustShown(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.say("/hold alice")
	alice.say("one", "two", "/set k old")
	bob.ask("/get k fresh") // answered before alice's next status
	bob.tell("/set k new", "/clear")
	if value := alice.ask("/get k").Value; value != "new" {
		t.Errorf("k is %q", value)
	}
}

func TestAChoiceBetweenNamesakesIsInformedAndRemembered(t *testing.T) {
	w, alice, bob, _ := trio(t)
	alice.tell("hello")
	alice.disconnect()
	other := w.join("alice")
	gone, here := "alice#"+alice.events[0].Member[:4], "alice#"+other.events[0].Member[:4]
	requireIn(t, bob.ask("/msg alice which").Message, gone+" (away, last seen 2026-01-01 12:00 UTC)", here+" (here)")
	bob.tell("/msg " + here + " this one")
	bob.restart()
	bob.tell("/msg alice again")
	other.sees("hello", "this one", "again")
}

func TestAReplyToAFormerSelfReachesTheLivingOne(t *testing.T) {
	_, alice, bob, _ := trio(t)
	alice.tell("/msg bob old")
	id := bob.event(chat.EventDeliver, "old").ID
	alice.storage = chat.NewMemoryStorage()
	alice.restart()
	bob.tell("/reply " + id + " answer")
	alice.sees("answer")
}

func TestTheBacklogSaysWhoLacksWhatAndWhenToPause(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.say("/hold alice")
	alice.burst(numbered(0, 4096)...)
	if backlog := alice.member.Backlog(); backlog.Congested || backlog.Unshared != 4096 || !slices.Equal(backlog.Lacking, []string{"bob"}) {
		t.Errorf("the backlog is %+v", backlog)
	}
	if alice.tell("one more"); !alice.member.Backlog().Congested {
		t.Error("no pause is asked for")
	}
	if bob.tell("/clear"); !reflect.DeepEqual(alice.member.Backlog(), chat.Backlog{}) {
		t.Errorf("the backlog is %+v", alice.member.Backlog())
	}
}

func TestWhatAUserCanPileUpIsBounded(t *testing.T) {
	for want, line := range map[string]func(n int) string{
		"1025: too many lines":           func(int) string { return "deferred" },
		"1025: there are too many":       func(n int) string { return fmt.Sprint("/hold nick", n) },
		"65: too many questions":         func(int) string { return "/snapshot" },
		"17: too many markers":           func(int) string { return "/snapshot marker" },
		"1025: the room has 1024 values": func(n int) string { return fmt.Sprint("/set k", n, " v") },
	} {
		w, alice, _, _ := trio(t)
		if line(0) == "deferred" {
			alice.start(time.Second)
		}
		got := "no limit"
		for n := 2000; n > 0; n-- {
			if err := alice.member.Line(w.now, line(n)); err != nil {
				got = fmt.Sprint(2001-n, ": ", err)
				break
			}
		}
		requireIn(t, got, want)
	}
}

func TestLeavingPostsWhatWasDeferredAndSaysGoodbye(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.restart()
	bob.start(time.Minute)
	bob.link(alice, true)
	bob.say("last words")
	bob.member.Leave(w.now)
	bob.flush()
	w.pass(latency)
	if alice.sees("last words"); alice.member.View().Members[1].Present {
		t.Error("bob is still there")
	}
}

func TestAMarkerLeavesNoOrphanEvenByWayOfRepair(t *testing.T) {
	for command, want := range map[string]chat.State{"/snapshot": chat.SnapshotInconsistent, "/snapshot marker": chat.SnapshotConsistent} {
		w, alice, _, carol := trio(t)
		alice.tell("before")
		w.lose = func(l letter) bool { return l.to == carol && l.Kind == chat.PacketPosts }
		alice.say(command+" stagger 1s", "after")
		w.pass(3 * time.Second)
		cut := alice.of(chat.EventSnapshot)[0]
		if cut.State != want || cut.Cut["alice"].Get("alice") != 1 || (cut.Cut["carol"].Get("alice") == 1) != (want == chat.SnapshotConsistent) {
			t.Errorf("%s gives %+v", command, cut)
		}
	}
}

func TestAPollEndsAsSoonAsAllHaveAnsweredOrLeft(t *testing.T) {
	w, alice, bob, carol := trio(t)
	alice.say("/snapshot")
	w.pass(2 * latency)
	alice.say("/snapshot stagger 1s")
	w.pass(1100 * time.Millisecond)
	carol.disconnect()
	if cuts := alice.of(chat.EventSnapshot); len(cuts) != 2 || len(cuts[0].Awaiting) > 0 || !slices.Equal(cuts[1].Awaiting, []string{"carol"}) {
		t.Errorf("the snapshots are %+v", cuts)
	}
	bob.say("/snapshot stagger 1h")
	w.pass(time.Second)
	bob.disconnect()
	bob.start(0)
	bob.connect()
	if w.pass(time.Hour); alice.member.Sync().Busy {
		t.Error("an answer is still owed to a member that has left")
	}
}

func TestARequestForTheFloorFollowsAllClocksAndIsRelayedUntilItsMemberGoes(t *testing.T) {
	w, alice, bob, carol := trio(t)
	w.lose = func(l letter) bool { return l.from == alice && l.to == carol || l.from == carol && l.to == alice }
	carol.say("/drop * 100%")
	alice.tell("one", "two", "/floor take")
	w.pass(10 * time.Second)
	carol.tell("/floor take")
	if queue := carol.member.View().FloorQueue; len(queue) != 2 || queue[0].Name != "alice" {
		t.Fatalf("the queue is %v", queue)
	}
	alice.disconnect()
	if w.pass(time.Second); carol.member.View().Members[0].Floor != chat.FloorGranted || len(bob.member.View().FloorQueue) != 1 {
		t.Errorf("the queue is %v", carol.member.View().FloorQueue)
	}
}

func TestAPeerThatIsWipedBehindOneLinkIsANewMember(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.join("bob")
	bob.storage = chat.NewMemoryStorage()
	bob.start(0)
	bob.link(alice, true)
	w.pass(time.Second)
	if peers := alice.of(chat.EventPeer); len(peers) != 3 || peers[1].State != chat.PeerLeft || peers[2].Member != bob.events[0].Member {
		t.Errorf("alice has met %+v", peers)
	}
}

func TestAMemberNeedsAKeyAndAWholeCheckpoint(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	config := chat.Config{Room: w.room, Nick: "alice", Rand: strings.NewReader(strings.Repeat("r", 999)), Storage: alice.storage}
	if _, err := chat.New(w.now, config); err == nil {
		t.Error("a member started with no key")
	}
	records, _ := alice.storage.State()
	sound := records[slices.IndexFunc(records, func(r chat.StateRecord) bool { return r.Key == "checkpoint" })].Data
	for name, spoil := range map[string]func(*wire.Checkpoint){
		"a count too many":  func(c *wire.Checkpoint) { c.Broadcasts = []uint64{1} },
		"a cell of nobody":  func(c *wire.Checkpoint) { c.Cells = []uint64{1, 2, 3} },
		"part of a cell":    func(c *wire.Checkpoint) { c.Authors, c.Broadcasts, c.Cells = []uint64{1}, []uint64{0}, []uint64{0, 0} },
		"a stream too many": func(c *wire.Checkpoint) { c.Delivered = []*wire.Runs{{}} },
		"a write not there": func(c *wire.Checkpoint) { c.Unapplied = []*wire.Runs{{Author: 1, Bounds: []uint64{1, 1}}} },
		"junk":              func(c *wire.Checkpoint) { c.ProtoReflect().SetUnknown([]byte("junk")) },
		"nothing":           func(c *wire.Checkpoint) { c.Reset() },
	} {
		checkpoint := &wire.Checkpoint{}
		_ = proto.Unmarshal(sound, checkpoint)
		spoil(checkpoint)
		data, _ := proto.Marshal(checkpoint)
		_ = alice.storage.Save(chat.Batch{State: []chat.StateRecord{{Key: "checkpoint", Data: data}}})
		config.Key = alice.key
		if _, err := chat.New(w.now, config); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("%s gives %v", name, err)
		}
	}
}

func TestADirectMessageNeedsAKeyForEachOfAtMost64(t *testing.T) {
	w := newWorld(t)
	alice, keyless := w.join("alice"), w.addLiar("")
	keyless.publish(keyless.sign(draft(1, "hello")))
	var nicks []string
	for n := range 65 {
		other := w.newSeat(fmt.Sprint("m", n))
		other.start(0)
		alice.link(other, true)
		other.link(alice, true)
		alice.member.Packet(w.now, other.address(), other.sent[0].Data)
		nicks = append(nicks, other.nick)
	}
	w.pass(latency)
	requireIn(t, alice.ask("/msg _ hello").Message, "the key to seal a message to _ has not arrived")
	requireIn(t, alice.ask("/msg "+strings.Join(nicks, ",")+" hello").Message, "at most 64 recipients")
	if sent := alice.ask("/msg " + strings.Join(nicks[1:], ",") + " hello"); len(sent.To) != 64 {
		t.Errorf("got %+v", sent)
	}
}

// crowd has visitors meet the member, and stay.
func (s *seat) crowd(visitors int) {
	codec, _ := wire.NewCodec(nil, nil)
	for n := range visitors {
		key, status := chat.Key{1, byte(n), byte(n >> 8)}, &wire.Status{Nick: fmt.Sprint("v", n), Digest: &wire.Digest{}}
		data, _ := codec.Encode(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: 1, PeriodMs: 300_000, Status: status}}}, key)
		s.member.Link(s.world.now, key, true)
		s.member.Packet(s.world.now, key, data)
	}
	s.flush()
}

func TestAVisitorTooManyIsRefusedWhileAllTheOthersStay(t *testing.T) {
	alice := newWorld(t).join("alice")
	alice.say("hello")
	alice.crowd(1025)
	if requireIn(t, alice.said(), "the room is full"); len(alice.of(chat.EventPeer)) != 1024 {
		t.Errorf("alice has met %d", len(alice.of(chat.EventPeer)))
	}
}

func TestAPageCannotBringMoreAuthorsThanTheRoomTakesEvenAfterARestart(t *testing.T) {
	w := newWorld(t)
	w.limits.Authors = 1
	alice, keeper := w.join("alice"), w.addLiar("keeper")
	serve := func(nick string) {
		keeper.serve(alice, w.newLiar(nick).sign(draft(1, nick)))
		w.pass(latency)
	}
	serve("bob")
	alice.restart()
	serve("carol")
	serve("dave")
	alice.sees("carol")
	requireIn(t, alice.said(), "the room is full")
}

func TestTheFloorIsTakenBackForAnEarlierRequestAndGivenUpOpenly(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.newSeat("bob")
	alice.tell("one", "two", "/floor take")
	bob.start(0)
	bob.say("/floor take")
	bob.connect()
	w.pass(time.Second)
	bob.tell("/floor release")
	alice.say("/floor release")
	want := []chat.State{chat.FloorRequested, chat.FloorGranted, chat.FloorRequested, chat.FloorGranted, chat.FloorReleased}
	told := alice.of(chat.EventFloor)
	if !slices.EqualFunc(told, want, func(e chat.Event, state chat.State) bool { return e.State == state }) {
		t.Fatalf("alice is told %+v", told)
	}
	requireIn(t, told[2].Message, "bob, who was out of reach, asked first")
}

func TestInARefOnesOwnNickMeansOneself(t *testing.T) {
	w := newWorld(t)
	alice, other := w.join("alice"), w.join("alice")
	alice.tell("mine")
	other.tell("hers")
	if reply := alice.ask("/reply alice:1 more"); reply.ReplyTo != alice.event(chat.EventSend, "mine").ID {
		t.Errorf("got %+v", reply)
	}
}

func TestAMemberNeedsRandomnessAndAStorage(t *testing.T) {
	for _, config := range []chat.Config{{Storage: chat.NewMemoryStorage()}, {Rand: strings.NewReader(strings.Repeat("r", 999))}} {
		config.Nick, config.Key = "alice", keyFrom("alice")
		if _, err := chat.New(time.Time{}, config); !strings.Contains(fmt.Sprint(err), "a member needs") {
			t.Errorf("got %v", err)
		}
	}
}

func TestTheTopicCanBeSetInARoomThatIsFullOfValues(t *testing.T) {
	alice := newWorld(t).join("alice")
	var writes []string
	for n := range 1024 {
		writes = append(writes, fmt.Sprint("/set k", n, " v"))
	}
	if alice.burst(append(writes, "/topic news")...); alice.member.Glance().Topic != "news" {
		t.Errorf("the topic is %q", alice.member.Glance().Topic)
	}
}

func TestAMemberThatIsAloneNeverAsksForAPause(t *testing.T) {
	alice := newWorld(t).join("alice")
	if alice.burst(numbered(0, 4097)...); alice.member.Backlog().Congested {
		t.Error("it waits for nobody")
	}
}

func TestARequestForTheFloorIsUnansweredOnlyWhileItIsFirst(t *testing.T) {
	_, alice, bob, _ := trio(t)
	alice.say("/floor take")
	if floor := alice.member.View().Members[0].Floor; floor != chat.FloorRequested {
		t.Errorf("before any answer, her request is %q", floor)
	}
	alice.world.pass(time.Second)
	bob.tell("/floor take")
	if holder := bob.member.View().Members[1]; holder.Floor != chat.FloorGranted || bob.member.Backlog().Unanswered > 0 {
		t.Errorf("bob stands behind %+v, with the backlog %+v", holder, bob.member.Backlog())
	}
}

func TestOnlyAnAuthorWhomAFullRoomRefusesIsToldSo(t *testing.T) {
	w := newWorld(t)
	w.limits.Authors = 1
	alice, bob, reader := w.join("alice"), w.join("bob"), w.join("reader")
	reader.say("/hold *")
	alice.say("first")
	bob.tell("as soon")
	reader.tell("/nick slow", "/clear")
	for _, s := range w.seats {
		if told := s.of(chat.EventError); len(told) > 0 {
			t.Errorf("%s is told %q", s.nick, told[0].Message)
		}
	}
}

func TestOnlyAFreshReadWithCompanyAsksTheRoom(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	alice.say("/set k v")
	if err := alice.member.Line(w.now, "/get other fresh"); err == nil {
		t.Error("alone, she asks the room")
	}
	w.join("bob")
	if err := alice.member.Line(w.now, "/get "+strings.Repeat("k", 65)+" fresh"); err == nil {
		t.Error("she asks for a key that nobody can have")
	}
	if alice.say("/get k"); len(alice.of(chat.EventValue)) != 1 {
		t.Error("a plain read waits")
	}
}
