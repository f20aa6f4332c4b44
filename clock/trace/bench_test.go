package trace_test

import (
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
// needs, its text included.
func BenchmarkStats(b *testing.B) {
	log := func(format string) func(tracetest.Run) []byte {
		return func(run tracetest.Run) []byte { return []byte(strings.Join(run.Log(format), "")) }
	}
	for _, c := range []struct {
		name, regex string
		write       func(tracetest.Run) []byte
	}{
		{"clock-first", "", log("%s %s\n%s\n")},
		{"event-first", "", log("%[3]s\n%[1]s %[2]s\n")},
		{"pattern", `\[(?<host>\w+)\] (?<clock>{.*}) (?<event>.*)`, log("[%s] %s %s\n")},
		{"chronogram", "", tracetest.Run.Chronogram},
	} {
		b.Run(c.name, func(b *testing.B) {
			small, large := c.write(tracetest.Random(1, 8, 100_000, 3)), c.write(tracetest.Random(1, 8, 1_000_000, 3))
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

// timeStats returns the mean time of some runs, each of which must get its
// memory from the system, as a new process does.
func timeStats(b *testing.B, text []byte, regex string, runs int) (mean time.Duration) {
	for range runs {
		debug.FreeOSMemory()
		start := time.Now()
		all, err := trace.Read([]trace.Source{{Name: "log", Text: text}}, trace.Options{Regex: regex})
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
