package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/charmbracelet/x/term"
	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p"
	"github.com/causerie-chat/causerie/tui"
)

func init() { subcommands = append(subcommands, newDemoCommand) }

func newDemoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo [LESSON|FILE]",
		Short: "Play a lesson on real peers, side by side",
		Long: `Play a lesson, a scenario, a chronogram or mail on real libp2p peers on this
machine, side by side in one terminal, with captions and a space-time diagram.

With no argument it runs through the first lesson twice: in raw mode, where a
reply is shown before its question, and in causal mode, where it waits.

Space takes one step, p plays, m plays again in the next mode, Tab lets you type
as any peer, and q quits. Without a terminal it prints what each peer saw.`,
		Example: `  causerie demo
  causerie demo --list
  causerie demo chain --mode fifo
  causerie demo archive.mbox`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: completeScenario,
	}
	chosenModes := modesFlag(command)
	encodingFlag(command.Flags())
	list := command.Flags().Bool("list", false, "list the lessons")
	trace := command.Flags().String("trace", "", "write the events of the last playing to a `file`")
	command.RunE = func(command *cobra.Command, args []string) error {
		if *list {
			return listLessons(command.OutOrStdout())
		}
		modes, err := chosenModes()
		if err != nil {
			return err
		}
		name := ""
		if len(args) > 0 {
			name = args[0]
		} else if modes[0] == "" {
			modes = []ordering.Mode{ordering.Raw, ordering.Causal}
		}
		script, err := openScenario(command, name, true)
		if err != nil {
			return err
		}
		d := demo{script: script, inputs: args, trace: *trace}
		if !term.IsTerminal(os.Stdin.Fd()) || !term.IsTerminal(os.Stdout.Fd()) {
			return d.print(command, modes)
		}
		p2p.RouteLogs(io.Discard)
		lesson := tui.Lesson{Title: cmp.Or(script.Title, script.Name), Peers: script.Peers, Modes: modes, Open: d.open}
		return tui.Demo(command.Context(), lesson)
	}
	return command
}

type demo struct {
	script *scenario.Scenario
	inputs []string
	trace  string
}

// options returns those of one playing, which starts the trace afresh.
func (d demo) options(mode ordering.Mode) (_ scenario.Options, finishTrace func() error, err error) {
	f := runFlags{options: scenario.Options{Libp2p: true, Mode: mode, Seed: 1}, trace: d.trace}
	finishTrace, err = f.recordEvents(io.Discard, d.inputs)
	return f.options, finishTrace, err
}

func (d demo) print(command *cobra.Command, modes []ordering.Mode) error {
	for i, mode := range modes {
		if i > 0 {
			fmt.Fprintln(command.OutOrStdout())
		}
		options, finishTrace, err := d.options(mode)
		if err != nil {
			return err
		}
		if err := cmp.Or(runAndPrint(command, d.script, options), finishTrace()); err != nil {
			return err
		}
	}
	return nil
}

func (d demo) open(ctx context.Context, mode ordering.Mode) (tui.Stage, error) {
	options, finishTrace, err := d.options(mode)
	if err != nil {
		return nil, err
	}
	live, err := scenario.Open(ctx, d.script, options)
	if err != nil {
		return nil, errors.Join(err, finishTrace())
	}
	s := &stage{Stage: live, events: make(chan []tui.PeerEvent), finishTrace: finishTrace}
	go s.forward(options.OnEvent)
	return s, nil
}

// stage presents a scenario's stage in the screen's terms.
type stage struct {
	*scenario.Stage
	events      chan []tui.PeerEvent
	finishTrace func() error
	// Once a script has set a timer, it is racing from each line that it types
	// to the next settle: a pause there would change its outcome.
	timed, racing bool
}

var timedCommand = regexp.MustCompile(`(?i)^/(delay|snapshot\s+stagger)\s`)

func (s *stage) forward(record func(scenario.Event)) {
	defer close(s.events)
	for batch := range s.Stage.Events() {
		events := make([]tui.PeerEvent, len(batch))
		for i, event := range batch {
			if events[i] = tui.PeerEvent(event); record != nil {
				record(event)
			}
		}
		s.events <- events
	}
}

func (s *stage) Events() <-chan []tui.PeerEvent { return s.events }

func (s *stage) Next() (tui.Cue, bool) {
	upcoming := s.Upcoming()
	if len(upcoming) == 0 {
		return tui.Cue{}, false
	}
	cue := tui.Cue{Urgent: s.racing}
	switch next := upcoming[0]; next.Verb {
	case scenario.Note:
		cue.Caption = next.Text
	case scenario.Type:
		cue.Action = next.Nick + " › " + next.Text
	case scenario.Join, scenario.Crash, scenario.Restart, scenario.Partition, scenario.Heal,
		scenario.Leave, scenario.Ephemeral, scenario.Wipe, scenario.Backup, scenario.Restore:
		cue.Action = next.Source
	}
	return cue, true
}

func (s *stage) Step(ctx context.Context) error {
	done, err := s.Stage.Step(ctx)
	switch done.Verb {
	case scenario.Type:
		s.timed = s.timed || timedCommand.MatchString(done.Text)
		s.racing = s.timed
	case scenario.Settle:
		s.racing = false
	}
	return err
}

func (s *stage) Close() error {
	err := s.Stage.Close()
	for open := true; open; { // until forward has recorded the last event
		_, open = <-s.events
	}
	return errors.Join(err, s.finishTrace())
}
