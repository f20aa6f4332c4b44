package chat

import (
	"errors"
	"fmt"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

var errRoomFull = fmt.Errorf("the room is full: it takes %d authors", maxAuthors)

// admit returns the author with a key that has proved itself, by a signature
// or over a link.
func (m *Member) admit(key []byte, incarnation uint64) (*author, error) {
	id := wire.IDOf(key, incarnation)
	a := m.byID[id]
	switch {
	case a != nil && a.key != nil && string(a.key) != string(key):
		return nil, errors.New("a key that claims another author's id")
	case a == nil && len(m.authors)-m.rumoured-len(m.posters) >= maxVisitors:
		oldest := m.oldestVisitor()
		if oldest == nil {
			return nil, errRoomFull
		}
		m.batch.State = append(m.batch.State, StateRecord{Key: authorKey(oldest)})
		oldest.unsaved = false
		a = m.replace(oldest, id)
	case a == nil:
		a = m.intern(id)
	}
	if a.key == nil {
		m.setKey(a, key)
		a.seen = m.now
		m.touch(a)
	}
	return a, nil
}

// oldestVisitor returns the longest absent of those who left no trace in a stamp.
func (m *Member) oldestVisitor() *author {
	var oldest *author
	for _, a := range m.authors {
		if a.key != nil && !a.named && a.peer == nil && (oldest == nil || a.seen.Before(oldest.seen)) {
			oldest = a
		}
	}
	return oldest
}

// rumour returns an author that is named by someone else, or nil if there is
// no room for another.
func (m *Member) rumour(id wire.AuthorID) *author {
	a := m.byID[id]
	if a == nil {
		if m.rumoured >= maxRumoured {
			return nil
		}
		a = m.intern(id)
	}
	if !a.named {
		a.named = true
		m.touch(a)
	}
	return a
}

// sitesOf returns the sites of the authors that a bundle names. It fails if the
// bundle depends on a broadcast by one for whom there is no room. Repair brings
// an honest bundle back after those broadcasts, when their author is known.
func (m *Member) sitesOf(b *wire.Bundle) ([]int, bool) {
	sites := make([]int, len(b.Signed.Authors))
	for i, id := range b.Signed.Authors {
		if a := m.rumour(id); a != nil {
			sites[i] = a.site
		} else if sites[i] = wire.NoSite; b.Signed.Counts[i] > 0 {
			return nil, false
		}
	}
	for _, entry := range b.Entries {
		for i := 0; i < len(entry.VectorSteps); i += 2 {
			if sites[entry.VectorSteps[i]] == wire.NoSite {
				return nil, false
			}
		}
	}
	return sites, true
}

// learn takes an author's nick and seal key from something that it said when
// its log had a certain length.
func (m *Member) learn(a *author, nick string, sealKey []byte, logLength uint64) {
	if a.sealKey == nil && len(sealKey) == wire.SealKeySize {
		a.sealKey = sealKey
		m.touch(a)
	}
	if a.site == selfSite || logLength < a.nickSeq {
		return
	}
	a.nickSeq = logLength
	if nick != a.nick {
		m.rename(a, tidyNick(nick))
	}
}

func (m *Member) rename(a *author, nick string) {
	if nick == a.nick {
		return
	}
	newcomer := a.nick == ""
	for _, change := range m.setNick(a, nick) {
		if !newcomer || change.author != a {
			m.emit(Event{Kind: EventNick, Member: change.author.hex, Nick: change.author.name, Was: change.was})
		}
	}
	m.touch(a)
}
