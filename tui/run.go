package tui

import (
	"context"
	"errors"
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
	return Options{}.Chat(ctx, session, reach)
}

// Options are a user's choices for the chat screen.
type Options struct {
	// Quiet starts in the layout without stamps, clock and arrivals.
	Quiet bool
	// Silent sends no bell and no notification.
	Silent bool
	// NoMouse leaves the mouse to the terminal, so the wheel does not scroll.
	NoMouse bool
}

// Chat is the function Chat with these options.
func (o Options) Chat(ctx context.Context, session Session, reach string) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := newScreen(ctx, paint.Detect(), session, reach)
	s.quiet, s.alerts = o.Quiet, alerts{write: terminal.Write, silent: o.Silent}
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
	return errors.Join(terminal.Run(ctx, s, !o.NoMouse), s.feed.saveMarks(0))
}
