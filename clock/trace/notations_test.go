package trace_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
)

// arrowsOf gives the number of events at each site, and each message's ends.
func arrowsOf(x *trace.Execution) string {
	var parts []string
	for site := range x.Sites() {
		parts = append(parts, fmt.Sprint(x.Len(site)))
	}
	for _, m := range x.Messages() {
		end := "nowhere"
		if m.Receive.Site != trace.Nowhere {
			end = x.EventName(m.Receive)
		}
		parts = append(parts, m.Name+"="+x.EventName(m.Send)+">"+end)
	}
	return strings.Join(parts, " ")
}

func TestNotationsOfOneDiagram(t *testing.T) {
	const noted, passed = "read 1 message: m1 from P1.2", "passed over"
	for text, said := range map[string]string{
		"P1: a e12!m1 b|P2: e21?m1 c":                                  "",
		"P1: a e12(!m1) b|P2: e21(?m1) c":                              "",
		"P1: a e12 = !m1 b|P2: e21: ?m1 c":                             "",
		"P1: a !m1->P2 b|P2: ?m1<-P1 c":                                "",
		"P1: a !m1 to P2 b|P2: ?m1(P1) c":                              "",
		`P1: "wake up" !m1 f(x, y)|P2: ?m1 c (local)`:                  "",
		"P1: a[1,0] !m1[2,0] b(3,0)|P2: ?m1(2,1) c":                    "",
		"P1: a [1 0] !m1 [2 0] b|P2: ?m1 (2, 1) c [4]":                 passed,
		"P1: a -> !m1 → b|P2: ?m1-->c":                                 passed,
		"P1: ---a---!m1---b--->|P2: ?m1 - c":                           passed,
		"P1: a s1 b|P2: r1 c":                                          noted,
		"P1: a S_1 b|P2: R_1 c":                                        noted,
		"P1: a e2=s1 b|P2: e3=r1 c":                                    noted,
		"P1: a -> s(m1) -> b|P2: r(m1) -> c":                           noted,
		"P1: a send1 b|P2: recv_m1 c":                                  noted,
		"P1: a send(m1) b|P2: Receive(m1) c":                           noted,
		"P1: a, send (m1, P2), b|P2: rcv(P1, m1), c":                   noted,
		"P1: a; sends message m1 to P2; b|P2: receives m1 from P1; c":  noted,
		"P1: e1 e2: send m1 e3|P2: e4 = recv(m1) e5":                   noted,
		"P1: e1 e2 (send m1) e3|P2: e4 (recv m1) e5":                   noted,
		"P1: a envoi(m1) b|P2: réception(m1) c":                        noted,
		"P1: a b c|P2: d e|b -> d":                                     noted,
		"P1: a b c|P2: d e|d <- b":                                     noted,
		"m1: b → d|P1: a -> b -> c|P2: d -> e":                         noted,
		"P1: a b c|P2: a b|Messages:|  P1.2->P2.1":                     noted,
		"P1: e11 e12 e13|P2: e21 e22|messages: e12 -> e21 # just that": noted,
	} {
		var parts []string
		if said != "" {
			parts = append(parts, said)
		}
		t.Run(text, func(t *testing.T) {
			x := readWarned(t, trace.Options{}, []string{strings.ReplaceAll(text, "|", "\n")}, parts...)
			want(t, "diagram", arrowsOf(x), "3 2 m1=P1.2>P2.1")
		})
	}
}

func TestNotationsWithSeveralMessages(t *testing.T) {
	for text, expected := range map[string]string{
		"A: a b|B: c d|C: e|a -> d, e; c -> b":            "2 2 1 m2=B.1>A.2 m1=A.1>B.2 m1=A.1>C.1",
		"A: a|B: b|C: c|a -> b -> c":                      "1 1 1 m1=A.1>B.1 m2=B.1>C.1",
		"A: a b|B: c d|ping: a -> c|b -> d":               "2 2 ping=A.1>B.1 m1=A.2>B.2",
		"A: a -> b|B: a -> b":                             "2 2",
		"A: send to B, send to B|B: receive from A":       "2 1 A>B:1=A.1>B.1 A>B:2=A.2>B.0",
		"A: !m to B and C|B: ?m|C:":                       "1 1 0 m=A.1>B.1 m=A.1>C.0",
		"A: s1 s2 r3|B: r1":                               "3 1 m1=A.1>B.1 m2=A.2>nowhere",
		"Q: q1|R: r1|S: s1":                               "1 1 1",
		"A: w(x) r(x)|B: r(x)":                            "2 1",
		"A: !ready? s1|B: ?ready? r1":                     "2 2 ready?=A.1>B.1",
		"Site A: broadcast(m)|B: recv(m)|C: recv(m) work": "1 1 2 m=Site A.1>B.1 m=Site A.1>C.1",
	} {
		want(t, text, arrowsOf(readQuietly(t, strings.ReplaceAll(text, "|", "\n"))), expected)
	}
	x := readQuietly(t, "A: e1!m\nB: e2?m")
	for name, e := range map[string]trace.Event{"e1": {0, 1}, "e2": {1, 1}, "?m": {1, 1}, "m": {0, 1}, "e2?m": {1, 1}} {
		want(t, name, find(t, x, name), e)
	}
}

