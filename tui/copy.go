package tui

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/charmbracelet/x/ansi"
	"github.com/charmbracelet/x/term"

	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func (s *screen) copy() {
	if text := s.toCopy(); text != nil {
		s.handOver(text.show, nil)
	} else {
		s.flash = "There is nothing to copy yet."
	}
}

// toCopy returns the selected post, or else the last notice with a very long
// word, such as an invite, or else the last entry.
func (s *screen) toCopy() *bareText {
	const longWord = 40
	entries := slices.DeleteFunc(slices.Clone(s.room.log.entries()), s.room.omits)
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
	text := last.Current()
	if !last.isPost() {
		text = cmp.Or(text, noticeText(last.Event))
	}
	return &bareText{shown: text, copied: text}
}

// bareText shows text with no borders and lets the terminal wrap it, so that a
// mouse selects it in one piece. It also asks the terminal to copy it.
type bareText struct{ shown, copied string }

// show uses the alternate screen, which keeps an invite out of the scrollback,
// and raw mode, so that Ctrl-C pressed to copy does not end the program.
func (b *bareText) show(keyboard io.Reader, display io.Writer) error {
	if file, ok := keyboard.(*os.File); ok {
		if state, err := term.MakeRaw(file.Fd()); err == nil {
			defer func() { _ = term.Restore(file.Fd(), state) }() // the screen sets its own mode next
		}
	}
	fmt.Fprint(display, ansi.SetModeAltScreenSaveCursor, ansi.EraseEntireScreen, ansi.CursorHomePosition,
		ansi.SetSystemClipboard(paint.Safe(b.copied)), strings.ReplaceAll(paint.Safe(b.shown), "\n", "\r\n"),
		"\r\n\r\nCopied, if your terminal allows it; otherwise select it above.\r\nAny key returns. ")
	defer fmt.Fprint(display, ansi.ResetModeAltScreenSaveCursor)
	_, err := bufio.NewReader(keyboard).ReadByte()
	return err
}
