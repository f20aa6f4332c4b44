package scenario_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
	"github.com/causerie-chat/causerie/scripts"
)

func Example() {
	s, _ := scenario.Parse("swap", []byte(`
		peers alice bob
		bob: /hold alice
		alice: one
		alice: two
		settle
		bob: /release alice reverse
	`))
	for _, mode := range []ordering.Mode{ordering.Raw, ordering.FIFO} {
		result, _ := scenario.Run(context.Background(), s, scenario.Options{Mode: mode})
		fmt.Println(mode, "violations:", result.Total().Violations)
	}
	// Output:
	// raw violations: 1
	// fifo violations: 0
}

var (
	steady = sim.Conditions{Delay: 10 * time.Millisecond}
	rough  = sim.Conditions{Delay: 50 * time.Millisecond, Jitter: 40 * time.Millisecond, Loss: 0.05}
)

func run(t testing.TB, s *scenario.Scenario, options scenario.Options) *scenario.Result {
	t.Helper()
	result, err := scenario.Run(t.Context(), s, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// passing holds scenarios about the language itself, with ";" between lines.
var passing = map[string]string{
	"lines take no time": `a: 1; b: 2; expect a sees "1"; expect c sees nothing; settle; expect b sees "2" "1"`,
	"wait by ref":        `a: x; a: x; wait b a:2; expect b sees "x" "x"; a: /msg b,c y; wait b a>b:1; wait a a>c:1`,
	"writes and ignored posts are not seen": `b: /ignore c; a: /set k v; c: noise; a: k; wait b "k"; settle; expect b sees "k"; ` +
		`expect b value k "v"; expect b value other unset`,
	"quoted lines":                     `type a "two\n\"lines\""; wait b "two\n\"lines\""; a: it’s; wait b "it's"`,
	"mode statement":                   `crash c; mode raw; restart c; c: /hold a; a: 1; a: 2; settle; c: /release a reverse; in raw expect c violations >= 1`,
	"restart keeps all":                `a: 1; settle; crash b; a: 2; settle; restart b; settle; b: 3; expect b sees "1" "2" "3"`,
	"a crash loses packets, not posts": `a: 1; crash a; settle; expect b sees nothing; restart a; wait b "1"`,
	"a newcomer has met the others":    `join d; d: /msg a hi; a: /msg d hello; wait d "hello"; wait a "hi"`,
	"one group is cut off":             `partition c; a: 1; settle; expect b sees "1"; expect c sees nothing; heal; wait c "1"`,
	"a third member relays":            `partition a | c; a: 1; wait c "1"`,
	"own posts keep their order after total mode": `b: /mode raw; b: /hold a next 1; a: 1; a: 2; settle; b: /mode total; b: 3; ` +
		`b: /mode causal; b: 4; settle; b: /clear; expect b sees "2" "3" "4" "1"`,
	"quit lets posts out": `a: bye; a: /quit; wait b "bye"; restart a`,
	"quit and nick":       `a: /nick ann; settle; b: /msg ann 1; wait a b>a:1; c: /quit; a: 2; wait b a:1; restart c; wait c "2"`,
}

// slow holds those that take many seconds in real time.
var slow = map[string]string{
	"one way":      `partition a > b c; a: 1; b: 2; settle; expect a sees "1" "2"; expect b sees "2"; heal; wait b "1"`,
	"a long delay": `b: /delay a 10m; a: 1; sleep 9m; expect b sees nothing; b: /delay a 1h; a: 2; settle; expect b sees "1" "2"`,
}

func script(t testing.TB, lines string) *scenario.Scenario {
	t.Helper()
	return parse(t, "peers a b c\n"+strings.ReplaceAll(lines, "; ", "\n"))
}

func TestStatements(t *testing.T) {
	check := func(name, lines string, options scenario.Options) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if result := run(t, script(t, lines), options); len(result.Failures) > 0 || result.Total().Undelivered > 0 {
				t.Errorf("%v\n%s", result.Failures, result.Account(0))
			}
		})
	}
	for name, lines := range passing {
		check(name, lines, scenario.Options{Conditions: steady})
		check(name+" over libp2p", lines, scenario.Options{Libp2p: true})
	}
	for name, lines := range slow {
		check(name, lines, scenario.Options{Conditions: steady})
	}
}

func TestFailuresSayWhy(t *testing.T) {
	for lines, want := range map[string]string{
		`a: 1; settle; expect b sees "2"`:                "wanted: \"2\"\n  got:    \"1\"",
		`a: 1; expect b sees "1"`:                        `is a "settle" missing`,
		`a: 1; a: 2; settle; expect b "2" before "1"`:    `got:    "1" "2"`,
		`a: 1; settle; expect b "1" before "2"`:          `got:    "1"`,
		`a: 1; b: 2; settle; expect a agrees with b`:     `wanted: "2" "1"`,
		`expect a violations 1`:                          "wanted: 1\n  got:    0",
		`expect a waiting > 0`:                           "wanted: > 0",
		`a: 1; expect a attached > 0`:                    "got:    0",
		`a: /set k v; expect a value k unset`:            `got:    "v"`,
		`expect a floor granted`:                         "got:    released",
		`expect a snapshot consistent`:                   "got:    no verdict",
		`a: hello; wait b "helo"`:                        `nobody has sent it; did you mean "hello"?`,
		`a: /msg c 1; wait b "1"`:                        "to someone else",
		`b: /hold a; a: 1; wait b "1"`:                   "it is held (hold a)",
		`b: /drop a 100%; a: 1; wait b "1"`:              "drop a 100%",
		`b: /repair off; b: /drop a 1; a: 1; wait b "1"`: "repair is off",
		`b: /ignore a; a: 1; wait b "1"`:                 "ignored",
		`partition a; a: 1; wait b "1"`:                  "a partition keeps a from b",
		`a: 1; crash a; wait b "1"`:                      "a has stopped",
		`b: /hold a next 1; a: 1; a: 2; wait b "2"`:      "it has arrived, but waits for a:1",
		`a: /hodl b`:                       "did you mean /hold?",
		`a: /join other`:                   "does not work in a scenario",
		`crash a; a: 1`:                    `write "restart a" first`,
		`in raw join d; d: 1`:              "d has not joined",
		`in total note; a: /msg nobody hi`: `nobody here is called "nobody"`,
	} {
		s := script(t, lines)
		result := run(t, s, scenario.Options{Conditions: steady})
		last := s.Statements[len(s.Statements)-1]
		if len(result.Failures) != 1 || result.Failures[0].Line != last.Line || !strings.Contains(result.Failures[0].Message, want) {
			t.Errorf("%s: got %v, want %q on line %d", lines, result.Failures, want, last.Line)
		}
		if result.Elapsed > time.Second {
			t.Errorf("%s: took %v to fail", lines, result.Elapsed)
		}
	}
}

