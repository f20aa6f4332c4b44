package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
)

func (in *traceInput) statsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "stats FILE...",
		Short:   "Count the hosts, the events, and the ordered and concurrent pairs",
		Long:    "For each execution, count its hosts, events and messages, and how many pairs of\nevents are ordered by happened-before and how many are concurrent.",
		Example: "  causerie trace stats server.log --json",
		Args:    cobra.MinimumNArgs(1),
	}
	asJSON := command.Flags().Bool("json", false, "print a JSON object for each execution")
	command.RunE = in.run(func(c traceCall) error {
		all, err := c.executions(c.args)
		for i, x := range all {
			if i > 0 && !*asJSON {
				fmt.Fprintln(c.out)
			}
			c.printStats(x, *asJSON)
		}
		return err
	})
	return command
}

func (c traceCall) printStats(x *trace.Execution, asJSON bool) {
	s := x.Stats()
	if asJSON {
		c.printJSON(struct {
			Execution  string `json:"execution"`
			Hosts      int    `json:"hosts"`
			Events     int    `json:"events"`
			Messages   int    `json:"messages"`
			Ordered    uint64 `json:"ordered_pairs"`
			Concurrent uint64 `json:"concurrent_pairs"`
		}{x.Name(), s.Hosts, s.Events, s.Messages, s.OrderedPairs, s.ConcurrentPairs})
		return
	}
	share := 100 * float64(s.ConcurrentPairs) / float64(max(s.OrderedPairs+s.ConcurrentPairs, 1))
	fmt.Fprintf(c.out, "%s\n  hosts             %d\n  events            %d\n  messages          %d\n", x.Name(), s.Hosts, s.Events, s.Messages)
	fmt.Fprintf(c.out, "  ordered pairs     %d\n  concurrent pairs  %d (%.1f%%)\n", s.OrderedPairs, s.ConcurrentPairs, share)
}

func (in *traceInput) checkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "check FILE...",
		Short: "List the messages that were received out of FIFO or causal order",
		Long: `List each message that a site received ahead of one in its causal past, with the
messages that it overtook and the chain that makes them its causes. The exit
status is 1 if there is one.`,
		Example: `  causerie trace check alice.jsonl bob.jsonl carol.jsonl
  causerie trace check run.jsonl --arrival   # what the network did, before ordering`,
		Args: cobra.MinimumNArgs(1),
	}
	asJSON := command.Flags().Bool("json", false, "print a JSON object for each violation")
	command.RunE = in.run(func(c traceCall) error {
		all, err := c.executions(c.args)
		for _, x := range all {
			if x.Format() == trace.Log {
				c.warn(x.Name() + ": the clocks are possible, but a log cannot show an overtaken message, which changes no clock")
			}
			violations := x.Violations()
			if len(violations) > 0 {
				err = errCheckFailed
			}
			if *asJSON {
				c.printViolationsJSON(x, violations)
			} else {
				c.printViolations(x, violations)
			}
		}
		return err
	})
	return command
}

func violationKind(v trace.Violation) string {
	if v.FIFO {
		return "fifo"
	}
	return "causal"
}

func (c traceCall) printViolationsJSON(x *trace.Execution, violations []trace.Violation) {
	for _, v := range violations {
		c.printJSON(struct {
			Execution string `json:"execution"`
			Violation string `json:"violation"`
			traceMessage
			Overtook []traceMessage `json:"overtook"`
			More     bool           `json:"more,omitempty"`
		}{x.Name(), violationKind(v), traceMessages(x, v.Message)[0], traceMessages(x, v.Overtaken...), v.More})
	}
}

func (c traceCall) printViolations(x *trace.Execution, violations []trace.Violation) {
	// Each chain costs a walk of the whole execution.
	const explained = 20
	fifo := 0
	for i, v := range violations {
		fmt.Fprintf(c.out, "%s violation: %v\n", violationKind(v), traceMessages(x, v.Message)[0])
		for _, m := range traceMessages(x, v.Overtaken...) {
			fmt.Fprintf(c.out, "  overtook %v\n", m)
		}
		if v.More {
			fmt.Fprintln(c.out, "  and others")
		}
		if v.FIFO {
			fifo++
		} else if i < explained {
			_, path := x.Order(v.Overtaken[0].Send, v.Message.Send)
			var chain []string
			for _, e := range pathEvents(v.Overtaken[0].Send, v.Message.Send, path) {
				chain = append(chain, x.EventName(e.Event))
			}
			fmt.Fprintf(c.out, "  because %s\n", strings.Join(chain, " → "))
		}
		fmt.Fprintf(c.out, "  to see it alone: trace draw --violation %d\n", i+1)
	}
	if len(violations) == 0 {
		fmt.Fprintf(c.out, "%s: no violation\n", x.Name())
		return
	}
	fmt.Fprintf(c.out, "%s: %d fifo, %d causal\n", x.Name(), fifo, len(violations)-fifo)
}
