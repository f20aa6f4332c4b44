package chat_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// overtake leaves bob's answer at carol, with alice's question held in flight.
func overtake(t *testing.T, mode ordering.Mode) (w *world, carol *seat) {
	w, alice, bob, carol := trio(t)
	carol.tell("/mode "+string(mode), "/hold alice")
	alice.tell("Lunch?")
	bob.tell("Yes!")
	return w, carol
}

func TestAReplyOvertakesItsQuestion(t *testing.T) {
	for mode, want := range map[ordering.Mode][2][]string{
		ordering.Raw:       {{"Yes!"}, {"Yes!", "Lunch?"}},
		ordering.FIFO:      {{"Yes!"}, {"Yes!", "Lunch?"}},
		ordering.Causal:    {nil, {"Lunch?", "Yes!"}},
		ordering.Piggyback: {{"Lunch?", "Yes!"}, {"Lunch?", "Yes!"}},
		ordering.Total:     {nil, {"Lunch?", "Yes!"}},
	} {
		t.Run(string(mode), func(t *testing.T) {
			_, carol := overtake(t, mode)
			carol.sees(want[0]...)
			carol.tell("/release alice")
			carol.sees(want[1]...)
			if receipts := carol.of(chat.EventReceive); len(receipts) != 2 {
				t.Errorf("%d receive events for 2 posts", len(receipts))
			}
			if want[1][0] == "Yes!" {
				carol.flags(ordering.CausalViolation)
			} else {
				carol.flags()
			}
		})
	}
}

func TestAWaitNamesWhatItNeeds(t *testing.T) {
	_, carol := overtake(t, ordering.Causal)
	if waits := carol.of(chat.EventWait); len(waits) != 1 || !slices.Equal(waits[0].Missing, []string{"alice:1"}) {
		t.Errorf("waits: %+v", waits)
	}
	requireIn(t, carol.ask("/why bob:1").Message, "[alice 1, bob 1]", "needs alice:1", "/release alice")
	requireIn(t, carol.ask("/why alice:1").Message, "held in flight")
	carol.say("/mode raw")
	carol.sees("Yes!")
}

func TestSkipMarksTheGap(t *testing.T) {
	for _, line := range []string{"/skip", "/skip bob:1", "/skip alice:1"} {
		_, carol := overtake(t, ordering.Causal)
		carol.tell(line, "/clear")
		carol.sees("Yes!", "Lunch?")
		if !slices.Equal(carol.event(chat.EventDeliver, "Yes!").Missing, []string{"alice:1"}) || !carol.event(chat.EventDeliver, "Lunch?").Late {
			t.Errorf("%s left no mark: %+v", line, carol.of(chat.EventDeliver))
		}
	}
}

func TestSkipGivesUpThePastOfAPostThatComesFreeMeanwhile(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	alice.say("/mode fifo")
	mallory.publish(mallory.sign(draft(2, "skipped"), mallory.after(nobody, 1, draft(3, "freed"))))
	w.pass(latency)
	alice.say("/skip", "/mode causal")
	mallory.publish(mallory.sign(mallory.after(nobody, 1, draft(4, "has the same past"))))
	w.pass(latency)
	alice.sees("skipped", "freed", "has the same past")
}

func TestCompareReplaysTheSameArrivalsWhateverTheMode(t *testing.T) {
	want := []string{"raw: Yes!(causal) Lunch?", "fifo: Yes!(causal) Lunch?", "causal: Lunch? Yes!", "piggyback: Lunch? Yes!", "total: Lunch? Yes!"}
	for _, mode := range ordering.Modes() {
		_, carol := overtake(t, mode)
		carol.tell("/release alice")
		before := len(carol.events)
		columns := carol.member.Compare()
		var got []string
		for _, column := range columns {
			line := string(column.Mode) + ":"
			for _, event := range column.Delivered {
				line += strings.TrimSuffix(fmt.Sprintf(" %s(%s)", event.Text, event.Violation), "()")
			}
			got = append(got, line)
		}
		if carol.flush(); !slices.Equal(got, want) || len(carol.events) != before {
			t.Errorf("in %s: %q", mode, got)
		}
		if causal, piggyback := columns[2].Waited, columns[3].Waited; causal < 900*time.Millisecond || piggyback != 0 {
			t.Errorf("in %s: causal waited %v and piggyback %v", mode, causal, piggyback)
		}
		if causal, total := columns[2].Waited, columns[4].Waited; total < causal {
			t.Errorf("in %s: total waited %v, which is less than causal's %v", mode, total, causal)
		}
	}
}

