package class

import (
	"fmt"
	"net/http"
	"time"
)

// What browsers can ask of a class. docs/class.md says what happens at each limit.
const (
	maxSeats     = 300
	maxLineBytes = 4 << 10
	// maxBodyBytes leaves room for a line of which JSON escapes every byte.
	maxBodyBytes = 8 * maxLineBytes
	// A seat may send linesAtOnce, and then linesPerSecond.
	linesPerSecond = 5
	linesAtOnce    = 40
	// maxKeptBytes bounds the history that the seats and the journal hold.
	maxKeptBytes = 1 << 30

	maxStreamsPerSeat = 4
	maxOnScreen       = 300
	// writePatience is how long a browser may refuse to read.
	writePatience  = 15 * time.Second
	maxConnections = 4096

	// After freeGuesses wrong codes, one more is free every guessPause.
	freeGuesses = 10
	guessPause  = time.Second

	maxDelay = time.Minute
	maxLoss  = 90
)

// refusal is an error to show to the person who asked.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return refusal{status, fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) error {
	return refuse(http.StatusBadRequest, format, args...)
}
