package class

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// BenchmarkClass has the seats post in turn, at a steady rate, while
// each has a reader and the teacher's page is open. An iteration is one post,
// timed from before its request to its arrival at each reader. The readers
// share the process, and so count in its cores and memory.
func BenchmarkClass(b *testing.B) {
	b.Run("100seats", func(b *testing.B) { benchmarkClass(b, 100, time.Second/20) })
	b.Run("300seats", func(b *testing.B) { benchmarkClass(b, 300, time.Second/4) })
}

func benchmarkClass(b *testing.B, seats int, gap time.Duration) {
	var (
		l         = newLesson(b)
		began     = time.Now()
		sentAt    = regexp.MustCompile(`"text":"(\d+) `)
		mutex     sync.Mutex
		latencies []time.Duration
		arrived   = make(chan struct{}, 1)
		clients   []*client
	)
	l.teacher.listen(func(string, []byte) {})
	for i := range seats {
		clients = append(clients, l.seated(fmt.Sprint("student", i)))
		clients[i].listen(func(name string, data []byte) {
			if name != "items" {
				return
			}
			now := time.Since(began)
			mutex.Lock()
			defer mutex.Unlock()
			for _, match := range sentAt.FindAllSubmatch(data, -1) {
				sent, _ := strconv.ParseInt(string(match[1]), 10, 64)
				latencies = append(latencies, now-time.Duration(sent))
			}
			select {
			case arrived <- struct{}{}:
			default:
			}
		})
	}
	seated := time.Since(began)

	// talk posts while more says so, and returns the latencies once all have come.
	talk := func(more func() bool) []time.Duration {
		var posting sync.WaitGroup
		posts := 0
		for start := time.Now(); more(); posts++ {
			time.Sleep(time.Until(start.Add(time.Duration(posts) * gap)))
			author, text := clients[posts%seats], fmt.Sprintf("%d %090d", time.Since(began), 0)
			posting.Go(func() { author.say(text) })
		}
		posting.Wait()
		for timeout := time.After(2 * patience); ; {
			mutex.Lock()
			all := latencies
			if len(all) >= posts*seats {
				latencies = nil
			}
			mutex.Unlock()
			if len(all) == posts*seats {
				return slices.Sorted(slices.Values(all))
			}
			select {
			case <-arrived:
			case <-timeout:
				now := l.rounds.current()
				b.Fatalf("%d readers got %d of %d posts; the seats have delivered %d of %d", seats, len(all), posts*seats, now.Deliveries, now.Posts*seats)
			}
		}
	}
	// Once every seat has posted, stamps have their full size.
	left := seats
	talk(func() bool { left--; return left >= 0 })

	cpu, start := busySeconds(), time.Now()
	all := talk(b.Loop)
	b.ReportMetric((busySeconds()-cpu)/time.Since(start).Seconds(), "cores")
	b.ReportMetric(all[len(all)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(all[len(all)*99/100].Seconds()*1000, "p99-ms")
	b.ReportMetric(seated.Seconds(), "seating-s")
	b.ReportMetric(0, "ns/op")
	if status, err := os.ReadFile("/proc/self/status"); err == nil {
		kilobytes, _ := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
		b.ReportMetric(kilobytes*1024/1e6, "peak-MB")
	}
	if now := l.rounds.current(); now.Violations > 0 {
		b.Errorf("%d violations in causal mode", now.Violations)
	}
}

// busySeconds returns the processor time used so far, or 0 if the system is not Linux.
func busySeconds() float64 {
	const userTicks, ticksPerSecond = 13, 100
	stat, err := os.ReadFile("/proc/self/stat")
	if err != nil {
		return 0
	}
	var user, system float64
	_, _ = fmt.Sscan(strings.Join(strings.Fields(string(stat))[userTicks:], " "), &user, &system)
	return (user + system) / ticksPerSecond
}
