package chat

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

const (
	queryRetry    = 400 * time.Millisecond
	queryPatience = 5 * time.Second
)

// queries are the questions put to every member present: fresh reads and snapshots.
type queries struct {
	open []*query
	// at is when one is next to be repeated, given up or answered.
	at time.Time
}

type query struct {
	id uint64
	// key is empty for a snapshot.
	key     string
	stagger time.Duration
	own     *wire.Answer
	asked   []*question
}

// question is a query as put to one member.
type question struct {
	author           *author
	answerAt, sendAt time.Time
	answer           *wire.Answer
}

// pendingSnapshot is a snapshot that a peer wants taken later.
type pendingSnapshot struct {
	id uint64
	at time.Time
}

func (m *Member) ask(q *query) error {
	if len(m.queries.open) >= maxOpenQueries {
		return errors.New("too many questions to the room are still open")
	}
	q.id = m.random.Uint64()
	for p := range m.present {
		q.asked = append(q.asked, &question{author: p.author, sendAt: m.now})
	}
	slices.SortFunc(q.asked, func(a, b *question) int { return strings.Compare(a.author.name, b.author.name) })
	for i, asked := range q.asked {
		asked.answerAt = m.now.Add(time.Duration(i+1) * q.stagger)
	}
	m.queries.open = append(m.queries.open, q)
	m.queries.at = m.now
	m.tickQueries()
	return nil
}

func (m *Member) awaited(asked *question) bool {
	return asked.answer == nil && asked.author.peer != nil && !m.due(asked.answerAt.Add(queryPatience))
}

func (q *query) silent() []string {
	var names []string
	for _, asked := range q.asked {
		if asked.answer == nil {
			names = append(names, asked.author.name)
		}
	}
	return names
}

func (m *Member) tickQueries() {
	if !m.due(m.queries.at) {
		return
	}
	m.finishQueries()
	next := time.Time{}
	for _, q := range m.queries.open {
		for _, asked := range q.asked {
			if !m.awaited(asked) {
				continue
			}
			if m.due(asked.sendAt) {
				asked.sendAt = m.now.Add(queryRetry)
				query := &wire.Query{Id: q.id, Key: q.key, AfterMs: uint32(max(asked.answerAt.Sub(m.now), 0).Milliseconds())}
				m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Query{Query: query}}, asked.author.peer)
			}
			next = earliest(next, asked.sendAt)
		}
	}
	for _, p := range m.presence.peers {
		if pending := p.snapshot; pending != nil && m.due(pending.at) {
			p.snapshot = nil
			m.answer(p, pending.id, m.snapshot())
		} else if pending != nil {
			next = earliest(next, pending.at)
		}
	}
	m.queries.at = next
}

func (m *Member) finishQueries() {
	m.queries.open = slices.DeleteFunc(m.queries.open, func(q *query) bool {
		switch {
		case slices.ContainsFunc(q.asked, m.awaited):
			return false
		case q.key == "":
			m.finishSnapshot(q)
		default:
			m.finishFreshRead(q)
		}
		return true
	})
}

func (m *Member) onQuery(from *peer, query *wire.Query) {
	switch {
	case query.Key != "":
		m.answer(from, query.Id, &wire.Answer{Write: m.values.byKey[query.Key]})
	case query.AfterMs == 0:
		m.answer(from, query.Id, m.snapshot())
	case from.snapshot == nil || from.snapshot.id != query.Id:
		from.snapshot = &pendingSnapshot{query.Id, m.now.Add(time.Duration(query.AfterMs) * time.Millisecond)}
		m.queries.at = earliest(m.queries.at, from.snapshot.at)
	}
}

func (m *Member) answer(to *peer, id uint64, answer *wire.Answer) {
	answer.Id = id
	m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Answer{Answer: answer}}, to)
}

func (m *Member) onAnswer(from *peer, answer *wire.Answer) {
	for _, q := range m.queries.open {
		for _, asked := range q.asked {
			if q.id == answer.Id && asked.author == from.author && asked.answer == nil {
				asked.answer = answer
			}
		}
	}
	m.finishQueries()
}
