// Package deadline compares times of which the zero value means never.
package deadline

import "time"

// Earliest returns the first of some deadlines.
func Earliest(deadlines ...time.Time) time.Time {
	var first time.Time
	for _, t := range deadlines {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

// Later returns the later of two times, passing over one that is zero.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Due reports whether a deadline has come.
func Due(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }
