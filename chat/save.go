package chat

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/amend"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// The keys of state records.
const (
	checkpointKey = "checkpoint"
	draftKey      = "draft"
	indexedKey    = "amendments-indexed"
	authorPrefix  = "author/"
	valuePrefix   = "value/"
)

// saver remembers the last checkpoint, so that an idle member writes nothing.
type saver struct {
	storage    Storage
	checkpoint *wire.Checkpoint
	encoded    string
	// draft is the ID of the last Draft posted.
	draft string
	// unsaved holds records that no part reports.
	unsaved []StateRecord
}

// save commits what the parts report as one batch, so that a crash leaves the
// posts, the clocks and the history in step.
func (m *Member) save() {
	if m.failure != nil {
		return
	}
	encode := func(message proto.Message) []byte {
		data, err := proto.Marshal(message)
		m.fail(err)
		return data
	}
	logs, err := m.logs.Changes()
	m.fail(err)
	batch := Batch{Durable: logs.Own}
	for _, record := range logs.Bundles {
		batch.Bundles = append(batch.Bundles, BundleRecord(record))
	}
	authors, forgotten := m.roster.Changes()
	for _, a := range forgotten {
		batch.State = append(batch.State, StateRecord{Key: authorPrefix + a.Hex()})
	}
	for _, id := range logs.Authors {
		if a := m.roster.ByID(id); !slices.Contains(authors, a) {
			authors = append(authors, a)
		}
	}
	for _, a := range authors {
		record := a.Record()
		m.logs.Of(a.ID()).Record(record)
		batch.State = append(batch.State, StateRecord{authorPrefix + a.Hex(), encode(record)})
	}
	for _, key := range m.register.Changes() {
		batch.State = append(batch.State, StateRecord{valuePrefix + key, encode(m.register.Get(key))})
	}
	batch.State = append(batch.State, amendmentRecords(m.deliveries)...)
	for _, stretch := range m.deliveries.Changes() {
		batch.Shown = append(batch.Shown, ShownRecord{stretch.Last, encode(stretch.Shown)})
	}
	batch.State, m.saver.unsaved = append(batch.State, m.saver.unsaved...), nil
	// The rest of the checkpoint cannot change without an event or a new post.
	if last := m.saver.checkpoint; len(m.events.all)+len(batch.State) > 0 ||
		last.Lamport != uint64(m.queue.Witness(0)) || last.Shared != m.outbox.State().Shared {
		m.saver.checkpoint = checkpointOf(m)
		if data := encode(m.saver.checkpoint); string(data) != m.saver.encoded {
			m.saver.encoded, batch.State = string(data), append(batch.State, StateRecord{checkpointKey, data})
		}
	}
	if m.failure == nil && len(batch.State) > 0 {
		m.fail(m.saver.storage.Save(batch))
	}
}

func checkpointOf(m *Member) *wire.Checkpoint {
	state, own := m.queue.State(), m.outbox.State()
	checkpoint := &wire.Checkpoint{
		Self: m.roster.Self().ID(), Incarnation: own.Incarnation, Previous: own.Previous, Shared: own.Shared,
		Room: m.room.Name, RoomId: m.roomID[:], Mode: string(m.queue.Mode()), LightValues: m.register.Light(),
		Position: m.deliveries.Len(), Lamport: uint64(state.Past.Lamport), Delivered: deliveredRuns(m.roster, state),
		LatestTime: uint64(state.LatestTime), LatestAuthor: m.roster.At(state.LatestSite).ID(),
	}
	name := func(site int) uint64 {
		checkpoint.Authors = append(checkpoint.Authors, m.roster.At(site).ID())
		checkpoint.Broadcasts = append(checkpoint.Broadcasts, state.Past.Broadcasts.Get(site))
		return uint64(len(checkpoint.Authors) - 1)
	}
	for site, count := range state.Past.Broadcasts {
		if count > 0 {
			name(site)
		}
	}
	for _, cell := range state.Past.Directs {
		checkpoint.Cells = append(checkpoint.Cells, name(cell.From), name(cell.To), cell.Count)
	}
	for _, stream := range state.Streams {
		checkpoint.GivenUp = append(checkpoint.GivenUp, &wire.Runs{Bounds: wire.Bounds(stream.GivenUp)})
		if len(stream.Lost) > 0 {
			checkpoint.Lost = append(checkpoint.Lost, &wire.Runs{Author: m.roster.At(stream.From).ID(), Direct: stream.Direct, Bounds: wire.Bounds(stream.Lost)})
		}
	}
	for _, p := range m.register.Pending() {
		checkpoint.Unapplied = append(checkpoint.Unapplied, &wire.Runs{Author: p.Author, Bounds: []uint64{p.Seq, p.Seq}})
	}
	return checkpoint
}

// saved is the state in a storage. Its checkpoint is nil if there is none.
type saved struct {
	checkpoint *wire.Checkpoint
	authors    []*wire.Author
	values     map[string]*wire.Write
	amendments amend.Index
	indexed    bool
	draft      string
}

func errDamaged(what string) error {
	return fmt.Errorf("the store is damaged: %s cannot be read", what)
}

func loadState(storage Storage) (saved, error) {
	records, err := storage.State()
	if err != nil {
		return saved{}, err
	}
	slices.SortFunc(records, func(a, b StateRecord) int { return strings.Compare(a.Key, b.Key) })
	state := saved{values: map[string]*wire.Write{}, amendments: amend.Index{}}
	for _, record := range records {
		var message proto.Message
		switch key, isValue := strings.CutPrefix(record.Key, valuePrefix); {
		case isValue:
			state.values[key] = &wire.Write{}
			message = state.values[key]
		case strings.HasPrefix(key, authorPrefix):
			state.authors = append(state.authors, &wire.Author{})
			message = state.authors[len(state.authors)-1]
		case key == checkpointKey:
			state.checkpoint = &wire.Checkpoint{}
			message = state.checkpoint
		case key == draftKey:
			state.draft = string(record.Data)
			continue
		case key == indexedKey:
			state.indexed = true
			continue
		case strings.HasPrefix(key, amend.Prefix):
			if !state.amendments.Load(key, record.Data) {
				return saved{}, errDamaged("the record " + key)
			}
			continue
		default:
			continue
		}
		if proto.Unmarshal(record.Data, message) != nil {
			return saved{}, errDamaged("the record " + record.Key)
		}
	}
	if state.checkpoint == nil && len(state.authors) > 0 {
		return saved{}, errDamaged("its checkpoint")
	}
	return state, nil
}
