package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// enqueue hands a post to the discipline.
func (m *Member) enqueue(p *wire.Post) {
	m.waiting.Add(m.now, p.Stamped(), p)
	m.deliver(m.queue.Receive(p.Stamped()))
	m.reportWait(p.Stamped())
}

// deliver shows what the discipline has let through.
func (m *Member) deliver(deliveries []ordering.Delivery) {
	for _, delivery := range deliveries {
		entry := m.waiting.Remove(delivery.Post)
		m.logs.MarkDone(entry.Post)
		event := m.emitAbout(EventDeliver, entry.Post)
		m.names.addDelivery(event, entry.Post, delivery)
		m.record(entry.Post, event)
		m.queue.Witness(m.register.Delivered(entry.Post, entry.Arrived))
	}
	m.queue.Witness(m.register.ApplyReady(m.now, func(p *wire.Post) bool { return len(m.queue.Missing(p.Stamped())) == 0 }))
}

// record adds a deliver or conflict event to the history.
func (m *Member) record(p *wire.Post, event *Event) {
	event.Position = m.deliveries.Append(deliveries.Entry{
		Post: p, At: m.now, Violation: event.Violation, Overtook: event.Missing, Late: event.Late, Conflict: event.Kind == EventConflict,
	})
}

func (m *Member) showConflict(p *wire.Post) {
	event := m.names.conflictEvent(p)
	m.record(p, &event)
	m.emit(event)
	m.queue.Witness(m.register.Apply(p))
}

// reportWait says what a post needs, if the discipline has kept it.
func (m *Member) reportWait(stamped *ordering.Post) {
	entry, waits := m.waiting.Get(stamped)
	if !waits {
		return
	}
	event := Event{Kind: EventWait, ID: m.names.id(entry.Post), Ref: m.names.ref(entry.Post), Own: entry.From == selfSite}
	event.Missing, event.Awaiting = needs(m.queue, m.names, stamped)
	m.emit(event)
}

// needs returns the posts and the promises that a waiting post lacks.
func needs(queue *ordering.Queue, names names, p *ordering.Post) (missing, awaiting []string) {
	gaps := queue.Missing(p)
	if queue.Mode() == ordering.FIFO {
		gaps = slices.DeleteFunc(gaps, func(gap ordering.Gap) bool { return gap.From != p.From })
	}
	awaiting = names.atAll(queue.Awaiting(p))
	slices.Sort(awaiting)
	return names.refs(gaps, selfSite), awaiting[:min(len(awaiting), maxListed)]
}

// conflict shows a post whose number its author has used before. Neither
// version's stamp can be trusted to end a wait, so if the other is waiting it
// is shown too, and posts that depend on the number go on.
func (m *Member) conflict(p *wire.Post) {
	if !p.Concerns(selfSite) {
		m.inform(m.names.at(p.From) + " has signed two different posts under one number; one is a direct message to someone else")
		return
	}
	m.posts.unseal(p)
	m.queue.Remember(p.Stamped())
	m.showConflict(p)
	id := p.ID(selfSite)
	if other := m.queue.Find(id); other != nil {
		m.discard(other)
	} else if !m.intake.wouldFragment(p) {
		m.deliver(m.queue.Discard(id))
	}
}

// discard shows a waiting post as a conflict in place of delivering it.
func (m *Member) discard(stamped *ordering.Post) {
	p := m.waiting.Remove(stamped).Post
	m.logs.MarkDone(p)
	m.showConflict(p)
	m.deliver(m.queue.Discard(stamped.ID(selfSite)))
}
