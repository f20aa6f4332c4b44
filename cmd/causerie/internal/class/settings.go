package class

import (
	"fmt"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/ordering"
)

// settings are what the teacher's control gives every seat.
type settings struct {
	Mode ordering.Mode `json:"mode"`
	// Delay is the mean, in seconds: each post takes up to twice that.
	Delay float64 `json:"delay"`
	// Loss is a percentage.
	Loss int `json:"loss"`
}

func (s settings) check() error {
	switch {
	case !slices.Contains(ordering.Modes(), s.Mode):
		return badRequest("there is no mode %.24q", s.Mode)
	case s.Delay < 0 || s.Delay > maxDelay.Seconds():
		return badRequest("the delay is from 0 to %g seconds", maxDelay.Seconds())
	case s.Loss < 0 || s.Loss > maxLoss:
		return badRequest("the loss is from 0 to %d%%", maxLoss)
	}
	return nil
}

// lines returns the commands that put a member under the settings, and undo any
// faults of its own.
func (s settings) lines() []string {
	// /clear lets in all the posts in flight at once. They should meet the
	// stricter of the two modes, or the change itself would cause violations.
	lines := []string{"/mode " + string(s.Mode), "/clear", "/repair on"}
	if s.Mode == ordering.Raw || s.Mode == ordering.FIFO {
		slices.Reverse(lines)
	}
	if s.Delay > 0 {
		lines = append(lines, fmt.Sprintf("/delay * %[1]v jitter %[1]v", time.Duration(s.Delay*float64(time.Second))))
	}
	if s.Loss > 0 {
		lines = append(lines, fmt.Sprintf("/drop * %d%%", s.Loss))
	}
	return lines
}
