package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

var errEventZero = badInput(errors.New("events count from 1; SITE.0 has a meaning only in a cut"))

func (in *traceInput) orderCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "order FILE... A B",
		Short: "Say whether one event happened before another, and why",
		Long: `Say whether A happened before B, after it, or concurrently, and give the causal
path that has the fewest messages. An event is SITE.N, a label that only one
event has, or the name of a message, which stands for its send.`,
		Example: "  causerie trace order exercise.txt P1.2 P3.3\n  causerie trace order run.jsonl alice:1 bob:2",
		Args:    cobra.MinimumNArgs(3),
	}
	asJSON := command.Flags().Bool("json", false, "print a JSON object")
	command.RunE = in.run(func(c traceCall) error {
		x, events, err := c.question(len(c.args) - 2)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(events, func(e trace.Event) bool { return e.N == 0 }) {
			return errEventZero
		}
		c.printOrder(x, events[0], events[1], *asJSON)
		return nil
	})
	return command
}

// question reads arguments that are some files and then the names of events.
func (c traceCall) question(files int) (*trace.Execution, []trace.Event, error) {
	x, err := c.one(c.args[:files])
	if err != nil {
		return nil, nil, err
	}
	events, err := c.findEvents(x, c.args[files:])
	return x, events, err
}

// pathEvent is an event on a causal path, and the message that led to it, if any.
type pathEvent struct {
	trace.Event
	via *trace.Message
}

func pathEvents(from, to trace.Event, path []trace.Message) []pathEvent {
	events := []pathEvent{{Event: from}}
	for _, m := range path {
		events = append(events, pathEvent{Event: m.Send}, pathEvent{m.Receive, &m})
	}
	return slices.CompactFunc(append(events, pathEvent{Event: to}), func(a, b pathEvent) bool { return a.Event == b.Event })
}

func (c traceCall) printOrder(x *trace.Execution, a, b trace.Event, asJSON bool) {
	order, messages := x.Order(a, b)
	var path []pathEvent
	switch order {
	case clock.Before:
		path = pathEvents(a, b, messages)
	case clock.After:
		path = pathEvents(b, a, messages)
	}
	if asJSON {
		names := []string{}
		for _, e := range path {
			names = append(names, x.EventName(e.Event))
		}
		c.printJSON(struct {
			Order    string         `json:"order"`
			Path     []string       `json:"path"`
			Messages []traceMessage `json:"messages"`
		}{order.String(), names, traceMessages(x, messages...)})
		return
	}
	relation := map[clock.Order]string{
		clock.Same: "is the same event as", clock.Before: "happened before", clock.After: "happened after", clock.Concurrent: "is concurrent with",
	}
	fmt.Fprintln(c.out, x.EventName(a), relation[order], x.EventName(b))
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	defer table.Flush()
	for i, e := range path {
		link := ""
		if e.via != nil {
			link = strings.TrimSpace("by message " + e.via.Name)
		} else if i > 0 {
			link = "then"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", link, x.EventName(e.Event), x.Label(e.Event))
	}
	if order == clock.Concurrent {
		for _, pair := range [][2]trace.Event{{a, b}, {b, a}} {
			date, other := x.Vector(pair[0]), pair[1]
			fmt.Fprintf(table, "  %s\t%v\tknows %d of the events of %s, so not %s\n",
				x.EventName(pair[0]), date, date[other.Site], x.Sites()[other.Site], x.EventName(other))
		}
	}
}

func (in *traceInput) cutCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "cut FILE... EVENT...",
		Short: "Say whether a cut is consistent, and find the nearest that is",
		Long: `Examine the cut that ends with the given events, one for each site. SITE.0 is
the point before a site's first event. It prints the cut's date, its orphans,
the messages in flight, and the consistent cuts on either side of it.`,
		Example: "  causerie trace cut exercise.txt P1.1 P2.2 P3.0",
		Args:    cobra.MinimumNArgs(2),
	}
	asJSON := command.Flags().Bool("json", false, "print a JSON object")
	command.RunE = in.run(func(c traceCall) error {
		files := 1
		for files < len(c.args)-1 && namesFile(c.args[files]) {
			files++
		}
		x, events, err := c.question(files)
		if err != nil {
			return err
		}
		cut, err := x.Cut(events)
		if err != nil {
			return badInput(err)
		}
		if *asJSON {
			c.printCutJSON(x, cut)
		} else {
			c.printCut(x, cut)
		}
		return nil
	})
	return command
}

func namesFile(arg string) bool {
	info, err := os.Stat(arg)
	return arg == "-" || err == nil && !info.IsDir()
}

func frontierNames(x *trace.Execution, frontier clock.Vector) []string {
	names := make([]string, len(frontier))
	for site, n := range frontier {
		names[site] = x.EventName(trace.Event{Site: site, N: int(n)})
	}
	return names
}

func (c traceCall) printCutJSON(x *trace.Execution, cut trace.Cut) {
	c.printJSON(struct {
		Consistent bool           `json:"consistent"`
		Date       clock.Vector   `json:"date"`
		Orphans    []string       `json:"orphans"`
		InFlight   []string       `json:"in_flight"`
		Nearest    []string       `json:"nearest"`
		Earlier    []string       `json:"earlier"`
		Later      []string       `json:"later"`
		Messages   []traceMessage `json:"messages"`
	}{
		cut.Consistent(), cut.Date, worked.Names(x, cut.Orphans), worked.Names(x, cut.InFlight),
		frontierNames(x, cut.Nearest()), frontierNames(x, cut.Earlier), frontierNames(x, cut.Date),
		traceMessages(x, slices.Concat(cut.Orphans, cut.InFlight)...),
	})
}

func (c traceCall) printCut(x *trace.Execution, cut trace.Cut) {
	spell := func(frontier clock.Vector) string { return strings.Join(frontierNames(x, frontier), " ") }
	verdict := "consistent"
	if !cut.Consistent() {
		verdict = "inconsistent"
	}
	fmt.Fprintf(c.out, "%s is %s\n  date       %v\n", spell(cut.Frontier), verdict, cut.Date)
	for _, m := range traceMessages(x, cut.Orphans...) {
		fmt.Fprintf(c.out, "  orphan     %v\n", m)
	}
	for _, m := range traceMessages(x, cut.InFlight...) {
		fmt.Fprintf(c.out, "  in flight  %v\n", m)
	}
	if !cut.Consistent() {
		fmt.Fprintf(c.out, "the nearest consistent cut is %s\n  earlier    %s\n  later      %s\n",
			spell(cut.Nearest()), spell(cut.Earlier), spell(cut.Date))
	}
}
