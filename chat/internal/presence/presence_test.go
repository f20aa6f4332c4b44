package presence

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/ordering"
)

var at = wiretest.At

func start(links ...byte) *Presence {
	all := New(wiretest.Start, 3, rand.New(rand.NewPCG(1, 1)))
	for _, key := range links {
		all.Link(wiretest.Start, Key{key})
	}
	return all
}

// meet makes a linked peer present, as the author with the number of its key.
func meet(all *Presence, key byte, pulse *wire.Pulse) *Peer {
	p := all.Linked(Key{key})
	if all.OnPulse(wiretest.Start, p, pulse) == NewStatus {
		all.Accept(p, uint64(key), pulse)
	}
	return p
}

func hello(version uint64, mode string) *wire.Pulse {
	return &wire.Pulse{Version: version, Status: &wire.Status{Mode: mode, Lamport: 10 - version}}
}

func large() *wire.Digest {
	return &wire.Digest{Authors: []uint64{1, 2, 3, 4}, Prefixes: make([]uint64, 4), Sums: make([]uint32, 4)}
}

// speak returns what is due, in short.
func speak(all *Presence, elapsed time.Duration) string {
	var words []string
	for _, m := range all.Due(at(elapsed), func() *wire.Status { return &wire.Status{Lamport: 7, Digest: large()} }) {
		word := "pulse"
		switch {
		case m.Pulse.Leaving:
			word = "goodbye"
		case m.Pulse.WantStatus:
			word = "question"
		case m.Pulse.Status.GetChecksum() != 0:
			word = "short status"
		case m.Pulse.Status != nil:
			word = "status"
		}
		words = append(words, fmt.Sprint(word, " to ", len(m.To)))
	}
	return strings.Join(words, ", ")
}

func TestAStatusFollowsAChangeAndPulsesSlowDown(t *testing.T) {
	all := start(1, 2)
	if got := speak(all, 0); got != "status to 2" || all.Announced() != 0 {
		t.Fatalf("the greeting is %q", got)
	}
	version := all.Version()
	all.AnnounceSoon(at(0))
	due := all.Deadline().Sub(wiretest.Start)
	if all.AnnounceSoon(at(50 * time.Millisecond)); speak(all, due-1) != "" || !all.Announcing() || all.Outdated(func(*wire.Status) bool { return true }) {
		t.Error("a change was told too early, or forgotten")
	}
	if got := speak(all, due); got != "status to 2" || due > 104*time.Millisecond || all.Version() != version+1 || all.Announced() != 7 {
		t.Fatalf("after %v: %q", due, got)
	}
	var gaps []time.Duration
	for range 6 {
		next := all.Deadline().Sub(wiretest.Start)
		if gaps, due = append(gaps, (next-due)/time.Millisecond), next; speak(all, next) != "pulse to 2" {
			t.Fatal("no pulse")
		}
	}
	if !slices.Equal(gaps, []time.Duration{200, 400, 800, 1500, 1500, 1500}) || all.Version() != version+1 {
		t.Errorf("the gaps are %d ms", gaps)
	}
	if all.Leave(); speak(all, due) != "goodbye to 2" {
		t.Error("no goodbye")
	}
}

func TestAMissedStatusIsAskedForAndAnOldOneIgnored(t *testing.T) {
	all := start(1)
	p := meet(all, 1, hello(2, "total"))
	speak(all, 0)
	meet(all, 1, hello(1, "raw"))
	if meet(all, 1, &wire.Pulse{Version: 2}); speak(all, 0) != "" || !all.AnyIn(ordering.Total) {
		t.Error("an old status, or a pulse with no news, had an effect")
	}
	meet(all, 1, &wire.Pulse{Version: 3})
	if meet(all, 1, &wire.Pulse{Version: 2, WantStatus: true}); speak(all, 0) != "question to 1" {
		t.Error("a missed status was not asked for, once")
	}
	if meet(all, 1, &wire.Pulse{Version: 2, WantStatus: true}); speak(all, 0) != "status to 1" {
		t.Error("a question was not answered")
	}
	if meet(all, 1, hello(3, "of the future")); all.AnyIn(ordering.Total) || p.Mode() != "" || all.RoomTime() != 8 {
		t.Errorf("the mode is %q, and the room's time %d", p.Mode(), all.RoomTime())
	}
	if all.OnPulse(at(0), p, &wire.Pulse{Version: 3, Leaving: true}) != Goodbye {
		t.Fatal("a goodbye was not heard")
	}
	all.Depart(p)
	if meet(all, 1, hello(3, "raw")); all.Count() != 0 || all.Of(1) != nil || len(all.Digests()) > 0 {
		t.Error("a status that the goodbye overtook brought the peer back")
	}
}

