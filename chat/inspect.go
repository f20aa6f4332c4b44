package chat

import (
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/ordering"
)

// maxWaitsInView is more than any screen shows.
const maxWaitsInView = 64

// View returns a copy of what the member knows now.
func (m *Member) View() View {
	past := m.queue.Past()
	view := View{
		Room: m.room.Name, Nick: m.self().name, Private: m.room.private(), Mode: m.queue.Mode(), Repair: !m.repair.off,
		Topic: m.values.byKey[topicKey].GetValue(), LightValues: m.values.light, Faults: m.faultLines(),
		Clock: m.counts(past.Broadcasts), Directs: m.matrix(past.Directs), WaitingCount: len(m.waiting),
		Fetched: m.repair.fetched, Behind: m.repair.behind, Deliveries: m.position, Rejected: m.rejected,
	}
	if view.Shared = m.outbox.shared; m.presence.count > 0 {
		view.Stable = m.stable(m.self())
	}
	for _, key := range slices.Sorted(maps.Keys(m.values.byKey)) {
		view.Values = append(view.Values, m.valueOf(key, m.values.byKey[key]))
	}
	for _, a := range m.posters {
		if n := m.queue.Delivered(ordering.Stream{From: a.site}); n > 0 {
			view.Delivered = append(view.Delivered, Count{a.name, n})
		}
	}
	claims := m.claims()
	for _, a := range m.members() {
		view.Members = append(view.Members, m.memberView(a, claims))
	}
	waiting := m.queue.Waiting()
	for _, stamped := range waiting[:min(len(waiting), maxWaitsInView)] {
		p := m.waiting[stamped].post
		event := m.eventOf(EventWait, p)
		event.At, event.Room, event.Time, event.Ignored = view.Nick, view.Room, p.arrived, p.author.ignored
		event.Missing, event.Awaiting = m.needs(p)
		view.Waiting = append(view.Waiting, event)
	}
	return view
}

func (m *Member) memberView(a *author, claims []claim) MemberView {
	self := a.site == selfSite
	view := MemberView{Name: a.name, Self: self, Present: self || a.peer != nil, Ignored: a.ignored, InFlight: int(a.inFlight.Len())}
	for _, f := range m.injector.faults {
		if f.actsOn(a) {
			view.Faults = append(view.Faults, string(f.kind)+f.settings())
		}
	}
	switch place := slices.IndexFunc(claims, func(c claim) bool { return c.author == a }); {
	case place == 0 && (!self || m.floor.granted):
		view.Floor = FloorGranted
	case place >= 0:
		view.Floor = FloorRequested
	}
	if !view.Present {
		return view
	}
	if view.Mode = m.queue.Mode(); !self {
		view.Mode = a.peer.mode()
	}
	for _, of := range m.authors {
		has := of.had.Prefix()
		if !self {
			has = a.peer.prefix(of.id)
		}
		if has > 0 {
			view.Has = append(view.Has, Count{of.name, has})
		}
	}
	return view
}
