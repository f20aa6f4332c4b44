package chat

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// absentees are the authors that total mode waits for although they are not
// present: a newcomer must have their old posts before it can sort its history.
type absentees struct {
	authors []*author
	// stale says that the list must be worked out again.
	stale bool
	// until, after a restart, is how long the former company has to reappear.
	until time.Time
}

// promise raises the member's Lamport clock to a time and tells everyone, so
// that those in total mode, and those who want the floor, know that it will
// stamp nothing earlier. Members do this whatever their own mode.
func (m *Member) promise(time clock.Lamport) {
	if time > m.presence.promised && m.queue.Witness(time) > m.presence.promised {
		m.changed = true
		m.announceNow()
	}
}

// witnessFor promises on receipt of a post, which spares total mode the round
// of asking.
func (m *Member) witnessFor(p *post) {
	if m.queue.Mode() == ordering.Total || m.presence.inMode[ordering.Total] > 0 {
		m.promise(p.Lamport)
		m.absent.stale = m.absent.stale || p.author.peer == nil
	}
}

// takePromise acts on a peer's new status.
func (m *Member) takePromise(from *peer) {
	status := from.status
	if from.mode() == ordering.Total || m.queue.Mode() == ordering.Total {
		m.promise(clock.Lamport(status.Lamport))
	}
	m.promise(clock.Lamport(status.Floor))
	if len(m.absent.authors) > 0 || (from.ahead && m.namesAbsent(from)) {
		m.updateAbsent(m.queue.Mode())
	}
	m.deliver(m.queue.Await(from.author.site, ordering.Promise{
		Lamport:    clock.Lamport(status.Lamport),
		Broadcasts: status.Sent.GetBroadcasts(),
		Directs:    directsTo(status.Sent, m.self()),
	}))
}

// namesAbsent reports whether a peer's digest has an author who is not present.
// Most have none, and then there is no need to look at every peer's again.
func (m *Member) namesAbsent(p *peer) bool {
	return slices.ContainsFunc(p.status.Digest.Authors, func(id wire.AuthorID) bool {
		a := m.byID[id]
		return a == nil || (a.peer == nil && a.site != selfSite)
	})
}

// stopAwaiting is for a member that has left.
func (m *Member) stopAwaiting(a *author) {
	m.absent.authors = append(m.absent.authors, a)
	m.updateAbsent(m.queue.Mode())
}

// awaitFormerCompany keeps a restarted member from delivering posts
// just because it has met nobody yet.
func (m *Member) awaitFormerCompany(patience time.Duration) {
	m.absent.until = m.now.Add(patience)
	for _, a := range m.authors[selfSite+1:] {
		if a.key != nil {
			m.absent.authors = append(m.absent.authors, a)
			m.queue.Await(a.site, ordering.Promise{})
		}
	}
}

func (m *Member) awaitAbsent() {
	if m.absent.stale || m.due(m.absent.until) {
		m.updateAbsent(m.queue.Mode())
	}
}

// updateAbsent awaits exactly those absent authors whose posts repair is about
// to bring.
func (m *Member) updateAbsent(mode ordering.Mode) {
	before := m.absent.authors
	if m.now.Before(m.absent.until) && slices.ContainsFunc(before, func(a *author) bool { return a.peer == nil }) {
		return
	}
	m.absent = absentees{}
	if mode == ordering.Total && !m.repair.off {
		for p := range m.present {
			if !p.ahead || p.failures >= unreliable {
				continue
			}
			for _, want := range m.wants(p) {
				if a := m.rumour(want.Author); a != nil && a.peer == nil && !slices.Contains(m.absent.authors, a) {
					m.absent.authors = append(m.absent.authors, a)
				}
			}
		}
	}
	for _, a := range m.absent.authors {
		m.deliver(m.queue.Await(a.site, ordering.Promise{}))
	}
	for _, a := range before {
		if a.peer == nil && !slices.Contains(m.absent.authors, a) {
			m.deliver(m.queue.Forget(a.site))
		}
	}
}
