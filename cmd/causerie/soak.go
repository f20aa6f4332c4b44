package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/scenario/soak"
)

func init() { subcommands = append(subcommands, newSoakCommand) }

func newSoakCommand() *cobra.Command {
	var first, runs uint64
	command := &cobra.Command{
		Use:   "soak",
		Short: "Test the members on random scenarios, against an oracle",
		Long: `Play random scenarios through real members on the simulator, and judge every
event by an oracle of plain sets. They mix modes, faults, loss, direct messages,
crashes, partitions, shared values, the floor and snapshots, with members who
leave for good, lose their store or go back to a backup, and with small limits.

Each run has its own seed. The first that fails is named on standard error, its
scenario is printed on standard output, and the exit status is 1.`,
		Example: `  causerie soak
  causerie soak --seed 5000 --runs 20000 > failed.scenario`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if runs == 0 {
				return badInput(errors.New("--runs must be at least 1"))
			}
			start := time.Now()
			c, err := soakSeeds(command.Context(), first, runs)
			if failure, ok := errors.AsType[*soak.Failure](err); ok {
				fmt.Fprint(command.OutOrStdout(), failure.Scenario)
				return fmt.Errorf("%w\nTo repeat it: causerie soak --seed %d --runs 1", err, failure.Seed)
			} else if err != nil {
				return err
			}
			fmt.Fprintf(command.OutOrStdout(), `✓ Seeds %d to %d agree with the oracle (%v).
%d posts, %d deliveries, %d violations flagged, %d restarts,
%d grants of the floor, %d snapshots with %d orphans,
%d posts declared lost, %d forked, %d refused by a full room,
%d members that lacked the base of a short stamp.
`, first, first+runs-1, time.Since(start).Round(100*time.Millisecond), c.Posts, c.Deliveries, c.Violations, c.Restarts, c.Grants, c.Snapshots, c.Orphans,
				c.Lost, c.Forks, c.Refusals, c.MissingBases)
			return nil
		},
	}
	command.Flags().Uint64Var(&first, "seed", 1, "the first seed")
	command.Flags().Uint64Var(&runs, "runs", 2000, "how many seeds to try")
	return command
}

// soakSeeds uses every core, and still reports the lowest seed that fails: the
// seeds are handed out in order, and each one that is begun is finished.
func soakSeeds(ctx context.Context, first, runs uint64) (total soak.Coverage, failure error) {
	var (
		workers sync.WaitGroup
		taken   atomic.Uint64
		mutex   sync.Mutex
	)
	failedAt := runs
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for failed := false; !failed; {
				i := taken.Add(1) - 1
				if i >= runs {
					return
				}
				coverage, err := soak.Trial(ctx, first+i)
				mutex.Lock()
				total.Add(coverage)
				if err != nil && i < failedAt {
					failure, failedAt = err, i
				}
				failed = failure != nil
				mutex.Unlock()
			}
		})
	}
	workers.Wait()
	return total, failure
}
