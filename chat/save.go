package chat

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/amend"
	"github.com/causerie-chat/causerie/chat/internal/checkpoint"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// The keys of state records.
const (
	checkpointKey = "checkpoint"
	baseKey       = "base"
	draftKey      = "draft"
	indexedKey    = "amendments-indexed"
	authorPrefix  = "author/"
	valuePrefix   = "value/"
)

// saver remembers the last checkpoint, so that an idle member writes nothing.
type saver struct {
	storage    Storage
	writer     *checkpoint.Writer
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
		var base *wire.Checkpoint
		if base, m.saver.checkpoint = checkpointOf(m); base != nil {
			batch.State = append(batch.State, StateRecord{baseKey, encode(base)})
		}
		if data := encode(m.saver.checkpoint); string(data) != m.saver.encoded {
			m.saver.encoded, batch.State = string(data), append(batch.State, StateRecord{checkpointKey, data})
		}
	}
	if m.failure == nil && len(batch.State) > 0 {
		m.fail(m.saver.storage.Save(batch))
	}
}

// checkpointOf returns the member's checkpoint, and a new base for it if one is due.
func checkpointOf(m *Member) (base, latest *wire.Checkpoint) {
	base, latest = m.saver.writer.Write(m.queue)
	own := m.outbox.State()
	latest.Self, latest.Incarnation, latest.Previous, latest.Shared = m.roster.Self().ID(), own.Incarnation, own.Previous, own.Shared
	latest.Room, latest.RoomId, latest.Mode = m.room.Name, m.roomID[:], string(m.queue.Mode())
	latest.LightValues, latest.Position = m.register.Light(), m.deliveries.Len()
	for _, p := range m.register.Pending() {
		latest.Unapplied = append(latest.Unapplied, &wire.Runs{Author: p.Author, Bounds: []uint64{p.Seq, p.Seq}})
	}
	return base, latest
}

// saved is the state in a storage. Its checkpoint is nil if there is none.
type saved struct {
	checkpoint *wire.Checkpoint
	base       *wire.Checkpoint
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
	state := saved{base: &wire.Checkpoint{}, values: map[string]*wire.Write{}, amendments: amend.Index{}}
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
		case key == baseKey:
			message = state.base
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
