package trace_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

const (
	clockFirst = `(?<host>\S*) (?<clock>{.*})\n(?<event>.*)`
	eventFirst = `(?<event>.*)\n(?<host>\S*) (?<clock>{.*})`

	pingPong      = "a {\"a\":1}\nping\nb {\"a\":1, \"b\":1}\npong\n"
	pingPongAfter = "ping\na {\"a\":1}\npong\nb {\"a\":1, \"b\":1}\n"
	pingPongLines = "[a] {\"a\":1} ping\n[b] {\"a\":1, \"b\":1} pong\n"
)

func TestShiVizExamples(t *testing.T) {
	folder := filepath.Join("..", "..", "..", "shared", "data", "shiviz")
	text, err := os.ReadFile(filepath.Join(folder, "expected.json"))
	if err != nil {
		t.Skipf("the example logs of ShiViz are not in %s", folder)
	}
	type figures struct {
		Hosts, Events int
		Ordered       uint64 `json:"ordered_pairs"`
		Concurrent    uint64 `json:"concurrent_pairs"`
	}
	var expected map[string]struct {
		Regex, Delimiter string
		Executions       []figures
	}
	if err := json.Unmarshal(text, &expected); err != nil {
		t.Fatal(err)
	}
	for name, e := range expected {
		log, _ := os.ReadFile(filepath.Join(folder, name))
		check := func(options trace.Options, text string) []*trace.Execution {
			all, _, err := readAll(options, text)
			var got []figures
			for _, x := range all {
				s := x.Stats()
				got = append(got, figures{s.Hosts, s.Events, s.OrderedPairs, s.ConcurrentPairs})
			}
			want(t, fmt.Sprint(name, options, err), got, e.Executions)
			return all
		}
		var exported bytes.Buffer
		want(t, "export", trace.WriteShiViz(&exported, check(trace.Options{Regex: e.Regex, Delimiter: e.Delimiter}, string(log))...), nil)
		check(trace.Options{}, exported.String())
		if e.Regex == clockFirst || e.Regex == eventFirst {
			check(trace.Options{}, string(log))
			// An empty group sends the same pattern through the general engine.
			check(trace.Options{Regex: e.Regex + "()"}, string(log))
		}
	}
}

func TestLogsAsPeopleHaveThem(t *testing.T) {
	const line = `\[(?<host>\w+)\] (?<clock>{.*}) (?<event>.*)`
	for name, c := range map[string]struct{ regex, text string }{
		"header":                 {"", clockFirst + "\n\n" + pingPong},
		"header, no second line": {"", clockFirst + "\n" + pingPong},
		"the same, event first":  {"", eventFirst + "\n" + pingPongAfter},
		"header of its own":      {"", line + "\n\n" + pingPongLines},
		"flag over header":       {line, clockFirst + "\n\n" + pingPongLines},
		"blank lines":            {"", "\n\n" + strings.ReplaceAll(pingPong, "ng\n", "ng\n\n")},
		"no last line end":       {"", strings.TrimSpace(pingPongAfter)},
		"colour codes":           {"", strings.ReplaceAll(pingPong, "\n", "\x1b[0m\n\x1b[1;32m")},
		"trailing spaces":        {"", strings.ReplaceAll(pingPong, "\n", "  \n")},
		"GoVector's timestamps":  {"", "17001 " + strings.Replace(pingPong, "b {", "17002 b {", 1)},
		"escaped quotes":         {"", strings.ReplaceAll(pingPong, `"`, `\"`)},
		"JSON escapes":           {"", strings.ReplaceAll(pingPong, `"a"`, `"\u0061"`)},
		"zero entries":           {"", strings.Replace(pingPong, `"a":1}`, `"a" : 1 , "c":0}`, 1)},
		"literal with slashes":   {"/" + line + "/gm", pingPongLines},
		"Python's groups":        {strings.ReplaceAll(line, "(?<", "(?P<"), pingPongLines},
		"look-around":            {`(?<=^)\[(?<host>\w+)\] (?=\{)(?<clock>[^]*?}) (?<event>[^\/\n]*)`, pingPongLines},
		"pattern for CRLF":       {`(?<host>\w) (?<clock>.*)\r\n(?<event>.*)`, pingPong},
	} {
		t.Run(name, func(t *testing.T) {
			x := readWarned(t, trace.Options{Regex: c.regex}, []string{c.text})
			want(t, "events", outline(x), []string{"a: ping", "b: pong"})
			want(t, "ordered pairs", x.Stats().OrderedPairs, 1)
		})
	}
}

