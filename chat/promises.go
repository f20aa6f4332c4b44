package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/absentees"
	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// promise raises the member's Lamport clock to a time and tells everyone, so
// that those in total mode, and those who want the floor, know that it will
// stamp nothing earlier. Members do this whatever their own mode.
func (m *Member) promise(time clock.Lamport) {
	if told := m.presence.Announced(); time > told && m.queue.Witness(time) > told {
		m.presence.AnnounceNow(m.now)
	}
}

// promiseOnReceipt spares total mode the round of asking.
func (m *Member) promiseOnReceipt(p *wire.Post) {
	if m.queue.Mode() != ordering.Total && !m.presence.AnyIn(ordering.Total) {
		return
	}
	m.promise(p.Lamport)
	if !m.roster.At(p.From).Present() {
		m.absentees.Invalidate()
	}
}

// takePromise acts on a peer's new status.
func (m *Member) takePromise(from *presence.Peer) {
	status := from.Status()
	if from.Mode() == ordering.Total || m.queue.Mode() == ordering.Total {
		m.promise(clock.Lamport(status.Lamport))
	}
	m.promise(floor.Reply(floorPeer(from)))
	// Most digests list no absent author, and then the others need no new look.
	absent := func(id wire.AuthorID) bool { return m.presence.Of(id) == nil && id != m.roster.Self().ID() }
	if m.absentees.Any() || (m.repair.Ahead(from.Author()) && slices.ContainsFunc(status.Digest.Authors, absent)) {
		m.awaitAbsentees(m.queue.Mode())
	}
	m.deliver(m.queue.Await(m.roster.ByID(from.Author()).Site(), promiseIn(status, m.roster.Self())))
}

func promiseIn(status *wire.Status, to *roster.Author) ordering.Promise {
	return ordering.Promise{
		Lamport: clock.Lamport(status.Lamport), Broadcasts: min(status.Sent.GetBroadcasts(), wire.MaxCount), Directs: status.Sent.DirectsTo(to.ID()),
	}
}

// awaitAbsentees has total order wait for exactly those absent authors whose
// posts repair is about to bring.
func (m *Member) awaitAbsentees(mode ordering.Mode) {
	await, forget := m.absentees.Update(m.now, func() (coming []absentees.Author) {
		if mode != ordering.Total || !m.repair.On() {
			return nil
		}
		// An author of whom nothing has come holds everything up, so one is enough.
		unheard := false
		for peer := range m.presence.Authors {
			if !m.repair.Ahead(peer) {
				continue
			}
			for _, want := range m.repair.Wants(peer) {
				a := m.roster.ByID(want.Author)
				if first := a == nil || !a.Posted() && !a.Present(); first && unheard {
					continue
				} else if first {
					a, unheard = m.roster.Mention(want.Author), true
				}
				if a != nil {
					coming = append(coming, a)
				}
			}
		}
		return coming
	})
	for _, site := range await {
		m.deliver(m.queue.Await(site, ordering.Promise{}))
	}
	for _, site := range forget {
		m.deliver(m.queue.Forget(site))
	}
}
