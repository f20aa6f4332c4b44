package chat

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// restore brings the member to where its storage left off. The cost depends on
// the number of authors and of waiting posts, not on the length of the history.
func (m *Member) restore(config Config) error {
	state, err := loadState(config.Storage)
	if err != nil {
		return err
	}
	public, roomID := config.Key.Public().(ed25519.PublicKey), config.Room.derive("id")
	if state.checkpoint == nil {
		// A new incarnation, so that a wiped log never uses a number again.
		incarnation := m.random.Uint64()
		state.checkpoint = &wire.Checkpoint{Self: wire.IDOf(public, incarnation), Incarnation: incarnation, RoomId: roomID}
	}
	checkpoint := state.checkpoint
	if string(checkpoint.RoomId) != string(roomID) {
		return errors.New("the store belongs to another room")
	}
	if m.library, err = openLibrary(config.Storage, config.Key, state); err != nil {
		return err
	}
	mode, err := ordering.ParseMode(cmp.Or(string(config.Mode), checkpoint.Mode, string(ordering.Causal)))
	if err != nil {
		return err
	}
	past, err := m.queueState(checkpoint)
	if err != nil {
		return err
	}
	m.queue = ordering.Restore(m.queueConfig(mode), past)
	m.outbox = outbox{incarnation: checkpoint.Incarnation, previous: checkpoint.Previous, shared: checkpoint.Shared}
	m.position, m.changed = checkpoint.Position, true
	m.values.byKey, m.values.light = state.values, checkpoint.LightValues

	self := m.self()
	m.setKey(self, public)
	m.setNick(self, config.Nick)
	self.sealKey, self.seen = m.opener.SealKey(), m.now
	m.touch(self)
	m.emit(Event{Kind: EventReady, Member: self.hex, Addrs: config.Addrs, Mode: string(mode), Private: m.room.private()})
	return m.restorePosts(checkpoint, config)
}

func (m *Member) queueConfig(mode ordering.Mode) ordering.Config {
	return ordering.Config{Self: selfSite, Mode: mode, CompareSites: m.compareSites}
}

func (m *Member) queueState(checkpoint *wire.Checkpoint) (ordering.State, error) {
	state := ordering.State{LatestTime: clock.Lamport(checkpoint.LatestTime)}
	if checkpoint.LatestTime > 0 {
		state.LatestSite = m.intern(checkpoint.LatestAuthor).site
	}
	state.Past.Lamport = clock.Lamport(checkpoint.Lamport)
	if len(checkpoint.Authors) != len(checkpoint.Broadcasts) {
		return state, errDamaged("its checkpoint")
	}
	site := func(index uint64) int { return m.intern(checkpoint.Authors[index]).site }
	for i, count := range checkpoint.Broadcasts {
		state.Past.Broadcasts.Set(site(uint64(i)), count)
	}
	var cells []clock.Cell
	for cell := range slices.Chunk(checkpoint.Cells, 3) {
		if len(cell) != 3 || max(cell[0], cell[1]) >= uint64(len(checkpoint.Authors)) {
			return state, errDamaged("its checkpoint")
		}
		cells = append(cells, clock.Cell{From: site(cell[0]), To: site(cell[1]), Count: cell[2]})
	}
	state.Past.Directs = clock.NewSparse(cells)
	if len(checkpoint.Delivered) != len(checkpoint.GivenUp) {
		return state, errDamaged("its checkpoint")
	}
	for i, runs := range checkpoint.Delivered {
		state.Streams = append(state.Streams, ordering.StreamState{
			Stream:    ordering.Stream{From: m.intern(runs.Author).site, Direct: runs.Direct},
			Delivered: wire.Spans(runs.Bounds),
			GivenUp:   wire.Spans(checkpoint.GivenUp[i].Bounds),
		})
	}
	return state, nil
}

// restorePosts puts back the posts that were waiting.
func (m *Member) restorePosts(checkpoint *wire.Checkpoint, config Config) error {
	for _, runs := range checkpoint.Unapplied {
		writes, err := m.storedSpans(m.intern(runs.Author), wire.Spans(runs.Bounds))
		if err != nil {
			return err
		}
		for _, p := range writes {
			p.arrived = m.now
		}
		m.values.unapplied = append(m.values.unapplied, writes...)
	}
	var posts []*post
	for _, a := range m.posters {
		waiting, err := m.storedSpans(a, a.had.Without(a.done))
		if err != nil {
			return err
		}
		posts = append(posts, waiting...)
	}
	slices.SortStableFunc(posts, comparePosts)
	if m.queue.Mode() == ordering.Total && (len(posts) > 0 || config.Grace > 0) {
		m.awaitFormerCompany(max(config.Grace, meetingTime))
	}
	for _, p := range posts {
		p.arrived = m.now
		m.enqueue(p)
	}
	return nil
}

// comparePosts is Lamport's total order.
func comparePosts(a, b *post) int {
	return cmp.Or(cmp.Compare(a.Lamport, b.Lamport), compareIDs(a.author, b.author))
}
