package terminal

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"unicode/utf16"

	"github.com/charmbracelet/x/ansi"
	"github.com/erikgeiser/coninput"
	"github.com/muesli/cancelreader"
	"github.com/muesli/termenv"
	"golang.org/x/sys/windows"
)

// consoleReader reads a console that is in virtual-terminal input mode, where
// its key records spell out what any other terminal would send. Reading it as a
// file could not be cancelled for an editor, and would miss changes of size.
type consoleReader struct {
	console  windows.Handle
	canceled atomic.Bool
	unread   bytes.Buffer
	// high is the first half of a surrogate pair, until the second comes.
	high rune
}

func newKeyboardReader(keyboard *os.File) (cancelreader.CancelReader, error) {
	console := windows.Handle(keyboard.Fd())
	var mode uint32
	if err := windows.GetConsoleMode(console, &mode); err != nil {
		return nil, err
	}
	return &consoleReader{console: console}, windows.SetConsoleMode(console, mode|windows.ENABLE_WINDOW_INPUT)
}

func (c *consoleReader) Read(into []byte) (int, error) {
	const waitMilliseconds, mostRecords = 100, 1024
	for c.unread.Len() == 0 {
		state, err := windows.WaitForSingleObject(c.console, waitMilliseconds)
		switch {
		case err != nil:
			return 0, err
		case c.canceled.Load():
			return 0, cancelreader.ErrCanceled
		case state != windows.WAIT_OBJECT_0:
			continue
		}
		records, err := coninput.ReadNConsoleInputs(c.console, mostRecords)
		if err != nil {
			return 0, err
		}
		for _, record := range records {
			c.add(record.Unwrap())
		}
	}
	return c.unread.Read(into)
}

func (c *consoleReader) add(record coninput.EventRecord) {
	switch record := record.(type) {
	case coninput.WindowBufferSizeEventRecord:
		const sizeInCells = 8
		c.unread.WriteString(ansi.WindowOp(sizeInCells, int(record.Size.Y), int(record.Size.X)))
	case coninput.KeyEventRecord:
		// A character entered by its number comes with the release of Alt.
		switch char := record.Char; {
		case char == 0 || !record.KeyDown && record.VirtualKeyCode != coninput.VK_MENU:
		case !utf16.IsSurrogate(char):
			c.unread.WriteString(strings.Repeat(string(char), max(int(record.RepeatCount), 1)))
		case char < 0xDC00:
			c.high = char
		default:
			c.unread.WriteRune(utf16.DecodeRune(c.high, char))
		}
	}
}

func (c *consoleReader) Cancel() bool {
	c.canceled.Store(true)
	return true
}

func (c *consoleReader) Close() error { return nil }

// write sends a sequence, which a console obeys only when it is told to.
func write(sequence string) {
	if restore, err := termenv.EnableVirtualTerminalProcessing(termenv.NewOutput(os.Stdout)); err == nil {
		fmt.Print(sequence)
		_ = restore() // the mode could be set a moment ago
	}
}

// Suspend is the Command for Ctrl-Z, which has no meaning here.
func Suspend(io.Reader, io.Writer) error { return errors.New("it cannot be done on Windows") }
