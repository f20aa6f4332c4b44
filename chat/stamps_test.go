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
	"github.com/causerie-chat/causerie/clock"
)

// visit has authors post once each, after all that came before, and never return.
func (w *world) visit(visitors int) {
	var past []wire.AuthorID
	for n := range visitors {
		visitor, p := w.newLiar(fmt.Sprint("visitor", n)), draft(1, "hi")
		visitor.names = append(visitor.names, past...)
		p.Lamport, p.Broadcasts = clock.Lamport(n+1), slices.Repeat(clock.Vector{1}, n+1)
		data, _ := visitor.codec.Encode(&wire.Packet{Kind: &wire.Packet_Posts{Posts: &wire.Posts{Bundle: visitor.sign(p)}}}, chat.Key{})
		for _, s := range w.seats {
			s.member.Packet(w.now, chat.Key{}, data)
			s.flush()
			s.events = s.events[:1] // the rest are large
		}
		past = append(past, visitor.names[0])
		w.pass(200 * time.Millisecond)
	}
	w.pass(10 * time.Second)
}

// traffic returns the bytes that the members send during an action, once for each recipient.
func (w *world) traffic(action func()) (bytes int) {
	for _, s := range w.seats {
		s.sent = nil
	}
	action()
	for _, s := range w.seats {
		for _, packet := range s.sent {
			bytes += len(packet.Data) * cmp.Or(len(packet.To), len(w.seats)-1)
		}
	}
	return bytes
}

// talkAfter returns what 20 posts cost three members, after some visitors.
func talkAfter(t testing.TB, visitors int) int {
	w, alice, _, _ := trio(t)
	w.visit(visitors)
	bytes := w.traffic(func() {
		for n, text := range numbered(0, 20) {
			w.seats[n%3].tell(text)
		}
	})
	last := alice.event(chat.EventDeliver, "post 19")
	if len(last.Vector) != visitors+3 || last.Vector.Get("bob") != 7 || alice.event(chat.EventReceive, "post 19").Via != chat.ViaLive {
		t.Fatalf("the last post is stamped %.200s", fmt.Sprint(last.Vector))
	}
	return bytes
}

// catchUpAfter returns the bytes that a newcomer costs after some visitors, and the size of its store.
func catchUpAfter(t testing.TB, visitors int) (sent, stored int) {
	w := newWorld(t)
	w.join("keeper")
	w.visit(visitors)
	newcomer, storage := w.newSeat("newcomer"), newTape()
	newcomer.storage = storage
	newcomer.start(0)
	sent = w.traffic(func() {
		newcomer.connect()
		for rounds := 0; rounds < 10_000 && (rounds < 3 || newcomer.member.Sync().Busy); rounds++ {
			w.pass(latency)
			newcomer.events = nil
		}
	})
	if view := newcomer.member.Glance(); view.Deliveries != uint64(visitors) || view.Rejected > 0 {
		t.Fatalf("the newcomer has %d posts", view.Deliveries)
	}
	state, _ := storage.State()
	for _, record := range state {
		stored += len(record.Key) + len(record.Data)
	}
	for _, batch := range storage.batches {
		for _, record := range batch.Bundles {
			stored += len(record.Data)
		}
		for _, record := range batch.Shown {
			stored += len(record.Data)
		}
	}
	return sent, stored
}

func TestMembersPayForWhoIsTalkingNow(t *testing.T) {
	if fresh, old := talkAfter(t, 0), talkAfter(t, 300); old > fresh*3/2 {
		t.Errorf("%d bytes in a fresh room, and %d after 300 visitors", fresh, old)
	}
	sent, stored := catchUpAfter(t, 80)
	if moreSent, moreStored := catchUpAfter(t, 800); moreSent > 12*sent || moreStored > 12*stored {
		t.Errorf("ten times the visitors: %d bytes sent for %d, and %d stored for %d", moreSent, sent, moreStored, stored)
	}
}

