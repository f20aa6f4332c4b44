package chat

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/checkpoint"
	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/faults"
	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/holdback"
	"github.com/causerie-chat/causerie/chat/internal/outbox"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/register"
	"github.com/causerie-chat/causerie/chat/internal/repair"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/startup"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// New starts a member from what its storage holds. The first Flush returns its
// ready event. The cost depends on the number of authors and of waiting posts,
// not on the length of the history.
func New(now time.Time, config Config) (*Member, error) {
	if err := CheckNick(config.Nick); err != nil {
		return nil, err
	}
	if len(config.Key) != ed25519.PrivateKeySize || config.Rand == nil || config.Storage == nil {
		return nil, errors.New("a member needs a key, a source of randomness and a storage")
	}
	var seed [32]byte
	if _, err := io.ReadFull(config.Rand, seed[:]); err != nil {
		return nil, err
	}
	m := &Member{
		room: config.Room, roomID: wire.RoomID(config.Room.derive("id")), address: Key(publicKey(config.Key)),
		secret: config.Rand, random: rand.New(rand.NewChaCha8(seed)), now: now,
	}
	state, err := loadState(config.Storage)
	if err != nil {
		return nil, err
	}
	stored := state.checkpoint != nil
	if !stored {
		// A new incarnation, so that a wiped log never uses a number again.
		incarnation := m.random.Uint64()
		state.checkpoint = &wire.Checkpoint{Self: wire.IDOf(m.address[:], incarnation), Incarnation: incarnation, RoomId: m.roomID[:]}
	}
	if string(state.checkpoint.RoomId) != string(m.roomID[:]) {
		return nil, errors.New("the store belongs to another room")
	}
	if err := assemble(m, config, state); err != nil {
		return nil, err
	}
	m.startup = startup.New(now, config.Grace, stored)
	m.emit(Event{Kind: EventReady, Member: m.roster.Self().Hex(), Addrs: config.Addrs, Mode: string(m.queue.Mode()), Private: m.room.private()})
	if err := restorePosts(m, state.checkpoint, config.Grace); err != nil {
		return nil, err
	}
	return m, nil
}

// assemble makes the parts, each from its share of the saved state.
func assemble(m *Member, config Config, state saved) (err error) {
	latest := state.checkpoint
	if m.codec, err = wire.NewCodec(m.room.packetKey(), config.Rand); err != nil {
		return err
	}
	if m.posts, err = newPostReader(config.Storage, config.Key, state, config.Limits.Authors); err != nil {
		return err
	}
	m.roster, m.logs, m.names = m.posts.roster, m.posts.logs, names{m.posts.roster}
	m.roster.Start(m.now, m.address[:], m.posts.opener.SealKey(), config.Nick)
	mode, err := ordering.ParseMode(cmp.Or(string(config.Mode), latest.Mode, string(ordering.Causal)))
	if err != nil {
		return err
	}
	past, writer, err := checkpoint.Read(m.roster, state.base, latest)
	if err != nil {
		return errDamaged("its checkpoint")
	}
	m.queue = ordering.Restore(queueConfig(m.roster, mode), past)
	m.outbox = outbox.New(m.roomID, config.Key, outbox.State{Incarnation: latest.Incarnation, Previous: latest.Previous, Shared: latest.Shared})
	m.faults = faults.New[incoming](m.random, config.FaultSeed)
	limits := holdback.DefaultLimits
	limits.Posts = cmp.Or(config.Limits.Waiting, limits.Posts)
	m.waiting = holdback.New(limits)
	m.intake = intake{m.roster, m.logs, m.faults, m.waiting, m.queue, map[wire.AuthorID]bool{}}
	m.deliveries = deliveries.New(latest.Position)
	m.presence = presence.New(m.now, m.roster.Limits().Links(), m.random)
	m.repair = repair.New(m.intake)
	m.register = register.New(latest.Self, latest.LightValues, state.values)
	m.floor = floor.New(latest.Self)
	m.saver = saver{storage: config.Storage, writer: writer, checkpoint: latest, draft: state.draft, unsaved: amendmentsBefore(config, state)}
	return nil
}

func queueConfig(r *roster.Roster, mode ordering.Mode) ordering.Config {
	return ordering.Config{Self: selfSite, Mode: mode, CompareSites: r.CompareSites}
}

// restorePosts puts back the posts that were waiting.
func restorePosts(m *Member, latest *wire.Checkpoint, grace time.Duration) error {
	for _, runs := range latest.Unapplied {
		writes, err := m.posts.load(runs.Author, wire.Spans(runs.Bounds))
		if err != nil {
			return err
		}
		for _, p := range writes {
			m.queue.Witness(m.register.Delivered(p, m.now))
		}
	}
	var posts []*wire.Post
	for _, author := range m.logs.Authors() {
		waiting, err := m.posts.load(author, m.logs.Of(author).Waiting())
		if err != nil {
			return err
		}
		posts = append(posts, waiting...)
	}
	if m.queue.Mode() == ordering.Total && (len(posts) > 0 || grace > 0) {
		m.absentees.KeepUntil(m.now.Add(max(grace, presence.CatchUpTime)))
		for _, a := range m.roster.All() {
			if a.Known() && !a.IsSelf() {
				m.absentees.Add(a)
				m.queue.Await(a.Site(), ordering.Promise{})
			}
		}
	}
	slices.SortStableFunc(posts, wire.ComparePosts)
	for _, p := range posts {
		// Of two versions, the one that does not wait was shown as a conflict.
		if !m.queue.Seen(p.ID(selfSite)) {
			m.enqueue(p)
		}
	}
	return nil
}
