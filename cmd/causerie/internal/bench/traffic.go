package bench

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// steadyGap gives 20 posts a second.
const steadyGap = 50 * time.Millisecond

func burst(t *trial) error {
	// Each gets enough posts to keep it busy for a few seconds.
	yardstick, err := t.burstRate(bare, t.scaled(400, 10))
	if err != nil {
		return err
	}
	t.report(bare.name, thousands(yardstick)+" deliveries a second")
	for _, k := range []kind{stored, piped} {
		rate, err := t.burstRate(k, t.scaled(10_000, 10))
		if err != nil {
			return err
		}
		t.report(k.name, fmt.Sprintf("%s deliveries a second: %.1f times, none lost or out of order", thousands(rate), rate/yardstick))
	}
	return nil
}

func (t *trial) burstRate(k kind, each int) (float64, error) {
	var delivered atomic.Int64
	g, err := k.start(t, peers, func(int, string) { delivered.Add(1) })
	if err != nil {
		return 0, err
	}
	lines, problems := make([][]string, peers), make([]error, peers)
	for peer := range peers {
		lines[peer] = texts(peer, each)
	}
	wanted, start := each*peers*(peers-1), time.Now()
	var posting sync.WaitGroup
	for peer := range peers {
		posting.Go(func() { problems[peer] = g.post(peer, lines[peer]...) })
	}
	posting.Wait()
	if err = errors.Join(problems...); err == nil {
		err = t.until(func() bool { return int(delivered.Load()) >= wanted })
	}
	rate := perSecond(wanted, time.Since(start))
	return rate, errors.Join(err, g.close())
}

func latency(t *trial) error {
	var yardstick time.Duration
	for _, k := range []kind{bare, ephemeral, stored} {
		typical, err := t.steadyLatency(k, peers, t.scaled(100, 3))
		if err != nil {
			return err
		}
		result := fmt.Sprintf("median %v", typical.Round(10*time.Microsecond))
		if yardstick == 0 {
			yardstick = typical
		} else {
			result += fmt.Sprintf(": %.2f times", float64(typical)/float64(yardstick))
		}
		t.report(k.name, result)
	}
	return nil
}

func crowd(t *trial) error {
	count, posts := t.scaled(100, peers), t.scaled(400, 3)
	typical, err := t.steadyLatency(stored, count, posts)
	if err == nil {
		t.report(stored.name, fmt.Sprintf("%d posts reached all %d with no violation, in a median of %v", posts, count, typical.Round(100*time.Microsecond)))
	}
	return err
}

// stopwatch times each post from its writing to each of its deliveries.
type stopwatch struct {
	mutex     sync.Mutex
	written   map[string]time.Time
	latencies []time.Duration
}

func (s *stopwatch) start(text string) string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.written[text] = time.Now()
	return text
}

func (s *stopwatch) hear(_ int, text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.latencies = append(s.latencies, time.Since(s.written[text]))
}

func (s *stopwatch) reached(count int) func() bool {
	return func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		return len(s.latencies) >= count
	}
}

// timed returns the median latency of the posts that talk makes.
func (t *trial) timed(k kind, count int, talk func(group, *stopwatch) error) (time.Duration, error) {
	watch := &stopwatch{written: map[string]time.Time{}}
	g, err := k.start(t, count, watch.hear)
	if err != nil {
		return 0, err
	}
	if err := errors.Join(talk(g, watch), g.close()); err != nil {
		return 0, err
	}
	return median(watch.latencies), nil
}

func (t *trial) steadyLatency(k kind, count, posts int) (time.Duration, error) {
	return t.timed(k, count, func(g group, watch *stopwatch) error {
		start := time.Now()
		for i := range posts {
			if err := t.pause(time.Until(start.Add(time.Duration(i+1) * steadyGap))); err != nil {
				return err
			}
			if err := g.post(i%count, watch.start(text(i%count, i/count))); err != nil {
				return err
			}
		}
		return t.until(watch.reached(posts * (count - 1)))
	})
}

func repair(t *trial) error {
	typical, err := t.timed(stored, 2, func(g group, watch *stopwatch) error {
		for n := range t.scaled(15, 1) {
			if err := errors.Join(g.post(1, "/drop * 1"), g.post(0, watch.start(text(0, n))), t.until(watch.reached(n+1))); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		t.report(stored.name, fmt.Sprintf("delivered after a median of %v", typical.Round(time.Millisecond)))
	}
	return err
}
