package chat

import (
	"errors"
	"fmt"
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// waiter is a post that the queue holds.
type waiter struct {
	*post
	// pins is the bundle that it keeps in memory, unless it is the member's own.
	pins *wire.Bundle
}

// expect notes a post that the queue will hand back as stamped.
func (m *Member) expect(stamped *ordering.Post, p *post) {
	w := waiter{p, p.bundle}
	m.waiting[stamped] = w
	m.charge(w, 1)
}

// dismiss is the end of a post's wait.
func (m *Member) dismiss(stamped *ordering.Post) *post {
	w := m.waiting[stamped]
	delete(m.waiting, stamped)
	m.charge(w, -1)
	w.author.done.Add(w.Seq, w.Seq)
	m.touch(w.author)
	return w.post
}

// charge adds a waiting post to its author's account, or takes it off. A bundle
// counts in full while any of its posts waits.
func (m *Member) charge(w waiter, sign int) {
	bytes := w.weight()
	if b := w.pins; b != nil {
		before := m.pinned[b]
		if m.pinned[b] += sign; before == 0 || m.pinned[b] == 0 {
			bytes += bundleWeight(b)
		}
		if m.pinned[b] == 0 {
			delete(m.pinned, b)
		}
	}
	w.author.waiting += sign
	w.author.waitingBytes += sign * bytes
	m.waitingBytes += sign * bytes
}

// deliver shows what the queue has let through.
func (m *Member) deliver(deliveries []ordering.Delivery) {
	for _, delivery := range deliveries {
		p := m.dismiss(delivery.Post)
		m.show(p, m.deliveryOf(p, delivery))
		if p.Content.Key != "" && p.From != selfSite && !m.values.light {
			m.values.unapplied = append(m.values.unapplied, p)
		} else {
			m.applyWrite(p)
		}
	}
	if len(deliveries) > 0 {
		m.applyReadyWrites()
	}
}

// reportWait says what a post needs, if the queue has kept it.
func (m *Member) reportWait(stamped *ordering.Post) {
	w, waits := m.waiting[stamped]
	if !waits {
		return
	}
	event := Event{Kind: EventWait, ID: w.id(), Ref: m.ref(w.post), Own: w.From == selfSite}
	event.Missing, event.Awaiting = m.needs(w.post)
	m.emit(event)
	m.changed = true
	if m.stallScan.IsZero() {
		m.stallScan = m.now.Add(stallScanPeriod)
	}
}

// needs returns the posts and the promises that a waiting post lacks.
func (m *Member) needs(p *post) (missing, awaiting []string) {
	gaps := m.queue.Missing(p.stamped())
	if m.queue.Mode() == ordering.FIFO {
		gaps = slices.DeleteFunc(gaps, func(gap ordering.Gap) bool { return gap.From != p.From })
	}
	awaiting = m.namesOf(m.queue.Awaiting(p.stamped()))
	slices.Sort(awaiting)
	return m.refs(gaps, m.self()), awaiting[:min(len(awaiting), maxListed)]
}

func (m *Member) cmdMode(argument string) error {
	mode := m.queue.Mode()
	if argument != "" {
		var err error
		if mode, err = ordering.ParseMode(argument); err != nil {
			return err
		}
	}
	m.emit(Event{Kind: EventMode, Mode: string(mode)})
	if mode != m.queue.Mode() {
		m.changed = true
		m.announceNow()
		m.updateAbsent(mode)
		m.deliver(m.queue.SetMode(mode))
	}
	return nil
}

func (m *Member) cmdSkip(ref string) error {
	waiting := m.queue.Waiting()
	if len(waiting) == 0 {
		return errors.New("no post is waiting")
	}
	if ref != "" {
		p, err := m.lookUp(ref)
		if err != nil {
			return m.skipAbsent(ref, err)
		}
		if p.author.done.Contains(p.Seq) {
			return fmt.Errorf("%s is not waiting: it has been delivered", ref)
		}
		if !p.author.had.Contains(p.Seq) {
			return m.skipAbsent(ref, fmt.Errorf("%s is in flight, and nothing waits for it", ref))
		}
		waiting = []*ordering.Post{p.stamped()}
	}
	m.inform("Giving up the wait. What is shown too early is marked")
	for _, stamped := range waiting {
		m.deliver(m.queue.Skip(stamped.ID(selfSite)))
	}
	return nil
}

// skipAbsent gives up a post that others wait for. It returns otherwise if the
// ref names no such post.
func (m *Member) skipAbsent(ref string, otherwise error) error {
	id, err := m.parseRef(ref)
	if err != nil {
		return otherwise
	}
	for stamped := range m.waiting {
		for _, gap := range m.queue.Missing(stamped) {
			if gap.Stream == id.Stream && gap.First <= id.N && id.N <= gap.Last {
				gap.First, gap.Last = id.N, id.N
				m.inform("No longer waiting for " + ref)
				m.changed = true
				m.deliver(m.queue.GiveUp(gap))
				return nil
			}
		}
	}
	return otherwise
}
