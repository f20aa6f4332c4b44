package ordering

import (
	"fmt"
	"slices"
	"strings"
)

// Mode names a delivery discipline.
type Mode string

// The disciplines, from the weakest.
const (
	Raw       Mode = "raw"
	FIFO      Mode = "fifo"
	Causal    Mode = "causal"
	Piggyback Mode = "piggyback"
	Total     Mode = "total"
)

// Modes returns every mode, from the weakest.
func Modes() []Mode {
	return []Mode{Raw, FIFO, Causal, Piggyback, Total}
}

// ParseMode returns the mode with a name, in any case.
func ParseMode(name string) (Mode, error) {
	if mode := Mode(strings.ToLower(name)); slices.Contains(Modes(), mode) {
		return mode, nil
	}
	return "", fmt.Errorf("unknown mode %q: choose raw, fifo, causal, piggyback or total", name)
}

// discipline is the one question that the modes answer differently.
type discipline interface {
	// judge says what is to become of p, the earliest post in line.
	judge(q *Queue, p *Post) verdict
}

// verdict is a discipline's answer. The zero verdict delivers the post.
type verdict struct {
	// until names a post to wait for, out of line, while others go by.
	until ID
	// holdLine keeps the post first in line, and all others behind it.
	holdLine bool
}

var deliverNow verdict

func (m Mode) discipline() discipline {
	switch m {
	case Raw:
		return raw{}
	case FIFO:
		return fifo{}
	case Piggyback:
		return piggyback{}
	case Total:
		return total{}
	default:
		return causal{}
	}
}

// Violation says which order a delivery broke. It is empty if none.
type Violation string

// The orders that a delivery can break.
const (
	// FIFOViolation: an earlier post by the same author is undelivered.
	FIFOViolation Violation = "fifo"
	// CausalViolation: only other authors' posts in its past are undelivered.
	CausalViolation Violation = "causal"
	// TotalViolation: in total mode, a post that sorts later was delivered first.
	TotalViolation Violation = "total"
)
