package arrivals

import (
	"fmt"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

func TestEachDisciplineIsGivenTheSameArrivals(t *testing.T) {
	question, answer := wiretest.Author(1).Posts(1, "question")[0], wiretest.Author(2).Posts(1, "answer")[0]
	answer.Broadcasts.Set(1, 1)
	answer.Lamport = 2
	var w Window
	w.Add(Arrival{Post: question, At: wiretest.Start, Carried: true})
	w.Add(Arrival{Post: answer, At: wiretest.Start})
	replay := func(mode ordering.Mode) (got string) {
		outcome := w.Replay(ordering.Config{Mode: mode}, w.Before(ordering.New(ordering.Config{}), 0), 3, nil)
		for _, d := range outcome.Delivered {
			got += fmt.Sprint(d.Arrival.Content.Text, " at ", d.At.Sub(wiretest.Start), "; ")
		}
		return got + fmt.Sprint(len(outcome.Waiting), " waiting")
	}
	if got := replay(ordering.Total); got != "1 waiting" {
		t.Errorf("total order used a post that only piggyback had: %s", got)
	}
	for _, p := range []*wire.Post{question, question, answer} {
		w.AddCopy(wiretest.At(time.Second), p)
	}
	for mode, want := range map[ordering.Mode]string{
		ordering.Raw:       "answer at 0s; question at 1s; 0 waiting",
		ordering.Causal:    "question at 1s; answer at 1s; 0 waiting",
		ordering.Piggyback: "question at 0s; answer at 0s; 0 waiting",
		ordering.Total:     "question at 1s; answer at 1s; 0 waiting",
	} {
		if got := replay(mode); got != want || len(w.All()) != 3 {
			t.Errorf("%s: %s", mode, got)
		}
	}
}

func TestWhatHasLeftTheWindowCountsAsDelivered(t *testing.T) {
	var w Window
	queue := ordering.New(ordering.Config{})
	for first := uint64(2); first < 300; first += 100 {
		for _, p := range wiretest.Author(1).Posts(first, make([]string, 100)...) {
			queue.Receive(p.Stamped())
			w.Add(Arrival{Post: p})
		}
	}
	queue.Receive(wiretest.Author(1).Posts(1, "")[0].Stamped())
	if outcome := w.Replay(ordering.Config{}, w.Before(queue, 0), 2, nil); len(outcome.Delivered) != 256 || len(outcome.Waiting) > 0 {
		t.Errorf("%d delivered and %d waiting", len(outcome.Delivered), len(outcome.Waiting))
	}
}

func TestTotalOrderSortsConcurrentPostsAndOwnOnesNeverWaitInTheOthers(t *testing.T) {
	own, earlier := wiretest.Author(0).Posts(2, "own")[0], wiretest.Author(1).Posts(1, "earlier")[0]
	own.Broadcasts = clock.Vector{1}
	var w Window
	w.Add(Arrival{Post: own, At: wiretest.Start})
	w.Add(Arrival{Post: earlier, At: wiretest.At(time.Second)})
	for mode, want := range map[ordering.Mode]*wire.Post{ordering.Causal: own, ordering.Total: earlier} {
		if got := w.Replay(ordering.Config{Mode: mode}, ordering.State{}, 2, nil).Delivered; len(got) != 2 || got[0].Arrival.Post != want {
			t.Errorf("%s: %+v", mode, got)
		}
	}
}

func TestAWaitCountsFromTheFirstCopy(t *testing.T) {
	p := wiretest.Author(1).Posts(2, "waits")[0]
	var w Window
	w.Add(Arrival{Post: p, At: wiretest.Start, Carried: true})
	w.AddCopy(wiretest.At(time.Second), p)
	if got := w.Replay(ordering.Config{Mode: ordering.Piggyback}, ordering.State{}, 2, nil).Waiting; len(got) != 1 || !got[0].Arrival.At.Equal(wiretest.Start) {
		t.Errorf("waiting: %+v", got)
	}
}
