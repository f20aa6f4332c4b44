package tests

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/causerie-chat/causerie/chat"
)

const (
	traceExercise = "P1: a !m1 ?m3\nP2: ?m1 !m2\nP3: b ?m2 !m3\n"
	traceOvertake = "Zoë: !question\nbob: ?question !answer\ncarol: ?answer ?question\n"
	traceTwoRuns  = "=== one ===\na {\"a\":1}\nx\n=== two ===\na {\"a\":1}\nx\nb {\"b\":1}\ny\n"
)

// traceMachine has the samples, in files named after them.
func traceMachine(t *testing.T) *machine {
	m := newMachine(t)
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(strings.ReplaceAll(traceOvertake, "\n", "\r\n"))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"exercise": traceExercise, "overtake": traceOvertake, "runs": traceTwoRuns,
		"rooms": `{"event":"ready","at":"a","room":"lobby"}` + "\n" + `{"event":"send","at":"a","room":"attic","id":"x"}`,
		"utf16": string(wide), "latin1": strings.ReplaceAll(traceOvertake, "ë", "\xeb"),
	} {
		if err := os.WriteFile(m.path(name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func TestTraceCommands(t *testing.T) {
	m := traceMachine(t)
	const overtaken = "causal violation: answer, sent at bob.2 and received at carol.1\n" +
		"  overtook question, sent at Zoë.1 and received at carol.2\n  because Zoë.1 → bob.1 → bob.2\n"
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"stats exercise --json", 0, `{"execution":"exercise","hosts":3,"events":8,"messages":3,"ordered_pairs":24,"concurrent_pairs":4}` + "\n", ""},
		{"stats -", 0, "concurrent pairs  4 (14.3%)", ""},
		{"stats runs --json", 0, "\n" + `{"execution":"two","hosts":2`, ""},
		{"stats runs --execution three", 2, "", "1 (one), 2 (two)"},
		{"stats absent", 2, "", "absent"},
		{"stats exercise --regex (", 2, "", "bad pattern"},
		{"nonsense", 2, "", "nonsense"},

		{"check exercise", 0, "no violation", ""},
		{"check overtake", 1, overtaken, ""},
		{"check utf16", 1, overtaken, ""},
		{"check latin1", 1, overtaken, "line 1 is not UTF-8"},
		{"check overtake exercise --json", 1, `"violation":"causal","message":"answer","send":"bob.2","receive":"carol.1"`, ""},
		{"check runs", 0, "no violation", "cannot show an overtaken message"},

		{"clocks exercise --json", 0, `{"name":"P1.3","clock":[3,2,3],`, ""},
		{"clocks exercise --json --clock lamport", 0, `{"name":"P1.3","clock":7,`, ""},
		{"clocks exercise --json --clock history", 0, `{"name":"P2.1","clock":["P1.1","P1.2","P2.1"],`, ""},
		{"clocks exercise --json --clock differential", 0, `{"name":"P3.2","clock":[2,2,2],`, ""},
		{"clocks exercise --json --clock dependency", 0, `{"name":"P1.3","clock":[3,0,3],"rebuilt":[3,2,3],`, ""},
		{"clocks exercise --json --clock direct", 0, `{"name":"P1.3","clock":[7,0,6],`, ""},
		{"clocks exercise --json --clock matrix", 0, `{"name":"P1.3","clock":[[3,2,3],[2,2,0],[2,2,3]],`, ""},
		{"clocks exercise --json --clock all", 0, `{"clock":"lamport","bytes":3,"missed_pairs":3,"concurrent_pairs":4}`, ""},
		{"clocks exercise --clock wall", 2, "", "lamport, vector"},
		{"clocks runs", 0, "a.1  [1]", "using the first execution"},
		{"clocks rooms", 0, "a.1  [1]  send x", "1 (lobby), 2 (attic)"},

		{"order exercise P1.1 P3.2 --json", 0, `{"order":"before","path":["P1.1","P1.2","P2.1","P2.2","P3.2"]`, ""},
		{"order exercise m3 a", 0, "P3.3 happened after P1.1", ""},
		{"order exercise a P1.1 --json", 0, `{"order":"same"`, ""},
		{"order runs --execution 2 a.1 b.1", 0, "a.1 is concurrent with b.1", ""},
		{"order exercise P1.0 P1.1", 2, "", "count from 1"},
		{"order exercise P1.1 P2.3", 2, "", "P2 has 2 events"},

		{"cut exercise P1.1 P2.2 P3.0 --json", 0, `{"consistent":false,"date":[2,2,0],"orphans":["m1"],"in_flight":["m2"],"nearest":["P1.2","P2.2","P3.0"]`, ""},
		{"cut exercise P3.1 P2.0 P1.2 --json", 0, `{"consistent":true,"date":[2,0,1],"orphans":[],"in_flight":["m1"]`, ""},
		{"cut exercise P1.1 P2.2 P3.0", 0, "orphan     m1, sent at P1.2 and received at P2.1", ""},
		{"cut exercise P1.1 P2.2", 2, "", "no event of P3"},
		{"cut exercise P1.1 P1.2 P3.0", 2, "", "P1 twice"},

		{"draw overtake", 0, "⚠ overtakes question", ""},
		{"draw exercise --format svg --cut P1.1,P2.2,P3.0", 0, "inconsistent cut</text>", ""},
		{"draw exercise --format pdf", 2, "", "text, svg or html"},
		{"draw exercise --out exercise", 2, "", "overwrite the input"},
		{"export exercise --format shiviz", 0, "(?<event>.*)\n\nP1 {\"P1\":1}\na\n", ""},
		{"replay exercise", 0, "P3: /release P2>P3:1", ""},
		{"replay runs", 2, "", "only a recording"},
	} {
		got := m.run(traceExercise, append([]string{"trace"}, strings.Fields(c.args)...)...)
		if got.status != c.status || !strings.Contains(got.stdout, c.stdout) || !strings.Contains(got.stderr, c.stderr) || c.stderr == "" && got.stderr != "" {
			t.Errorf("trace %s: got status %d and\n%s%s\nwant status %d and\n%s%s", c.args, got.status, got.stdout, got.stderr, c.status, c.stdout, c.stderr)
		}
	}
}

func TestTraceDrawGoesByTheEndingOfItsOutput(t *testing.T) {
	m := traceMachine(t)
	for name, start := range map[string]string{"a.svg": "<svg", "a.HTML": "<!DOCTYPE html>", "a.txt": "P1 "} {
		m.succeed("", "trace", "draw", "exercise", "--out", name)
		if text, _ := os.ReadFile(m.path(name)); !strings.HasPrefix(string(text), start) {
			t.Errorf("%s starts with %.40q", name, text)
		}
	}
}

func TestTraceOfRealProcesses(t *testing.T) {
	m := newMachine(t)
	alice := m.join("alice", "--trace", "alice.jsonl")
	bob := m.join("bob", "--trace", "bob.jsonl")
	carol := m.join("carol", "--trace", "carol.jsonl", "--mode", "raw")
	meet(alice, bob, carol)
	carol.do("/hold alice", chat.EventInfo)
	alice.say("Lunch?")
	bob.awaitText(chat.EventDeliver, "Lunch?")
	bob.say("/reply alice:1 Yes!", "/msg carol Join us")
	carol.awaitText(chat.EventDeliver, "Yes!")
	carol.awaitText(chat.EventDeliver, "Join us")
	carol.say("/release alice")
	carol.awaitText(chat.EventDeliver, "Lunch?")
	carol.say("Coming")
	for _, text := range []string{"Yes!", "Coming"} {
		alice.awaitText(chat.EventDeliver, text)
		bob.awaitText(chat.EventDeliver, text)
	}
	var recorded []chat.Event
	for _, p := range []*process{alice, bob, carol} {
		p.leave()
		recorded = append(recorded, p.all()...)
	}

	for _, files := range [][]string{{"carol.jsonl", "alice.jsonl", "bob.jsonl"}, {"carol.jsonl"}} {
		got := m.run("", append([]string{"trace", "check"}, files...)...)
		if got.status != 1 || !strings.Contains(got.stdout, "overtook alice:1") || strings.Contains(got.stderr, "missing") != (len(files) == 1) {
			t.Errorf("check of %v: %+v", files, got)
		}
	}
	if got := m.run("", "trace", "replay", "alice.jsonl", "bob.jsonl", "carol.jsonl", "--out", "again"); got != (outcome{}) {
		t.Fatalf("replay: %+v", got)
	}
	wantSameSequences(t, parseEvents(t, m.succeed("", "run", "again", "--json")), recorded)

	m.succeed("", "run", "again", "--mode", "causal", "--trace", "causal.jsonl")
	statuses := fmt.Sprint(m.run("", "trace", "check", "causal.jsonl").status, m.run("", "trace", "check", "causal.jsonl", "--arrival").status)
	if statuses != "0 1" {
		t.Errorf("in causal mode, check exits with %s by delivery and by arrival", statuses)
	}
}
