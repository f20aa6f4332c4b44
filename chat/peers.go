package chat

import (
	"errors"

	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// status returns what the member tells the others about itself.
func (m *Member) status() *wire.Status {
	self, past := m.roster.Self(), m.queue.Past()
	return &wire.Status{
		Incarnation: m.outbox.State().Incarnation, Nick: self.Nick(), Mode: string(m.queue.Mode()), SealKey: self.SealKey(),
		Lamport: uint64(past.Lamport), Sent: sentCounts(m.roster, past), Floor: uint64(m.floor.Requested()), Digest: m.logs.Digest(),
	}
}

// sentCounts counts the member's own posts in its past, by stream.
func sentCounts(r *roster.Roster, past ordering.Stamp) *wire.Sent {
	sent := &wire.Sent{Broadcasts: past.Broadcasts.Get(selfSite)}
	for _, cell := range past.Directs {
		if cell.From == selfSite {
			sent.Recipients, sent.Directs = append(sent.Recipients, r.At(cell.To).ID()), append(sent.Directs, cell.Count)
		}
	}
	return sent
}

func (m *Member) onPulse(from *presence.Peer, pulse *wire.Pulse) error {
	switch m.presence.OnPulse(m.now, from, pulse) {
	case presence.Goodbye:
		m.depart(from)
	case presence.NewStatus:
		return m.onStatus(from, pulse)
	}
	return nil
}

// onStatus hands a peer's new status to each part that reads some of it.
func (m *Member) onStatus(from *presence.Peer, pulse *wire.Pulse) error {
	status, key := pulse.Status, from.Key()
	if !status.WellFormed(m.roster.Limits().Posters) {
		return errors.New("a malformed status")
	}
	if from.Present() && status.Incarnation != from.Status().Incarnation {
		m.depart(from)
	}
	a, joins := m.roster.ByID(from.Author()), !from.Present()
	if joins {
		var err error
		if a, err = m.admit(key[:], status.Incarnation); err != nil {
			return err
		}
		if a.IsSelf() {
			return errors.New("another process is running with this member's key")
		}
		m.roster.SetPresent(m.now, a, true)
	}
	m.presence.Accept(from, a.ID(), pulse)
	m.reportRenamings(m.roster.Learn(a, tidyNick(status.Nick), status.SealKey, status.Digest.Prefix(a.ID())))
	if joins {
		m.emit(Event{Kind: EventPeer, Member: a.Hex(), Nick: a.Name(), State: PeerJoined})
	}
	m.repair.OnDigest(m.now, a.ID(), status.Digest)

	self := m.roster.Self().ID()
	own := m.logs.Of(self)
	m.outbox.NoteShared(min(status.Digest.Prefix(self), own.Top()))
	if !m.startup.Over() && hasLaterPosts(status, self, own) && m.startup.Recover(m.now) {
		m.inform(a.Name() + " has later posts of yours than this store: fetching them before you post")
	}
	m.takePromise(from)
	return nil
}

// hasLaterPosts reports whether a peer has more of an author's log than this member.
func hasLaterPosts(peer *wire.Status, author wire.AuthorID, log logs.Log) bool {
	return logs.Log{Had: peer.Digest.Had(author)}.Top() > log.Top()
}

// depart ends a peer's presence, if it has one.
func (m *Member) depart(p *presence.Peer) {
	if !p.Present() {
		return
	}
	a := m.roster.ByID(p.Author())
	m.presence.Depart(p)
	m.roster.SetPresent(m.now, a, false)
	m.emit(Event{Kind: EventPeer, Member: a.Hex(), Nick: a.Name(), State: PeerLeft})
	m.repair.Forget(m.now, a.ID())
	m.absentees.Add(a)
	m.awaitAbsentees(m.queue.Mode())
	m.finishPolls()
}
