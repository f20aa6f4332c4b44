package chat

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/clock"
)

// floor is Lamport's mutual exclusion. A member has the floor when its request
// is the earliest, and every member present has since told it a clock at least
// as late, which proves that no earlier request is on its way.
//
// Lamport sends requests, replies and releases over FIFO channels. Here all
// three are the latest status, which holds a member's clock and its request
// together, so it does not matter which earlier ones were lost.
type floor struct {
	// request is the stamp of this member's request, or zero.
	request   clock.Lamport
	granted   bool
	recheckAt time.Time
}

// claim is a request for the floor.
type claim struct {
	author *author
	time   clock.Lamport
}

// claims returns the requests known, in the order in which they are granted.
func (m *Member) claims() []claim {
	var claims []claim
	if m.floor.request > 0 {
		claims = append(claims, claim{m.self(), m.floor.request})
	}
	for p := range m.present {
		if p.status.Floor > 0 {
			claims = append(claims, claim{p.author, clock.Lamport(p.status.Floor)})
		}
	}
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Or(cmp.Compare(a.time, b.time), compareIDs(a.author, b.author)) })
	return claims
}

// unacknowledged names the members that could still make an earlier request.
func (m *Member) unacknowledged() []string {
	var names []string
	for p := range m.present {
		if clock.Lamport(p.status.Lamport) < m.floor.request {
			names = append(names, p.author.name)
		}
	}
	return names
}

func (m *Member) checkFloor() {
	f := &m.floor
	if f.recheckAt = (time.Time{}); f.request == 0 {
		return
	}
	switch first := m.claims()[0].author; {
	case first != m.self() && f.granted:
		f.granted = false
		m.reportFloor(FloorRequested, "You no longer have the floor: "+first.name+", who was out of reach, asked first")
	case first == m.self() && !f.granted && len(m.unacknowledged()) == 0:
		if f.recheckAt = m.meetingUntil(); f.recheckAt.IsZero() {
			f.granted = true
			m.reportFloor(FloorGranted, "You have the floor")
		}
	}
}

func (m *Member) reportFloor(state State, message string) {
	m.emit(Event{Kind: EventFloor, State: state, Lamport: uint64(m.floor.request), Message: message})
}

func (m *Member) cmdFloor(argument string) error {
	f := &m.floor
	switch verb := strings.ToLower(argument); {
	case verb == "":
		m.inform(m.describeFloor())
	case verb == "take" && f.request > 0:
		return errors.New("you have asked for the floor already: /floor release gives it up")
	case verb == "take":
		for p := range m.present {
			m.queue.Witness(clock.Lamport(p.status.Lamport))
		}
		f.request = m.queue.Witness(m.queue.Witness(0) + 1)
		m.changed = true
		m.announceNow()
		message := "You have asked for the floor"
		if first := m.claims()[0].author; first != m.self() {
			message += ", after " + first.name
		}
		m.reportFloor(FloorRequested, message)
	case verb == "release" && f.request == 0:
		return errors.New("you neither have the floor nor have asked for it")
	case verb == "release":
		m.reportFloor(FloorReleased, "You have given up the floor")
		*f = floor{}
		m.announceNow()
	default:
		return errUsage
	}
	return nil
}

func (m *Member) describeFloor() string {
	var names []string
	for _, c := range m.claims() {
		names = append(names, c.author.name)
	}
	switch {
	case len(names) == 0:
		return "The floor is free: /floor take asks for it"
	case names[0] == m.self().name && !m.floor.granted:
		return "You are first in line for the floor, waiting to hear from " + cmp.Or(commas(m.unacknowledged()), "a newcomer")
	case len(names) == 1:
		return names[0] + " has the floor"
	}
	return names[0] + " has the floor; then " + commas(names[1:])
}
