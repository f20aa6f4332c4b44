package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/chat/scenario/explore"
	"github.com/causerie-chat/causerie/ordering"
)

func init() { subcommands = append(subcommands, newExploreCommand) }

type exploreFlags struct {
	limit int
	json  bool
	out   string
}

func newExploreCommand() *cobra.Command {
	var f exploreFlags
	command := &cobra.Command{
		Use:   "explore FILE|LESSON",
		Short: "Try every order in which a scenario's posts can arrive",
		Long: `Try every order in which a scenario's posts can arrive, and count the outcomes.

Lines are typed in the order written and waits are kept. Each post reaches each
member once, at any point after it is sent; faults, partitions and pauses are left
out. An outcome is what all members have been shown, in order, at the end.
The exit status is 1 if an outcome holds a violation.`,
		Example: `  causerie explore overtake --mode all
  causerie explore chain --mode fifo --out bad.scenario
  causerie demo bad.scenario`,
		Args:              cobra.MatchAll(someScenarios, cobra.ExactArgs(1)),
		ValidArgsFunction: completeScenario,
	}
	modes := modesFlag(command)
	encodingFlag(command.Flags())
	command.Flags().BoolVar(&f.json, "json", false, "print the counts as one JSON object for each mode")
	command.Flags().StringVar(&f.out, "out", "", "write the shortest violating schedule to a `file`, as a scenario")
	command.Flags().IntVar(&f.limit, "limit", explore.DefaultLimit, "stop after this many `steps` of search")
	command.RunE = func(command *cobra.Command, names []string) error {
		modes, err := modes()
		if err != nil {
			return err
		}
		if f.limit < 1 {
			return badInput(errors.New("--limit must be at least 1"))
		}
		if err := refuseToOverwrite(f.out, names); err != nil {
			return err
		}
		s, err := openScenario(command, names[0], false)
		if err != nil {
			return err
		}
		return f.explore(command, s, modes)
	}
	return command
}

func (f *exploreFlags) explore(command *cobra.Command, s *scenario.Scenario, modes []ordering.Mode) error {
	out := command.OutOrStdout()
	var schedule string
	var verdict error
	for _, mode := range modes {
		report, err := explore.Run(command.Context(), s, explore.Options{Mode: mode, Limit: f.limit})
		if err != nil {
			return blameScenario(err)
		}
		if err := f.print(out, report, len(modes) > 1); err != nil {
			return err
		}
		// Of several modes, the strictest that breaks has the most to teach.
		if report.Violating > 0 {
			schedule, verdict = report.Schedule, errCheckFailed
		}
	}
	if f.json {
		out = command.ErrOrStderr()
	}
	switch {
	case schedule == "" && f.out != "":
		fmt.Fprintf(out, "No violating schedule was found, so %s was not written.\n", f.out)
	case f.out != "":
		if err := os.WriteFile(f.out, []byte(schedule), 0o666); err != nil {
			return badInput(err)
		}
		fmt.Fprintf(out, "The shortest violating schedule is in %s: play it with run or demo.\n", f.out)
	case schedule != "" && !f.json && len(modes) == 1:
		fmt.Fprintf(out, "\nThe shortest violating schedule, which --out FILE saves for run and demo:\n\n%s", schedule)
	}
	return verdict
}

func (f *exploreFlags) print(out io.Writer, report *explore.Report, brief bool) (err error) {
	switch {
	case f.json:
		err = json.NewEncoder(out).Encode(report)
	case brief:
		_, err = fmt.Fprintf(out, "%-10s %s\n", report.Mode, report.Verdict())
	default:
		_, err = fmt.Fprint(out, report)
	}
	return err
}
