package main

import (
	"errors"

	"github.com/spf13/cobra"
)

const (
	exitFailure  = 1
	exitBadInput = 2
)

// errCheckFailed ends a command with status 1 after it has printed its own
// findings, so it has no message.
var errCheckFailed = errors.New("")

// statusError is an error that knows the exit status it calls for.
type statusError struct {
	error
	status int
}

func (e statusError) Unwrap() error { return e.error }

// badInput marks an error as the fault of what the user typed or supplied.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return statusError{err, exitBadInput}
}

// exitStatus treats an unmarked error as bad usage: only cobra's own checks of
// flags and arguments escape markFailures.
func exitStatus(err error) int {
	if err == nil {
		return 0
	}
	if marked, ok := errors.AsType[statusError](err); ok {
		return marked.status
	}
	return exitBadInput
}

// markFailures makes any error that a command returns a run-time failure,
// unless the command has called it bad input.
func markFailures(command *cobra.Command) {
	if run := command.RunE; run != nil {
		command.RunE = func(command *cobra.Command, args []string) error {
			err := run(command, args)
			if _, marked := errors.AsType[statusError](err); err == nil || marked {
				return err
			}
			return statusError{err, exitFailure}
		}
	}
	for _, child := range command.Commands() {
		markFailures(child)
	}
}
