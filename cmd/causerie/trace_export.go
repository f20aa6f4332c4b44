package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
)

func (in *traceInput) exportCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "export FILE...",
		Short:   "Write a log that ShiViz can open",
		Long:    "Write the executions as a log that ShiViz can open: its pattern, its delimiter,\nand then each event with its vector clock.",
		Example: "  causerie trace export run.jsonl --format shiviz --out run.log",
		Args:    cobra.MinimumNArgs(1),
	}
	format := command.Flags().String("format", "shiviz", "the only format is shiviz")
	out := command.Flags().StringP("out", "o", "", "write to this `file`")
	command.RunE = in.run(func(c traceCall) error {
		if !strings.EqualFold(*format, "shiviz") {
			return badInput(fmt.Errorf("there is no format %q: the only one is shiviz", *format))
		}
		all, err := c.executions(c.args)
		if err != nil {
			return err
		}
		return c.writeTo(*out, func(w io.Writer) error { return trace.WriteShiViz(w, all...) })
	})
	return command
}
