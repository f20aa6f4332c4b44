package tui

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// edited is what came back from the user's editor.
type edited struct {
	text string
	err  error
}

// edit opens text in the user's editor, through a file that only they can read.
func edit(text string) tea.Cmd {
	file, err := os.CreateTemp("", "causerie-*.txt")
	if err != nil {
		return func() tea.Msg { return edited{err: err} }
	}
	finish := func(err error) tea.Msg {
		defer os.Remove(file.Name())
		saved, readErr := os.ReadFile(file.Name())
		return edited{strings.TrimPrefix(string(saved), "\uFEFF"), cmp.Or(err, readErr)}
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return func() tea.Msg { return finish(err) }
	}
	return tea.ExecProcess(editorCommand(file.Name()), finish)
}

// editorCommand lets the shell read $EDITOR, as git does, since it may hold
// arguments and quotes.
func editorCommand(path string) *exec.Cmd {
	editor := cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR")))
	if runtime.GOOS == "windows" {
		words := strings.Fields(cmp.Or(editor, "notepad"))
		return exec.Command(words[0], append(words[1:], path)...)
	}
	return exec.Command("/bin/sh", "-c", cmp.Or(editor, "vi")+` "$1"`, "sh", path)
}

func (s *screen) takeEdited(e edited) {
	if e.err != nil {
		s.flash = fmt.Sprintf("The editor failed (%v); check $EDITOR. Your text is kept.", e.err)
		return
	}
	s.input.SetText(strings.TrimRight(e.text, "\r\n"))
	s.flash = "Enter sends this; Ctrl-X edits it again."
}

func (s *screen) copy() tea.Cmd {
	if text := s.toCopy(); text != nil {
		return tea.Exec(text, nil)
	}
	s.flash = "There is nothing to copy yet."
	return nil
}

// toCopy returns the selected post, or else the last notice with a very long
// word, such as an invite, or else the last entry.
func (s *screen) toCopy() *bareText {
	const longWord = 40
	entries := slices.DeleteFunc(slices.Clone(s.room.log.entries()), s.room.hides)
	if s.room.selected != nil {
		entries = []*entry{s.room.selected}
	}
	if len(entries) == 0 {
		return nil
	}
	for _, e := range slices.Backward(entries) {
		if word := longestWord(e.Message); !e.isPost() && len(word) >= longWord {
			return &bareText{shown: e.Message, copied: word}
		}
	}
	last := entries[len(entries)-1]
	text := cmp.Or(last.Text, noticeText(last.Event))
	return &bareText{shown: text, copied: text}
}

// bareText shows text with no borders and lets the terminal wrap it, so that a
// mouse selects it in one piece. It also asks the terminal to copy it.
type bareText struct {
	shown, copied string
	in            io.Reader
	out           io.Writer
}

func (b *bareText) SetStdin(in io.Reader)   { b.in = in }
func (b *bareText) SetStdout(out io.Writer) { b.out = out }
func (b *bareText) SetStderr(io.Writer)     {}

// Run uses the alternate screen, which keeps an invite out of the scrollback,
// and raw mode, so that Ctrl-C pressed to copy does not end the program.
func (b *bareText) Run() error {
	if file, ok := b.in.(*os.File); ok {
		if state, err := term.MakeRaw(file.Fd()); err == nil {
			defer func() { _ = term.Restore(file.Fd(), state) }() // the screen sets its own mode next
		}
	}
	fmt.Fprint(b.out, ansi.SetModeAltScreenSaveCursor, ansi.EraseEntireScreen, ansi.CursorHomePosition,
		ansi.SetSystemClipboard(paint.Safe(b.copied)), strings.ReplaceAll(paint.Safe(b.shown), "\n", "\r\n"),
		"\r\n\r\nCopied, if your terminal allows it; otherwise select it above.\r\nAny key returns. ")
	defer fmt.Fprint(b.out, ansi.ResetModeAltScreenSaveCursor)
	_, err := bufio.NewReader(b.in).ReadByte()
	return err
}
