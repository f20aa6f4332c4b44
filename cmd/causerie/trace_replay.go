package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// rehearsalLimit bounds the trial run, which takes long for a long recording.
const rehearsalLimit = 10 * time.Second

func (in *traceInput) replayCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Turn a recording or a chronogram into a scenario that can be run in any mode",
		Long: `Write a scenario in which each member has the arrivals and deliveries that were
recorded. Run it with another --mode to see what that mode would have made of the
same arrivals. The scenario is tried on the simulator first, and a warning says
so if it does not go as recorded. In a chronogram, each receive is an arrival.`,
		Example: `  causerie trace replay alice.jsonl bob.jsonl carol.jsonl --out lunch.txt
  causerie run lunch.txt --mode causal`,
		Args: cobra.MinimumNArgs(1),
	}
	out := command.Flags().StringP("out", "o", "", "write to this `file`")
	command.RunE = in.run(func(c traceCall) error {
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		var text bytes.Buffer
		if err := x.WriteScenario(&text); err != nil {
			return badInput(err)
		}
		if err := rehearse(command.Context(), text.Bytes()); err != nil {
			c.warn(err.Error())
		}
		return c.writeTo(*out, func(w io.Writer) error {
			_, err := text.WriteTo(w)
			return err
		})
	})
	return command
}

// rehearse runs a replay, whose expectations are the recorded deliveries.
func rehearse(ctx context.Context, text []byte) error {
	parsed, err := scenario.Parse("scenario", text)
	if err != nil {
		return fmt.Errorf("the replay will not run: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, rehearsalLimit)
	defer cancel()
	result, err := scenario.Run(ctx, parsed, scenario.Options{Seed: 1})
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("the replay was not tried to its end, which takes more than %v", rehearsalLimit)
	case err != nil:
		return fmt.Errorf("the replay will not run: %w", err)
	case len(result.Failures) > 0:
		return fmt.Errorf("the replay does not go as recorded: %w", result.Failures[0])
	}
	return nil
}
