package snapshot

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

const (
	// MaxMarkers is how many coordinated snapshots a member takes part in at once.
	MaxMarkers = 16
	maxLife    = 24 * time.Hour
)

// Markers coordinates snapshots, so that their cut is consistent. The rule is
// that of Chandy and Lamport:
//
//	record your state when you first see the marker, before you take what follows it.
//
// They send the marker down each FIFO channel. Posts here can overtake each
// other, so, as Lai and Yang do, a member that has recorded puts the marker on
// every packet of posts. A post sent outside the cut then makes its receiver
// record first, and cannot be delivered inside the cut.
//
// The zero value knows no marker.
type Markers struct {
	recorded []recorded
}

type recorded struct {
	id    uint64
	state *wire.Answer
	until time.Time
}

// See returns the member's state for a marker's snapshot. It calls record if the
// marker is new.
func (m *Markers) See(now time.Time, marker *wire.Marker, record func() *wire.Answer) *wire.Answer {
	m.expire(now)
	if i := slices.IndexFunc(m.recorded, func(r recorded) bool { return r.id == marker.Id }); i >= 0 {
		return m.recorded[i].state
	}
	state := record()
	if len(m.recorded) < MaxMarkers {
		life := min(time.Duration(marker.LifeMs)*time.Millisecond, maxLife)
		m.recorded = append(m.recorded, recorded{marker.Id, state, now.Add(life)})
	}
	return state
}

// Outgoing returns the markers to put on a packet of posts. Each says how long it
// has left, so that members do not keep it alive by passing it back and forth.
func (m *Markers) Outgoing(now time.Time) (markers []*wire.Marker) {
	m.expire(now)
	for _, r := range m.recorded {
		markers = append(markers, &wire.Marker{Id: r.id, LifeMs: uint32(r.until.Sub(now).Milliseconds())})
	}
	return markers
}

func (m *Markers) expire(now time.Time) {
	m.recorded = slices.DeleteFunc(m.recorded, func(r recorded) bool { return !r.until.After(now) })
}
