package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
)

// traceClock checks a --clock flag before any file is read. The extra name is
// the one that the subcommand takes besides those of the clocks.
func traceClock(name, extra string) (trace.Clock, error) {
	chosen := trace.Clock(strings.ToLower(name))
	if string(chosen) != extra && !slices.Contains(trace.Clocks(), chosen) {
		return "", badInput(fmt.Errorf("there is no clock %q: choose %s", name, clockChoices(extra)))
	}
	return chosen, nil
}

func clockChoices(extra string) (choices string) {
	for _, name := range trace.Clocks() {
		choices += string(name) + ", "
	}
	return choices + "or " + extra
}

func (in *traceInput) clocksCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "clocks FILE...",
		Short: "Date every event with a logical clock, or compare all the clocks",
		Long: `Date every event with one logical clock. The dependency clock is shown with the
vector that is rebuilt from it. With --clock all, compare what each clock would
put on the messages of this run, and how many concurrent pairs it would miss.`,
		Example: "  causerie trace clocks exercise.txt --clock lamport\n  causerie trace clocks server.log --clock all",
		Args:    cobra.MinimumNArgs(1),
	}
	name := command.Flags().String("clock", string(trace.Vector), clockChoices("all"))
	asJSON := command.Flags().Bool("json", false, "print a JSON object for each event, or for each clock")
	command.RunE = in.run(func(c traceCall) error {
		chosen, err := traceClock(*name, "all")
		if err != nil {
			return err
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		if chosen == "all" {
			return c.printComparison(x, *asJSON)
		}
		return c.printDates(x, chosen, *asJSON)
	})
	return command
}

// datedEvent is a line of "trace clocks".
type datedEvent struct {
	Name    string     `json:"name"`
	Clock   trace.Date `json:"clock"`
	Rebuilt trace.Date `json:"rebuilt,omitempty"`
	Label   string     `json:"label"`
}

func (c traceCall) printDates(x *trace.Execution, chosen trace.Clock, asJSON bool) error {
	dates, err := x.Dates(chosen)
	var rebuilt [][]trace.Date
	if err == nil && chosen == trace.Dependency {
		rebuilt, err = x.Rebuilt()
	}
	if err != nil {
		return badInput(err)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	if !asJSON && chosen != trace.Lamport && chosen != trace.History {
		fmt.Fprintf(table, "entries are in the order %s\n", strings.Join(x.Sites(), " "))
	}
	for site, own := range dates {
		for i, date := range own {
			e := trace.Event{Site: site, N: i + 1}
			line := datedEvent{Name: x.EventName(e), Clock: date, Label: x.Label(e)}
			shown := date.String()
			if rebuilt != nil {
				line.Rebuilt = rebuilt[site][i]
				shown += "\trebuilt " + line.Rebuilt.String()
			}
			if asJSON {
				c.printJSON(line)
			} else {
				fmt.Fprintf(table, "%s\t%s\t%s\n", line.Name, shown, line.Label)
			}
		}
	}
	return table.Flush()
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
