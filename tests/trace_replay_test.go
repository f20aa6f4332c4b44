package tests

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/scripts"
)

var replayModes = []string{"raw", "fifo", "causal", "piggyback", "total"}

// simulatedEvents runs a scenario, which must succeed.
func simulatedEvents(t *testing.T, text string, options scenario.Options) (events []chat.Event) {
	t.Helper()
	parsed, err := scenario.Parse("scenario", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	options.OnEvent = func(e scenario.Event) { events = append(events, e.Event) }
	result, err := scenario.Run(t.Context(), parsed, options)
	if err != nil {
		t.Fatal(err)
	}
	if len(result.Failures) > 0 {
		t.Fatalf("in mode %q: %v\n%s", options.Mode, result.Failures, text)
	}
	return events
}

func executionOf(t *testing.T, events []chat.Event) *trace.Execution {
	t.Helper()
	var file bytes.Buffer
	for _, e := range events {
		if err := json.NewEncoder(&file).Encode(e); err != nil {
			t.Fatal(err)
		}
	}
	all, err := trace.Read([]trace.Source{{Name: "trace", Text: file.Bytes()}}, trace.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return all[0]
}

func replayOf(t *testing.T, events []chat.Event) string {
	t.Helper()
	var text strings.Builder
	if err := executionOf(t, events).WriteScenario(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// postSequences lists each member's arrivals and deliveries, with all that a
// replay should keep of them.
func postSequences(events []chat.Event) map[string][]string {
	sequences, refs := map[string][]string{}, map[string]string{}
	for _, e := range events {
		if e.Kind == chat.EventSend {
			refs[e.ID] = e.Ref
		}
	}
	for _, e := range events {
		if key := e.At + " " + string(e.Kind); e.Kind == chat.EventReceive || e.Kind == chat.EventDeliver {
			sequences[key] = append(sequences[key], fmt.Sprintf("%s %q%s", e.Ref, e.Text,
				fmt.Sprint(e.To, e.Subject, e.Action, e.Key, e.Value, refs[e.ReplyTo], e.Violation, " ", refs[e.Carrier])))
		}
	}
	return sequences
}

func wantSameSequences(t *testing.T, got, want []chat.Event) {
	t.Helper()
	replayed, recorded := postSequences(got), postSequences(want)
	for _, key := range slices.Sorted(maps.Keys(recorded)) {
		if !slices.Equal(replayed[key], recorded[key]) {
			t.Errorf("%s:\n%s\nbut the recording has:\n%s", key, strings.Join(replayed[key], "\n"), strings.Join(recorded[key], "\n"))
		}
	}
	if len(recorded) == 0 || len(replayed) != len(recorded) {
		t.Errorf("%d sequences were recorded and %d replayed", len(recorded), len(replayed))
	}
}

// randomChat has four members talk over links that reorder, each switching
// among some modes.
func randomChat(seed uint64, modes ...string) string {
	random := rand.New(rand.NewPCG(seed, 0))
	nicks := []string{"ann", "ben", "cy", "di"}
	lines := []string{"peers " + strings.Join(nicks, " ")}
	for _, nick := range nicks {
		lines = append(lines, nick+": /mode "+modes[random.IntN(len(modes))], nick+": /delay * 300ms jitter 290ms")
	}
	lines = append(lines, "settle")
	for i := range 24 {
		who := random.Perm(len(nicks))
		line := []string{
			fmt.Sprint("post ", i), fmt.Sprint("post ", i), "same text", fmt.Sprint("/me waves ", i), fmt.Sprint("/set key ", i),
			fmt.Sprintf("/msg %s secret %d", nicks[who[1]], i), fmt.Sprintf("/msg %s,%s secret %d", nicks[who[1]], nicks[who[2]], i),
			"/mode " + modes[random.IntN(len(modes))],
		}[random.IntN(8)]
		lines = append(lines, nicks[who[0]]+": "+line, fmt.Sprintf("sleep %dms", 1+random.IntN(200)))
	}
	return strings.Join(lines, "\n")
}

func TestReplayOfRandomChats(t *testing.T) {
	for _, modes := range [][]string{{"raw"}, {"causal"}, {"piggyback"}, {"total"}, replayModes[:4]} {
		for seed := range uint64(5) {
			t.Run(fmt.Sprint(modes, seed), func(t *testing.T) {
				recorded := simulatedEvents(t, randomChat(seed, modes...), scenario.Options{Seed: seed})
				text := replayOf(t, recorded)
				wantSameSequences(t, simulatedEvents(t, text, scenario.Options{Seed: seed + 100}), recorded)
				simulatedEvents(t, text, scenario.Options{Mode: ordering.Mode(replayModes[seed%5])})
			})
		}
	}
}

// The members flag violations from their stamps, and the analysis finds them
// from the order of events alone.
func TestCheckAgreesWithTheMembers(t *testing.T) {
	violations := 0
	for seed := range uint64(6) {
		events := simulatedEvents(t, randomChat(seed, "raw", "fifo", "causal"), scenario.Options{Seed: seed})
		for _, only := range []string{"", "ann"} {
			kept := slices.DeleteFunc(slices.Clone(events), func(e chat.Event) bool { return only != "" && e.At != only })
			var flagged, found []string
			for i, e := range kept {
				if e.Violation != "" {
					flagged, kept[i].Violation = append(flagged, fmt.Sprint(e.At, e.From, e.Violation == "fifo")), ""
				}
			}
			x := executionOf(t, kept)
			for _, v := range x.Violations() {
				found = append(found, fmt.Sprint(x.Sites()[v.Message.Receive.Site], x.Sites()[v.Message.Send.Site], v.FIFO))
			}
			slices.Sort(flagged)
			if slices.Sort(found); !slices.Equal(found, flagged) {
				t.Errorf("seed %d, file of %q: found %v, but the members flagged %v", seed, only, found, flagged)
			}
			violations += len(flagged)
		}
	}
	if violations == 0 {
		t.Error("no run had a violation")
	}
}

const replayEverything = `peers alice bob carol
carol: /mode raw
carol: /hold alice
alice: /thread Plans -- Lunch "at" noon? # C:\new
settle
bob: /reply alice:1 Yes!
type bob "two\nlines\t\u001b[1m "
bob: //etc
settle
carol: /reply bob:1 Yes to what?
carol: /mode causal
alice: /msg bob,carol Bring cake
settle
bob: /reply alice>bob:1 Which one?
bob: /topic Cake
settle
carol: /skip
settle
crash bob
restart bob
bob: Back
settle
carol: /release alice
`

func TestReplayKeepsEveryKindOfPost(t *testing.T) {
	recorded := simulatedEvents(t, replayEverything, scenario.Options{})
	text := replayOf(t, recorded)
	wantSameSequences(t, simulatedEvents(t, text, scenario.Options{}), recorded)
	for _, mode := range replayModes[2:] {
		events := simulatedEvents(t, text, scenario.Options{Mode: ordering.Mode(mode)})
		if x := executionOf(t, events); len(x.Violations()) > 0 || x.Stats().Events != executionOf(t, recorded).Stats().Events {
			t.Errorf("in %s mode: %+v, with violations %v", mode, x.Stats(), x.Violations())
		}
	}
}

func TestReplayOfOneMembersFile(t *testing.T) {
	for seed := range uint64(6) {
		onlyAnn := func(events []chat.Event) []chat.Event {
			return slices.DeleteFunc(events, func(e chat.Event) bool { return e.At != "ann" })
		}
		recorded := onlyAnn(simulatedEvents(t, randomChat(seed, "raw", "causal"), scenario.Options{Seed: seed}))
		wantSameSequences(t, onlyAnn(simulatedEvents(t, replayOf(t, recorded), scenario.Options{Seed: seed})), recorded)
	}
}

func TestReplayOfTheLessons(t *testing.T) {
	for _, lesson := range scripts.Lessons() {
		for _, mode := range replayModes {
			t.Run(lesson.Name+" "+mode, func(t *testing.T) {
				recorded := simulatedEvents(t, string(lesson.Text), scenario.Options{Seed: 1, Mode: ordering.Mode(mode)})
				replayed := simulatedEvents(t, replayOf(t, recorded), scenario.Options{Seed: 2})
				if mode == "total" {
					// Nobody leaves in a replay, so what a leaver still held gets its turn.
					replayed = slices.DeleteFunc(replayed, func(e chat.Event) bool {
						return e.Kind == chat.EventDeliver && leftWithout(recorded, e.At, e.Ref)
					})
				}
				wantSameSequences(t, replayed, recorded)
			})
		}
	}
}

// leftWithout reports whether a member left, and never delivered a post.
func leftWithout(events []chat.Event, member, ref string) bool {
	return slices.ContainsFunc(events, func(e chat.Event) bool { return e.State == chat.PeerLeft && e.Nick == member }) &&
		!slices.ContainsFunc(events, func(e chat.Event) bool { return e.Kind == chat.EventDeliver && e.At == member && e.Ref == ref })
}
