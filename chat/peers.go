package chat

import (
	"errors"

	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// status returns what the member tells the others about itself.
func (m *Member) status() *wire.Status {
	self, past := m.roster.Self(), m.queue.Past()
	status := &wire.Status{
		Incarnation: m.outbox.State().Incarnation, Nick: self.Nick(), Mode: string(m.queue.Mode()), SealKey: self.SealKey(),
		Lamport: uint64(past.Lamport), Sent: sentCounts(m.roster, past), Floor: uint64(m.floor.Requested()),
		ReadsShort: true, Digest: m.logs.Digest(), InFlight: m.faults.Runs(), Lost: lostRuns(m.roster, m.queue),
	}
	for _, request := range floor.Relay(floorPeers(m.presence)) {
		status.FloorRequests = append(status.FloorRequests, &wire.FloorRequest{Author: request.Author, Lamport: uint64(request.Time)})
	}
	return status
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
	if err := status.Open(from.Status()); errors.Is(err, wire.ErrMissedStatus) {
		m.presence.AskForStatus(from)
		return nil
	} else if err != nil {
		return err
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
		m.reportRenamings(m.roster.SetPresent(m.now, a, true))
		m.deliver(m.queue.Await(a.Site(), ordering.Promise{})) // until its promise has been read
	}
	if status.Floor != from.Status().GetFloor() {
		m.presence.AnnounceSoon(m.now) // to relay it
	}
	m.presence.Accept(from, a.ID(), pulse)
	m.reportRenamings(m.roster.Learn(a, tidyNick(status.Nick), status.SealKey, status.Digest.Prefix(a.ID())))
	if joins {
		m.emit(Event{Kind: EventPeer, Member: a.Hex(), Nick: a.Name(), State: PeerJoined})
	}
	m.repair.OnDigest(m.now, a.ID(), status.Digest)
	readOwnLog(m, a, status)
	m.takePromise(from)
	return nil
}

// readOwnLog acts on what a peer's status says of the member's own posts.
func readOwnLog(m *Member, peer *roster.Author, status *wire.Status) {
	self, own := m.roster.Self().ID(), ownLog(m)
	m.outbox.NoteShared(status.Digest.Covers(self, own.Had))
	claimed := max(logs.Log{Had: status.Digest.Had(self)}.Top(), logs.Log{Had: wire.RunsOf(status.InFlight, self, false)}.Top())
	if m.startup.OnClaim(m.now, claimed, own.Top()) {
		m.inform(peer.Name() + " has later posts of yours than this store: fetching them before you post")
	}
	if own.Top() > 0 && claimed == 0 && !m.shutOut && m.roster.Overfull(len(status.Digest.Authors)) {
		m.shutOut = true
		m.emit(Event{Kind: EventError, Message: "the room is full, and " + peer.Name() + " takes none of your posts: they stay in your store"})
	}
}

// depart ends a peer's presence, if it has one.
func (m *Member) depart(p *presence.Peer) {
	if !p.Present() {
		return
	}
	a := m.roster.ByID(p.Author())
	if p.Status().Floor > 0 {
		m.presence.AnnounceSoon(m.now)
	}
	m.presence.Depart(p)
	m.emit(Event{Kind: EventPeer, Member: a.Hex(), Nick: a.Name(), State: PeerLeft})
	m.reportRenamings(m.roster.SetPresent(m.now, a, false))
	m.repair.Forget(m.now, a.ID())
	m.absentees.Add(a)
	m.awaitAbsentees(m.queue.Mode())
	m.finishPolls()
}
