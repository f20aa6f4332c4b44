package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/term"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p"
)

func init() { subcommands = append(subcommands, newRunCommand) }

// simulatedDelay gives waits a length and diagrams a slope.
const simulatedDelay = 10 * time.Millisecond

type runFlags struct {
	options        scenario.Options
	network, trace string
	json           bool
}

func newRunCommand() *cobra.Command {
	var f runFlags
	command := &cobra.Command{
		Use:   "run FILE|LESSON...",
		Short: "Run a scenario and show what each peer saw",
		Long: `Run a scenario: a script of what several peers type and what the network does.
Mail is one too, with each sender as a peer: an mbox or .eml file, a Maildir, or a
folder of such files. So is a chronogram, such as "P1: !m1 ?m2", with each site
as a peer and each ?m as an arrival.

The peers run the same code as "causerie join", on a simulator with virtual time
or on real libp2p hosts on loopback. On the simulator, one seed always gives the
same output. --mode all gives each mode the same arrivals at the same times.
The exit status is 1 if an expectation fails.

Lessons: ` + strings.Join(lessonNames(), ", ") + ".",
		Example: `  causerie run overtake --mode raw
  causerie run overtake --mode all
  causerie run sheet.txt --mode fifo
  causerie run mine.scenario --delay 50ms --jitter 40ms --loss 5% --seed 7
  causerie run mine.scenario --net libp2p --trace mine.jsonl`,
		Args:              someScenarios,
		ValidArgsFunction: completeScenario,
	}
	flags, conditions := command.Flags(), &f.options.Conditions
	modes := modesFlag(command)
	encodingFlag(command.Flags())
	flags.StringVar(&f.network, "net", "sim", "sim or libp2p")
	flags.Uint64Var(&f.options.Seed, "seed", 1, "the seed of all randomness")
	flags.DurationVar(&conditions.Delay, "delay", simulatedDelay, "the time that each packet takes; over libp2p none is added unless this is given")
	flags.DurationVar(&conditions.Jitter, "jitter", 0, "the most by which a packet is early or late")
	flags.Var((*percentage)(&conditions.Loss), "loss", "the share of packets lost, as in 5%")
	flags.Var((*percentage)(&conditions.Dup), "dup", "the share of packets that arrive twice")
	flags.BoolVar(&f.json, "json", false, "print every peer's events, one JSON object a line")
	flags.StringVar(&f.trace, "trace", "", "write those events to a `file`")
	command.RunE = func(command *cobra.Command, names []string) error {
		modes, err := modes()
		if err != nil {
			return err
		}
		if err := f.check(flags.Changed("delay")); err != nil {
			return badInput(err)
		}
		return f.run(command, names, modes)
	}
	return command
}

func someScenarios(_ *cobra.Command, names []string) error {
	if len(names) == 0 {
		return fmt.Errorf("name a scenario file or a lesson: %s", strings.Join(lessonNames(), ", "))
	}
	return nil
}

func (f *runFlags) check(delayGiven bool) error {
	conditions := &f.options.Conditions
	switch strings.ToLower(f.network) {
	case "sim":
	case "libp2p":
		if f.options.Libp2p = true; !delayGiven {
			conditions.Delay = 0
		}
	default:
		return fmt.Errorf("unknown network %q: choose sim or libp2p", f.network)
	}
	if min(conditions.Delay, conditions.Jitter) < 0 || max(conditions.Delay, conditions.Jitter) > time.Hour {
		return errors.New("--delay and --jitter must be between 0 and 1h")
	}
	return nil
}

func (f *runFlags) run(command *cobra.Command, names []string, modes []ordering.Mode) error {
	var scenarios []*scenario.Scenario
	for _, name := range names {
		s, err := openScenario(command, name, f.options.Libp2p)
		if err != nil {
			return err
		}
		scenarios = append(scenarios, s)
	}
	out := command.OutOrStdout()
	finish, err := f.recordEvents(out, names)
	if err != nil {
		return err
	}
	results, err := runAll(command.Context(), scenarios, modes, f.options)
	if err = errors.Join(err, finish()); err != nil {
		return err
	}
	switch {
	case f.json:
	case len(modes) > 1:
		fmt.Fprint(out, scenario.Comparison(results))
	default:
		printAccounts(out, results)
	}
	return reportFailures(command.ErrOrStderr(), results)
}