func TestARunGoesOnAfterAnExpectationButNotAfterAWait(t *testing.T) {
	result := run(t, script(t, `expect a waiting 1; expect a waiting 2; wait a "x"; expect a waiting 3`), scenario.Options{})
	if len(result.Failures) != 3 || result.Expectations != 2 {
		t.Errorf("got %v", result.Failures)
	}
}

func TestANetworkThatLosesEverythingStillEnds(t *testing.T) {
	result := run(t, script(t, `a: 1; settle; wait b "1"`), scenario.Options{Conditions: sim.Conditions{Loss: 1}})
	if len(result.Failures) != 1 || !strings.Contains(result.Failures[0].Message, "loses too much") {
		t.Errorf("got %v", result.Failures)
	}
}

func TestARoomWhoseMembersKeepTimingOutStillEnds(t *testing.T) {
	result := run(t, parse(t, crowd(8)+"m0: 1"), scenario.Options{Conditions: sim.Conditions{Loss: 0.9}})
	if result.Elapsed > 24*time.Hour {
		t.Errorf("it took %v", result.Elapsed)
	}
}

func TestOneSeedGivesTheSameBytes(t *testing.T) {
	for _, lesson := range scripts.Lessons() {
		output := func(seed uint64) string {
			var out strings.Builder
			options := scenario.Options{Seed: seed, Conditions: rough, OnEvent: func(e scenario.Event) { _ = json.NewEncoder(&out).Encode(e) }}
			account := run(t, parse(t, string(lesson.Text)), options).Account(0)
			return out.String() + account
		}
		if first := output(1); first != output(1) || first == output(2) {
			t.Errorf("%s: want the same output from the same seed alone", lesson.Name)
		}
	}
}

func TestTallies(t *testing.T) {
	s := script(t, `c: /delay a 1s; a: q; wait b "q"; b: /reply a:1 r`)
	raw, causal := run(t, s, scenario.Options{Mode: ordering.Raw, Conditions: steady}), run(t, s, scenario.Options{Conditions: steady})
	if got := raw.Peers[2]; got.Violations != 1 || got.EarlyReplies != 1 || got.Waits != 0 || got.Latency != 1020*time.Millisecond {
		t.Errorf("raw: %+v", got)
	}
	if got := causal.Peers[2]; got.EarlyReplies != 0 || got.Waits != 1 || got.Waited != 990*time.Millisecond || got.Delivered != 2 {
		t.Errorf("causal: %+v", got)
	}
	if traffic := causal.Traffic; traffic.Posts != 2*traffic.Published || traffic.Posts+traffic.Repair+traffic.Control != causal.Total().Bytes {
		t.Errorf("traffic: %+v", traffic)
	}
}

func TestTheAccountFitsAndIsHarmless(t *testing.T) {
	s := script(t, `note `+strings.Repeat("caption ", 30)+`; type a "\u001b[2J `+strings.Repeat("長い", 40)+`\nmore"; b: /help`)
	result := run(t, s, scenario.Options{Conditions: steady})
	for _, width := range []int{80, 100, 200} {
		for line := range strings.Lines(result.Account(width)) {
			if ansi.StringWidth(line) > width || strings.Contains(line, "\x1b") {
				t.Errorf("at width %d: %q", width, line)
			}
		}
	}
}

// BenchmarkGrowth has ten members post once each in rooms of growing size.
func BenchmarkGrowth(b *testing.B) {
	for _, members := range []int{10, 30, 100, 300, 1000} {
		b.Run(fmt.Sprint(members), func(b *testing.B) {
			text := crowd(members)
			for i := range 10 {
				text += fmt.Sprintf("m%d: post %d\nwait m%d m%d:1\n", i, i, (i+1)%10, i)
			}
			for b.Loop() {
				result := run(b, parse(b, text), scenario.Options{Conditions: steady})
				if total := result.Total(); total.Delivered != 10*members || total.Violations > 0 {
					b.Fatalf("%+v", total)
				}
				each := func(bytes int) float64 { return float64(bytes) / float64(members) }
				b.ReportMetric(each(result.Traffic.Meeting), "meeting-B/member")
				b.ReportMetric(each(result.Traffic.Posts), "posts-B/member")
				b.ReportMetric(each(result.Traffic.Control+result.Traffic.Repair), "control-B/member")
				b.ReportMetric(result.Elapsed.Seconds(), "virtual-s")
			}
		})
	}
}
