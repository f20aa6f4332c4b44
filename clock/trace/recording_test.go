package trace_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/causerie-chat/causerie/clock/trace"
)

// format1 is real output of "causerie run --trace". Every later version must
// read it, so it is never regenerated.
func format1(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile("testdata/format1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

var format1Outline = []string{
	"alice: send alice:1 “Lunch at noon?”; deliver bob:1 “Yes!”; send alice>caro:1 “Bring cake”; deliver bob:2 “place = park”",
	"bob: deliver alice:1 “Lunch at noon?”; send bob:1 “Yes!”; send bob:2 “place = park”",
	"caro: deliver bob:1 “Yes!”; deliver alice:1 “Lunch at noon?”; deliver alice>caro:1 “Bring cake”; deliver bob:2 “place = park”",
}

// grep keeps the lines that match a pattern.
func grep(text, pattern string) string {
	return strings.Join(regexp.MustCompile(`(?m)^.*(?:`+pattern+`).*\n`).FindAllString(text, -1), "")
}

func format1Files(t *testing.T) (alice, bob, carol string) {
	text := format1(t)
	return grep(text, `"at":"alice"`), grep(text, `"at":"bob"`), grep(text, `"at":"carol?"`)
}

func wantFormat1(t *testing.T, x *trace.Execution) {
	t.Helper()
	want(t, "events", slices.Sorted(slices.Values(outline(x))), format1Outline)
	want(t, "stats", x.Stats(), trace.Stats{Hosts: 3, Events: 11, Messages: 7, OrderedPairs: 42, ConcurrentPairs: 13})
	want(t, "violations", faults(x), []string{"caro.1 bob:1 causal alice:1"})
}

func TestFormat1(t *testing.T) {
	text := format1(t)
	alice, bob, carol := format1Files(t)
	wantFormat1(t, read(t, text))
	wantFormat1(t, read(t, carol, bob, alice))
	wantFormat1(t, read(t, text, bob, text))
	wantFormat1(t, read(t, alice, strings.ReplaceAll(bob, "2000-", "1970-"), strings.ReplaceAll(carol, "2000-", "2077-")))
	wantFormat1(t, read(t, `{"event":"future","at":"zed","to":7,"text":{}}`+"\n"+strings.ReplaceAll(text, `"room"`, `"new":[1],"room"`)))
}

func TestARecordingIsReadAsItComes(t *testing.T) {
	var recording strings.Builder
	chatRecording(0)(&recording, 600)
	text := recording.String()
	open := func(parts ...io.Reader) ([]*trace.Execution, error) {
		file := func() (io.ReadCloser, error) { return io.NopCloser(io.MultiReader(parts...)), nil }
		return trace.Read([]trace.Source{{Name: "f", Open: file}}, trace.Options{})
	}
	all, err := open(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	want(t, "events", outline(all[0]), outline(read(t, text)))
	want(t, "messages", all[0].Stats().Messages, 525)

	failure := iotest.ErrReader(errors.New("the disk failed"))
	_, err = open(strings.NewReader(text), failure)
	wantParts(t, fmt.Sprint(err), "the disk failed")
	_, err = open(strings.NewReader(text+"words\n"), failure)
	wantParts(t, fmt.Sprint(err), "f line 1209")
}

func TestLinesCutByACrash(t *testing.T) {
	alice, bob, carol := format1Files(t)
	restart := strings.LastIndex(bob, `{"event":"ready"`)
	for _, cut := range []string{bob + `{"event":"se`, bob[:restart] + "{\"eve\n" + bob[restart:], bob[:restart] + `{"event":"info","mes` + bob[restart:]} {
		wantFormat1(t, readWarned(t, trace.Options{}, []string{alice, cut, carol}, "f2 line", "cut short"))
	}
	lostSend := bob[:strings.LastIndex(bob, `{"event":"send"`)+30]
	wantFormat1(t, readWarned(t, trace.Options{}, []string{alice, lostSend, carol}, "cut short", "the file of bob lacks 1 send"))
	wantRefusal(t, trace.Options{}, strings.Replace(bob, `{"event":"deliver"`, `{"event":"del`+"\n", 1), "f1 line 5", "not an event")
}

func TestMissingMembers(t *testing.T) {
	alice, _, carol := format1Files(t)
	for _, files := range [][]string{{alice, carol}, {carol}} {
		x := readWarned(t, trace.Options{}, files, "the file of bob is missing", "2 sends")
		want(t, "violations", faults(x), []string{"caro.1 bob:1 causal alice:1"})
		want(t, "bob's first post follows", x.Received(find(t, x, "bob.1"))[0].Name, "alice:1")
	}
	// The question never arrives, and only the answer's stamp tells of it.
	early, _, _ := strings.Cut(carol, `{"event":"info","at":"carol","room":"lobby","time":"2000-01-01T12:00:00.4`)
	want(t, "violations", faults(readWarned(t, trace.Options{}, []string{early}, "alice is missing")), []string{"carol.1 bob:1 causal alice:1"})
	readWarned(t, trace.Options{}, []string{alice}, "left out caro")
}

func TestAFileThatStartsAtARestart(t *testing.T) {
	alice, bob, carol := format1Files(t)
	restart := strings.LastIndex(bob, `{"event":"ready"`)
	x := readWarned(t, trace.Options{}, []string{alice, bob[restart:], carol}, "the file of bob lacks 1 send")
	want(t, "violations", faults(x), []string{"caro.1 bob:1 causal alice:1"})

	// What alice had been shown before is no violation, though her file lacks it.
	late := grep(alice, `"ready"|"ref":"bob:2"`)
	want(t, "violations", faults(readWarned(t, trace.Options{}, []string{late, bob}, "the file of alice lacks")), nil)

	wantFormat1(t, read(t, alice, bob[:restart], bob[restart:], carol))
	_, _, err := readAll(trace.Options{}, bob[restart:], bob[:restart])
	wantParts(t, fmt.Sprint(err), "oldest first")
}

func TestNamesakes(t *testing.T) {
	alice, bob, carol := format1Files(t)
	alice = strings.ReplaceAll(alice, `"bob`, `"alice#934e`)
	bob = strings.NewReplacer(`"alice`, `"alice#8153`, `"bob`, `"alice`).Replace(bob)
	carol = strings.NewReplacer(`"alice`, `"alice#8153`, `"bob`, `"alice#934e`).Replace(carol)
	x := read(t, alice, bob, carol)
	want(t, "sites", x.Sites(), []string{"alice", "alice#934e", "caro"})
	want(t, "violations", faults(x), []string{"caro.1 alice#934e:1 causal alice:1"})
	wantRefusal(t, trace.Options{}, grep(alice, `"ready"`)+grep(bob, `"ready"`)+grep(alice, `"send"`), "two members")
}

func TestEachRoomIsAnExecution(t *testing.T) {
	all, _, err := readAll(trace.Options{}, format1(t)+strings.ReplaceAll(format1(t), "lobby", "attic"))
	if err != nil || len(all) != 2 {
		t.Fatalf("got %d executions and %v", len(all), err)
	}
	want(t, "name", all[1].Name(), "attic")
	wantFormat1(t, all[1])
}

func TestStoredLogsHaveOnlyDeliveries(t *testing.T) {
	wantFormat1(t, read(t, strings.ReplaceAll(grep(format1(t), `"deliver"`), `"carol"`, `"caro"`)))
}

// handMade has only the documented fields, and ids that say nothing. The second
// post arrives first, and waits.
const handMade = `{"event":"send","at":"a","id":"x.y","ref":"a:1","from":"a","text":"one","lamport":1,"vector":{"a":1}}
{"event":"send","at":"a","id":"x.z","ref":"a:2","from":"a","text":"two","lamport":2,"vector":{"a":2,"b":0}}
{"event":"receive","at":"b","id":"x.z","ref":"a:2","from":"a","text":"two","lamport":2,"vector":{"a":2},"via":"live"}
{"event":"receive","at":"b","id":"x.y","ref":"a:1","from":"a","text":"one","lamport":1,"vector":{"a":1},"via":"live"}
{"event":"deliver","at":"b","id":"x.y","ref":"a:1","from":"a","text":"one","lamport":1,"vector":{"a":1}}
{"event":"deliver","at":"b","id":"x.z","ref":"a:2","from":"a","text":"two","lamport":2,"vector":{"a":2}}
`

func TestDeliveryOrArrival(t *testing.T) {
	bare := regexp.MustCompile(`,"lamport".*}`).ReplaceAllString(handMade, "}")
	for _, text := range []string{handMade, bare} {
		want(t, "by delivery", faults(read(t, text)), nil)
		want(t, "by arrival", faults(readWarned(t, trace.Options{Arrival: true}, []string{text})), []string{"b.1 a:2 fifo a:1"})
		want(t, "never delivered", faults(read(t, grep(text, `"send"|"a:2"`))), []string{"b.1 a:2 fifo a:1"})
		alone := readWarned(t, trace.Options{Arrival: true}, []string{grep(text, `"at":"b"`)}, "the file of a is missing")
		want(t, "without the sender", faults(alone), []string{"b.1 a:2 fifo a:1"})
	}
}

func TestBadRecordings(t *testing.T) {
	for _, c := range [][]string{
		{`{"event":"send","at":"a"}`, "line 7", `"id"`},
		{`{"event":"send","id":"q"}`, `"at"`},
		{`{"event":"send","at":"a","id":"q","lamport":"soon"}`, "line 7", "lamport"},
		{`{"event":"send","at":"a","id":"q","vector":[1]}`, "line 7", "whole counts"},
		{`{"event":"send","at":"b","id":"x.y"}`, "both a and b"},
		{`{"event":"deliver","at":"b","id":"q","from":"a"}` + "\n" + `{"event":"send","at":"b","id":"r"}` + "\n" +
			`{"event":"deliver","at":"a","id":"r","from":"b"}` + "\n" + `{"event":"send","at":"a","id":"q"}`, "cycle"},
		{"words", "line 7"},
	} {
		wantRefusal(t, trace.Options{}, handMade+c[0], c[1:]...)
	}
}

func TestScenarioOfAHandMadeRecording(t *testing.T) {
	var text strings.Builder
	want(t, "error", read(t, handMade).WriteScenario(&text), nil)
	wantParts(t, text.String(), "mode causal\n", "a: two\nsettle\nb: /release a:2\nb: /release a:1\n", `in causal expect b sees "one" "two"`)
	wantParts(t, fmt.Sprint(read(t, pingPong).WriteScenario(io.Discard)), "only a recording")
}

// A line's memory is used again for the next, so whatever is kept must be a copy.
func TestNothingOfALineIsKeptUncopied(t *testing.T) {
	text := format1(t) + `{"event":"send","at":"bob","room":"lobby","id":"x.9","ref":"bob:3","text":"Why?","subject":"Cake","reply_to":"x.8","lamport":9}` + "\n"
	told := func(text string) string {
		var scenario strings.Builder
		x := readQuietly(t, text)
		err := x.WriteScenario(&scenario)
		return fmt.Sprint(x.Name(), outline(x), faults(x), &scenario, err)
	}
	overwritten := strings.ReplaceAll(text, "\n", "\n"+strings.Repeat("#", 200_000)+"\n")
	want(t, "the recording", told(overwritten), told(text))
}

func TestStampsInAnySpelling(t *testing.T) {
	const line = `{"event":"send","at":"a","id":"1","ref":"a>b:2","to":["b"],"vector":%s,"matrix":%s}` + "\n" + `{"event":"ready","at":"b"}` + "\n"
	for _, stamp := range [][2]string{
		{`{"a":3}`, `{"a":{"b":2}}`},
		{`{ "b" : 0, "a" : 3 }`, `{ "b" : { } , "a" : { "a" : 0 , "b" : 2 } }`},
		{`{"\u0061":3}`, `{"\u0061":{"\u0062":2}}`},
		{`{"a":3}`, `{"b":null,"a":{"b":2}}`},
	} {
		got, _ := readQuietly(t, fmt.Sprintf(line, stamp[0], stamp[1])).Stamp(trace.Event{Site: 0, N: 1})
		want(t, stamp[1], fmt.Sprint(got.Broadcasts, got.Directs.Get(0, 1), got.Directs.Get(0, 0)), "[3 0] 2 0")
	}
	for _, matrix := range []string{`[]`, `{"a":1}`, `{"a":{"b":-1}}`, `{"a":{"b":1.5}}`, `{"a":{"b":4294967296}}`, `{"\n":1}`} {
		wantRefusal(t, trace.Options{}, fmt.Sprintf(line, "null", matrix), "f1 line 1", "whole counts")
	}
}
