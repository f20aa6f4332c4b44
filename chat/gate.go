package chat

import (
	"errors"
	"time"
)

const (
	// recoveryPatience is how long a member waits for its own later posts with
	// no page arriving, and recoveryLimit how long in all.
	recoveryPatience = 3 * time.Second
	recoveryLimit    = time.Minute
	// sendWindow is how many posts a member may be ahead of all the others
	// before it asks for a pause.
	sendWindow = 4096
)

// gate holds lines back while a post could get a number that is already taken.
// A log restored from a backup ends too early, and only others can tell.
type gate struct {
	lines      []string
	graceUntil time.Time
	// recoverUntil is set once a peer claims more of this member's log than it has.
	recoverUntil, recoverLimit time.Time
	// posted ends all holding: whatever harm it could prevent is done.
	posted bool
	// until is when to look at the held lines again.
	until time.Time
}

// noticeOwnPosts reads what a peer's digest says of this member's own log.
func (m *Member) noticeOwnPosts(from *peer) {
	if has := min(from.prefix(m.self().id), m.self().top()); has > m.outbox.shared {
		m.outbox.shared, m.changed = has, true
	}
	if g := &m.gate; !g.posted && g.recoverLimit.IsZero() && m.knowsLaterPosts(from) {
		g.recoverUntil, g.recoverLimit = m.now.Add(recoveryPatience), m.now.Add(recoveryLimit)
		m.inform(from.author.name + " has later posts of yours than this store: fetching them before you post")
	}
}

func (m *Member) knowsLaterPosts(p *peer) bool {
	claims := p.claims(m.self().id)
	return len(claims) > 0 && claims[len(claims)-1].Last > m.self().top()
}

func (g *gate) extend(now time.Time) {
	if !g.recoverLimit.IsZero() {
		g.recoverUntil = earliest(now.Add(recoveryPatience), g.recoverLimit)
	}
}

// closedUntil returns the time by which the gate opens at the latest. It is
// zero if the gate is open.
func (m *Member) closedUntil() time.Time {
	g := &m.gate
	if g.posted {
		return time.Time{}
	}
	if m.now.Before(g.graceUntil) && (m.presence.count == 0 || !m.meetingUntil().IsZero()) {
		return g.graceUntil
	}
	if m.now.Before(g.recoverUntil) {
		for p := range m.present {
			if m.knowsLaterPosts(p) {
				return g.recoverUntil
			}
		}
	}
	return time.Time{}
}

func (m *Member) hold(line string) error {
	if len(m.gate.lines) >= maxHeldLines {
		return errors.New("too many lines are waiting for the room to be found: try again in a moment")
	}
	m.gate.lines = append(m.gate.lines, line)
	return nil
}

func (m *Member) runHeldLines() {
	g := &m.gate
	if len(g.lines) == 0 {
		return
	}
	if g.until = m.closedUntil(); !g.until.IsZero() {
		return
	}
	lines := g.lines
	g.lines = nil
	for _, line := range lines {
		if err := m.run(line); err != nil {
			// The caller was told that the line was taken, so the text goes back here.
			m.emit(Event{Kind: EventError, Message: err.Error(), Text: line})
		}
	}
}

// Backlog is what a member has been given to send, and others do not have yet.
type Backlog struct {
	// Held counts the lines that wait for the room to be found.
	Held int
	// Unanswered counts its open questions, its own posts that wait for their
	// place in total order, and a request for the floor that is first in line.
	Unanswered int
	// Lacking names the present members that lack some of its posts.
	Lacking []string
	// Congested asks a script that feeds the member to pause.
	Congested bool
}

// Backlog tells a driver when to slow down and when it is safe to leave.
func (m *Member) Backlog() Backlog {
	self := m.self()
	backlog := Backlog{Held: len(m.gate.lines), Unanswered: len(m.queries.open) + self.waiting}
	if m.floor.request > 0 && !m.floor.granted && m.claims()[0].author == self {
		backlog.Unanswered++
	}
	for p := range m.present {
		if p.prefix(self.id) < self.had.Prefix() {
			backlog.Lacking = append(backlog.Lacking, p.author.name)
		}
	}
	backlog.Congested = m.presence.count > 0 && self.top()-m.outbox.shared > sendWindow
	return backlog
}
