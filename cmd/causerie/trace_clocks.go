package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
)

// traceClock checks a --clock flag. The extra names are those that the
// subcommand takes besides the clocks'.
func traceClock(name string, extra ...string) (trace.Clock, error) {
	chosen := trace.Clock(strings.ToLower(name))
	if !slices.Contains(extra, string(chosen)) && !slices.Contains(trace.Clocks(), chosen) {
		return "", badInput(fmt.Errorf("there is no clock %q: choose %s", name, clockChoices(extra...)))
	}
	return chosen, nil
}

func clockChoices(extra ...string) string {
	var names []string
	for _, name := range trace.Clocks() {
		names = append(names, string(name))
	}
	names = append(names, extra...)
	return strings.Join(names[:len(names)-1], ", ") + ", or " + names[len(names)-1]
}

func (in *traceInput) clocksCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "clocks FILE...",
		Short: "Date every event with a logical clock, or compare all the clocks",
		Long: `Date every event with one logical clock, and show what each message carries. The
dependency clock is shown with the vector that is rebuilt from it, and the
differential clock with LastSent and LastUpdate. With --clock all, compare what
each clock would put on the messages of this run, and how many concurrent pairs
it would miss.`,
		Example: `  causerie trace clocks exercise.txt --clock differential
  causerie trace clocks exercise.txt --total-order
  causerie trace clocks exercise.txt --history m3
  causerie trace clocks server.log --clock all`,
		Args: cobra.MinimumNArgs(1),
	}
	name := command.Flags().String("clock", string(trace.Vector), clockChoices("all"))
	asJSON := command.Flags().Bool("json", false, "print a JSON object for each event, or for each clock")
	total := command.Flags().Bool("total-order", false, "list events by Lamport time and then site; the default clock is then lamport")
	history := command.Flags().String("history", "", "list only the causal history of this `message` or event")
	command.RunE = in.run(func(c traceCall) error {
		if *total && !command.Flags().Changed("clock") {
			*name = string(trace.Lamport)
		}
		chosen, err := traceClock(*name, "all")
		if err != nil {
			return err
		}
		if chosen == "all" && (*total || *history != "") {
			return badInput(errors.New("--clock all lists no events, so it takes neither --total-order nor --history"))
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		if chosen == "all" {
			return c.printComparison(x, *asJSON)
		}
		listing := dateListing{Execution: x, clock: chosen, events: slices.Clone(x.Events())}
		if *history != "" {
			if err := c.keepHistory(&listing, *history); err != nil {
				return err
			}
		}
		if !*total {
			slices.SortStableFunc(listing.events, func(a, b trace.Event) int { return a.Site - b.Site })
		}
		return badInput(c.printDates(listing, *asJSON))
	})
	return command
}

func (c traceCall) printComparison(x *trace.Execution, asJSON bool) error {
	costs, err := x.Compare()
	if err != nil {
		return badInput(err)
	}
	stats := x.Stats()
	if asJSON {
		c.printComparisonJSON(costs, stats)
		return nil
	}
	fmt.Fprintf(c.out, "messages: %d, concurrent pairs: %d\n\n", stats.Messages, stats.ConcurrentPairs)
	fmt.Fprintf(c.out, "%-12s %14s %12s %14s\n", "clock", "bytes", "a message", "pairs missed")
	for _, cost := range costs {
		if cost.Err != nil {
			fmt.Fprintf(c.out, "%-12s %14s %12s %14s\n", cost.Clock, "-", "-", "-")
			c.warn(cost.Err.Error())
			continue
		}
		fmt.Fprintf(c.out, "%-12s %14d %12.1f %14d\n", cost.Clock, cost.Bytes, float64(cost.Bytes)/float64(max(stats.Messages, 1)), cost.Missed)
	}
	fmt.Fprintln(c.out, "\nA pair is missed if its two dates alone do not prove it concurrent.\nOnce its vectors are rebuilt off line, the dependency clock misses none.")
	return nil
}

func (c traceCall) printComparisonJSON(costs []trace.Cost, stats trace.Stats) {
	for _, cost := range costs {
		line := struct {
			Clock      trace.Clock `json:"clock"`
			Bytes      *uint64     `json:"bytes,omitempty"`
			Missed     *uint64     `json:"missed_pairs,omitempty"`
			Concurrent uint64      `json:"concurrent_pairs"`
			Error      string      `json:"error,omitempty"`
		}{cost.Clock, &cost.Bytes, &cost.Missed, stats.ConcurrentPairs, ""}
		if cost.Err != nil {
			line.Bytes, line.Missed, line.Error = nil, nil, cost.Err.Error()
		}
		c.printJSON(line)
	}
}
