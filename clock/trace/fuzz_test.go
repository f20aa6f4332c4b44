package trace_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
)

// fuzzReader wants whatever is accepted to answer every question, and to keep
// its causal order through an export.
func fuzzReader(f *testing.F, options trace.Options, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		all, _, _ := readAll(options, text)
		for _, x := range all {
			stats := x.Stats()
			x.Violations()
			_, _ = x.Compare()
			_ = x.WriteScenario(io.Discard)
			for _, protocol := range trace.Protocols() {
				_, _ = x.Deliver(protocol)
			}
			if stats.Events == 0 {
				continue
			}
			var exported bytes.Buffer
			want(t, "export", trace.WriteShiViz(&exported, x), nil)
			again := read(t, exported.String()).Stats()
			want(t, "pairs", [2]uint64{again.OrderedPairs, again.ConcurrentPairs}, [2]uint64{stats.OrderedPairs, stats.ConcurrentPairs})
		}
	})
}

func FuzzChronogram(f *testing.F) {
	fuzzReader(f, trace.Options{}, "P1: a !m1 ?m3\nP2: ?m1 !m2\nP3: b ?m2 !m3", "A: !a !b ?a\nB: ?b ?a # x",
		"A: e1=send(m, B) x -> s1 [1,0]\nB: recv m from A r1", "A: a b\nB: c d\nm1: a -> d\nc <- A.2", "A: send to B\nB: receive from A", "A: e(!m) to B\nB: f?m")
}

func FuzzLog(f *testing.F) {
	fuzzReader(f, trace.Options{}, pingPong, pingPongAfter, "P1: x [1, 0]\nP2 [1,1]\ny", "a {'a': 1}\nb map[a:1 b:1] y", "=== x ===\n"+pingPong, strings.ReplaceAll(pingPong, `"`, `\"`))
}

func FuzzLogWithPattern(f *testing.F) {
	fuzzReader(f, trace.Options{Regex: `\[(?<host>.*?)\] (?<clock>.*}) (?<event>.*)`, Delimiter: "^-(?<trace>.*)"}, pingPongLines+"-x\n"+pingPongLines)
}

func FuzzRecording(f *testing.F) {
	fuzzReader(f, trace.Options{}, handMade, grep(handMade, `"at":"b"`), grep(format1(f), `"at":"carol?"`))
}
