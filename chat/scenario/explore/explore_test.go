package explore_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/chat/scenario/explore"
	"github.com/causerie-chat/causerie/ordering"
)

const question = `
peers alice bob carol
alice: Lunch?
wait bob "Lunch?"
bob: Yes!
`

const sixPosts = "peers a b c\na: 1\nb: 2\nc: 3\na: 4\nb: 5\nc: 6"

func Example() {
	s, _ := scenario.Parse("question", []byte(question))
	for _, mode := range []ordering.Mode{ordering.FIFO, ordering.Causal} {
		report, _ := explore.Run(context.Background(), s, explore.Options{Mode: mode})
		fmt.Println(mode, report.Verdict())
	}
	// Output:
	// fifo ✗ 2 outcomes, 1 with a violation. Every arrival order was tried.
	// causal ✓ 1 outcome, no violation. Every arrival order was tried.
}

func parse(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse("test", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return s
}

func run(t testing.TB, text string, options explore.Options) *explore.Report {
	t.Helper()
	report, err := explore.Run(t.Context(), parse(t, text), options)
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return report
}

// randomCase has three members and up to four posts, some of them direct.
func randomCase(random *rand.Rand) (text string, ops []op) {
	nicks := []string{"a", "b", "c"}
	text = "peers a b c\n"
	var posts []brutePost
	for range 2 + random.IntN(3) {
		post := op{by: random.IntN(3)}
		if n := random.IntN(len(posts) + 1); n > 0 && posts[n-1].isFor(post.by) {
			ops = append(ops, op{by: post.by, wait: n})
			text += fmt.Sprintf("wait %s \"p%d\"\n", nicks[post.by], n)
		}
		command := ""
		switch to := (post.by + 1 + random.IntN(2)) % 3; random.IntN(6) {
		case 0, 1:
			post.to, command = []int{to}, "/msg "+nicks[to]+" "
		case 2:
			post.to = []int{to, 3 - to - post.by}
			command = "/msg " + nicks[to] + "," + nicks[post.to[1]] + " "
		}
		ops, posts = append(ops, post), append(posts, brutePost{op: post})
		text += fmt.Sprintf("%s: %sp%d\n", nicks[post.by], command, len(posts))
	}
	return text, ops
}

func TestCountsMatchBruteForceAndSchedulesViolate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		text, ops := randomCase(random)
		for _, mode := range ordering.Modes() {
			report := run(t, text, explore.Options{Mode: mode})
			outcomes, violating := bruteForce(string(mode), 3, ops)
			if report.Outcomes != outcomes || report.Violating != violating || !report.Complete {
				t.Fatalf("%s: got %s, want %d outcomes, %d violating, for\n%s", mode, report.Verdict(), outcomes, violating, text)
			}
			if (report.Schedule != "") != (violating > 0) {
				t.Fatalf("%s: %d violating outcomes, and the schedule is %q", mode, violating, report.Schedule)
			}
			if violating > 0 {
				checkSchedule(t, report.Schedule)
			}
		}
	}
}

// checkSchedule wants a violation in the schedule's own mode, and none in a strict one.
func checkSchedule(t *testing.T, schedule string) {
	t.Helper()
	for _, mode := range []ordering.Mode{"", ordering.Causal, ordering.Piggyback} {
		result, err := scenario.Run(t.Context(), parse(t, schedule), scenario.Options{Mode: mode})
		if err != nil {
			t.Fatal(err)
		}
		if total := result.Total(); len(result.Failures) > 0 || (total.Violations > 0) != (mode == "") || total.Undelivered > 0 {
			t.Fatalf("mode %q: %+v, %v, from\n%s", mode, total, result.Failures, schedule)
		}
	}
}

func TestTheScheduleIsTheShortest(t *testing.T) {
	const chain = "peers alice bob carol\nalice: 1\nalice: 2\nwait bob \"2\"\nbob: 3\nwait carol \"3\"\ncarol: 4"
	for mode, releases := range map[ordering.Mode]string{ordering.Raw: "bob alice:2, ", ordering.FIFO: "bob alice:1, bob alice:2, carol bob:1, "} {
		var got string
		for line := range strings.Lines(run(t, chain, explore.Options{Mode: mode}).Schedule) {
			if nick, ref, found := strings.Cut(strings.TrimSpace(line), ": /release "); found {
				got += nick + " " + ref + ", "
			}
		}
		if got != releases {
			t.Errorf("%s: the arrivals are %q, want %q", mode, got, releases)
		}
	}
}

func TestOneMembersModeCounts(t *testing.T) {
	for lines, violating := range map[string]int{"carol: /mode raw": 1, "bob: /mode raw": 0, "mode fifo": 1} {
		text := strings.Replace(question, "alice: ", lines+"\nalice: ", 1)
		if report := run(t, text, explore.Options{}); report.Violating != violating {
			t.Errorf("with %s: %s", lines, report.Verdict())
		}
	}
}

func TestAReplyWaitsForItsParentAndFaultsAreLeftOut(t *testing.T) {
	const text = "peers alice bob carol\nbob: /drop alice 100%\nalice: Lunch?\nsettle\nbob: /reply alice:1 Yes!"
	if report := run(t, text, explore.Options{Mode: ordering.Raw}); report.Outcomes != 2 || report.Violating != 1 {
		t.Error(report.Verdict())
	}
}

func TestALimitIsReported(t *testing.T) {
	report := run(t, sixPosts, explore.Options{Mode: ordering.Causal, Limit: 500})
	if report.Complete || !strings.Contains(report.String(), "Incomplete: stopped at the limit of 500 steps") {
		t.Error(report)
	}
}

func TestAnImpossibleWaitNamesItsLine(t *testing.T) {
	_, err := explore.Run(t.Context(), parse(t, "peers a b\nwait b \"hi\"\na: hi"), explore.Options{})
	if failure, ok := errors.AsType[*scenario.Error](err); !ok || failure.Line != 2 {
		t.Errorf("got %v", err)
	}
}

// BenchmarkThreePeersSixPosts has no waits, which gives the most orders. In raw
// mode each of the 6! × 6! is an outcome of its own.
func BenchmarkThreePeersSixPosts(b *testing.B) {
	for _, mode := range ordering.Modes() {
		b.Run(string(mode), func(b *testing.B) {
			for b.Loop() {
				report := run(b, sixPosts, explore.Options{Mode: mode})
				if !report.Complete || mode == ordering.Raw && report.Outcomes != 720*720 {
					b.Fatal(report.Verdict())
				}
				b.ReportMetric(float64(report.Outcomes), "outcomes")
			}
		})
	}
}