// recordEvents sends the events where --json and --trace say, until finish.
func (f *runFlags) recordEvents(out io.Writer, inputs []string) (finish func() error, err error) {
	var sinks []io.Writer
	closeTrace := func() error { return nil }
	if f.json {
		sinks = append(sinks, out)
	}
	if f.trace != "" {
		if err := refuseToOverwrite(f.trace, inputs); err != nil {
			return nil, err
		}
		file, err := os.Create(f.trace)
		if err != nil {
			return nil, badInput(err)
		}
		sinks, closeTrace = append(sinks, file), file.Close
	}
	buffer := bufio.NewWriter(io.MultiWriter(sinks...))
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	if len(sinks) > 0 {
		// The buffer keeps its first error for finish.
		f.options.OnEvent = func(event scenario.Event) {
			if _ = encoder.Encode(event); f.options.Libp2p {
				_ = buffer.Flush()
			}
		}
	}
	return func() error { return errors.Join(buffer.Flush(), closeTrace()) }, nil
}

func refuseToOverwrite(output string, inputs []string) error {
	for _, input := range inputs {
		a, errA := os.Stat(output)
		b, errB := os.Stat(input)
		if errA == nil && errB == nil && os.SameFile(a, b) {
			return badInput(fmt.Errorf("%s is the scenario itself: choose another file to write", output))
		}
	}
	return nil
}

// runAll runs each scenario in one mode or in all. Simulated runs go side by
// side, unless their events must come in order.
func runAll(ctx context.Context, scenarios []*scenario.Scenario, modes []ordering.Mode, options scenario.Options) ([]*scenario.Result, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	if options.Libp2p {
		p2p.RouteLogs(io.Discard)
	}
	if options.Libp2p || options.OnEvent != nil {
		group.SetLimit(1)
	}
	results := make([][]*scenario.Result, len(scenarios))
	for i, s := range scenarios {
		options := options
		if len(scenarios) > 1 {
			options.Room = fmt.Sprint("run", i+1) // tells the runs in one stream of events apart
		}
		group.Go(func() (err error) {
			if len(modes) > 1 {
				results[i], err = scenario.Compare(ctx, s, options)
			} else {
				options.Mode, results[i] = modes[0], make([]*scenario.Result, 1)
				results[i][0], err = scenario.Run(ctx, s, options)
			}
			return blameScenario(err)
		})
	}
	err := group.Wait()
	return slices.Concat(results...), err
}

// runAndPrint runs one scenario and prints its account and its failures.
func runAndPrint(command *cobra.Command, s *scenario.Scenario, options scenario.Options) error {
	results, err := runAll(command.Context(), []*scenario.Scenario{s}, []ordering.Mode{options.Mode}, options)
	if err != nil {
		return err
	}
	printAccounts(command.OutOrStdout(), results)
	return reportFailures(command.ErrOrStderr(), results)
}

func printAccounts(out io.Writer, results []*scenario.Result) {
	width := 0
	if file, ok := out.(*os.File); ok {
		width, _, _ = term.GetSize(file.Fd()) // stays 0 for a pipe
	}
	for i, result := range results {
		if i > 0 {
			fmt.Fprintln(out)
		}
		fmt.Fprint(out, result.Account(width))
	}
}

func reportFailures(out io.Writer, results []*scenario.Result) (err error) {
	for _, result := range results {
		for _, failure := range result.Failures {
			fmt.Fprintln(out, failure)
			err = errCheckFailed
		}
	}
	return err
}

// percentage is a flag such as 5%, kept as a chance from 0 to 1.
type percentage float64

func (p *percentage) Type() string   { return "P%" }
func (p *percentage) String() string { return strconv.FormatFloat(100*float64(*p), 'g', 4, 64) }

func (p *percentage) Set(text string) error {
	number, marked := strings.CutSuffix(strings.TrimSpace(text), "%")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	switch {
	case err != nil || !(value >= 0 && value <= 100):
		return errors.New("write a share from 0% to 100%")
	case !marked && value > 0 && value <= 1:
		return fmt.Errorf("write %g%% or %g%%, whichever you mean", value, 100*value)
	}
	*p = percentage(value / 100)
	return nil
}
