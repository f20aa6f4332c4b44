package chat

import (
	"errors"

	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/repair"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Prefetch returns the request for the next page of repair, if one is due. It
// promises nothing, so a driver may send it ahead of Flush, and have the page
// made while the last one is being saved. Otherwise Flush returns it.
func (m *Member) Prefetch() []Packet {
	if m.repair.Expire(m.now) && m.absentees.Any() {
		m.absentees.Invalidate()
	}
	peer, fetch := m.repair.Next(m.now, m.presence.Authors)
	if fetch == nil {
		return nil
	}
	return []Packet{m.encode(PacketRepair, &wire.Packet{Kind: &wire.Packet_Fetch{Fetch: fetch}}, m.presence.Of(peer).Key())}
}

// onPage takes a page even if it is late: it is no less true for that.
func (m *Member) onPage(from *presence.Peer, packet *wire.Page) error {
	if !m.repair.On() {
		return nil
	}
	bundles, err := packet.Open(m.roomID, m.logs.Base)
	if errors.Is(err, wire.ErrNoBase) {
		err = nil // the page is of no use, and the next starts from no base
	}
	page := repair.Page{ID: packet.Id, Bundles: bundles, Short: from.Status().GetReadsShort()}
	m.events.reserve(bundles...)
	for _, b := range bundles {
		taken, failed := m.onBundle(b, ViaRepair, nil)
		if page.Taken += uint64(taken); failed != nil {
			err = failed
		}
	}
	if page.Taken > 0 {
		m.startup.Progress(m.now)
		if len(from.Status().GetLost()) > 0 && m.waiting.Len() > 0 {
			m.losses.Hurry(m.now)
		}
	}
	if m.repair.OnPage(m.now, from.Author(), page) && m.absentees.Any() {
		m.absentees.Invalidate()
	}
	return err
}

// reconsiderRepair is for when something that was not worth fetching may now be.
func (m *Member) reconsiderRepair() {
	m.repair.Reconsider(m.now)
	m.absentees.Invalidate()
}

func (m *Member) serveFetches() {
	for peer, fetch := range m.fetches.Take {
		if page, err := m.logs.Page(fetch); !m.fail(err) {
			page.Markers = m.markers.Outgoing(m.now)
			m.transmit(PacketRepair, &wire.Packet{Kind: &wire.Packet_Page{Page: page}}, peer)
		}
	}
}
