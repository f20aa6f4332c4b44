package tests

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

var traceSheets = map[string]string{
	"broadcast":    "S1: !m1 ?m3 ?m2\nS2: ?m1 !m2 ?m3\nS3: ?m1 ?m2 !m3\n",
	"matrix":       "A: !m1 !m2\nB: ?m2 !m3\nC: ?m3 ?m1\n",
	"differential": "P1: a\nP2: ?x ?z\nP3: e !x ?y !z\nP4: !y\n",
	"numbered":     "P1: x s1 y\nP2: r1 z\n",
	"gap":          "a {\"a\":1}\nstart\na {\"a\":3}\nsend\na {\"a\":4}\nwork\nb {\"b\":1,\"a\":3}\nreceive\n",
	"long":         "A: !m" + strings.Repeat(" a", 2000) + "\nB: ?m\n",
}

func sheetMachine(t *testing.T) *machine {
	m := newMachine(t)
	for name, text := range traceSheets {
		if err := os.WriteFile(m.path(name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func TestTraceAnswersASheet(t *testing.T) {
	m := sheetMachine(t)
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"trace deliver broadcast --protocol broadcast --json", 0,
			`{"message":"m3","to":"S1","arrival":"S1.2","stamp":[1,1,1],"counters":[1,0,0],"delivered_at":"S1.3","waited_for":["m2"]}`, ""},
		{"trace deliver matrix --protocol matrix --json", 0, `"stamp":[[0,1,1],[0,0,1],[0,0,0]]`, ""},
		{"trace deliver matrix --protocol matrix", 0, "> local[A][C] = 0  delivered at C.2", ""},
		{"trace deliver matrix --protocol fifo --json", 0, `"arrival":"C.1","stamp":1,"counters":[0,0,0],"delivered_at":"C.1","waited_for":[]}`, ""},
		{"trace deliver matrix --protocol broadcast --json", 0, `"delivered_at":null,"waited_for":["m1"]`, "not all the other sites receive m1, m2, m3"},
		{"trace deliver matrix", 2, "", "fifo, broadcast or matrix"},
		{"trace deliver --protocol fifo", 2, "", "Usage: causerie trace deliver"},

		{"trace clocks differential --clock differential", 0, "z carries {(3,4), (4,1)} to P2", ""},
		{"trace clocks differential --clock differential --json", 0,
			`"last_sent":[0,4,0,0],"last_update":[0,0,4,3],"sends":[{"message":"z","to":"P2","carries":[[3,4],[4,1]]}]}`, ""},
		{"trace clocks differential --total-order", 0, "P1.1  1  a\nP3.1  1  e\nP4.1  1  !y\nP3.2  2  !x\nP2.1  3  ?x\n", ""},
		{"trace clocks differential --history z", 0, "events before P3.4: 4\nmessages sent before it: y, x\n", ""},

		{"trace cuts differential --json", 0, `{"consistent_cuts":26}`, ""},
		{"trace cuts matrix --list", 0, "A.0 B.0 C.0\nA.1 B.0 C.0\n", ""},
		{"trace cuts matrix --list --limit 6", 2, "", "more than 6"},
		{"trace cuts matrix --format svg", 0, ">2 2 1</text>", ""},
		{"trace cuts long --lattice", 2, "", "more than 300"},

		{"trace order numbered s1 r1", 0, "happened before", "note: numbered: read 1 message"},
		{"trace order gap a.3 b.1", 0, "concurrent", "logged as 4"},
		{"trace order gap a@3 b.1", 0, "happened before", "logged as 3"},

		{"trace draw broadcast --protocol broadcast", 0, "?m3 waits for m2", ""},
		{"trace draw matrix --violation 1 --format tikz", 0, `\draw[overtaken]`, ""},
		{"trace draw matrix --out a.PNG", 0, "", "a.PNG is no PNG file"},
		{"trace draw matrix --violation 2", 2, "", "finds 1"},
		{"trace draw long --format svg", 2, "", "2002 events are too many"},
		{"trace draw long --format svg --time 1990- --sites A", 0, "Shown: 12 of 2002 events, at 1 of 2 sites", ""},

		{"exercise matrix --seed 3", 0, "\f\nAnswers", ""},
		{"exercise cuts --out a.pdf", 2, "", "text, html or latex"},
		{"exercise cuts --out a.docx", 0, "", "a.docx is no DOCX file"},
		{"exercise nothing", 2, "", "dates, order"},
	} {
		got := m.run("", strings.Fields(c.args)...)
		if got.status != c.status || !strings.Contains(got.stdout, c.stdout) || !strings.Contains(got.stderr, c.stderr) || c.stderr == "" && got.stderr != "" {
			t.Errorf("%s: got status %d and\n%.2000s%s\nwant status %d and\n%s%s", c.args, got.status, got.stdout, got.stderr, c.status, c.stdout, c.stderr)
		}
	}
}

// Whole members, given a sheet's arrivals, deliver where trace deliver says.
func TestTraceDeliverAgreesWithALiveRun(t *testing.T) {
	m := newMachine(t)
	for protocol, mode := range map[string]string{"fifo": "fifo", "broadcast": "causal", "matrix": "causal"} {
		var sheet string
		for line := range strings.Lines(m.succeed("", "exercise", protocol, "--seed", "1", "--no-answers")) {
			if strings.HasPrefix(line, "    P") {
				sheet += line
			}
		}
		var said, seen []string
		for line := range strings.Lines(m.succeed(sheet, "trace", "deliver", "-", "--protocol", protocol, "--json")) {
			var a struct {
				Message     string
				DeliveredAt string `json:"delivered_at"`
			}
			if err := json.Unmarshal([]byte(line), &a); err != nil {
				t.Fatal(err)
			}
			said = append(said, a.Message+" at "+a.DeliveredAt)
		}
		events := map[string]int{}
		for _, e := range parseEvents(t, m.succeed(m.succeed(sheet, "trace", "replay", "-"), "run", "-", "--mode", mode, "--json")) {
			if e.Kind == chat.EventSend || e.Kind == chat.EventReceive && e.From != e.At {
				events[e.At]++
			} else if e.Kind == chat.EventDeliver && e.From != e.At {
				seen = append(seen, fmt.Sprintf("%s at %s.%d", e.Text, e.At, events[e.At]))
			}
		}
		slices.Sort(said)
		if slices.Sort(seen); len(said) < 5 || !slices.Equal(said, seen) {
			t.Errorf("%s on\n%ssays %q\nbut the run has %q", protocol, sheet, said, seen)
		}
	}
}
