package tui

import (
	"context"
	"errors"
	"os"
	"os/signal"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/tui/internal/paint"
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
				if !s.lent.Load() {
					stop()
				}
			case <-ctx.Done():
			}
		}
	}()
	return run(ctx, s)
}

// framesPerSecond is half the default, since waking for each frame is most of
// what an idle screen costs.
const framesPerSecond = 30

func run(ctx context.Context, model tea.Model) error {
	program := tea.NewProgram(model, tea.WithAltScreen(), tea.WithFPS(framesPerSecond), tea.WithoutSignalHandler())
	// A cancelled context would kill the program, where Quit lets it tidy up.
	defer context.AfterFunc(ctx, program.Quit)()
	_, err := program.Run()
	if ctx.Err() != nil && !errors.Is(err, tea.ErrProgramPanic) {
		return nil // after a hang-up there is no terminal left to restore
	}
	return err
}
