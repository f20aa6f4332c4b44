// Package bench measures real members on loopback, beside bare gossipsub where
// that is a fair yardstick.
package bench

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	peers     = 8
	postBytes = 100
	// timeLimit bounds each measure at scale 1.
	timeLimit = 5 * time.Minute
)

// Measure is one thing that can be measured.
type Measure struct {
	Name, About string
	// Usual measures are run when none is named.
	Usual bool
	run   func(*trial) error
}

// Measures lists them all.
var Measures = []Measure{
	{"burst", "8 peers post as fast as they can", true, burst},
	{"latency", "8 peers, 20 posts a second", true, latency},
	{"repair", "a lost last post", true, repair},
	{"catchup", "a newcomer fetches 100,000 posts", false, catchUp},
	{"crowd", "100 peers, 20 posts a second", false, crowd},
	{"idle", "30 processes with nothing to say", false, idle},
	{"history", "a start with 1,000,000 stored posts, and with 10,000", false, history},
}

// Options apply to every measure.
type Options struct {
	// Binary is the causerie to run where a measure takes real processes.
	Binary string
	// Scale multiplies the numbers of posts, and of peers above 8.
	Scale float64
}

// trial is one run of a measure.
type trial struct {
	Options
	ctx    context.Context
	out    io.Writer
	folder string
}

// Run takes the measure and prints its results.
func (m Measure) Run(ctx context.Context, out io.Writer, options Options) error {
	folder, err := os.MkdirTemp("", "causerie-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	// The links of a crowd grow with the square of its size.
	limit := time.Duration(float64(timeLimit) * max(1, options.Scale*options.Scale)).Round(time.Second)
	ctx, cancel := context.WithTimeoutCause(ctx, limit, fmt.Errorf("it did not finish in %v", limit))
	defer cancel()
	fmt.Fprintf(out, "%s: %s\n", m.Name, m.About)
	if err := m.run(&trial{options, ctx, out, folder}); err != nil {
		return fmt.Errorf("%s: %w", m.Name, err)
	}
	return nil
}

func (t *trial) scaled(n, least int) int { return max(int(float64(n)*t.Scale), least) }

func (t *trial) report(subject, result string) {
	fmt.Fprintf(t.out, "  %-34s %s\n", subject, result)
}

// pause waits, unless the trial ends first.
func (t *trial) pause(duration time.Duration) error {
	select {
	case <-time.After(duration):
		return nil
	case <-t.ctx.Done():
		return context.Cause(t.ctx)
	}
}

// until waits for a condition.
func (t *trial) until(condition func() bool) error {
	for !condition() {
		if err := t.pause(2 * time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

// text returns a post of the standard size that holds its author and its number.
func text(author, n int) string {
	head := strconv.Itoa(author) + " " + strconv.Itoa(n) + " "
	return head + strings.Repeat(".", postBytes-len(head))
}

func parseText(text string) (author, n int) {
	first, rest, _ := strings.Cut(text, " ")
	second, _, _ := strings.Cut(rest, " ")
	author, _ = strconv.Atoi(first)
	n, _ = strconv.Atoi(second)
	return author, n
}

func texts(author, count int) []string {
	lines := make([]string, count)
	for n := range lines {
		lines[n] = text(author, n)
	}
	return lines
}

func median(durations []time.Duration) time.Duration {
	slices.Sort(durations)
	return durations[len(durations)/2]
}

func perSecond(count int, elapsed time.Duration) float64 { return float64(count) / elapsed.Seconds() }

// thousands writes 12345.6 as "12,346".
func thousands(number float64) string {
	digits := strconv.FormatFloat(number, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
