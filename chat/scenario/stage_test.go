package scenario_test

import (
	"context"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

func open(t *testing.T, lines string, options scenario.Options) *scenario.Stage {
	t.Helper()
	stage, err := scenario.Open(t.Context(), script(t, lines), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stage.Close() })
	return stage
}

func TestAStageStepsAndRunsOnBetweenSteps(t *testing.T) {
	stage := open(t, `note hello; in raw note not this; a: 1; expect a waiting 7; join d`, scenario.Options{})
	if upcoming := stage.Upcoming(); len(upcoming) != 4 || upcoming[0].Text != "hello" {
		t.Errorf("upcoming: %+v", upcoming)
	}
	if _, err := stage.View("d"); err == nil {
		t.Error("a view of a peer that has not joined")
	}
	for _, verb := range []scenario.Verb{scenario.Note, scenario.Type, scenario.Expect, scenario.Join} {
		if s, err := stage.Step(t.Context()); s.Verb != verb || (err != nil) != (verb == scenario.Expect) {
			t.Fatalf("got %s, %v; want %s", s.Verb, err, verb)
		}
	}
	if _, err := stage.Step(t.Context()); !errors.Is(err, io.EOF) {
		t.Errorf("after the last statement: %v", err)
	}
	if stage.Line("c", "/nonsense") == nil || stage.Line("c", "2") != nil {
		t.Error("want the first line refused and the second taken")
	}
	shown := 0
	for events := range stage.Events() {
		shown += len(slices.DeleteFunc(events, func(e scenario.Event) bool { return e.Peer != "d" || e.Kind != chat.EventDeliver }))
		if shown == 2 {
			break
		}
	}
	history, err := stage.History("d", 0, 10)
	columns, _ := stage.Compare("d")
	if view, _ := stage.View("d"); err != nil || len(history) != 2 || view.Deliveries != 2 || len(columns[0].Delivered) != 2 {
		t.Errorf("history %v, %v; view %+v", history, err, view)
	}
	if err := stage.Close(); err != nil || !errors.Is(stage.Line("a", "3"), scenario.ErrClosed) {
		t.Errorf("closing: %v", err)
	}
}

func TestAWaitingStepCanBeHelpedCancelledAndClosed(t *testing.T) {
	begun, ended := make(chan struct{}), make(chan error)
	stage := open(t, `b: /delay a 1h; a: 1; wait b "1"; sleep 1h`, scenario.Options{
		OnStatement: func(s scenario.Statement, _ scenario.Inspector) {
			if s.Verb != scenario.Type {
				begun <- struct{}{}
			}
		},
	})
	step := func(ctx context.Context) {
		_, err := stage.Step(ctx)
		ended <- err
	}
	for range 2 {
		go step(t.Context())
		if err := <-ended; err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	go step(ctx)
	<-begun
	cancel()
	if err := <-ended; !errors.Is(err, context.Canceled) || stage.Upcoming()[0].Verb != scenario.Wait {
		t.Fatalf("got %v, want the wait to be cancelled and still to come", err)
	}
	go step(t.Context())
	<-begun
	if err := errors.Join(stage.Line("b", "/clear"), <-ended); err != nil {
		t.Fatal(err)
	}
	go step(t.Context())
	<-begun
	if err := stage.Close(); err != nil || <-ended == nil {
		t.Errorf("closing during a sleep: %v", err)
	}
}