func TestLabelsThatLookLikeSomethingElse(t *testing.T) {
	for _, label := range []string{`got {"x":1}`, `reply from b {"b":9}`, "=== start ===", "P1: a b", "# one", `{"event":"x"}`} {
		for _, log := range []string{pingPong, pingPongAfter} {
			want(t, "events", outline(read(t, strings.Replace(log, "pong", label, 1))), []string{"a: ping", "b: " + label})
			want(t, "events", outline(read(t, strings.Replace(log, "ping", label, 1))), []string{"a: " + label, "b: pong"})
		}
	}
	want(t, "no labels", outline(read(t, "a {\"a\":1}\nb {\"b\":1}\n")), []string{"a: ", "b: "})
}

func TestSeveralExecutions(t *testing.T) {
	for _, c := range []struct {
		delimiter, text string
		names           []string
	}{
		{"", "=== x ===\n" + pingPong + "=== y ===\n" + pingPong, []string{"x", "y"}},
		{"", "=== x ===\n" + pingPongAfter + "=== x ===\n" + pingPongAfter, []string{"x", "x (2)"}},
		{"", "\n^-- (?<trace>.*)$\n-- x\n" + pingPongAfter + "-- y\n" + pingPongAfter, []string{"x", "y"}},
		{"^-+$", pingPong + "---\n" + pingPong + "---\n", []string{"f1", "f1 (2)"}},
	} {
		all, warnings, err := readAll(trace.Options{Delimiter: c.delimiter}, c.text)
		var names []string
		for _, x := range all {
			names = append(names, x.Name())
			want(t, "events", outline(x), []string{"a: ping", "b: pong"})
		}
		want(t, fmt.Sprint("names ", err), names, c.names)
		want(t, "warnings", warnings, "")
	}
}

func TestLogWarnings(t *testing.T) {
	noisy := []string{pingPong + "panic!\n\n  at main\na {\"a\":2}\nend\n"}
	for _, regex := range []string{"", clockFirst, clockFirst + "()"} {
		readWarned(t, trace.Options{Regex: regex}, noisy, "f1: left out 2 lines", `line 5: "panic!"`)
	}
	gap := readWarned(t, trace.Options{}, []string{pingPong + "a {\"a\":4}\nx\nb {\"a\":3, \"b\":2}\ny\n"}, "line 5", "lacks 2 events of a")
	want(t, "ordered pairs", gap.Stats().OrderedPairs, 4)
	readWarned(t, trace.Options{}, []string{"b {\"a\":1, \"b\":1}\npong\n"}, "events of a that the log does not have")
	readWarned(t, trace.Options{}, []string{pingPong, " \n"}, "f2 is empty")
}

func TestAPatternSpansWindows(t *testing.T) {
	run := tracetest.Random(1, 3, 12_000, 2)
	log := []string{strings.Join(run.Log("%s %s\n%s "+strings.Repeat("é", 100)+"\n"), "")}
	want(t, "stats", readWarned(t, trace.Options{Regex: "^" + clockFirst}, log).Stats(), read(t, log...).Stats())
}

func TestImpossibleLogs(t *testing.T) {
	for _, c := range [][]string{
		{`a {"a":1,"b":2}|b {"b":1}|b {"b":2}|a {"a":2,"b":1}`, "line 7", "event a.2", "goes back, from 2 to 1 for b"},
		{`b {"b":1}|a {"a":1,"b":1}|a {"a":2}`, "event a.2", "goes back"},
		{`a {"a":1,"b":1}|b {"a":1,"b":1}`, "event a.1", "cyclic", "b.1"},
		{`a {"a":1,"b":1}|a {"a":2,"b":1}|b {"a":2,"b":1}`, "event a.1", "cyclic"},
		{`a {"a":1}|b {"a":1,"b":1}|c {"b":1,"c":1}`, "event c.1", "follows b.1", "for a"},
		{`a {"a":1}|a {"a":1}`, "line 3", "event a.1", "line 1"},
		{`a {"b":1}`, "line 1", "no entry for a"},
		{`a {"a":0}`, "no entry for a"},
		{`a {"a":1,"a":2}`, "two entries"},
		{`a {"a":-1}`, "line 1", "whole counts"},
		{`a {"a":1.5}`, "whole counts"},
		{`a {"a":99999999999999999999}`, "whole counts"},
	} {
		wantRefusal(t, trace.Options{}, strings.ReplaceAll(c[0], "|", "\nx\n")+"\nx\n", c[1:]...)
	}
}

