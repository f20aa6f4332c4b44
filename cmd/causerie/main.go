// Causerie is a serverless chat that shows, and controls, the order in which
// messages arrive. Run "causerie help" for its commands.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
)

func main() {
	os.Exit(execute())
}

func execute() int {
	ctx, stop := untilEnded(context.Background(), os.Interrupt)
	defer stop()
	// A second signal ends a command that is slow to notice the first.
	context.AfterFunc(ctx, stop)

	root := newRootCommand()
	if runtime.GOOS == "windows" {
		expandFileArguments(root)
	}
	command, err := root.ExecuteContextC(ctx)
	if err != nil && err.Error() != "" {
		fmt.Fprintln(os.Stderr, "causerie:", err)
		if strings.Contains(err.Error(), " arg(s), ") { // cobra counts the arguments, but does not name them
			fmt.Fprintln(os.Stderr, "Usage:", command.UseLine())
		}
	}
	return exitStatus(err)
}

// untilEnded returns a context that SIGTERM, a hang-up or the given signals end.
func untilEnded(parent context.Context, signals ...os.Signal) (context.Context, context.CancelFunc) {
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(parent, append(signals, syscall.SIGTERM)...)
}

// collectLessOften is for commands that run members. They keep little and make much
// garbage, so a few megabytes buy a good share of their speed.
func collectLessOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}
