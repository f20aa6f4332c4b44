// Package checkpoint saves the state of a member's queue at a cost that follows
// who is talking, and not how many authors the room has had.
//
// The state is stored in two records of one form. The base has all of it as it
// once was, and the latest has what differs from the base. Each save writes the
// latest, and when that has grown long, a new base.
package checkpoint

import (
	"errors"
	"math"
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

var errUneven = errors.New("its lists do not match")

// Writer knows what the stored base lacks.
type Writer struct {
	roster *roster.Roster
	base   ordering.Stamp
	// moved holds the streams that have changed since the base.
	moved []ordering.StreamState
}

// Read returns the state in the two records, and the writer of the next ones.
// The base may be empty.
func Read(r *roster.Roster, base, latest *wire.Checkpoint) (ordering.State, *Writer, error) {
	old, err := decode(r, base)
	if err != nil {
		return ordering.State{}, nil, err
	}
	state, err := decode(r, latest)
	if err != nil {
		return ordering.State{}, nil, err
	}
	writer := &Writer{r, old.Past, state.Streams}
	state.Past.Broadcasts.Merge(old.Past.Broadcasts)
	state.Past.Directs = state.Past.Directs.Merged(old.Past.Directs)
	state.Streams = slices.Concat(old.Streams, state.Streams) // Restore takes the later of two
	return state, writer, nil
}

// Write returns the records to store together. The base is nil if the stored one stays.
func (w *Writer) Write(queue *ordering.Queue) (base, latest *wire.Checkpoint) {
	state := queue.Changes()
	w.moved = slices.DeleteFunc(w.moved, func(old ordering.StreamState) bool {
		return slices.ContainsFunc(state.Streams, func(s ordering.StreamState) bool { return s.Stream == old.Stream })
	})
	w.moved = append(w.moved, state.Streams...)
	state.Streams = w.moved
	latest = encode(w.roster, state, w.base)
	// A base of n entries costs least when it is written after about √n changes.
	longest := 4 + 2*int(math.Sqrt(float64(len(state.Past.Broadcasts)+len(state.Past.Directs))))
	if max(len(latest.Authors), len(latest.Delivered)) <= longest {
		return nil, latest
	}
	w.base, w.moved, state.Streams = state.Past, nil, nil
	return encode(w.roster, queue.State(), ordering.Stamp{}), encode(w.roster, state, w.base)
}

// encode leaves out the counts that a base has.
func encode(r *roster.Roster, state ordering.State, base ordering.Stamp) *wire.Checkpoint {
	record := &wire.Checkpoint{
		Lamport: uint64(state.Past.Lamport), LatestTime: uint64(state.LatestTime), LatestAuthor: r.At(state.LatestSite).ID(),
	}
	name := func(site int) uint64 {
		record.Authors = append(record.Authors, r.At(site).ID())
		record.Broadcasts = append(record.Broadcasts, state.Past.Broadcasts.Get(site))
		return uint64(len(record.Authors) - 1)
	}
	for site, count := range state.Past.Broadcasts {
		if count > base.Broadcasts.Get(site) {
			name(site)
		}
	}
	for _, cell := range state.Past.Directs {
		if cell.Count > base.Directs.Get(cell.From, cell.To) {
			record.Cells = append(record.Cells, name(cell.From), name(cell.To), cell.Count)
		}
	}
	for _, stream := range state.Streams {
		runs := func(spans clock.Spans) *wire.Runs {
			return &wire.Runs{Author: r.At(stream.From).ID(), Direct: stream.Direct, Bounds: wire.Bounds(spans)}
		}
		record.Delivered = append(record.Delivered, runs(stream.Delivered))
		record.GivenUp = append(record.GivenUp, &wire.Runs{Bounds: wire.Bounds(stream.GivenUp)})
		if len(stream.Lost) > 0 {
			record.Lost = append(record.Lost, runs(stream.Lost))
		}
	}
	return record
}

func decode(r *roster.Roster, record *wire.Checkpoint) (ordering.State, error) {
	state := ordering.State{LatestTime: clock.Lamport(record.LatestTime)}
	if record.LatestTime > 0 {
		state.LatestSite = r.Intern(record.LatestAuthor).Site()
	}
	state.Past.Lamport = clock.Lamport(record.Lamport)
	if len(record.Authors) != len(record.Broadcasts) || len(record.Delivered) != len(record.GivenUp) {
		return state, errUneven
	}
	site := func(index uint64) int { return r.Intern(record.Authors[index]).Site() }
	for i, count := range record.Broadcasts {
		state.Past.Broadcasts.Set(site(uint64(i)), count)
	}
	var cells []clock.Cell
	for cell := range slices.Chunk(record.Cells, 3) {
		if len(cell) != 3 || max(cell[0], cell[1]) >= uint64(len(record.Authors)) {
			return state, errUneven
		}
		cells = append(cells, clock.Cell{From: site(cell[0]), To: site(cell[1]), Count: cell[2]})
	}
	state.Past.Directs = clock.NewSparse(cells)
	for i, runs := range record.Delivered {
		state.Streams = append(state.Streams, ordering.StreamState{
			Stream:    ordering.Stream{From: r.Intern(runs.Author).Site(), Direct: runs.Direct},
			Delivered: wire.Spans(runs.Bounds),
			GivenUp:   wire.Spans(record.GivenUp[i].Bounds),
			Lost:      wire.RunsOf(record.Lost, runs.Author, runs.Direct).Without(wire.Spans(runs.Bounds)),
		})
	}
	return state, nil
}
