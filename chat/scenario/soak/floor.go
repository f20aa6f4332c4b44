package soak

import "github.com/causerie-chat/causerie/chat"

// floor is how a member stands with the floor.
type floor struct {
	requested, granted bool
	request            stamp
	// witnesses is who was present when it was granted.
	witnesses set[string]
}

func (o *oracle) moveFloor(m *member, event chat.Event) {
	m.floor = floor{
		requested: event.State != chat.FloorReleased, granted: event.State == chat.FloorGranted,
		request: stamp{event.Lamport, m.id}, witnesses: m.present,
	}
	if !m.floor.granted {
		return
	}
	o.coverage.Grants++
	for _, other := range o.members {
		switch theirs := other.floor; {
		case !m.present[other.nick]:
		case theirs.granted && theirs.witnesses[m.nick]:
			o.failf("%s is granted the floor while %s has it, and each knew of the other", m.nick, other.nick)
		case theirs.requested && theirs.request.before(m.floor.request):
			o.failf("%s is granted the floor, though %s asked first", m.nick, other.nick)
		}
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
