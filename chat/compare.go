package chat

import (
	"github.com/causerie-chat/causerie/chat/internal/arrivals"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// Compare replays the member's recent arrivals through every discipline, and
// changes nothing. The piggyback column supposes that senders attached their
// history, and the total column that promises took no time.
func (m *Member) Compare() []Column {
	var inFlight []*wire.Post
	for f := range m.faults.All {
		if len(inFlight) < arrivals.Size {
			m.posts.unseal(f.Post.Post)
			inFlight = append(inFlight, f.Post.Post)
		}
	}
	var columns []Column
	start := m.arrivals.Before(m.queue, selfSite)
	for _, mode := range ordering.Modes() {
		column := Column{Mode: mode}
		outcome := m.arrivals.Replay(queueConfig(m.roster, mode), start, len(m.roster.All()), inFlight)
		for _, shown := range outcome.Delivered {
			event := m.names.deliverEvent(shown.Arrival.Post, shown.Delivery)
			event.At, event.Room, event.Time = m.roster.Self().Name(), m.room.Name, shown.At
			column.Delivered = append(column.Delivered, event)
			column.Waited += shown.At.Sub(shown.Arrival.At)
		}
		for _, held := range outcome.Waiting {
			event := m.names.event(EventWait, held.Arrival.Post)
			event.Time, event.Missing = held.Arrival.At, m.names.refs(held.Missing, selfSite)
			column.Waiting = append(column.Waiting, event)
			column.Waited += m.now.Sub(held.Arrival.At)
		}
		columns = append(columns, column)
	}
	return columns
}
