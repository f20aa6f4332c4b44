package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

const protocolChoices = "fifo, broadcast or matrix"

func (in *traceInput) deliverCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "deliver FILE --protocol NAME",
		Short: "Play a delivery protocol on a chronogram, and show what waits and why",
		Long: `Take each ?m of a chronogram as an arrival, and play a protocol on it:

  fifo        each channel in order
  broadcast   causal broadcast (Birman, Schiper, Stephenson)
  matrix      causal order between any sites (Raynal, Schiper, Toueg)

For each arrival it prints the stamp, the site's counters, the comparison that
fails, and when the message is delivered. A message is addressed to the sites
that receive it, and under broadcast to all the others.`,
		Example: `  causerie trace deliver exercise.txt --protocol broadcast
  causerie trace draw exercise.txt --protocol broadcast --out waits.svg`,
		Args: cobra.ExactArgs(1),
	}
	protocol := command.Flags().String("protocol", "", protocolChoices)
	asJSON := command.Flags().Bool("json", false, "print a JSON object for each arrival")
	command.RunE = in.run(func(c traceCall) error {
		if *protocol == "" {
			return badInput(errors.New("choose a --protocol: " + protocolChoices))
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		play, err := c.play(x, *protocol)
		if err != nil {
			return err
		}
		if *asJSON {
			c.printArrivalsJSON(x, play)
			return nil
		}
		fmt.Fprintf(c.out, "%s\nEntries are in the order %s.\n\n", strings.Join(worked.ProtocolRule(play.Protocol), "\n"), strings.Join(x.Sites(), " "))
		worked.Deliveries(x, play).WriteText(c.out)
		return nil
	})
	return command
}

// play warns of messages for which the protocol needs more than the file says.
func (c traceCall) play(x *trace.Execution, protocol string) (*trace.Play, error) {
	play, err := x.Deliver(trace.Protocol(strings.ToLower(protocol)))
	if err != nil {
		return nil, badInput(err)
	}
	var doubtful []trace.Message
	problem := "no site receives %s, which therefore has no channel and is left out"
	if play.Protocol == trace.BroadcastProtocol {
		problem = "every message is taken as a broadcast, but not all the other sites receive %s"
		for m := range play.Stamps {
			if m.Receive.N == 0 {
				doubtful = append(doubtful, m)
			}
		}
	} else {
		doubtful = slices.DeleteFunc(slices.Clone(x.Messages()), func(m trace.Message) bool { return m.Receive.Site != trace.Nowhere })
	}
	slices.SortFunc(doubtful, func(a, b trace.Message) int { return cmp.Or(a.Send.Site-b.Send.Site, a.Send.N-b.Send.N) })
	if len(doubtful) > 0 {
		c.warn(fmt.Sprintf(problem, worked.Few(x, doubtful)))
	}
	return play, nil
}

func (c traceCall) printArrivalsJSON(x *trace.Execution, play *trace.Play) {
	for _, a := range play.Arrivals {
		var deliveredAt *string
		if a.DeliveredAt.N > 0 {
			deliveredAt = new(x.EventName(a.DeliveredAt))
		}
		m := a.Message
		c.printJSON(struct {
			Message     string     `json:"message"`
			To          string     `json:"to"`
			Arrival     string     `json:"arrival"`
			Stamp       trace.Date `json:"stamp"`
			Counters    trace.Date `json:"counters"`
			DeliveredAt *string    `json:"delivered_at"`
			WaitedFor   []string   `json:"waited_for"`
		}{m.Name, x.Sites()[m.Receive.Site], x.EventName(m.Receive), play.Stamps[m], a.Before, deliveredAt, worked.Names(x, a.WaitedFor)})
	}
}
