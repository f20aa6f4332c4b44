package trace_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

// BenchmarkStats reads and counts 100,000 and 1,000,000 events on 8 hosts. It
// reports the best time of each, their ratio, and the memory that the larger
// needs.
func BenchmarkStats(b *testing.B) {
	log := func(format string) func(events int) []byte {
		return func(events int) []byte {
			return []byte(strings.Join(tracetest.Random(1, 8, events, 3).Log(format), ""))
		}
	}
	for _, c := range []struct {
		name, regex string
		write       func(events int) []byte
	}{
		{"clock-first", "", log("%s %s\n%s\n")},
		{"event-first", "", log("%[3]s\n%[1]s %[2]s\n")},
		{"pattern", `\[(?<host>\w+)\] (?<clock>{.*}) (?<event>.*)`, log("[%s] %s %s\n")},
		{"chronogram", "", func(events int) []byte { return tracetest.Random(1, 8, events, 3).Chronogram() }},
		{"recording", "", func(events int) []byte { return chatRecording(8, events/8) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			small, large := saved(b, c.write(100_000)), saved(b, c.write(1_000_000))
			var smallTimes, largeTimes []time.Duration
			for b.Loop() {
				smallTimes = append(smallTimes, timeStats(b, small, c.regex, 10))
				largeTimes = append(largeTimes, timeStats(b, large, c.regex, 1))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(slices.Min(smallTimes).Seconds(), "s/100k")
			b.ReportMetric(slices.Min(largeTimes).Seconds(), "s/1M")
			b.ReportMetric(float64(slices.Min(largeTimes))/float64(slices.Min(smallTimes)), "ratio")
			b.ReportMetric(float64(peakMemory(func() { timeStats(b, large, c.regex, 1) }))/1e6, "peak-MB")
		})
	}
}

// chatRecording writes what --trace does when members take turns to post.
func chatRecording(members, posts int) (text []byte) {
	text = make([]byte, 0, 700*members*posts)
	const now = `"2000-01-01T12:00:00.213367845Z"`
	event := func(kind string, at int, rest string) {
		text = fmt.Appendf(text, `{"event":%q,"at":"peer%d","room":"lobby","time":%s,%s}`+"\n", kind, at, now, rest)
	}
	for at := range members {
		event("ready", at, fmt.Sprintf(`"member":"%016x"`, at))
	}
	var vector []string
	for i := range posts {
		from, n := i%members, i/members+1
		if n == 1 {
			vector = append(vector, "")
		}
		vector[from] = fmt.Sprintf(`"peer%d":%d`, from, n)
		post := fmt.Sprintf(`"id":"%016[1]x.%[2]d","ref":"peer%[1]d:%[2]d","from":"peer%[1]d","text":"Post %[3]d, about as long as a line of chat tends to be",`+
			`"written":%[4]s,"lamport":%[3]d,"vector":{%[5]s}`, from, n, i+1, now, strings.Join(vector, ","))
		event("send", from, post)
		for at := range members {
			if at != from {
				event("receive", at, post+`,"via":"live"`)
			}
			event("deliver", at, post)
		}
	}
	return text
}

// sizedFile tells its size, as the files of the command do.
type sizedFile struct {
	*io.SectionReader
	io.Closer
}

func saved(b *testing.B, text []byte) trace.Source {
	path, size := filepath.Join(b.TempDir(), "log"), int64(len(text))
	if err := os.WriteFile(path, text, 0o600); err != nil {
		b.Fatal(err)
	}
	return trace.Source{Name: "log", Open: func() (io.ReadCloser, error) {
		file, err := os.Open(path)
		return sizedFile{io.NewSectionReader(file, 0, size), file}, err
	}}
}

// timeStats returns the mean time of some runs, each of which must get its
// memory from the system, as a new process does.
func timeStats(b *testing.B, source trace.Source, regex string, runs int) (mean time.Duration) {
	for range runs {
		debug.FreeOSMemory()
		start := time.Now()
		all, err := trace.Read([]trace.Source{source}, trace.Options{Regex: regex})
		if err != nil || all[0].Stats().Hosts != 8 {
			b.Fatal("misread: ", err)
		}
		mean += time.Since(start) / time.Duration(runs)
	}
	return mean
}

// peakMemory samples what the runtime holds from the system during some work.
func peakMemory(work func()) (peak uint64) {
	debug.FreeOSMemory()
	done := make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for {
		metrics.Read(samples)
		peak = max(peak, samples[0].Value.Uint64()-samples[1].Value.Uint64())
		select {
		case <-done:
			return peak
		case <-time.After(time.Millisecond):
		}
	}
}
