package chat

import (
	"errors"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/poll"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// startPoll puts a question to every member present, in the order of their names.
func (m *Member) startPoll(p *poll.Poll) error {
	if m.polls.Full() {
		return errors.New("too many questions to the room are still open")
	}
	var members []poll.Member
	for id := range m.presence.Authors {
		members = append(members, m.roster.ByID(id))
	}
	slices.SortFunc(members, func(a, b poll.Member) int { return strings.Compare(a.Name(), b.Name()) })
	p.ID = m.random.Uint64()
	m.polls.Start(m.now, p, members)
	if p.Marker {
		m.onMarkers([]*wire.Marker{{Id: p.ID, LifeMs: uint32(p.Left(m.now).Milliseconds())}})
	}
	m.tickPolls()
	return nil
}

func (m *Member) tickPolls() {
	if !deadline.Due(m.polls.Deadline(), m.now) {
		return
	}
	m.finishPolls()
	queries, debts := m.polls.Due(m.now, m.presence.Keys)
	for _, query := range queries {
		m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Query{Query: query.Query}}, m.presence.Of(query.To).Key())
	}
	for _, debt := range debts {
		m.onQuery(debt.To, debt.Query)
	}
}

func (m *Member) finishPolls() {
	for _, p := range m.polls.Finished(m.now) {
		if p.Key == "" {
			m.emit(snapshotEvent(m.names, p))
		} else {
			event := freshReadEvent(m.register, m.names, p)
			m.queue.Witness(clock.Lamport(event.Lamport)) // the member's next write must beat what it has read
			m.emit(event)
		}
	}
}

func (m *Member) onQuery(from Key, query *wire.Query) {
	var answer *wire.Answer
	switch {
	case query.Key != "":
		answer = &wire.Answer{Write: m.register.Get(query.Key)}
	case query.AfterMs > 0:
		m.polls.Owe(m.now, from, query)
		return
	case query.MarkerMs > 0:
		answer = m.markers.See(m.now, &wire.Marker{Id: query.Id, LifeMs: query.MarkerMs}, m.snapshot)
	default:
		answer = m.snapshot()
	}
	answer.Id = query.Id
	m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Answer{Answer: answer}}, from)
}

// silent names those who did not answer a poll.
func silent(p *poll.Poll) []string {
	var names []string
	for _, q := range p.Asked {
		if q.Answer == nil {
			names = append(names, q.Member.Name())
		}
	}
	return names
}
