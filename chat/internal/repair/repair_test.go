package repair

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
)

const (
	alice, bob, carol = 1, 2, 3
	ms                = time.Millisecond
)

var at = wiretest.At

// member has one log, alice's, and may refuse the rest of it.
type member struct {
	*Repair
	log     logs.Log
	refuses bool
}

func (m *member) Log(wire.AuthorID) logs.Log { return m.log }

func (m *member) Takes(_ wire.AuthorID, missing clock.Spans) clock.Spans {
	if m.refuses {
		return nil
	}
	return missing
}

func having(bounds ...uint64) *member {
	m := &member{log: logs.Log{Had: wire.Spans(bounds)}}
	m.Repair = New(m)
	return m
}

// next returns the fetch that is due, as "peer [bounds]".
func (m *member) next(elapsed time.Duration) string {
	m.Expire(at(elapsed))
	peer, fetch := m.Next(at(elapsed), slices.Values(slices.Sorted(maps.Keys(m.sources))))
	if fetch == nil {
		return ""
	}
	return fmt.Sprint(peer, " ", fetch.Wants[0].Bounds)
}

func (m *member) requireNext(t *testing.T, elapsed time.Duration, want string) {
	t.Helper()
	if got := m.next(elapsed); got != want {
		t.Fatalf("at %v it fetches %q, want %q", elapsed, got, want)
	}
}

func TestAMissingPostGetsAMomentUnlessThePeerIsNew(t *testing.T) {
	m := having(1, 1, 3, 3)
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1))
	m.requireNext(t, 0, "")
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 4))
	m.OnDigest(at(50*ms), bob, wiretest.Digest(alice, 1, 4))
	m.requireNext(t, 99*ms, "")
	m.requireNext(t, 100*ms, "2 [2 2 4 4]")

	m = having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 5, 6))
	m.requireNext(t, 0, "2 [5 6]")
	m.OnDigest(at(0), carol, wiretest.Digest(alice, 5, 6))
	m.requireNext(t, 1*ms, "")
	m.Forget(at(2*ms), bob)
	m.requireNext(t, 2*ms, "3 [5 6]")
}

func TestTheTailOfAStreamThatIsFlowingIsNotFetched(t *testing.T) {
	m := having(1, 1)
	m.OnLive(at(0), alice)
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 9))
	m.requireNext(t, 0, "")
	m.requireNext(t, 100*ms, "2 [2 9]")
}

func TestAPeerThatDoesNotAnswerIsAskedEverLessOften(t *testing.T) {
	m := having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1))
	var times []time.Duration
	for len(times) < 13 {
		if due := m.Deadline().Sub(wiretest.Start); m.next(due) != "" {
			if times = append(times, due/ms); m.Ahead(bob) != (len(times) <= 5) || m.Failing(bob) != (len(times) > 12) {
				t.Fatalf("at fetch %d, it is counted on: %t, and failing: %t", len(times), m.Ahead(bob), m.Failing(bob))
			}
		}
	}
	if !slices.Equal(times[:4], []time.Duration{0, 600, 1300, 2200}) || times[12]-times[11] != 4500 {
		t.Errorf("it is asked at %d ms", times)
	}
	m.OnDigest(at(0), carol, wiretest.Digest(alice, 1, 1))
	m.requireNext(t, times[12]*ms+500*ms, "3 [1 1]")
	if m.OnPage(at(time.Minute), bob, Page{ID: 1, Taken: 1}); m.Failing(bob) || len(m.sources[bob].unanswered) > 8 {
		t.Error("a late page did not restore its name")
	}
}

func TestPagesGrowWhileTheyComeInTimeAndPeersTakeTurns(t *testing.T) {
	m := having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 100))
	var sizes []uint32
	for range 6 {
		_, fetch := m.Next(at(0), slices.Values([]uint64{bob}))
		if sizes = append(sizes, fetch.Budget>>10); !m.OnPage(at(0), bob, Page{ID: fetch.Id, Taken: 10}) {
			t.Fatal("a page did not end its fetch")
		}
	}
	if fetched, behind := m.Progress(); !slices.Equal(sizes, []uint32{32, 64, 128, 256, 512, 512}) || fetched != 60 || behind != 90 {
		t.Errorf("pages of %v KiB, with %d fetched and %d to go", sizes, fetched, behind)
	}
	m.OnDigest(at(0), carol, wiretest.Digest(alice, 1, 100))
	m.requireNext(t, 0, "3 [1 100]")
	m.requireNext(t, 500*ms, "2 [1 100]")
	m.log.Had.Add(1, 100)
	m.requireNext(t, time.Second, "")
	if fetched, _ := m.Progress(); fetched != 0 || !m.Deadline().IsZero() || m.sources[bob].pageBytes != 32<<10 || m.OnPage(at(0), 9, Page{}) {
		t.Error("it has not come to rest")
	}
}