func BenchmarkVisitors(b *testing.B) {
	for _, visitors := range []int{300, 2000} {
		b.Run(fmt.Sprint("talk/", visitors), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(talkAfter(b, visitors))/float64(talkAfter(b, 0)), "times-fresh")
			}
		})
	}
	for _, visitors := range []int{300, 3000, 8192} {
		b.Run(fmt.Sprint("catchup/", visitors), func(b *testing.B) {
			for b.Loop() {
				sent, stored := catchUpAfter(b, visitors)
				b.ReportMetric(float64(sent), "bytes-sent")
				b.ReportMetric(float64(stored), "bytes-stored")
			}
		})
	}
}

// matrixCost has members all write to each other. It returns the bytes of the
// next post, and those that each post adds to a newcomer's catch-up.
func matrixCost(t testing.TB, members int, form string) (post, paged int) {
	w := newWorld(t)
	for n := range members {
		w.join(fmt.Sprint("m", n))
	}
	for _, s := range w.seats {
		var others []string
		for _, other := range w.seats {
			if other != s {
				others = append(others, other.nick)
			}
		}
		s.say("/stamps "+form, "/msg "+strings.Join(others, ",")+" hello")
	}
	w.pass(10 * time.Second)
	for _, s := range w.seats[:3] {
		s.say("a post")
		w.pass(10 * time.Second)
	}
	catchUp := func() (bytes int) {
		w.traffic(func() { defer w.join("newcomer").disconnect() })
		for _, s := range w.seats {
			for _, packet := range s.sent {
				if packet.Kind == chat.PacketRepair {
					bytes += len(packet.Data)
				}
			}
		}
		return bytes
	}
	before, alice := catchUp(), w.seats[0]
	for _, text := range numbered(0, 10) {
		alice.tell("/msg m1 " + text)
	}
	w.pass(10 * time.Second)
	alice.say("the last")
	post = len(alice.sent[len(alice.sent)-1].Data)
	w.pass(time.Second)
	if matrix := w.seats[1].event(chat.EventDeliver, "the last").Matrix; len(matrix) != members || len(matrix["m2"]) != members-1 || matrix["m0"].Get("m1") != 11 {
		t.Fatalf("the matrix is %.200s", fmt.Sprint(matrix))
	}
	return post, (catchUp() - before) / 11
}

func TestAPostCarriesOnlyWhatHasChangedInTheMatrix(t *testing.T) {
	whole, _ := matrixCost(t, 16, "whole")
	if post, paged := matrixCost(t, 16, "short"); whole < 16*15*3 || post > 220 || paged > 420 {
		t.Errorf("a post takes %d bytes, or %d whole, and %d in a page", post, whole, paged)
	}
}

func BenchmarkMatrixOf64(b *testing.B) {
	for _, form := range []string{"whole", "short"} {
		b.Run(form, func(b *testing.B) {
			for b.Loop() {
				post, paged := matrixCost(b, 64, form)
				b.ReportMetric(float64(post), "bytes-a-post")
				b.ReportMetric(float64(paged), "bytes-in-a-page")
			}
		})
	}
}