func TestCompareMarksNothingInAnOrderlyTalk(t *testing.T) {
	_, alice, _, carol := trio(t)
	alice.tell("one")
	carol.tell("two")
	for _, column := range carol.member.Compare() {
		if len(column.Delivered) != 2 || slices.ContainsFunc(column.Delivered, func(e chat.Event) bool { return e.Late || e.Violation != "" }) {
			t.Errorf("%s: %+v", column.Mode, column.Delivered)
		}
	}
}

func TestFaultsCountPosts(t *testing.T) {
	for fault, want := range map[string][]string{
		"/delay alice 5s next 1": {"2", "3", "1"},
		"/drop alice 2":          {"3", "1", "2"},
		"/dup * 100%":            {"1", "2", "3"},
		"/drop alice 100%":       nil,
		"/hold ALICE next 2":     {"3"},
	} {
		w, alice, _, carol := trio(t)
		carol.say("/mode raw", fault)
		alice.burst("1", "2", "3")
		w.pass(10 * time.Second)
		if got := carol.texts(chat.EventDeliver); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", fault, got, want)
		}
		if carol.member.Sync().Busy {
			t.Errorf("%s: carol never rests", fault)
		}
		if carol.tell("/clear"); len(carol.texts(chat.EventDeliver)) != 3 {
			t.Errorf("%s: after /clear, carol has %q", fault, carol.texts(chat.EventDeliver))
		}
	}
}

func TestASecondCopyDoesNotUndoADrop(t *testing.T) {
	w, alice, _, carol := trio(t)
	carol.say("/repair off", "/drop alice 1")
	alice.say("lost")
	alice.post(alice.sent[len(alice.sent)-1])
	w.pass(time.Second)
	carol.sees()
}

func TestALostLastPostIsRepaired(t *testing.T) {
	w, alice, _, carol := trio(t)
	w.lose = func(l letter) bool { return l.Kind == chat.PacketPosts }
	carol.say("/repair off")
	alice.tell("lost")
	carol.sees()
	carol.tell("/repair on")
	alice.tell("lost too")
	carol.sees("lost", "lost too")
	if via := carol.event(chat.EventReceive, "lost too").Via; via != chat.ViaRepair {
		t.Errorf("it came by %s", via)
	}
}

func TestANewcomerCatchesUpInCausalOrderWithTheAuthorsGone(t *testing.T) {
	w, alice, bob, _ := trio(t)
	var history []string
	for i := range 300 {
		history = append(history, fmt.Sprint(i, strings.Repeat(".", 400)))
		[]*seat{alice, bob}[i%2].say(history[i])
		w.pass(2 * latency)
	}
	alice.disconnect()
	bob.disconnect()
	dave := w.join("dave")
	dave.sees(history...)
	if waits := dave.of(chat.EventWait); len(waits) > 0 {
		t.Errorf("%d posts waited, so the pages were not in causal order", len(waits))
	}
}

func TestHistoriesAreCutByStabilityAndCapped(t *testing.T) {
	w, alice, _, carol := trio(t)
	lastSize := func() int {
		i := len(alice.sent) - 1
		for alice.sent[i].Kind != chat.PacketPosts {
			i--
		}
		return len(alice.sent[i].Data)
	}
	text := strings.Repeat("x", 10_000)
	carol.tell("/mode piggyback", "/hold alice")
	for i := 1; i <= 30; i++ {
		alice.tell(text)
		if size := lastSize(); size < min(i, 9)*len(text) || size > 110<<10 {
			t.Fatalf("post %d took %d bytes", i, size)
		}
	}
	carol.tell("/clear")
	if alice.tell(text); lastSize() > len(text)+500 {
		t.Errorf("a post took %d bytes when all before it was stable", lastSize())
	}
	w.pass(time.Second)
	carol.flags()
}

func TestDirectMessagesAreOrderedByTheMatrix(t *testing.T) {
	_, alice, bob, carol := trio(t)
	carol.say("/hold alice")
	alice.tell("/msg carol first", "/msg bob second")
	bob.sees("second")
	bob.tell("/msg carol third")
	carol.sees()
	carol.tell("/release alice")
	carol.sees("first", "third")
	third := carol.event(chat.EventDeliver, "third")
	if third.Ref != "bob>carol:1" || third.Matrix["alice"].Get("carol") != 1 || third.Matrix["alice"].Get("bob") != 1 {
		t.Errorf("third is %+v", third)
	}
	carol.tell("/reply bob>carol:1 fourth")
	if reply := bob.event(chat.EventDeliver, "fourth"); reply.ReplyTo != third.ID {
		t.Errorf("the reply is %+v", reply)
	}
	alice.sees("first", "second")
}

func TestAMessageBetweenOthersCarriesNothingRoundAFault(t *testing.T) {
	_, alice, _, carol := trio(t)
	carol.tell("/mode piggyback", "/hold alice")
	alice.tell("held", "/msg bob psst")
	carol.sees()
}

