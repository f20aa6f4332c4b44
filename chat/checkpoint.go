package chat

import (
	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// shownPerRecord keeps a page of history cheap to read.
const shownPerRecord = 512

// journal is what the next Flush must save.
type journal struct {
	batch   Batch
	touched []*author
	shown   []shown
	// unsavedBundles are those of the batch, which the storage cannot find yet.
	unsavedBundles map[wire.Hash]bool
	// changed says that the checkpoint is out of date.
	changed bool
	// position counts the entries of the member's history.
	position uint64
}

// shown is an entry of the member's history.
type shown struct {
	post            *post
	nanosecond      int64
	violation       ordering.Violation
	overtook        []string
	late, conflicts bool
}

func (j *journal) touch(a *author) {
	if !a.unsaved {
		a.unsaved = true
		j.touched = append(j.touched, a)
	}
}

// show emits a deliver or conflict event and adds it to the history.
func (m *Member) show(p *post, event Event) {
	m.position++
	m.changed = true
	m.shown = append(m.shown, shown{p, m.now.UnixNano(), event.Violation, event.Missing, event.Late, event.Kind == EventConflict})
	event.Position = m.position
	m.emit(event)
}

// keep stores a bundle.
func (m *Member) keep(b *wire.Bundle, a *author) {
	m.batch.Bundles = append(m.batch.Bundles, BundleRecord{b.Author, b.Last(), recordHash(b), m.marshal(b.Signed)})
	if m.unsavedBundles == nil {
		m.unsavedBundles = map[wire.Hash]bool{}
	}
	m.unsavedBundles[b.Hash] = true
	if len(a.had) == 0 || a.site == selfSite {
		m.addPoster(a)
	}
	a.sum += uint32(b.Hash.Short())
	m.touch(a)
	m.statusChanged()
}

// kept reports whether this very bundle is stored.
func (m *Member) kept(b *wire.Bundle) bool {
	a := m.byID[b.Author]
	if a == nil || !overlaps(a.had, b.First, b.Last()) {
		return false
	}
	if m.unsavedBundles[b.Hash] || m.recent.hashes[b.Hash] {
		return true
	}
	records, err := m.storage.Bundles(b.Author, b.Last(), recordHash(b), 1)
	return !m.fail(err) && len(records) == 1 && records[0].Last == b.Last() && records[0].Hash == recordHash(b)
}

// save commits the journal as one batch, so that a crash leaves the posts, the
// clocks and the history in step.
func (m *Member) save() {
	for _, a := range m.touched {
		if a.unsaved {
			a.unsaved = false
			m.record(authorKey(a), a.record())
		}
	}
	m.saveShown()
	if m.changed {
		m.record(checkpointKey, m.checkpoint())
	}
	if m.failure == nil && len(m.batch.State)+len(m.batch.Bundles) > 0 {
		m.fail(m.storage.Save(m.batch))
	}
	m.journal = journal{position: m.position}
}

func (m *Member) record(key string, message proto.Message) {
	m.batch.State = append(m.batch.State, StateRecord{key, m.marshal(message)})
}

func (m *Member) marshal(message proto.Message) []byte {
	data, err := proto.Marshal(message)
	m.fail(err)
	return data
}

func (a *author) record() *wire.Author {
	return &wire.Author{
		Id: a.id, Key: a.key, SealKey: a.sealKey, Nick: a.nick, NickSeq: a.nickSeq,
		Had: wire.Bounds(a.had), Waiting: wire.Bounds(a.had.Without(a.done)), Sum: a.sum,
		Ignored: a.ignored, Named: a.named, Seen: a.seen.Unix(),
	}
}

func (m *Member) saveShown() {
	last := m.position - uint64(len(m.shown))
	for rest := m.shown; len(rest) > 0 && m.failure == nil; {
		entries := rest[:min(len(rest), shownPerRecord)]
		rest, last = rest[len(entries):], last+uint64(len(entries))
		stretch := &wire.Shown{}
		for i, entry := range entries {
			if i > 0 && entry.continues(entries[i-1]) {
				stretch.Runs[len(stretch.Runs)-1].Count++
				continue
			}
			b := entry.post.bundle
			stretch.Runs = append(stretch.Runs, &wire.ShownRun{
				Author: b.Author, BundleLast: b.Last(), BundleHash: recordHash(b), First: entry.post.Seq, Count: 1,
				Nanosecond: entry.nanosecond, Violation: string(entry.violation), Overtook: entry.overtook,
				Late: entry.late, Conflict: entry.conflicts,
			})
		}
		m.batch.Shown = append(m.batch.Shown, ShownRecord{last, m.marshal(stretch)})
	}
}

func (s shown) continues(previous shown) bool {
	plain := func(s shown) bool { return s.violation == "" && !s.late && !s.conflicts }
	return s.post.bundle == previous.post.bundle && s.post.Seq == previous.post.Seq+1 &&
		s.nanosecond == previous.nanosecond && plain(s) && plain(previous)
}

func (m *Member) checkpoint() *wire.Checkpoint {
	state := m.queue.State()
	checkpoint := &wire.Checkpoint{
		Self: m.self().id, Incarnation: m.outbox.incarnation, Previous: m.outbox.previous, Shared: m.outbox.shared,
		Room: m.room.Name, RoomId: m.roomID[:], Mode: string(m.queue.Mode()), LightValues: m.values.light,
		Position: m.position, Lamport: uint64(state.Past.Lamport),
		LatestTime: uint64(state.LatestTime), LatestAuthor: m.authors[state.LatestSite].id,
	}
	name := func(site int) uint64 {
		checkpoint.Authors = append(checkpoint.Authors, m.authors[site].id)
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
		checkpoint.Delivered = append(checkpoint.Delivered, m.deliveredRuns(stream))
		checkpoint.GivenUp = append(checkpoint.GivenUp, &wire.Runs{Bounds: wire.Bounds(stream.GivenUp)})
	}
	for _, p := range m.values.unapplied {
		checkpoint.Unapplied = append(checkpoint.Unapplied, &wire.Runs{Author: p.author.id, Bounds: []uint64{p.Seq, p.Seq}})
	}
	return checkpoint
}
