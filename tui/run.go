package tui

import (
	"context"
	"os"
	"os/signal"

	"github.com/causerie-chat/causerie/tui/internal/paint"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// Chat shows a session on the whole terminal until the user leaves, the
// session ends or ctx is done. Reach is a phrase for the header that says how
// far the session reaches, such as "this machine". Lines typed before leaving
// are handed over first; closing the session is left to the caller. An
// interrupt ends it too, unless an editor has the terminal and so is meant.
func Chat(ctx context.Context, session Session, reach string) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := newScreen(ctx, paint.Detect(), session, reach)
	interrupts := make(chan os.Signal, 1)
	signal.Notify(interrupts, os.Interrupt)
	defer signal.Stop(interrupts)
	go func() {
		for ctx.Err() == nil {
			select {
			case <-interrupts:
				if !s.commandRunning.Load() {
					stop()
				}
			case <-ctx.Done():
			}
		}
	}()
	return terminal.Run(ctx, s)
}
