package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

var diagramFormats = map[string]func(io.Writer, *trace.Execution, diagram.Options) error{
	"text": diagram.Text, "svg": diagram.SVG, "html": diagram.HTML,
}

func (in *traceInput) drawCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "draw FILE...",
		Short: "Draw a space-time diagram as text, SVG or an interactive page",
		Long: `Draw a space-time diagram: as text for the terminal, as SVG for slides, or as one
HTML page that needs no network. On the page you can click an event to see its
past and future, drag a cut, switch clocks, search, and step through time.`,
		Example: `  causerie trace draw run.jsonl
  causerie trace draw run.jsonl --out run.html
  causerie trace draw exercise.txt --clock lamport --cut P1.1,P2.2,P3.0 --out cut.svg`,
		Args: cobra.MinimumNArgs(1),
	}
	format := command.Flags().String("format", "", "text, svg or html (default: by the ending of --out, or text)")
	out := command.Flags().StringP("out", "o", "", "write to this `file`")
	clockName := command.Flags().String("clock", string(trace.Vector), clockChoices("none"))
	cut := command.Flags().StringSlice("cut", nil, "draw the cut that ends with these `events`")
	command.RunE = in.run(func(c traceCall) error {
		byEnding := map[string]string{".svg": "svg", ".html": "html", ".htm": "html"}[strings.ToLower(filepath.Ext(*out))]
		draw := diagramFormats[cmp.Or(strings.ToLower(*format), byEnding, "text")]
		if draw == nil {
			return badInput(fmt.Errorf("there is no format %q: choose text, svg or html", *format))
		}
		chosen, err := traceClock(*clockName, "none")
		if err != nil {
			return err
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		options, err := diagramOptions(x, chosen, *cut)
		if err != nil {
			return badInput(err)
		}
		// Output is buffered, so what fails here is the choice of clock.
		return c.writeTo(*out, func(w io.Writer) error { return badInput(draw(w, x, options)) })
	})
	return command
}

func diagramOptions(x *trace.Execution, chosen trace.Clock, cutNames []string) (diagram.Options, error) {
	var options diagram.Options
	if chosen != "none" {
		options.Clock = chosen
	}
	if len(cutNames) == 0 {
		return options, nil
	}
	events, err := findTraceEvents(x, cutNames)
	if err != nil {
		return options, err
	}
	cut, err := x.Cut(events)
	options.Cut = &cut
	return options, err
}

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
