package chat_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

func TestEventsAreDescribedInPlainLines(t *testing.T) {
	post := func(change func(*chat.Event)) chat.Event {
		event := chat.Event{Kind: chat.EventDeliver, Ref: "a:1", From: "a", Text: "hi"}
		change(&event)
		return event
	}
	for want, event := range map[string]chat.Event{
		"* You are a in the private room #r, in raw mode":               {Kind: chat.EventReady, At: "a", Room: "r", Mode: "raw", Private: true},
		"! no\n    The line was: hi":                                    {Kind: chat.EventError, Message: "no", Text: "hi"},
		"[a:1] (late) a: hi":                                            post(func(e *chat.Event) { e.Late = true }),
		"[a:1] (fifo violation: shown before b:1) a: hi":                post(func(e *chat.Event) { e.Violation, e.Missing = "fifo", []string{"b:1"} }),
		"[a:1] a sets k = v":                                            post(func(e *chat.Event) { e.Key, e.Value = "k", "v" }),
		"[a:1] a hi":                                                    post(func(e *chat.Event) { e.Action = true }),
		`[a:1] a, on "s": hi`:                                           post(func(e *chat.Event) { e.Subject = "s" }),
		"[a:1] (conflict: its author has signed another version) a: hi": post(func(e *chat.Event) { e.Kind = chat.EventConflict }),
	} {
		if got := chat.Describe(event); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestCommandsSayHowThingsStand(t *testing.T) {
	w, alice, bob, carol := trio(t)
	dave := w.join("dave")
	bob.tell("one", "two", "/msg carol between others", "/floor take")
	alice.tell("/floor take", "/hold carol", "/ignore bob", "/drop dave 100%")
	carol.tell("held")
	dave.tell("dropped")
	bob.tell("waiting", "waiting too")
	dave.disconnect()
	for _, c := range [][2]string{
		{"/floor take", "already"},
		{"/ignore", "Ignoring bob"},
		{"/why bob:1", "It comes before bob:2"},
		{"/why bob:2", "It comes after bob:1"},
		{"/why bob:4", "bob:3, which has arrived and is waiting too"},
		{"/why dave:1", "a fault drops every copy"},
		{"/why dave:2", "has not arrived here"},
		{"/why bob>carol:1", "between others"},
		{"/reply bob:3 early", "has not been delivered here yet"},
		{"/skip bob:1", "it has been delivered"},
		{"/skip dave:2", "has not arrived here"},
		{"/skip dave:1", "No longer waiting for dave:1"},
		{"/who", "alice (you, causal"},
		{"/delay bob 1s", "Fault set: delay bob 1s"},
		{"/repair off", "Repair is off"},
		{"/faults", "\nRepair is off"},
	} {
		if got := alice.ask(c[0]).Message; !strings.Contains(got, c[1]) || strings.Contains(got, "Nobody is called") {
			t.Errorf("%s gives %q, want %q", c[0], got, c[1])
		}
	}
	requireIn(t, alice.of(chat.EventFloor)[0].Message, "after bob")
	requireIn(t, bob.ask("/faults").Message, "No faults")
	if alice.say("/skip bob:3"); alice.member.View().WaitingCount != 0 {
		t.Error("what waited behind the skipped post is still waiting")
	}
	if alice.tell("/floor release", "/nick alicia"); bob.of(chat.EventNick)[0].Nick != "alicia" || bob.ask("/floor").Message != "bob has the floor" {
		t.Errorf("bob is told %+v", bob.of(chat.EventNick))
	}
}

func TestAViewShowsEachMemberAsThisOneKnowsIt(t *testing.T) {
	w, alice, bob, carol := trio(t)
	bob.tell("hello")
	bob.disconnect()
	carol.tell("/mode fifo", "/hold alice")
	alice.tell("/delay carol 1s", "own")
	w.join("dave").disconnect()
	want := []chat.MemberView{
		{Name: "alice", Self: true, Present: true, Mode: "causal", Has: chat.Counts{{Name: "alice", N: 1}, {Name: "bob", N: 1}}},
		{Name: "carol", Present: true, Mode: "fifo", Faults: []string{"delay 1s"}, Has: chat.Counts{{Name: "bob", N: 1}}},
		{Name: "bob"},
	}
	if got := alice.member.View().Members; !reflect.DeepEqual(got, want) || alice.member.Glance().Members[0].Has != nil {
		t.Errorf("the members are %+v", got)
	}
}

func TestAFIFOWaitNamesOnlyItsAuthorsPosts(t *testing.T) {
	_, alice, bob, carol := trio(t)
	carol.say("/mode fifo", "/hold *")
	alice.tell("question")
	bob.tell("one", "two", "three")
	carol.say("/release bob:2")
	if wait := carol.of(chat.EventWait); len(wait) != 1 || !slices.Equal(wait[0].Missing, []string{"bob:1"}) {
		t.Errorf("waits: %+v", wait)
	}
	if carol.say("/mode raw", "/release bob reverse"); !slices.Equal(carol.texts(chat.EventDeliver), []string{"two", "three", "one"}) {
		t.Errorf("carol sees %q", carol.texts(chat.EventDeliver))
	}
}

func TestLinesOfOneFlushKeepTheirOrderAndNick(t *testing.T) {
	w, alice, bob, _ := trio(t)
	alice.burst(slices.Concat([]string{"  ", "first", "/nick alicia"}, numbered(0, 300), []string{"/reply alicia:2 answer", "/set k v"})...)
	w.pass(time.Second)
	if bob.event(chat.EventDeliver, "first").From != "alice" || bob.event(chat.EventDeliver, "answer").ReplyTo != bob.event(chat.EventDeliver, "post 0").ID {
		t.Errorf("bob sees %+v", bob.event(chat.EventDeliver, "first"))
	}
	if write := bob.event(chat.EventDeliver, "/set k v"); write.Matrix != nil {
		t.Errorf("the write is %+v", write)
	}
}

func TestWhyExplainsAPlaceAndAWaitInTotalOrder(t *testing.T) {
	w, alice, bob, carol := trio(t)
	alice.tell("first")
	alice.say("second")
	bob.tell("meanwhile")
	carol.tell("last")
	want := "alice:2, stamped [alice 2] at Lamport time 2, is delivered\nIt comes after alice:1\nIt is concurrent with bob:1\nIt comes before carol:1"
	if got := alice.ask("/why alice:2").Message; got != want {
		t.Errorf("got %q", got)
	}
	w.lose = func(l letter) bool { return l.from == carol }
	alice.tell("/mode total", "waits")
	requireIn(t, alice.ask("/why").Message, "It needs word from carol")
	alice.say("/snapshot")
	w.pass(10 * time.Second)
	requireIn(t, alice.of(chat.EventSnapshot)[0].Message, "Left out, for want of an answer: carol")
}

func TestListsOfPostsStopAt16(t *testing.T) {
	_, alice, _, carol := trio(t)
	carol.tell("/mode piggyback", "/hold alice")
	alice.tell(numbered(0, 20)...)
	if last := alice.event(chat.EventSend, "post 19"); len(last.Attached) != 16 || last.AttachedPosts != 19 {
		t.Errorf("attached: %v", last.Attached)
	}
	if cut := alice.ask("/snapshot"); len(cut.Missing) != 16 || !strings.HasSuffix(cut.Message, "and 4 more") {
		t.Errorf("the snapshot is %+v", cut)
	}
	carol.say("/values light")
	requireIn(t, carol.ask("/values classic").Message, "Values are classic")
}

func TestControlsBecomeSigns(t *testing.T) {
	if got := chat.Printable("a\tb\x1b\u009b\n"); got != "a    b␛<U+009B>\n" || chat.Printable("\x9b") != "\ufffd" || chat.CheckNick("") == nil {
		t.Errorf("got %q", got)
	}
}

func TestAHeldPostThatNothingWaitsForAndItsAuthorAreKnown(t *testing.T) {
	_, alice, bob, _ := trio(t)
	bob.say("/hold alice")
	alice.tell("one", "two")
	requireIn(t, bob.ask("/why alice:1").Message, "alice:1 is held in flight")
	alice.disconnect()
	requireIn(t, bob.ask("/who").Message, "alice (away")
}

func TestWhyNamesThePostThatHoldsUpTheLine(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode total")
	mallory.publish(mallory.sign(mallory.after(nobody, 1, draft(1, "stuck"))))
	w.pass(latency)
	alice.say("behind it")
	requireIn(t, alice.ask("/why alice:1").Message, "It stands behind mallory:1")
}

func TestAnAuthorWhosePostsHaveNoDateIsJustAway(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.publish(mallory.sign(draft(1, "undated")))
	w.pass(latency)
	requireIn(t, alice.ask("/who").Message, "mallory (away, 1 post")
}

func TestARefNamesOnlyAPostOfItsOwnKindAndNumber(t *testing.T) {
	_, alice, bob, carol := trio(t)
	carol.say("/hold alice")
	alice.tell("one", "/msg bob,carol two")
	bob.tell("waits")
	if why := bob.ask("/why alice:1").Message; !strings.HasPrefix(why, "alice:1, stamped") {
		t.Errorf("got %q", why)
	}
	requireIn(t, carol.ask("/why bob>carol:1").Message, "has not arrived here")
	requireIn(t, carol.ask("/release alice>carol:1").Message, "Released alice>carol:1")
}

func TestAPostThatIsStoredWithItsBundleAndWasDroppedHasNotArrived(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	alice.say("/drop bob 1")
	bob.publish(bob.sign(draft(1, "dropped"), draft(2, "waits")))
	w.pass(latency)
	requireIn(t, alice.ask("/reply bob:1 early").Message, "bob:1 has not arrived here")
}

func TestOnlyThePostThatIsLostIsCalledSo(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	bob.publish(bob.sign(draft(2, "after a loss")))
	w.pass(70 * time.Second)
	other := w.addLiar("carol")
	bob.publish(bob.sign(draft(4, "waits")))
	other.publish(other.sign(draft(2, "waits too")))
	w.pass(latency)
	for ref, want := range map[string]string{"bob:1": "is lost", "bob:3": "has not arrived", "carol:1": "has not arrived"} {
		requireIn(t, alice.ask("/why "+ref).Message, ref+" "+want)
	}
}