func TestNamesakesAreToldApart(t *testing.T) {
	w, alice, bob, _ := trio(t)
	other := w.join("Alice")
	refusal := bob.ask("/msg alice hello")
	name := "Alice#" + other.events[0].Member[:4]
	requireIn(t, refusal.Message, "2 members", name)
	bob.tell("/msg " + name + " hello")
	other.sees("hello")
	alice.sees()
	if alice.tell("hi"); bob.event(chat.EventDeliver, "hi").From != "alice#"+alice.events[0].Member[:4] {
		t.Errorf("bob sees %+v", bob.event(chat.EventDeliver, "hi"))
	}
}

func TestIgnoringHidesPostsWithoutStallingReplies(t *testing.T) {
	_, alice, bob, carol := trio(t)
	carol.say("/ignore alice")
	alice.tell("Lunch?")
	bob.tell("Yes!")
	if chat.Describe(carol.event(chat.EventDeliver, "Lunch?")) != "" || chat.Describe(carol.event(chat.EventDeliver, "Yes!")) == "" {
		t.Errorf("carol is shown %+v", carol.of(chat.EventDeliver))
	}
}

func TestTotalOrderWaitsOneRoundTripWhileOthersAreSilent(t *testing.T) {
	w, alice, _, _ := trio(t)
	alice.tell("/mode total")
	alice.say("hello")
	if wait := alice.of(chat.EventWait); len(wait) != 1 || !slices.Equal(wait[0].Awaiting, []string{"bob", "carol"}) {
		t.Errorf("waits: %+v", wait)
	}
	w.pass(2 * latency)
	alice.sees("hello")
}

func TestASilentMemberTimesOutAndItsLatePostBreaksTotalOrder(t *testing.T) {
	w, alice, bob, carol := trio(t)
	carol.tell("/mode total")
	w.lose = func(l letter) bool { return l.from == alice || l.to == alice }
	alice.say("cut off")
	bob.tell("one", "two")
	carol.sees()
	w.pass(10 * time.Second)
	carol.sees("one", "two")
	w.lose = nil
	w.pass(5 * time.Second)
	carol.flags(ordering.TotalViolation)
}

func TestAPrivateRoomIsClosedToAPeerWithEverythingButTheSecret(t *testing.T) {
	w := newWorld(t)
	w.room = chat.Room{Name: "hidden-name", Secret: []byte(strings.Repeat("s", 32))}
	alice, bob := w.join("alice"), w.join("bob")
	w.room.Secret = []byte(strings.Repeat("t", 32))
	eve := w.join("eve")
	alice.tell("the plan")
	eve.tell("let me in")
	w.pass(5 * time.Second)

	// She also plays back, as her own, all that a member has said.
	answersBefore := len(alice.sent)
	for _, packet := range slices.Clone(bob.sent) {
		eve.post(chat.Packet{To: []chat.Key{alice.address()}, Data: packet.Data})
	}
	w.pass(latency)
	bob.sees("the plan")
	eve.sees("let me in")
	if joins := alice.of(chat.EventPeer); len(joins) != 1 || len(eve.of(chat.EventPeer)) != 0 {
		t.Errorf("alice has met %+v", joins)
	}
	for i, packet := range alice.sent {
		for _, plain := range []string{"hidden-name", "the plan", "alice"} {
			if strings.Contains(string(packet.Data), plain) || (i >= answersBefore && packet.Kind == chat.PacketRepair) {
				t.Fatalf("packet %d gives away %q", i, plain)
			}
		}
	}
}

func TestCompareLetsPiggybackUseADirectMessageInFlight(t *testing.T) {
	_, alice, _, carol := trio(t)
	carol.say("/hold alice next 1")
	alice.tell("/msg carol held", "carrier")
	if shown := carol.member.Compare()[3].Delivered; len(shown) != 2 || shown[0].Text != "held" {
		t.Errorf("piggyback shows %+v", shown)
	}
}

func TestHistoryIsAttachedByItsSendersModeAndUsedOnlyInPiggybackMode(t *testing.T) {
	_, alice, bob, carol := trio(t)
	alice.say("/mode piggyback")
	carol.say("/hold alice next 1")
	alice.tell("held", "carrier")
	if bob.sees("held", "carrier"); alice.event(chat.EventSend, "carrier").AttachedPosts != 1 {
		t.Error("nothing is attached")
	}
	carol.sees()
}

func TestACopyOfAPostThatIsHereDoesNotUseUpAFault(t *testing.T) {
	w := newWorld(t)
	alice, bob := w.join("alice"), w.addLiar("bob")
	first := bob.sign(draft(1, "first"))
	bob.publish(first)
	w.pass(latency)
	alice.say("/hold bob next 1")
	bob.publish(first)
	bob.publish(bob.sign(draft(2, "held")))
	w.pass(latency)
	alice.sees("first")
}
