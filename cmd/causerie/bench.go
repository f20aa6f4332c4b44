package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/bench"
	"github.com/causerie-chat/causerie/p2p"
)

func init() { subcommands = append(subcommands, newBenchCommand) }

func newBenchCommand() *cobra.Command {
	var options bench.Options
	names, list := []string{"all"}, ""
	for _, measure := range bench.Measures {
		names = append(names, measure.Name)
		list += fmt.Sprintf("\n  %-8s %s", measure.Name, measure.About)
	}
	command := &cobra.Command{
		Use:   "bench [MEASURE…]",
		Short: "Measure real members beside bare gossipsub",
		Long: `Measure real members (signed, causal, stored on disk) on loopback, beside bare
gossipsub in the same run. With no name it takes the first three measures, in
about a minute; "all" takes several.
` + list,
		Example:   "  causerie bench\n  causerie bench catchup idle",
		ValidArgs: names,
		RunE: func(command *cobra.Command, args []string) (err error) {
			if i := slices.IndexFunc(args, func(name string) bool { return !slices.Contains(names, name) }); i >= 0 {
				return badInput(fmt.Errorf("unknown measure %q: choose from %s", args[i], strings.Join(names, ", ")))
			}
			if inRange := options.Scale > 0 && options.Scale <= 10; !inRange {
				return badInput(errors.New("--scale must be above 0 and at most 10"))
			}
			if options.Binary, err = os.Executable(); err != nil {
				return err
			}
			return runMeasures(command, args, options)
		},
	}
	command.Flags().Float64Var(&options.Scale, "scale", 1, "multiply the numbers of posts, and the size of the large rooms")
	return command
}

func runMeasures(command *cobra.Command, names []string, options bench.Options) error {
	p2p.RouteLogs(io.Discard)
	collectLessOften()
	out := command.OutOrStdout()
	fmt.Fprintf(out, "%s/%s, %d cores, posts of 100 bytes, scale %g\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), options.Scale)
	for _, measure := range bench.Measures {
		if slices.Contains(names, measure.Name) || slices.Contains(names, "all") || (len(names) == 0 && measure.Usual) {
			if err := measure.Run(command.Context(), out, options); err != nil {
				return err
			}
		}
	}
	return nil
}