func TestBadPatterns(t *testing.T) {
	wantRefusal(t, trace.Options{Regex: `(?<host>`}, pingPong, "bad pattern")
	wantRefusal(t, trace.Options{Regex: `(?<host>\S*)`}, pingPong, "(?<clock>")
	wantRefusal(t, trace.Options{Delimiter: `[`}, pingPong, "bad pattern")
	wantRefusal(t, trace.Options{Regex: strings.ReplaceAll(clockFirst, `\`, `\\`)}, pingPong, "no event matches", "backslashes")
	wantRefusal(t, trace.Options{}, "[\n {\n  \"event\": \"send\"\n }\n]", "a JSON object a line")
	wantRefusal(t, trace.Options{}, "just some words", "--regex")
	wantRefusal(t, trace.Options{}, "12:00:01 [a] {\"a\":1} ping", "--regex")
	wantRefusal(t, trace.Options{}, "2026-01-02 12:00:01 started\n2026-01-02 12:00:02 stopped", "--regex")
	wantRefusal(t, trace.Options{}, "", "f1 is empty")
}

func TestChronograms(t *testing.T) {
	x := read(t, "# Exercise 3\n\nnode.1 :\ta, !m1; b#2  # a remark\nP 2:?m1\u00a0c\nidle:\n")
	want(t, "events", outline(x), []string{"node.1: a; !m1; b#2", "P 2: ?m1; c", "idle: "})
	for name, event := range map[string]trace.Event{"node.1.2": {0, 2}, "c": {1, 2}, "m1": {0, 2}, "?m1": {1, 1}, "idle.0": {2, 0}} {
		want(t, name, find(t, x, name), event)
	}
	for name, part := range map[string]string{"node.1.4": "has 3 events", "P9.1": "node.1, P 2, idle", "": "SITE.N"} {
		_, err := x.Find(name)
		wantParts(t, fmt.Sprint(err), part)
	}
	continued := readWarned(t, trace.Options{}, []string{"A: a\nA: b"}, "line 2", "continues")
	want(t, "events", outline(continued), []string{"A: a; b"})
}

func TestImpossibleChronograms(t *testing.T) {
	for _, c := range [][]string{
		{"A: a\nB: ?m7", "line 2", "m7", "B.1", "never sent"},
		{"C: ?m3\nA: ?m2 !m1 !m3\nB: ?m1 !m2", "cycle", "m1 goes from A.2 to B.1", "m2 goes from B.2 to A.1"},
		{"A: ?m !m", "message m makes a cycle"},
		{"A: !m\nB: !m", "line 2", "sent twice"},
		{"A: !m\nB: ?m ?m", "second time at B.2"},
		{"A: ! m", "line 1", "needs the name"},
		{"Exercise 3\nA: a", "line 1", "comment"},
	} {
		wantRefusal(t, trace.Options{}, c[0], c[1:]...)
	}
}

func TestLimits(t *testing.T) {
	for _, format := range []string{"h%[1]d: a\n", "h%[1]d {\"h%[1]d\":1}\nx\n", `{"event":"ready","at":"h%d"}` + "\n"} {
		var text strings.Builder
		for i := range 4096 {
			fmt.Fprintf(&text, format, i)
		}
		want(t, "hosts", len(readQuietly(t, text.String()).Sites()), 4096)
		wantRefusal(t, trace.Options{}, text.String()+fmt.Sprintf(format, 4096), "4,096 hosts")
	}
	wantRefusal(t, trace.Options{}, "A:"+strings.Repeat(" a", 20_000_001), "20 million events")
	wantRefusal(t, trace.Options{}, strings.Repeat("a {\"a\":1}\n\n", 20_000_001), "20 million events")
}

func TestTextCannotCommandATerminal(t *testing.T) {
	x := read(t, "A\x1b[2J: b\u009b1m\u202e !m\x07\nB: ?m\x07")
	want(t, "events", outline(x), []string{"A�[2J: b�1m�; !m�", "B: ?m�"})
	want(t, "message", x.Messages()[0].Name, "m�")
	wantRefusal(t, trace.Options{}, "A: ?\x1b[2J", "message �[2J")
}

func TestExportMeetsTheDemandsOfShiViz(t *testing.T) {
	var out bytes.Buffer
	want(t, "error", trace.WriteShiViz(&out, read(t, "P 1: a !m\nP_1: ?m\nidle:")), nil)
	want(t, "log", out.String(), clockFirst+`

P_1 {"P_1":1}
a
P_1 {"P_1":2}
!m
P_1~2 {"P_1":2, "P_1~2":1}
?m
`)
	out.Reset()
	tricky := read(t, "a {\"a\":1}\n=== x ===\n")
	want(t, "error", trace.WriteShiViz(&out, tricky, tricky), nil)
	all, _, err := readAll(trace.Options{}, out.String())
	if err != nil || len(all) != 2 {
		t.Fatalf("read back %d executions and %v", len(all), err)
	}
	want(t, "events", outline(all[1]), []string{"a: === x ==="})
}
