package soak

import "github.com/causerie-chat/causerie/chat"

// floor is how a member stands with the floor.
type floor struct {
	requested, granted bool
	request            stamp
	// witnesses is who was present when it was granted.
	witnesses map[*member]moment
	// holder has the floor, and a member that this one sees could say so.
	holder *member
}

func (o *oracle) moveFloor(m *member, event chat.Event) {
	holder := m.floor.holder
	m.floor = floor{
		holder:    holder,
		requested: event.State != chat.FloorReleased, granted: event.State == chat.FloorGranted,
		request: stamp{event.Lamport, m.id}, witnesses: m.present,
	}
	if event.State == chat.FloorReleased {
		o.forgetHoldersInReach()
	}
	if !m.floor.granted {
		return
	}
	if holder != nil && holder.floor.granted && holder.floor.request.before(m.floor.request) {
		o.failf("%s is granted the floor while %s has it, though a member links the two", m.nick, holder.nick)
	}
	o.coverage.Grants++
	for _, other := range o.members {
		_, knew := other.floor.witnesses[m]
		switch theirs := other.floor; {
		case !m.sees(other):
		case theirs.granted && knew:
			o.failf("%s is granted the floor while %s has it, and each knew of the other", m.nick, other.nick)
		case theirs.requested && theirs.request.before(m.floor.request):
			o.failf("%s is granted the floor, though %s asked first", m.nick, other.nick)
		}
	}
}

// noteHoldersInReach finds the members that can hear of the holder through a third.
func (o *oracle) noteHoldersInReach() {
	for _, m := range o.running() {
		for between := range m.present {
			for _, holder := range o.running() {
				if holder != m && holder.floor.granted && between.sees(holder) {
					m.floor.holder = holder
				}
			}
		}
	}
}

func (o *oracle) forgetHoldersInReach() {
	for _, m := range o.members {
		m.floor.holder = nil
	}
}

// checkFloorAtRest wants the floor with the earliest request and nobody else.
func (o *oracle) checkFloorAtRest() {
	for _, m := range o.members {
		first := m.floor.requested
		for _, other := range o.members {
			if other.floor.requested && other.floor.request.before(m.floor.request) {
				first = false
			}
		}
		if m.floor.granted != first {
			o.failf("in a room at rest, %s has the floor: %t; has the earliest request: %t", m.nick, m.floor.granted, first)
		}
	}
}
