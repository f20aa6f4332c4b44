package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/piggyback"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// maxWaitsInView is more than any screen shows.
const maxWaitsInView = 64

// View returns a copy of what the member knows now.
func (m *Member) View() View { return view(m, true) }

// Glance is View without the Has of its members, whose cost is the square of
// their number.
func (m *Member) Glance() View { return view(m, false) }

func view(m *Member, withHas bool) View {
	self, past := m.roster.Self(), m.queue.Past()
	view := View{
		Room: m.room.Name, Nick: self.Name(), Private: m.room.private(), Mode: m.queue.Mode(), Repair: m.repair.On(),
		Topic: m.register.Get(topicKey).GetValue(), LightValues: m.register.Light(), Faults: describeFaults(m.faults.Rules()),
		Clock: m.names.counts(past.Broadcasts), Directs: m.names.matrix(past.Directs), WaitingCount: m.waiting.Len(),
		Shared: m.outbox.State().Shared, Deliveries: m.deliveries.Len(), Rejected: m.rejected,
	}
	view.Fetched, view.Behind = m.repair.Progress()
	if m.presence.Count() > 0 {
		view.Stable = piggyback.Stable(self.ID(), m.logs.Had, m.presence.Digests())
	}
	for _, key := range m.register.Keys() {
		view.Values = append(view.Values, m.names.value(key, m.register.Get(key)))
	}
	for _, id := range m.logs.Authors() {
		a := m.roster.ByID(id)
		if n := m.queue.Delivered(ordering.Stream{From: a.Site()}); n > 0 {
			view.Delivered = append(view.Delivered, Count{a.Name(), n})
		}
	}
	requests := m.floor.Queue(floorPeers(m.presence))
	for _, request := range requests {
		view.FloorQueue = append(view.FloorQueue, Count{m.names.of(request.Author), uint64(request.Time)})
	}
	for _, a := range listMembers(m) {
		view.Members = append(view.Members, memberView(m, a, requests, withHas))
	}
	waiting := m.queue.Waiting()
	for _, entry := range m.waiting.Of(waiting[:min(len(waiting), maxWaitsInView)]) {
		event := m.names.event(EventWait, entry.Post)
		event.At, event.Room, event.Time, event.Ignored = view.Nick, view.Room, entry.Arrived, m.roster.At(entry.From).Ignored()
		event.Missing, event.Awaiting = needs(m.queue, m.names, entry.Stamped())
		view.Waiting = append(view.Waiting, event)
	}
	return view
}

func memberView(m *Member, a *roster.Author, requests []floor.Request, withHas bool) MemberView {
	view := MemberView{
		Name: a.Name(), Self: a.IsSelf(), Present: a.IsSelf() || a.Present(), Ignored: a.Ignored(), InFlight: int(m.faults.InFlight(a.ID()).Len()),
	}
	for _, rule := range m.faults.Rules() {
		if rule.ActsOn(a) {
			view.Faults = append(view.Faults, string(rule.Kind)+faultSettings(rule))
		}
	}
	switch place := slices.IndexFunc(requests, func(r floor.Request) bool { return r.Author == a.ID() }); {
	case place == 0 && (!view.Self || m.floor.Held()):
		view.Floor = FloorGranted
	case place >= 0:
		view.Floor = FloorRequested
	}
	if !view.Present {
		return view
	}
	prefix := func(author wire.AuthorID) uint64 { return m.logs.Had(author).Prefix() }
	view.Mode = m.queue.Mode()
	if peer := m.presence.Of(a.ID()); peer != nil {
		view.Mode, prefix = peer.Mode(), peer.Status().Digest.Prefix
	}
	if !withHas {
		return view
	}
	for _, of := range m.roster.All() {
		if has := prefix(of.ID()); has > 0 {
			view.Has = append(view.Has, Count{of.Name(), has})
		}
	}
	return view
}
