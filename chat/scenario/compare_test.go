package scenario_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
	"github.com/causerie-chat/causerie/scripts"
)

func compare(t *testing.T, s *scenario.Scenario, options scenario.Options) []*scenario.Result {
	t.Helper()
	results, err := scenario.Compare(t.Context(), s, options)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

// timeline has the time of each send and arrival, such as "receive bob alice:1".
type timeline map[string]time.Time

// timelines returns one for each room. Piggyback mode's lacks what it carried.
func timelines(t *testing.T, s *scenario.Scenario, options scenario.Options) (map[string]timeline, []*scenario.Result) {
	rooms := map[string]timeline{}
	options.OnEvent = func(e scenario.Event) {
		if rooms[e.Room] == nil {
			rooms[e.Room] = timeline{}
		}
		if e.Kind == chat.EventSend || e.Kind == chat.EventReceive && e.Via != chat.ViaPiggyback {
			rooms[e.Room][fmt.Sprint(e.Kind, " ", e.Peer, " ", e.Ref)] = e.Time
		}
	}
	return rooms, compare(t, s, options)
}

func TestModesAreComparedOnTheSameArrivals(t *testing.T) {
	texts := map[string]string{
		"a hold over several waits": "peers a b c\nc: /hold a\na: 1\nwait b a:1\nb: 2\nwait a b:1\na: 3\nsettle\nsleep 5ms\nc: /release a\nb: 4",
		"delays drawn by members": "peers a b c\nb: /delay * 1s jitter 900ms\nc: /dup * 50%\nc: /delay * 1s jitter 900ms\n" +
			strings.Repeat("a: 1\nsleep 150ms\nb: 2\nsleep 150ms\n", 8),
	}
	for _, lesson := range scripts.Lessons() {
		if slices.Contains([]string{"overtake", "fifo", "chain"}, lesson.Name) {
			texts[lesson.Name] = string(lesson.Text)
		}
	}
	uneven := sim.Conditions{Delay: 20 * time.Millisecond, Jitter: 15 * time.Millisecond, Dup: 0.3}
	for name, text := range texts {
		for seed, conditions := range []sim.Conditions{steady, uneven, uneven} {
			s, options := parse(t, text), scenario.Options{Seed: uint64(seed), Conditions: conditions}
			rooms, watched := timelines(t, s, options)
			for _, mode := range ordering.Modes() {
				got, want := rooms[string(mode)], maps.Clone(rooms["raw"])
				if mode == ordering.Piggyback {
					maps.DeleteFunc(want, func(event string, _ time.Time) bool { return got[event].IsZero() })
				}
				if len(got) == 0 || !maps.Equal(got, want) {
					t.Errorf("%s, seed %d: %s mode has\n%v\nand raw mode\n%v", name, seed, mode, got, want)
				}
			}
			results := compare(t, s, options)
			table := scenario.Comparison(results)
			if causal, total := results[2].Total(), results[4].Total(); total.Waited <= causal.Waited || total.Latency <= causal.Latency {
				t.Errorf("%s, seed %d: total order costs no more than causal order:\n%s", name, seed, table)
			}
			if other := scenario.Comparison(watched); other != table {
				t.Errorf("%s, seed %d: watching the events turned\n%sinto\n%s", name, seed, table, other)
			}
		}
	}
}

func TestAComparisonOfConversationsLetsRepliesOvertake(t *testing.T) {
	posts := []scenario.Post{{Speaker: "0"}}
	for i := range 40 {
		posts = append(posts, scenario.Post{Speaker: fmt.Sprint((i + 1) % 6), Parents: []int{i}})
	}
	s, err := scenario.Conversation("thread", posts)
	if err != nil {
		t.Fatal(err)
	}
	rooms, results := timelines(t, s, scenario.Options{Conditions: sim.Conditions{Delay: 30 * time.Millisecond, Jitter: 30 * time.Millisecond}})
	if !maps.Equal(rooms["raw"], rooms["causal"]) {
		t.Error("raw and causal mode had different arrivals")
	}
	if table := scenario.Comparison(results); results[0].Total().EarlyReplies < 5 || !strings.Contains(table, "In total mode the same posts were sent later") {
		t.Errorf("want early replies in raw mode, and a word on total mode:\n%s", table)
	}
}

func TestAComparisonFailsOnlyWhatFailsAlone(t *testing.T) {
	// Alone, raw mode sends 2 as 1 reaches b, and 2 gets to c first. Total mode makes it later.
	const race = "peers a b c\nc: /delay a 15ms\na: 1\nwait b a:1\nb: 2\nsettle\nin raw expect c sees \"2\" \"1\"\n" +
		"in fifo expect c sees nothing\nin causal wait c \"never\"\na: 3"
	results := compare(t, parse(t, race), scenario.Options{Conditions: steady})
	var failures, sent []int
	for _, r := range results {
		failures, sent = append(failures, len(r.Failures)), append(sent, r.Total().Sent)
	}
	table := scenario.Comparison(results)
	if !slices.Equal(failures, []int{0, 1, 1, 0, 0}) || !slices.Equal(sent, []int{3, 3, 2, 3, 3}) || !strings.Contains(table, "In raw mode, line 7") {
		t.Errorf("the modes had %v failures and %v posts:\n%s", failures, sent, table)
	}
}

func TestComparedModesDropTheSamePostsAndRepairThem(t *testing.T) {
	s := parse(t, "peers a b\nb: /drop a 50%\n"+strings.Repeat("a: post\nsleep 10ms\n", 20))
	repaired := map[string][]string{}
	compare(t, s, scenario.Options{Conditions: steady, OnEvent: func(e scenario.Event) {
		if e.Via == chat.ViaRepair {
			repaired[e.Room] = append(repaired[e.Room], e.Ref)
			slices.Sort(repaired[e.Room])
		}
	}})
	for _, mode := range []string{"causal", "total"} {
		if got := repaired[mode]; len(got) < 5 || len(got) > 15 || !slices.Equal(got, repaired["raw"]) {
			t.Errorf("%s mode repaired %v, and raw mode %v", mode, got, repaired["raw"])
		}
	}
}