func TestAWrongOrMissingBaseCostsARepair(t *testing.T) {
	for name, spoil := range map[string]func(d *wire.Diff, earlier *wire.Ref){
		"missing":       func(d *wire.Diff, _ *wire.Ref) { d.Base.Hash++ },
		"wrong":         func(d *wire.Diff, earlier *wire.Ref) { d.Base = earlier },
		"a wrong count": func(d *wire.Diff, _ *wire.Ref) { d.Changed = append(d.Changed, 0, 9) },
	} {
		w, alice, _, carol := trio(t)
		w.visit(10)
		codec, _ := wire.NewCodec(nil, nil)
		var earlier *wire.Ref
		w.lose = func(l letter) bool {
			packet, _ := codec.Decode(l.Data, chat.Key{})
			diff := packet.GetPosts().GetBundle().GetDiff()
			if diff == nil || l.to != carol {
				return false
			} else if earlier == nil {
				earlier = diff.Base
				return false
			}
			spoil(diff, earlier)
			data, _ := codec.Encode(packet, chat.Key{})
			carol.member.Packet(w.now, chat.Key{}, data)
			return true
		}
		alice.tell("first")
		alice.tell("second")
		sent, got := alice.event(chat.EventSend, "second"), carol.event(chat.EventReceive, "second")
		want, _ := sent.Vector.MarshalJSON()
		var counts chat.Counts
		_ = counts.UnmarshalJSON(want)
		slices.SortFunc(got.Vector, func(a, b chat.Count) int { return strings.Compare(a.Name, b.Name) })
		if got.Via != chat.ViaRepair || !slices.Equal(got.Vector, counts) || (carol.member.View().Rejected == 0) != (name == "missing") {
			t.Errorf("%s: it came by %s, stamped %v", name, got.Via, got.Vector)
		}
	}
}

func TestTheFirstReleaseGetsWholeFormsAndItsOwnLimit(t *testing.T) {
	w := newWorld(t)
	alice := w.join("alice")
	w.visit(1024)
	bob, old := w.join("bob"), w.addLiar("old")
	old.claim(&wire.Digest{}, alice, bob)
	w.pass(latency)
	requireIn(t, bob.ask("hello").Message, "full while old runs the first release")
	old.disconnect()
	bob.tell("hello")
	old.connect()
	old.hear = func(l letter) {
		packet, _ := old.codec.Decode(l.Data, chat.Key{})
		status := packet.GetPulse().GetStatus()
		if packet.GetPosts().GetBundle().GetDiff() != nil || status.GetChecksum() != 0 || len(status.GetDigest().GetAuthors()) > 1024 {
			t.Errorf("it is sent %.100s", packet)
		}
	}
	everything := &wire.Digest{}
	everything.Add(idOf(bob), wire.Spans([]uint64{1, 1}), 0)
	old.claim(everything, alice, bob)
	w.pass(latency)
	bob.tell("again")
	requireIn(t, bob.ask("/stamps").Message, "bytes, with its whole stamp")
}

func TestStampsSaysWhatShortOnesSaveAndWhatTheyCost(t *testing.T) {
	w := newWorld(t)
	alice, _ := w.join("alice"), w.join("bob")
	w.visit(6)
	alice.tell("short")
	mallory := w.addLiar("mallory")
	mallory.publish(&wire.Signed{Diff: &wire.Diff{Base: &wire.Ref{Author: nobody, Last: 1}}})
	w.pass(latency)
	requireIn(t, alice.ask("/stamps").Message, "and would take", "for want of the base of a short stamp: 1 packet")
}

func TestAPageWhoseBaseIsMissingIsNotCountedAsMalformed(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	mallory.serve(alice, &wire.Signed{Diff: &wire.Diff{Base: &wire.Ref{Author: nobody, Last: 1}}})
	if w.pass(latency); alice.member.View().Rejected > 0 {
		t.Errorf("alice is told %q", alice.said())
	}
}

func TestAShortStatusThatDoesNotFitIsAskedForWhole(t *testing.T) {
	w := newWorld(t)
	alice, mallory := w.join("alice"), w.addLiar("mallory")
	asked := false
	mallory.answer(func(heard *wire.Packet) *wire.Packet {
		asked = asked || heard.GetPulse().GetWantStatus()
		return nil
	})
	short := &wire.Status{Digest: &wire.Digest{}, Checksum: 1}
	mallory.send(&wire.Packet{Kind: &wire.Packet_Pulse{Pulse: &wire.Pulse{Version: 1, Status: short}}}, alice)
	if w.pass(2 * latency); !asked || alice.member.View().Rejected > 0 {
		t.Errorf("asked: %t, and alice is told %q", asked, alice.said())
	}
}