func TestWhatIsRefusedIsFetchedOnlyWhenThatMayHaveChanged(t *testing.T) {
	m := having()
	m.refuses = true
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1))
	m.requireNext(t, 0, "")
	m.refuses = false
	m.requireNext(t, 0, "")
	m.Switch(at(0), false)
	m.Reconsider(at(0))
	m.requireNext(t, 0, "")
	m.Switch(at(0), true)
	m.requireNext(t, 0, "2 [1 1]")
	if m.Switch(at(0), false); !m.Deadline().IsZero() {
		t.Error("a fetch outlasted the switch")
	}
}

func TestAFetchListsAtMost64Runs(t *testing.T) {
	m := having()
	for n := range uint64(100) {
		m.log.Had.Add(2*n+1, 2*n+1)
	}
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 200))
	if bounds := m.Wants(bob)[0].Bounds; len(bounds) != 128 {
		t.Errorf("%d runs", len(bounds)/2)
	}
}

func bundle(first uint64, posts int) []*wire.Bundle {
	return []*wire.Bundle{{Author: alice, Body: &wire.Body{First: first, Entries: make([]*wire.Entry, posts)}}, {Author: 9, Body: &wire.Body{First: 99}}}
}

func TestAnAuditEndsEvenIfEveryPageIsLate(t *testing.T) {
	m := having(1, 4)
	m.log.Sum, m.log.Unsigned = 1, true
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 4))
	m.requireNext(t, time.Second, "")
	m.log.Unsigned = false
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 4))
	m.requireNext(t, 100*ms, "2 [1 4]")
	m.requireNext(t, 600*ms, "")
	m.requireNext(t, 700*ms, "2 [1 4]")
	m.OnPage(at(1100*ms), bob, Page{ID: 1, Bundles: bundle(1, 2)})
	m.OnPage(at(1700*ms), bob, Page{ID: 2, Bundles: bundle(1, 2)})
	m.requireNext(t, 1800*ms, "2 [3 4]")
	if m.Deadline() != at(3800*ms) {
		t.Errorf("a peer that took a second has until %v", m.Deadline())
	}
	m.OnPage(at(9*time.Second), bob, Page{ID: 3, Bundles: bundle(3, 2)})
	m.OnDigest(at(9*time.Second), bob, wiretest.Digest(alice, 1, 4))
	if m.requireNext(t, 10*time.Second, ""); m.sources[bob].timeout != 3*time.Second {
		t.Errorf("the timeout is %v", m.sources[bob].timeout)
	}

	m.Audit(at(10*time.Second), bob, alice, clock.Span{First: 2, Last: 3})
	m.Audit(at(10*time.Second), bob, carol, clock.Span{First: 1, Last: 1})
	m.requireNext(t, 11*time.Second, "") // it has had those
	m.Audit(at(10*time.Second), bob, alice, clock.Span{First: 2, Last: 5})
	m.Audit(at(10*time.Second), bob, alice, clock.Span{First: 4, Last: 6})
	m.requireNext(t, 11*time.Second, "2 [2 6]")
	m.OnPage(at(11*time.Second), bob, Page{ID: 4})
	m.requireNext(t, 20*time.Second, "")
}

func TestANarrowAuditDoesNotCutAWideOneShort(t *testing.T) {
	m := having(1, 9)
	m.log.Sum = 1
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 9))
	m.Audit(at(0), bob, alice, clock.Span{First: 4, Last: 5})
	m.requireNext(t, 100*ms, "2 [1 9]")
	m.OnPage(at(100*ms), bob, Page{ID: 1, Bundles: bundle(1, 2)})
	m.Audit(at(100*ms), bob, alice, clock.Span{First: 8, Last: 10})
	m.requireNext(t, 200*ms, "2 [3 10]")
}

func TestAnAuditStartsOnlyForASumOrASpanThatIsNew(t *testing.T) {
	m, digest := having(1, 4), wiretest.Digest(alice, 1, 1)
	m.OnDigest(at(0), bob, digest)
	for i, c := range []struct {
		sum   uint32
		first uint64
		want  string
	}{{0, 3, ""}, {1, 3, "2 [3 4]"}, {1, 3, ""}, {1, 2, "2 [2 4]"}, {2, 2, "2 [2 4]"}} {
		elapsed := time.Duration(i) * time.Minute
		digest.Sums[0] = c.sum
		m.Audit(at(elapsed), bob, alice, clock.Span{First: c.first, Last: 4})
		m.requireNext(t, elapsed+grace, c.want)
		m.OnPage(at(elapsed+grace), bob, Page{ID: m.id})
	}
}

func TestAnAuditTakesTurnsWithFetchesThatBringNothing(t *testing.T) {
	m := having(1, 4)
	m.log.Sum = 1
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 9))
	m.Audit(at(0), bob, alice, clock.Span{First: 1, Last: 4})
	m.requireNext(t, 0, "2 [5 9]")
	m.OnPage(at(0), bob, Page{ID: 1})
	m.requireNext(t, 100*ms, "2 [1 4]")
	m.OnPage(at(100*ms), bob, Page{ID: 2, Bundles: bundle(1, 2)})
	m.requireNext(t, 100*ms, "2 [5 9]")
}

func TestAnAuditNamesNoBaseThatItsPeerMayLack(t *testing.T) {
	m := having(1, 4)
	m.log.Sum = 1
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 4))
	m.OnPage(at(0), carol, Page{Taken: 1, Bundles: bundle(4, 1)[:1]})
	if _, fetch := m.Next(at(100*ms), slices.Values([]uint64{bob})); fetch == nil || fetch.Base != nil {
		t.Errorf("it fetches %v", fetch)
	}
}

func TestLogsThatDrawLevelAreAudited(t *testing.T) {
	m := having(1, 1)
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 2))
	m.log = logs.Log{Had: wire.Spans([]uint64{1, 2}), Sum: 1}
	m.requireNext(t, 0, "2 [1 2]")
}

func TestAFetchSaysOnlyWhatHasChangedSinceOneThatWasAnswered(t *testing.T) {
	m, digest := having(), &wire.Digest{}
	for author := range uint64(10) {
		digest.Add(author, wire.Spans([]uint64{1, 1}), 0)
	}
	m.OnDigest(at(0), bob, digest)
	var server Requests
	exchange := func(short bool) (sent, understood int, base *wire.Ref) {
		_, fetch := m.Next(at(time.Minute), slices.Values([]uint64{bob}))
		sent, base = len(fetch.Wants), fetch.Base
		server.Add([32]byte{}, fetch)
		for _, served := range server.Take {
			understood += len(served.Wants)
		}
		m.OnPage(at(0), bob, Page{ID: fetch.Id, Taken: uint64(understood), Bundles: bundle(1, 1)[:1], Short: short})
		return sent, understood, base
	}
	for i, want := range [][2]int{{10, 10}, {10, 10}, {0, 10}, {0, 0}, {10, 10}} {
		if i == 3 {
			server.Forget([32]byte{})
		}
		if sent, understood, base := exchange(i > 0); [2]int{sent, understood} != want || (base == nil) != (i == 0 || i == 4) {
			t.Errorf("fetch %d lists %d authors, of which %d are understood, from the base %v", i, sent, understood, base)
		}
	}
	server.Add([32]byte{}, &wire.Fetch{Wants: slices.Repeat([]*wire.Runs{{Bounds: make([]uint64, 200)}}, wire.MaxNames+1)})
	if kept := server.latest[[32]byte{}].Wants; len(kept) != wire.MaxNames || len(kept[0].Bounds) != 128 {
		t.Errorf("%d wants are kept", len(kept))
	}
}

func TestALoopOverTheFetchesMayStopEarly(t *testing.T) {
	var server Requests
	server.Add([32]byte{1}, &wire.Fetch{Id: 1})
	server.Add([32]byte{2}, &wire.Fetch{Id: 2})
	var served []uint64
	for _, fetch := range server.Take {
		served = append(served, fetch.Id)
		break
	}
	if !slices.Equal(served, []uint64{1}) {
		t.Errorf("served: %v", served)
	}
}

func TestOnlyItsOwnPageOrItsPeersLeavingEndsAFetch(t *testing.T) {
	m := having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 9))
	m.requireNext(t, 0, "2 [1 9]")
	m.requireNext(t, 500*ms, "")
	m.requireNext(t, 600*ms, "2 [1 9]")
	m.OnDigest(at(600*ms), carol, wiretest.Digest(alice))
	m.Forget(at(600*ms), carol)
	if m.OnPage(at(600*ms), bob, Page{ID: 1, Taken: 1, Short: true}) || m.Deadline() != at(1100*ms) || m.sources[bob].remembers {
		t.Errorf("a late page is taken for the latest, which is due at %v", m.Deadline())
	}
}

func TestAGapIsFetchedEvenWhileItsStreamFlows(t *testing.T) {
	m := having(1, 1, 3, 3)
	m.OnLive(at(0), alice)
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 3))
	m.requireNext(t, 0, "2 [2 2]")
}

func TestANewDigestDoesNotEndTheBackoff(t *testing.T) {
	m := having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1))
	for range 2 * failingAfter {
		m.next(m.Deadline().Sub(wiretest.Start))
	}
	since := m.Deadline().Sub(wiretest.Start) - maxBackoff
	m.refuses = true
	m.Reconsider(at(since))
	m.requireNext(t, since, "")
	m.refuses = false
	m.OnDigest(at(since), bob, wiretest.Digest(alice, 1, 2))
	m.requireNext(t, since+maxBackoff-1, "")
	m.requireNext(t, since+maxBackoff, "2 [1 2]")
}

func TestAPeerIsCountedOnOnlyWhileItHasSomething(t *testing.T) {
	m := having(1, 1)
	if m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1)); m.Ahead(bob) {
		t.Error("a peer that is level is ahead")
	}
}

func TestNoFetchStartsWhileOneIsUnderWay(t *testing.T) {
	m := having()
	m.OnDigest(at(0), bob, wiretest.Digest(alice, 1, 1))
	m.requireNext(t, 0, "2 [1 1]")
	if _, fetch := m.Next(at(time.Minute), slices.Values([]uint64{bob})); fetch != nil {
		t.Errorf("before the first has expired, it fetches %v", fetch)
	}
}
