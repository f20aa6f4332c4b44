package ordering_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const alice, bob, carol = 0, 1, 2

func queueAt(site int, mode ordering.Mode) *ordering.Queue {
	return ordering.New(ordering.Config{Self: site, Mode: mode})
}

// exchange returns a question by alice and bob's answer to it.
func exchange() (question, answer *ordering.Post) {
	question, _ = queueAt(alice, "").Send()
	atBob := queueAt(bob, "")
	atBob.Receive(question)
	answer, _ = atBob.Send()
	return question, answer
}

func TestAStampIsMergedOnDeliveryNotOnReceipt(t *testing.T) {
	_, answer := exchange()
	q := queueAt(carol, ordering.Causal)
	q.Receive(answer)
	if own, _ := q.Send(); own.Includes(answer) || own.Lamport != 1 {
		t.Errorf("carol's stamp %+v depends on a post that she has not been shown", own.Stamp)
	}
}

func TestSkipMarksTheGapAndStillDeliversTheLatecomer(t *testing.T) {
	for _, mode := range []ordering.Mode{ordering.Causal, ordering.Total} {
		question, answer := exchange()
		q := queueAt(carol, mode)
		q.Receive(answer)
		skipped := q.Skip(answer.ID(carol))
		if len(skipped) != 1 || skipped[0].Violation != ordering.CausalViolation || len(q.Missing(answer)) != 0 {
			t.Fatalf("%s: skipping gave %+v", mode, skipped)
		}
		if late := q.Receive(question); len(late) != 1 || !late[0].Late {
			t.Errorf("%s: the skipped post gave %+v when it came", mode, late)
		}
	}
}

func TestSkipInTotalModeShowsEarlierPostsFirst(t *testing.T) {
	question, answer := exchange()
	q := queueAt(carol, ordering.Total)
	q.Await(3, ordering.Promise{})
	q.Receive(answer)
	q.Receive(question)
	if got := q.Awaiting(question); !slices.Equal(got, []int{3}) {
		t.Errorf("awaiting %v, want the silent site", got)
	}
	if shown := q.Skip(answer.ID(carol)); len(shown) != 2 || shown[0].Post != question || shown[1].Violation != "" {
		t.Errorf("skipping gave %+v", shown)
	}
}

func TestAPostBehindItsPlaceIsATotalViolation(t *testing.T) {
	first, _ := queueAt(alice, "").Send()
	second, _ := queueAt(bob, "").Send()
	q := queueAt(carol, ordering.Total)
	q.Await(alice, ordering.Promise{})
	if early := q.Receive(second); len(early) != 0 {
		t.Fatal("delivered while alice could still send an earlier post")
	}
	if freed := q.Forget(alice); len(freed) != 1 {
		t.Fatal("still waiting for a site that was given up")
	}
	q = ordering.Restore(ordering.Config{Self: carol, Mode: ordering.Total}, q.State())
	if late := q.Receive(first); len(late) != 1 || late[0].Violation != ordering.TotalViolation {
		t.Errorf("got %+v, want a total violation", late)
	}
}

func TestALyingStampCannotRuinASitesOwn(t *testing.T) {
	q := queueAt(carol, ordering.Raw)
	q.Receive(&ordering.Post{From: alice, Stamp: ordering.Stamp{
		Lamport: 1<<64 - 1, Broadcasts: clock.Vector{1, 0, 99}, Directs: clock.Sparse{{From: carol, To: bob, Count: 99}},
	}})
	own, _ := q.Send(bob)
	if own.Lamport == 0 || own.Lamport > 1<<32 || own.Broadcasts.Get(carol) != 0 || own.Directs.Get(carol, bob) != 1 {
		t.Errorf("carol's first stamp is %+v", own.Stamp)
	}
}

// BenchmarkReverseArrival reports what 100,000 posts cost when each arrives
// before all that it depends on, as a multiple of their cost in order.
func BenchmarkReverseArrival(b *testing.B) {
	const authors, count = 8, 100_000
	random := rand.New(rand.NewPCG(1, 1))
	var past clock.Vector
	inOrder := make([]*ordering.Post, count)
	for i := range inOrder {
		from := random.IntN(authors)
		past.Tick(from)
		inOrder[i] = &ordering.Post{From: from, Stamp: ordering.Stamp{Lamport: clock.Lamport(i + 1), Broadcasts: past.Clone()}}
	}
	reversed := slices.Clone(inOrder)
	slices.Reverse(reversed)
	measure := func(posts []*ordering.Post) time.Duration {
		start, q, delivered := time.Now(), queueAt(authors, ordering.Causal), 0
		for _, p := range posts {
			delivered += len(q.Receive(p))
		}
		if delivered != count {
			b.Fatalf("delivered %d of %d", delivered, count)
		}
		return time.Since(start)
	}
	var forward, backward time.Duration
	for b.Loop() {
		forward += measure(inOrder)
		backward += measure(reversed)
	}
	b.ReportMetric(float64(forward)/float64(b.N*count), "ns/post-in-order")
	b.ReportMetric(float64(backward)/float64(forward), "reverse/in-order")
}

func TestOnlyTheFirstPostToOvertakeALostOneIsMarked(t *testing.T) {
	question, _ := queueAt(alice, "").Send()
	atBob, q := queueAt(bob, ""), queueAt(carol, ordering.Causal)
	atBob.Receive(question)
	receiveNext := func() []ordering.Delivery {
		p, _ := atBob.Send()
		return q.Receive(p)
	}
	receiveNext()
	receiveNext()
	freed := q.Lose(q.Missing(q.Waiting()[0])...)
	q = ordering.Restore(ordering.Config{Self: carol}, q.State())
	if freed = append(freed, receiveNext()...); len(freed) != 3 || freed[0].Violation != ordering.CausalViolation || freed[1].Violation+freed[2].Violation != "" {
		t.Errorf("got %+v", freed)
	}
	if late := q.Receive(question); len(late) != 1 || !late[0].Late || len(q.State().Streams[0].Lost) > 0 {
		t.Errorf("the lost post comes as %+v", late)
	}
}

func TestASiteNumbersOnAfterItsOwnPostsThatItRemembers(t *testing.T) {
	question, answer := exchange()
	q := queueAt(alice, "")
	q.Remember(answer)
	q.Remember(question)
	if next, _ := q.Send(); !slices.Equal(next.Broadcasts, clock.Vector{2}) {
		t.Errorf("the next post is stamped %v", next.Broadcasts)
	}
}
