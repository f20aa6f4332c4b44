// Package startup defers a member's posts until they are safe to stamp.
//
// A post stamped before the member has met the room goes to nobody, and a write
// may lose to an older one. So lines wait until someone has been heard.
//
// A log that comes from a store may come from a backup, and end too early. Only
// others can tell, and not all of them. So a member with a store also waits for
// the others that it can expect, and then fetches any later posts of its own.
//
// Every wait has a limit, after which the lines go as they are.
package startup

import (
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
)

const (
	// meetingLimit bounds the wait for the room, while there is progress.
	meetingLimit = 10 * time.Second
	// A member waits recoveryPatience for its own later posts with no page
	// arriving, and recoveryLimit in all.
	recoveryPatience = time.Minute
	recoveryLimit    = 10 * time.Minute
	maxLines         = 1024
)

// Room is what the member knows of the others.
type Room struct {
	// Heard is set if someone is present, and Expected if links are known to others
	// who are not yet.
	Heard, Expected bool
}

// Startup holds the deferred lines.
type Startup struct {
	stored bool
	// meetBy is the limit of the meeting, and zero once that is over. Until
	// graceUntil the member waits even with no sign of anyone.
	meetBy, graceUntil time.Time
	dialing            bool
	// claimed is the highest number of the member's log that a peer knows of.
	claimed             uint64
	recoverBy, giveUpAt time.Time
	leaving             bool

	lines []string
	// at is when to look at the lines again.
	at time.Time
}

// New returns the startup of a member, which may have a store from an earlier run.
// With no grace, it does not wait to meet anyone.
func New(now time.Time, grace time.Duration, stored bool) *Startup {
	if grace == 0 {
		return &Startup{stored: stored}
	}
	return &Startup{stored: stored, graceUntil: now.Add(grace), meetBy: now.Add(max(grace, meetingLimit))}
}

// SetDialing says whether the network is still trying to reach someone.
func (s *Startup) SetDialing(dialing bool) { s.dialing = dialing }

// DialingUntil returns how long a dial may still bring a member that nobody
// present knows of, or zero. Most such dials are to laptops that are shut.
func (s *Startup) DialingUntil(now time.Time) time.Time {
	if s.dialing && now.Before(s.graceUntil) {
		return s.graceUntil
	}
	return time.Time{}
}

// Meeting reports whether the member is still meeting the room.
func (s *Startup) Meeting() bool { return !s.meetBy.IsZero() }

// Meet ends the meeting if there is nobody left to wait for, or no time. It
// returns the latest time to look again, or zero.
func (s *Startup) Meet(now time.Time, room Room) time.Time {
	switch {
	case !now.Before(s.meetBy):
	case room.Expected && (s.stored || !room.Heard), s.dialing && !room.Heard:
		return s.meetBy
	case !room.Heard && now.Before(s.graceUntil):
		return s.graceUntil
	case s.stored && !s.DialingUntil(now).IsZero():
		return s.graceUntil
	case !room.Heard:
		return time.Time{} // a post may go, but someone may still come before one
	}
	s.meetBy = time.Time{}
	return time.Time{}
}

// Posted ends the meeting: waiting longer would put nothing right.
func (s *Startup) Posted() { s.meetBy = time.Time{} }

// Leave ends all waiting.
func (s *Startup) Leave() { s.leaving = true }

// OnClaim takes a peer's word that the member's log goes up to a number, where it
// has it up to top. It reports whether that starts a wait, which it does once.
func (s *Startup) OnClaim(now time.Time, claimed, top uint64) bool {
	if !s.stored || claimed <= top {
		return false
	}
	if s.claimed = max(s.claimed, claimed); !s.giveUpAt.IsZero() {
		return false
	}
	s.recoverBy, s.giveUpAt = now.Add(recoveryPatience), now.Add(recoveryLimit)
	return true
}

// Progress notes that repair has brought something.
func (s *Startup) Progress(now time.Time) {
	if now.Before(s.recoverBy) {
		s.recoverBy = deadline.Earliest(now.Add(recoveryPatience), s.giveUpAt)
	}
}

// WaitUntil returns the latest time to which a post must wait, or zero if it may
// go. top is the highest number that the member has of its own log.
func (s *Startup) WaitUntil(now time.Time, room Room, top uint64) time.Time {
	if s.leaving {
		return time.Time{}
	}
	if s.claimed > top && now.Before(s.recoverBy) {
		return s.recoverBy
	}
	return s.Meet(now, room)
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
func (s *Startup) Ready(now time.Time, room Room, top uint64) (lines []string) {
	if s.at = s.WaitUntil(now, room, top); s.at.IsZero() {
		lines, s.lines = s.lines, nil
	}
	return lines
}

// Deadline returns when to call Ready at the latest.
func (s *Startup) Deadline() time.Time { return s.at }
