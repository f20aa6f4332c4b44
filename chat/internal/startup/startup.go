// Package startup defers a member's first post until it is safe to number.
//
// A log restored from a backup ends too early, and only others can tell. So
// lines wait until the member has heard from the room, and then until it has
// fetched any later posts of its own. Each wait has a limit.
package startup

import (
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
)

const (
	// A member waits recoveryPatience for its own later posts with no page
	// arriving, and recoveryLimit in all.
	recoveryPatience = 3 * time.Second
	recoveryLimit    = time.Minute
	maxLines         = 1024
)

// Room is what the member knows of the others.
type Room struct {
	// Met is set if someone is present, and no link has yet to say who it is.
	Met bool
	// LaterPosts is set if someone present has more of the member's log than it has.
	LaterPosts bool
}

// Startup holds the deferred lines.
type Startup struct {
	lines                       []string
	meetBy, recoverBy, giveUpAt time.Time
	over                        bool
	// at is when to look at the lines again.
	at time.Time
}

// New returns the startup of a member that waits to meet the room until a time.
func New(meetBy time.Time) *Startup { return &Startup{meetBy: meetBy} }

// End stops all waiting. After a first post, any harm is done.
func (s *Startup) End() { s.over = true }

// Over reports whether End was called.
func (s *Startup) Over() bool { return s.over }

// Recover starts the wait for the member's own later posts. It reports whether
// that is news.
func (s *Startup) Recover(now time.Time) bool {
	if s.over || !s.giveUpAt.IsZero() {
		return false
	}
	s.recoverBy, s.giveUpAt = now.Add(recoveryPatience), now.Add(recoveryLimit)
	return true
}

// Progress notes that repair has brought something.
func (s *Startup) Progress(now time.Time) {
	if !s.giveUpAt.IsZero() {
		s.recoverBy = deadline.Earliest(now.Add(recoveryPatience), s.giveUpAt)
	}
}

// WaitUntil returns the latest time to which a post must wait, or zero if it may go.
func (s *Startup) WaitUntil(now time.Time, room Room) time.Time {
	switch {
	case s.over:
	case !room.Met && now.Before(s.meetBy):
		return s.meetBy
	case room.LaterPosts && now.Before(s.recoverBy):
		return s.recoverBy
	}
	return time.Time{}
}

// Defer keeps a line. It fails if too many wait.
func (s *Startup) Defer(line string) (ok bool) {
	if len(s.lines) >= maxLines {
		return false
	}
	s.lines = append(s.lines, line)
	return true
}

// Deferred counts the lines that wait.
func (s *Startup) Deferred() int { return len(s.lines) }

// Ready returns the deferred lines once they may go.
func (s *Startup) Ready(now time.Time, room Room) (lines []string) {
	if s.at = s.WaitUntil(now, room); s.at.IsZero() {
		lines, s.lines = s.lines, nil
	}
	return lines
}

// Deadline returns when to call Ready at the latest.
func (s *Startup) Deadline() time.Time { return s.at }
