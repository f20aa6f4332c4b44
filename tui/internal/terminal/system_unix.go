//go:build !windows

package terminal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/muesli/cancelreader"
)

func newKeyboardReader(keyboard *os.File) (cancelreader.CancelReader, error) {
	return cancelreader.NewReader(keyboard)
}

func write(sequence string) { fmt.Print(sequence) }

// Suspend is the Command that stops the program until the shell resumes it.
func Suspend(io.Reader, io.Writer) error {
	resumed := make(chan os.Signal, 1)
	signal.Notify(resumed, syscall.SIGCONT)
	defer signal.Stop(resumed)
	if err := syscall.Kill(0, syscall.SIGTSTP); err != nil {
		return err
	}
	// The system ignores the signal where no shell could resume us. There are
	// several waits because the one that the stop falls in runs out meanwhile.
	for range 3 {
		select {
		case <-resumed:
			return nil
		case <-time.After(100 * time.Millisecond):
		}
	}
	return errors.New("there is no shell to return to")
}
