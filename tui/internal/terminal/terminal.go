// Package terminal runs a Bubble Tea model so that it behaves alike on every
// terminal. Bubble Tea draws, but the keyboard is read here: on Windows its own
// reader knows no pastes, and loses emoji and what is typed with AltGr.
package terminal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	uv "github.com/charmbracelet/ultraviolet"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"
	"github.com/muesli/cancelreader"

	_ "github.com/causerie-chat/causerie/tui/internal/terminal/noquery" // see its comment
)

// FramesPerSecond is half the default, since waking for each frame is most of
// what an idle screen costs.
const FramesPerSecond = 30

// BackgroundMsg says whether the terminal is dark. Not every terminal tells.
type BackgroundMsg struct{ Dark bool }

// WheelMsg is a notch of the mouse wheel: Up is 1, or -1 for down.
type WheelMsg struct{ Up int }

// FocusMsg says whether the user is in the terminal's window. Not every terminal tells.
type FocusMsg struct{ Focused bool }

// These keep the window's title on the terminal's stack, and put it back.
const pushTitle, popTitle = "\x1b[22;0t", "\x1b[23;0t"

// Run shows a model on the whole terminal until it quits, the terminal hangs up
// or ctx is done. With mouse it takes the wheel, and so clicks too.
func Run(ctx context.Context, model tea.Model, mouse bool) error {
	keyboard, err := openKeyboard()
	if err != nil {
		return fmt.Errorf("cannot open the keyboard: %w", err)
	}
	if keyboard != os.Stdin {
		defer keyboard.Close()
	}
	// The mode is read only once, since after a suspension it may be the shell's.
	original, err := term.GetState(keyboard.Fd())
	if err != nil {
		return fmt.Errorf("cannot read the terminal's mode: %w", err)
	}
	typed, sink := io.Pipe()
	defer sink.Close()
	s := &session{model: model, keyboard: keyboard, original: original, sink: sink, modes: []ansi.Mode{ansi.ModeFocusEvent}}
	if mouse {
		s.modes = append(s.modes, ansi.ModeMouseNormal, ansi.ModeMouseExtSgr)
	}
	write(pushTitle)
	defer write(popTitle)
	program := tea.NewProgram(s, tea.WithInput(strings.NewReader("")), // it is to read nothing
		tea.WithAltScreen(), tea.WithFPS(FramesPerSecond), tea.WithoutSignalHandler())
	if err := s.acquire(); err != nil {
		return err
	}
	defer func() { s.release() }()
	go func() {
		readInput(typed, program.Send)
		program.Quit()
	}()
	// A cancelled context would kill the program, where Quit lets it tidy up.
	defer context.AfterFunc(ctx, program.Quit)()
	if _, err = program.Run(); ctx.Err() != nil && !errors.Is(err, tea.ErrProgramPanic) {
		return nil // after a hang-up there is no terminal left to restore
	}
	return err
}

// openKeyboard returns the terminal even if standard input is something else,
// such as a pipe that brought the invite.
func openKeyboard() (*os.File, error) {
	if term.IsTerminal(os.Stdin.Fd()) {
		return os.Stdin, nil
	}
	in, out, err := uv.OpenTTY()
	if err == nil && out != in {
		err = out.Close()
	}
	return in, err
}

// session stands between Bubble Tea and a model.
type session struct {
	model    tea.Model
	keyboard *os.File
	original *term.State
	// sink takes what is typed while the session has the terminal.
	sink *io.PipeWriter
	// modes are set while the session has the terminal.
	modes []ansi.Mode
	// release undoes the latest acquire. It may be called again.
	release func()
	// view is the model's latest view, and frame what was made of it.
	view, frame string
}

// acquire makes the keyboard raw and reads it. It also turns wrapping off, so
// that a line which the terminal finds too long cannot spill into the next.
func (s *session) acquire() error {
	if _, err := term.MakeRaw(s.keyboard.Fd()); err != nil {
		return fmt.Errorf("cannot take over the terminal: %w", err)
	}
	reader, err := newKeyboardReader(s.keyboard)
	if err != nil {
		return errors.Join(err, term.Restore(s.keyboard.Fd(), s.original))
	}
	go func() {
		defer reader.Close()
		if _, err := io.Copy(s.sink, reader); !errors.Is(err, cancelreader.ErrCanceled) {
			s.sink.Close()
		}
	}()
	write(ansi.ResetModeAutoWrap + ansi.SetMode(s.modes...))
	s.release = func() {
		s.release = func() {}
		reader.Cancel()
		write(ansi.SetModeAutoWrap + ansi.ResetMode(s.modes...))
		_ = term.Restore(s.keyboard.Fd(), s.original) // it fails only if the terminal has gone
	}
	return nil
}

// Init asks two questions and waits for neither: the answers come in among the
// keys. A terminal that prints them instead has them drawn over at once.
func (s *session) Init() tea.Cmd {
	write(ansi.RequestBackgroundColor)
	// A Windows console answers for itself, not for the window that pastes into it.
	if runtime.GOOS != "windows" {
		write(ansi.RequestModeBracketedPaste)
	}
	return s.model.Init()
}

// releaseOnPanic gives the terminal back before Bubble Tea prints the panic,
// which cannot be read in raw mode with wrapping off.
func (s *session) releaseOnPanic() {
	if failure := recover(); failure != nil {
		s.release()
		panic(failure)
	}
}

func (s *session) Update(msg tea.Msg) (_ tea.Model, cmd tea.Cmd) {
	defer s.releaseOnPanic()
	if request, ok := msg.(execRequest); ok {
		return s, tea.Exec(execution{request.command, s}, request.done)
	}
	s.model, cmd = s.model.Update(msg)
	return s, cmd
}

func (s *session) View() string {
	defer s.releaseOnPanic()
	if view := s.model.View(); view != s.view {
		s.view, s.frame = view, pinColumns(view)
	}
	return s.frame
}

// Command is something that needs the terminal to itself, such as an editor.
type Command func(keyboard io.Reader, display io.Writer) error

// Exec gives the terminal to a command, and afterwards sends what done makes of
// its error. The model is not updated meanwhile.
func Exec(command Command, done func(error) tea.Msg) tea.Cmd {
	return func() tea.Msg { return execRequest{command, done} }
}

type execRequest struct {
	command Command
	done    tea.ExecCallback
}

// execution is a Command as Bubble Tea runs one.
type execution struct {
	command Command
	session *session
}

func (execution) SetStdin(io.Reader)  {}
func (execution) SetStdout(io.Writer) {}
func (execution) SetStderr(io.Writer) {}

func (e execution) Run() error {
	e.session.release()
	err := e.command(e.session.keyboard, os.Stdout)
	if e.session.acquire() != nil {
		e.session.sink.Close() // with no keyboard the program can only end
	}
	return err
}
