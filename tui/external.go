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

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// console is what an errand borrows from the screen.
type console struct {
	in          io.Reader
	out, errOut io.Writer
}

func (c *console) SetStdin(in io.Reader)   { c.in = in }
func (c *console) SetStdout(out io.Writer) { c.out = out }
func (c *console) SetStderr(out io.Writer) { c.errOut = out }

// editor opens text in the user's editor, through a file that only they can
// read, and keeps what they saved.
type editor struct {
	console
	text string
}

func (e *editor) Run() error {
	file, err := os.CreateTemp("", "causerie-*.txt")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(e.text)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	command := editorCommand(file.Name())
	command.Stdin, command.Stdout, command.Stderr = e.in, e.out, e.errOut
	if err := command.Run(); err != nil {
		return err
	}
	saved, err := os.ReadFile(file.Name())
	e.text = strings.TrimRight(strings.TrimPrefix(string(saved), "\uFEFF"), "\r\n")
	return err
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

func (s *screen) takeEdited(text string, err error) {
	if err != nil {
		s.flash = fmt.Sprintf("The editor failed (%v); check $EDITOR. Your text is kept.", err)
		return
	}
	s.input.SetText(text)
	s.flash = "Enter sends this; Ctrl-X edits it again."
}

func (s *screen) copy() {
	if text := s.toCopy(); text != nil {
		s.leaveFor(text)
	} else {
		s.flash = "There is nothing to copy yet."
	}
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
	console
	shown, copied string
}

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
