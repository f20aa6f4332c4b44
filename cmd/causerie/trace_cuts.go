package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

var latticeFormats = map[string]func(*diagram.Lattice, io.Writer) error{
	"text": (*diagram.Lattice).Text, "svg": (*diagram.Lattice).SVG, "tikz": (*diagram.Lattice).TikZ,
}

func (in *traceInput) cutsCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "cuts FILE...",
		Short: "Count or list the consistent cuts, or draw their lattice",
		Long: `Count the consistent cuts, the empty and the full one included. Their number can
grow exponentially with the sites, so the count stops with an error at --limit.
A lattice of up to 300 cuts can be drawn.`,
		Example: `  causerie trace cuts exercise.txt --list
  causerie trace cuts exercise.txt --out lattice.svg`,
		Args: cobra.MinimumNArgs(1),
	}
	asJSON := command.Flags().Bool("json", false, "print a JSON object, or with --list one for each cut")
	list := command.Flags().Bool("list", false, "print a line for each cut")
	limit := command.Flags().Int("limit", 10_000_000, "the most cuts to count or list")
	lattice := command.Flags().Bool("lattice", false, "draw the lattice; --format and --out imply it")
	format := command.Flags().String("format", "", "text, svg or tikz (default: by the ending of --out, or text)")
	out := command.Flags().StringP("out", "o", "", "write the lattice to this `file`")
	command.RunE = in.run(func(c traceCall) error {
		draws, draw := *lattice || *format != "" || *out != "", latticeFormats[formatOf(*format, *out)]
		switch {
		case draws && (*list || *asJSON):
			return badInput(errors.New("--list and --json print cuts, and --lattice, --format and --out draw them: choose one or the other"))
		case draw == nil:
			return badInput(fmt.Errorf("a lattice has no format %q: choose text, svg or tikz", formatOf(*format, *out)))
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		if !draws {
			return badInput(c.printCuts(x, *limit, *list, *asJSON))
		}
		l, err := diagram.NewLattice(x)
		if err != nil {
			return badInput(err)
		}
		return c.writeTo(*out, func(w io.Writer) error { return badInput(draw(l, w)) })
	})
	return command
}

// printCuts counts first, so that a list is whole or is not begun.
func (c traceCall) printCuts(x *trace.Execution, limit int, list, asJSON bool) error {
	cuts, err := x.ConsistentCuts()
	if err != nil {
		return err
	}
	count := 0
	for range cuts {
		if count++; count > limit {
			return fmt.Errorf("there are more than %d consistent cuts, which is the limit; --limit raises it", limit)
		}
	}
	switch {
	case list:
		for frontier := range cuts {
			c.printFrontier(x, frontier, asJSON)
		}
	case asJSON:
		c.printJSON(struct {
			Count int `json:"consistent_cuts"`
		}{count})
	default:
		fmt.Fprintf(c.out, "consistent cuts: %d, the empty and the full one included\n", count)
	}
	return nil
}

func (c traceCall) printFrontier(x *trace.Execution, frontier clock.Vector, asJSON bool) {
	if !asJSON {
		fmt.Fprintln(c.out, strings.Join(frontierNames(x, frontier), " "))
		return
	}
	c.printJSON(struct {
		Cut  []string     `json:"cut"`
		Date clock.Vector `json:"date"`
	}{frontierNames(x, frontier), frontier})
}
