package scripts_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
	"github.com/causerie-chat/causerie/scripts"
)

func ExampleLessons() {
	fmt.Println(scripts.Lessons()[0].Name)
	// Output: overtake
}

func lessons(t *testing.T) (parsed []*scenario.Scenario) {
	t.Helper()
	for _, lesson := range scripts.Lessons() {
		s, err := scenario.Parse(lesson.Name, lesson.Text)
		if err != nil {
			t.Fatal(err)
		}
		parsed = append(parsed, s)
	}
	return parsed
}

func play(t *testing.T, lesson *scenario.Scenario, options scenario.Options) {
	t.Helper()
	result, err := scenario.Run(t.Context(), lesson, options)
	if err != nil {
		t.Errorf("%s in %s mode: %v", lesson.Name, options.Mode, err)
	} else if len(result.Failures) > 0 {
		t.Errorf("%v\n%s", result.Failures, result.Account(0))
	}
}

func TestLessonsHaveCaptionsAndExpectationsForEachMode(t *testing.T) {
	const longestCaption = 76
	for _, lesson := range lessons(t) {
		for _, mode := range ordering.Modes() {
			for _, verb := range []scenario.Verb{scenario.Note, scenario.Expect} {
				if !slices.ContainsFunc(lesson.Statements, func(s scenario.Statement) bool { return s.Verb == verb && s.Applies(mode) }) {
					t.Errorf("%s has no %s in %s mode", lesson.Name, verb, mode)
				}
			}
		}
		for _, s := range lesson.Statements {
			if s.Verb == scenario.Note && utf8.RuneCountInString(s.Text) > longestCaption {
				t.Errorf("%s:%d: the caption does not fit one line of an 80-column screen", lesson.Name, s.Line)
			}
		}
	}
}

// The seed decides the members' ids, and so who wins a tie in total mode.
func TestLessonsPassOnTheSimulator(t *testing.T) {
	for _, lesson := range lessons(t) {
		for _, mode := range ordering.Modes() {
			for seed := range uint64(4) {
				delay := time.Duration(seed) * 10 * time.Millisecond
				play(t, lesson, scenario.Options{Mode: mode, Seed: seed, Conditions: sim.Conditions{Delay: delay}})
			}
		}
	}
}

// Real runs mostly wait, so more go at once than t.Parallel would allow.
func TestLessonsPassOverLibp2p(t *testing.T) {
	var runs sync.WaitGroup
	slots := make(chan struct{}, 15)
	for _, lesson := range slices.Backward(lessons(t)) {
		for _, mode := range ordering.Modes() {
			slots <- struct{}{}
			runs.Go(func() {
				play(t, lesson, scenario.Options{Mode: mode, Libp2p: true})
				<-slots
			})
		}
	}
	runs.Wait()
}
