package trace_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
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
	log := func(format string) func(io.Writer, int) {
		return func(file io.Writer, events int) {
			fmt.Fprint(file, strings.Join(tracetest.Random(1, 8, events, 3).Log(format), ""))
		}
	}
	for _, c := range []struct {
		name, regex string
		write       func(file io.Writer, events int)
	}{
		{"clock-first", "", log("%s %s\n%s\n")},
		{"event-first", "", log("%[3]s\n%[1]s %[2]s\n")},
		{"pattern", `\[(?<host>\w+)\] (?<clock>{.*}) (?<event>.*)`, log("[%s] %s %s\n")},
		{"chronogram", "", func(file io.Writer, events int) {
			fmt.Fprintf(file, "%s", tracetest.Random(1, 8, events, 3).Chronogram())
		}},
		{"recording", "", chatRecording(0)},
		{"half-direct", "", chatRecording(5)},
		{"all-direct", "", chatRecording(10)},
	} {
		b.Run(c.name, func(b *testing.B) {
			small, large := saved(b, c.write, 100_000), saved(b, c.write, 1_000_000)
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

// chatRecording writes what --trace does when 8 members take turns to post. Of
// every 10 posts, some are direct messages, which soon fill the matrix.
func chatRecording(directs int) func(io.Writer, int) {
	const members, now = 8, `"2000-01-01T12:00:00.213367845Z"`
	return func(file io.Writer, events int) {
		event := func(kind string, at int, rest string) {
			fmt.Fprintf(file, `{"event":"%s","at":"peer%d","room":"lobby","time":%s,%s}`+"\n", kind, at, now, rest)
		}
		for at := range members {
			event("ready", at, fmt.Sprintf(`"member":"%016x"`, at))
		}
		random := rand.New(rand.NewPCG(1, 1))
		var posts, vector [members]int
		var matrix [members][members]int
		var rows [members]string
		for i := 0; events > 0; i++ {
			from, ref, readers := i%members, "", []int{0, 1, 2, 3, 4, 5, 6, 7}
			if posts[from]++; random.IntN(10) < directs {
				to := (from + 1 + random.IntN(members-1)) % members
				matrix[from][to]++
				rows[from] = fmt.Sprintf(`"peer%d":%s`, from, byName(matrix[from][:]))
				ref, readers = fmt.Sprintf(`"peer%d>peer%d:%d","to":["peer%[2]d"]`, from, to, matrix[from][to]), []int{from, to}
			} else {
				vector[from]++
				ref = fmt.Sprintf(`"peer%d:%d"`, from, vector[from])
			}
			post := fmt.Sprintf(`"id":"%016[1]x.%[2]d","ref":%[3]s,"from":"peer%[1]d","text":"Post %[4]d, about as long as a line of chat tends to be",`+
				`"written":%[5]s,"lamport":%[4]d,"vector":%[6]s`, from, posts[from], ref, i+1, now, byName(vector[:]))
			if filled := slices.DeleteFunc(slices.Clone(rows[:]), func(row string) bool { return row == "" }); len(filled) > 0 {
				post += `,"matrix":{` + strings.Join(filled, ",") + "}"
			}
			event("send", from, post)
			for _, at := range readers {
				if at != from {
					event("receive", at, post+`,"via":"live"`)
				}
				event("deliver", at, post)
			}
			events -= len(readers)
		}
	}
}

func byName(counts []int) string {
	var entries []string
	for member, n := range counts {
		if n > 0 {
			entries = append(entries, fmt.Sprintf(`"peer%d":%d`, member, n))
		}
	}
	return "{" + strings.Join(entries, ",") + "}"
}

// sizedFile tells its size, as the files of the command do.
type sizedFile struct {
	*io.SectionReader
	io.Closer
}

func saved(b *testing.B, write func(io.Writer, int), events int) trace.Source {
	path := filepath.Join(b.TempDir(), "log")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	buffer := bufio.NewWriter(file)
	write(buffer, events)
	flushed := buffer.Flush()
	size, err := file.Seek(0, io.SeekCurrent)
	if err := errors.Join(flushed, err, file.Close()); err != nil {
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