func TestAPeerTimesOutAfterFourOfItsPeriods(t *testing.T) {
	all := start(1, 2, 3)
	quick := meet(all, 1, hello(1, "raw"))
	meet(all, 2, &wire.Pulse{Version: 1, PeriodMs: 1<<32 - 1, Status: &wire.Status{}})
	if early, due := all.Silent(at(6*time.Second-1)), all.Silent(at(6*time.Second)); len(early) > 0 || !slices.Equal(due, []*Peer{quick}) {
		t.Fatalf("silent: %d and then %d", len(early), len(due))
	}
	if all.Depart(quick); len(all.Silent(at(20*time.Minute-1))) != 0 || len(all.Silent(at(20*time.Minute))) != 1 {
		t.Error("a period is not bounded by five minutes")
	}
}

func TestAMemberThatSleptBlamesNobody(t *testing.T) {
	for lastRan, want := range map[time.Duration]int{0: 0, time.Minute - time.Second: 1} {
		all := start(1)
		meet(all, 1, hello(1, "raw"))
		if all.ExcuseOwnSilence(at(lastRan), at(time.Minute)); len(all.Silent(at(time.Minute))) != want || (want == 0 && len(all.Silent(at(62*time.Second))) != 1) {
			t.Errorf("having last run at %v, it does not find %d silent", lastRan, want)
		}
	}
}

func TestOthersAreExpectedUntilAllKnownLinksHaveSpoken(t *testing.T) {
	all := start(0, 1)
	if !all.OthersExpected() || all.StrangersUntil(at(0)) != at(10*time.Second) || !all.StrangersUntil(at(10*time.Second)).IsZero() {
		t.Error("a silent link is not a stranger for 10 s")
	}
	pulse := hello(1, "raw")
	pulse.Links = 2
	if meet(all, 1, pulse); !all.OthersExpected() || !all.StrangersUntil(at(0)).IsZero() {
		t.Error("a peer's second link is not expected")
	}
	all.Link(at(0), Key{2})
	if meet(all, 2, hello(1, "raw")); all.OthersExpected() {
		t.Error("a third is expected")
	}
	all.Link(at(0), Key{3})
	all.Link(at(0), Key{4})
	if all.Unlink(all.Linked(Key{1})); !slices.Equal(slices.Collect(all.Keys), []Key{{2}, {3}}) || all.Linked(Key{1}) != nil {
		t.Error("the limit on links does not hold")
	}
}

func TestOnlyThoseWhoReadShortStatusesAndHaveNotAskedGetOne(t *testing.T) {
	all := start(1, 2)
	modern := &wire.Pulse{Version: 1, Status: &wire.Status{ReadsShort: true}}
	if meet(all, 1, modern); all.AllReadShort() {
		t.Error("a stranger is taken to read short forms")
	}
	meet(all, 2, hello(1, "raw"))
	for _, want := range []string{"status to 2", "short status to 1, status to 1"} {
		if all.AnnounceNow(at(0)); speak(all, 0) != want {
			t.Errorf("want %s", want)
		}
	}
	for range 9 {
		all.AnnounceNow(at(0))
		speak(all, 0)
	}
	if all.Unlink(all.Linked(Key{2})); !all.AllReadShort() || len(all.statuses) != 5 {
		t.Errorf("%d statuses are kept", len(all.statuses))
	}
}

func TestAPulseOfANewVersionShowsALossToo(t *testing.T) {
	all := start(1)
	meet(all, 1, hello(1, "raw"))
	meet(all, 1, &wire.Pulse{Version: 2})
	all.AnnounceNow(at(0))
	speak(all, 0)
	if again := speak(all, 30*time.Millisecond); again != "status to 1" {
		t.Errorf("it sends %q", again)
	}
}

func TestAnUrgentStatusIsRepeatedOnlyAfterALoss(t *testing.T) {
	for version, want := range map[uint64]string{2: "", 3: "status to 1"} {
		all := start(1)
		meet(all, 1, hello(1, "raw"))
		meet(all, 1, hello(version, "raw"))
		all.AnnounceNow(at(0))
		speak(all, 0)
		if again, third := speak(all, 30*time.Millisecond), speak(all, 100*time.Millisecond); again != want || third != "" {
			t.Errorf("after version %d it sends %q and %q", version, again, third)
		}
	}
}

func TestALoopOverThePeersMayStopEarly(t *testing.T) {
	all := start(1, 2)
	meet(all, 1, hello(1, "raw"))
	meet(all, 2, hello(1, "raw"))
	keys, authors := 0, 0
	all.Keys(func(Key) bool { keys++; return false })
	all.Authors(func(wire.AuthorID) bool { authors++; return false })
	if keys != 1 || authors != 1 {
		t.Errorf("it is given %d keys and %d authors", keys, authors)
	}
}

func TestAPeerThatTimedOutReturnsWithTheSameStatus(t *testing.T) {
	all := start(1)
	all.Depart(meet(all, 1, hello(1, "raw")))
	if !meet(all, 1, hello(1, "raw")).Present() {
		t.Error("it stays away")
	}
}
