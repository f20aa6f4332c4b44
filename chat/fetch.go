package chat

import (
	"slices"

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
	page := repair.Page{ID: packet.Id}
	bundles, err := packet.Open(m.roomID)
	if err == nil {
		page.Bundles = bundles
	}
	m.output.reserveEvents(page.Bundles...)
	entries := 0
	for _, b := range page.Bundles {
		if entries >= wire.MaxPageEntries {
			break
		}
		entries += b.Signed.VectorEntries(len(b.Entries))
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

type fetchRequest struct {
	from  Key
	fetch *wire.Fetch
}

// onFetch notes a request. Only a peer's latest is served, once per Flush, so a
// flood of them costs no more than one.
func (m *Member) onFetch(from Key, fetch *wire.Fetch) {
	if i := slices.IndexFunc(m.fetches, func(r fetchRequest) bool { return r.from == from }); i >= 0 {
		m.fetches[i].fetch = fetch
	} else {
		m.fetches = append(m.fetches, fetchRequest{from, fetch})
	}
}

func (m *Member) serveFetches() {
	for _, request := range m.fetches {
		if page, err := m.logs.Page(request.fetch); !m.fail(err) {
			page.Markers = m.markers.Outgoing(m.now)
			m.transmit(PacketRepair, &wire.Packet{Kind: &wire.Packet_Page{Page: page}}, request.from)
		}
	}
	m.fetches = nil
}
