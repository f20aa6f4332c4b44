package scenario

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// Account tells the run for a screen of some width, or of any width if that is
// 0: what each peer saw, side by side if they fit, and then each peer's tally.
// It counts the Failures and leaves it to the caller to print them.
func (r *Result) Account(width int) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s\n%s mode · %s\n\n", r.Scenario.heading(), r.Mode, r.options.describe())
	if column := r.story.fit(width); column > 0 && len(r.story.rows) > 0 {
		r.story.print(&out, r.Scenario.Peers, column)
		out.WriteString("\n")
	}
	table := [][]string{{"peer", "posts", "shown", "violations", "waits", "waited", "undelivered", "bytes sent"}}
	row := func(name string, t Tally) {
		table = append(table, []string{name, grouped(t.Sent), grouped(t.Delivered), grouped(t.Violations),
			grouped(t.Waits), brief(t.Waited), grouped(t.Undelivered), grouped(t.Bytes)})
	}
	for i, tally := range r.Peers {
		row(r.Scenario.Peers[i], tally)
	}
	row("(all)", r.Total())
	printTable(&out, table)
	fmt.Fprintf(&out, "\nBytes in %s: %s of posts, %s of repair, %s of control.\n%s\n",
		brief(r.Elapsed), grouped(r.Traffic.Posts), grouped(r.Traffic.Repair), grouped(r.Traffic.Control), r.verdict())
	return out.String()
}

func (r *Result) verdict() string {
	switch failed := len(r.Failures); {
	case failed > 0 && r.Failures[failed-1].Fatal:
		return "✗ The run stopped early."
	case failed > 0:
		return fmt.Sprintf("✗ %d of %s failed.", failed, plural(r.Expectations, "expectation"))
	case r.Expectations == 0:
		return "The run reached its end. It had no expectations to check."
	}
	return fmt.Sprintf("✓ %s checked, none failed.", plural(r.Expectations, "expectation"))
}

// Comparison returns one table with a row for each mode. Where there are several
// results in a mode, the row sums them. Only results of Compare give each mode
// the same arrivals.
func Comparison(results []*Result) string {
	if len(results) == 0 {
		return ""
	}
	var out strings.Builder
	heading, scenarios := results[0].Scenario.heading(), map[*Scenario]bool{}
	for _, r := range results {
		scenarios[r.Scenario] = true
	}
	if len(scenarios) > 1 {
		heading = plural(len(scenarios), "scenario")
	}
	fmt.Fprintf(&out, "%s\n%s\n\n", heading, results[0].options.describe())
	table := [][]string{
		{"", "", "early", "never", "", "mean", "mean", "bytes", ""},
		{"mode", "violations", "replies", "shown", "waits", "wait", "latency", "a post", "checks"},
	}
	for _, mode := range ordering.Modes() {
		if row := comparisonRow(results, mode); row != nil {
			table = append(table, row)
		}
	}
	printTable(&out, table)
	told := map[string]bool{"": true}
	for _, r := range results {
		if !told[r.caveat] {
			told[r.caveat] = true
			fmt.Fprintf(&out, "\n%s\n", ansi.Wrap(r.caveat, 78, ""))
		}
	}
	return out.String()
}

func comparisonRow(results []*Result, mode ordering.Mode) []string {
	var t Tally
	var runs, published, failed int
	for _, r := range results {
		if r.Mode == mode {
			t.add(r.Total())
			runs, published, failed = runs+1, published+r.Traffic.Published, failed+len(r.Failures)
		}
	}
	if runs == 0 {
		return nil
	}
	checks := "ok"
	if failed > 0 {
		checks = fmt.Sprint(failed, " failed")
	}
	deliveries := time.Duration(max(t.Delivered, 1))
	return []string{string(mode), grouped(t.Violations), grouped(t.EarlyReplies), grouped(t.Undelivered), grouped(t.Waits),
		brief(t.Waited / deliveries), brief(t.Latency / deliveries), grouped(published / max(t.Sent, 1)), checks}
}

func (s *Scenario) heading() string { return chat.Printable(cmp.Or(s.Title, s.Name)) }

func (o Options) describe() string {
	parts := []string{fmt.Sprintf("simulator, seed %d", o.Seed)}
	if o.Libp2p {
		parts[0] = "libp2p on loopback"
	}
	if c := o.Conditions; c.Jitter > 0 {
		parts = append(parts, fmt.Sprintf("delay %v ± %v", c.Delay, c.Jitter))
	} else if c.Delay > 0 {
		parts = append(parts, fmt.Sprintf("delay %v", c.Delay))
	}
	if loss := o.Conditions.Loss; loss > 0 {
		parts = append(parts, fmt.Sprintf("%.4g%% lost", 100*loss))
	}
	if dup := o.Conditions.Dup; dup > 0 {
		parts = append(parts, fmt.Sprintf("%.4g%% doubled", 100*dup))
	}
	return strings.Join(parts, " · ")
}

// printTable puts the first column on the left and the others on the right.
func printTable(out *strings.Builder, table [][]string) {
	widths := make([]int, len(table[0]))
	for _, row := range table {
		for i, cell := range row {
			widths[i] = max(widths[i], ansi.StringWidth(cell))
		}
	}
	for _, row := range table {
		line := row[0] + strings.Repeat(" ", widths[0]-ansi.StringWidth(row[0]))
		for i, cell := range row[1:] {
			line += fmt.Sprintf("  %*s", widths[i+1], cell)
		}
		out.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}

// brief writes a duration with few digits.
func brief(d time.Duration) string {
	switch {
	case d >= time.Minute:
		return d.Round(time.Second).String()
	case d >= time.Second:
		return d.Round(10 * time.Millisecond).String()
	case d >= 10*time.Millisecond || d%time.Millisecond == 0:
		return fmt.Sprintf("%dms", d.Round(time.Millisecond).Milliseconds())
	}
	return fmt.Sprintf("%.1fms", d.Seconds()*1000)
}

// grouped writes a number with commas between its thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}
