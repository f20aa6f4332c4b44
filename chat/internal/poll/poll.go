// Package poll puts a question to every member present, and gathers the
// answers. Fresh reads and snapshots are polls.
//
// A question is repeated until it is answered, its member leaves or its time is
// up, so a poll always ends.
package poll

import (
	"iter"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

const (
	retry    = 400 * time.Millisecond
	patience = 5 * time.Second
	maxOpen  = 64
)

// Member is someone to ask.
type Member interface {
	ID() wire.AuthorID
	Name() string
	Present() bool
}

// Poll is one question to the room.
type Poll struct {
	ID uint64
	// Key names the value to read. It is empty for a snapshot.
	Key string
	// Stagger is how long after the one before each member is to answer.
	Stagger time.Duration
	// Own is the asker's own snapshot, and Marker is set if that is coordinated.
	Own    *wire.Answer
	Marker bool
	Asked  []*Question
}

// Left returns how long the poll may still stay open.
func (p *Poll) Left(now time.Time) time.Duration {
	if len(p.Asked) == 0 {
		return 0
	}
	return p.Asked[len(p.Asked)-1].answerAt.Add(patience).Sub(now)
}

// Question is a poll as put to one member. Answer is nil if none has come.
type Question struct {
	Member           Member
	Answer           *wire.Answer
	answerAt, sendAt time.Time
}

func (q *Question) awaited(now time.Time) bool {
	return q.Answer == nil && q.Member.Present() && now.Before(q.answerAt.Add(patience))
}

// Polls holds a member's open polls, and the answers that it owes. Its zero
// value has none.
type Polls struct {
	open []*Poll
	owed map[[32]byte]owed
	// at is when something is next to be repeated, given up or answered.
	at time.Time
}

// owed is a snapshot that a peer wants taken later.
type owed struct {
	query *wire.Query
	at    time.Time
}

// Full reports whether too many polls are open to start another.
func (all *Polls) Full() bool { return len(all.open) >= maxOpen }

// Len counts the open polls.
func (all *Polls) Len() int { return len(all.open) }

// Start opens a poll of some members, in the order given.
func (all *Polls) Start(now time.Time, poll *Poll, members []Member) {
	for i, member := range members {
		poll.Asked = append(poll.Asked, &Question{Member: member, sendAt: now, answerAt: now.Add(time.Duration(i+1) * poll.Stagger)})
	}
	all.open, all.at = append(all.open, poll), now
}

// OnAnswer takes a member's first answer to a poll.
func (all *Polls) OnAnswer(from wire.AuthorID, answer *wire.Answer) {
	for _, poll := range all.open {
		for _, q := range poll.Asked {
			if poll.ID == answer.Id && q.Member.ID() == from && q.Answer == nil {
				q.Answer = answer
			}
		}
	}
}

// Finished closes and returns the polls that wait for nobody.
func (all *Polls) Finished(now time.Time) (finished []*Poll) {
	all.open = slices.DeleteFunc(all.open, func(poll *Poll) bool {
		if slices.ContainsFunc(poll.Asked, func(q *Question) bool { return q.awaited(now) }) {
			return false
		}
		finished = append(finished, poll)
		return true
	})
	return finished
}

// Owe notes a query that is to be answered after its delay. A peer can be owed
// one answer at a time.
func (all *Polls) Owe(now time.Time, peer [32]byte, query *wire.Query) {
	if known, owes := all.owed[peer]; owes && known.query.Id == query.Id {
		return
	}
	if all.owed == nil {
		all.owed = map[[32]byte]owed{}
	}
	all.owed[peer] = owed{
		query: &wire.Query{Id: query.Id, MarkerMs: query.MarkerMs - min(query.MarkerMs, query.AfterMs)},
		at:    now.Add(time.Duration(query.AfterMs) * time.Millisecond),
	}
	all.at = deadline.Earliest(all.at, all.owed[peer].at)
}

// Forget is for a peer whose link is gone.
func (all *Polls) Forget(peer [32]byte) { delete(all.owed, peer) }

// Query is a question to send.
type Query struct {
	To wire.AuthorID
	*wire.Query
}

// Debt is a query to answer now.
type Debt struct {
	To [32]byte
	*wire.Query
}

// Due returns the questions to send, or send again, and the answers to give.
func (all *Polls) Due(now time.Time, links iter.Seq[[32]byte]) (queries []Query, debts []Debt) {
	all.at = time.Time{}
	for _, poll := range all.open {
		for _, q := range poll.Asked {
			if !q.awaited(now) {
				continue
			}
			if deadline.Due(q.sendAt, now) {
				q.sendAt = now.Add(retry)
				query := &wire.Query{Id: poll.ID, Key: poll.Key, AfterMs: uint32(max(q.answerAt.Sub(now), 0).Milliseconds())}
				if poll.Marker {
					query.MarkerMs = uint32(poll.Left(now).Milliseconds()) + 1
				}
				queries = append(queries, Query{q.Member.ID(), query})
			}
			all.at = deadline.Earliest(all.at, q.sendAt)
		}
	}
	for peer := range links {
		if debt := all.owed[peer]; deadline.Due(debt.at, now) {
			delete(all.owed, peer)
			debts = append(debts, Debt{peer, debt.query})
		} else {
			all.at = deadline.Earliest(all.at, debt.at)
		}
	}
	return queries, debts
}

// Deadline returns when to call Finished and Due. It is zero at rest.
func (all *Polls) Deadline() time.Time { return all.at }