func TestAChronogramIsNeverMisreadInSilence(t *testing.T) {
	readWarned(t, trace.Options{}, []string{"A: a b\nB: c"}, "nothing was read as a message")
	readWarned(t, trace.Options{}, []string{"A: send to B\nB: receive from A"}, "order of their sending")
	readWarned(t, trace.Options{}, []string{"Exercise 3: clocks\nA: !m\nB: ?m"}, "line 1", "Exercise 3 is read as a site")
	readWarned(t, trace.Options{}, []string{"Zoé: !m\nB: ?m\nzoe\u0301: a"}, "line 3", "as two sites")
	for _, word := range []string{"s1", "r2", "send(x)", "recv", "deliver(x)", "m2", "m2!", "+m", "-m", "x>", "q", "x -> B", "x to B", "!a!b", "send_x"} {
		readWarned(t, trace.Options{}, []string{"A: !q " + word + "\nB: ?q"}, "look like messages", "(A.")
	}
	read(t, "A: !q start reset e1 x_2 a-b\nB: ?q\nR: r1 r2")
	for _, c := range [][]string{
		{"A: a\nB: b\na -> z", "line 3", "no site has the event z"},
		{"A: a\nB: a b\na -> b", "A.1 or B.1"},
		{"A: a\nB: b c\nm1: a -> b\nm2: a -> c", "line 4", "both m1 and m2"},
		{"A: a c\nB: b\na -> b, c -> b", "B.1 would receive two"},
		{"A: !m to B\nB:\nC: ?m", "names B", "C.1"},
		{"A: s1\nB: s1 r1", "sent twice", "s1 and r1 were taken"},
		{"A: send(m)\nB: recv(n)", "line 2", "recv(n)", "never sent"},
	} {
		wantRefusal(t, trace.Options{}, c[0], c[1:]...)
	}
}

func TestLogsAsProgramsPrintThem(t *testing.T) {
	const noted = "entries in the order a, b"
	for text, said := range map[string]string{
		"a {'a': 1}|ping|b {'a': 1, 'b': 1}|pong":         "",
		"ping|a {a=1}|pong|b {a=1, b=1}":                  "",
		"a map[a:1] ping|b map[a:1 b:1] pong":             "",
		`[a] ping { a: 1 }|[b] pong {"a"=>1, "b"=>1}`:     "",
		`a: ping {"a":1}|b: pong {"a":1,"b":1}`:           "",
		"a [1,0]|ping|b [1,1]|pong":                       noted,
		"b: pong [1,\u00a01]|a: ping [1, 0]":              noted,
		"# a run|a (1, 0): ping||b <1 1> - pong":          noted,
		"starting|a: ping [1 0]|b: pong [1 1]|a finished": "left out 2 lines",
	} {
		var parts []string
		if said != "" {
			parts = append(parts, said)
		}
		t.Run(text, func(t *testing.T) {
			x := readWarned(t, trace.Options{}, []string{strings.ReplaceAll(text, "|", "\n")}, parts...)
			want(t, "events", outline(x), []string{"a: ping", "b: pong"})
			want(t, "ordered pairs", x.Stats().OrderedPairs, 1)
		})
	}
	// The entries belong to the hosts whose events they count, whatever the names.
	x := readWarned(t, trace.Options{Regex: `(?<clock>\[.*\]) at (?<host>\w+)`}, []string{"[0,1] at P1", "[1,1] at P2"}, "order P2, P1")
	want(t, "date", fmt.Sprint(x.Vector(find(t, x, "P2.1"))), "[1 1]")
	wantRefusal(t, trace.Options{}, "P2: receive [1, 1]", "line 1", "which entry of [1, 1] is that of P2")
}

func TestAppendedRunsAreMatchedAcrossFiles(t *testing.T) {
	run := func(second int, events string) string {
		return fmt.Sprintf(" \n=== Execution #Mon Mar  2 12:00:%02d UTC 2026  ===\n%s", second, events)
	}
	ping, pong := "a {\"a\":1}\nping\n", "b {\"a\":1, \"b\":1}\npong\n"
	all, warnings, err := readAll(trace.Options{}, run(0, ping)+run(30, ping), run(1, pong)+run(31, pong))
	want(t, fmt.Sprint("executions ", warnings, err), len(all), 2)
	for _, x := range all {
		want(t, "stats", x.Stats(), trace.Stats{Hosts: 2, Events: 2, Messages: 1, OrderedPairs: 1})
	}
	_, warnings, _ = readAll(trace.Options{}, run(0, ping)+run(30, ping), run(31, pong))
	wantParts(t, warnings, "from 1 to 2 executions")
}

func TestAnEventByItsLoggedCounter(t *testing.T) {
	x := readQuietly(t, "a {\"a\":1}\nstart\na {\"a\":3}\nsend\na {\"a\":4}\nwork\nb {\"b\":1,\"a\":3}\nreceive\n")
	for name, label := range map[string]string{"a.3": "work", "a@3": "send", "a@4": "work", "b@1": "receive"} {
		want(t, name, x.Label(find(t, x, name)), label)
	}
	want(t, "logged", x.Logged(find(t, x, "a.3")), 4)
	for name, part := range map[string]string{"a@2": "lacks", "a.4": "a@4"} {
		_, err := x.Find(name)
		wantParts(t, fmt.Sprint(err), part)
	}
}

func TestTheRestOfAMatchedLineIsNotLeftOut(t *testing.T) {
	options := trace.Options{Regex: `"who":"(?<host>\w+)","vc":(?<clock>{[^}]*})`}
	const first, second = `{"who":"a","vc":{"a":1}}` + "\n", `{"who":"b","vc":{"a":1,"b":1}}`
	readWarned(t, options, []string{first + second})
	readWarned(t, options, []string{first + "panic\n" + second + "\n"}, `left out 1 line that did not match; the first is line 2: "panic"`)
	read(t, pingPongAfter+"again\nINFO a {\"a\":2}\nend\na {\"a\":3}\n")
}
