package chat

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// Key is a member's public key, which is also its address on the network.
type Key = [ed25519.PublicKeySize]byte

// Config is what a member starts from.
type Config struct {
	Room Room
	Nick string
	// Mode, if empty, is the one last used with this Storage, or else causal.
	Mode ordering.Mode
	Key  ed25519.PrivateKey
	// Rand is the source of all the member's choices and of its secrets.
	Rand io.Reader
	// Storage holds the member's log. To restart, use the same one and Key.
	Storage Storage
	// Addrs is reported in the ready event.
	Addrs []string
	// Grace is how long after the start a post may wait to hear from someone,
	// in case the log came from a backup and others know of later posts.
	Grace time.Duration
}

// Output is what the driver of a member must do after a Flush.
type Output struct {
	Packets  []Packet
	Events   []Event
	Requests []Request
}

// Packet is bytes to send to some peers or, if To is empty, to broadcast. The
// network may lose, repeat and reorder packets.
type Packet struct {
	To   []Key
	Data []byte
	Kind PacketKind
}

// PacketKind says what a packet is for, to those who count bytes.
type PacketKind uint8

// The kinds of packet.
const (
	PacketPosts PacketKind = iota
	PacketRepair
	PacketControl
)

// Request is a command that only the driver can carry out and answer: join,
// part, connect, invite, search or quit.
type Request struct {
	Command, Argument string
}

// Member is one member of one room. It is not safe for concurrent use.
type Member struct {
	*library
	room   Room
	key    ed25519.PrivateKey
	codec  *wire.Codec
	secret io.Reader
	random *rand.Rand
	now    time.Time

	queue   *ordering.Queue
	waiting map[*ordering.Post]waiter
	// pinned counts the waiting posts of each bundle, and waitingBytes weighs them all.
	pinned       map[*wire.Bundle]int
	waitingBytes int
	rejected     uint64

	outbox    outbox
	gate      gate
	presence  presence
	injector  injector
	repair    repair
	recent    recent
	window    window
	values    values
	floor     floor
	absent    absentees
	fetching  []*peer
	queries   queries
	stallScan time.Time
	journal

	output Output
	// failure is the first error of the storage. It ends the member, since its
	// memory no longer matches what a restart would find.
	failure error
}

// New starts a member from what its storage holds. The first Flush returns its
// ready event.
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
		room: config.Room, key: config.Key, secret: config.Rand, random: rand.New(rand.NewChaCha8(seed)), now: now,
		waiting:  map[*ordering.Post]waiter{},
		pinned:   map[*wire.Bundle]int{},
		gate:     gate{graceUntil: now.Add(config.Grace)},
		presence: newPresence(now),
		values:   values{byKey: map[string]*wire.Write{}},
	}
	var roomKey []byte
	if config.Room.private() {
		roomKey = config.Room.derive("packets")
	}
	var err error
	if m.codec, err = wire.NewCodec(roomKey, config.Rand); err != nil {
		return nil, err
	}
	if err := m.restore(config); err != nil {
		return nil, err
	}
	return m, nil
}

// Packet takes bytes from the network. The link must vouch for from. For a
// broadcast, which anyone may have relayed, pass the zero Key.
func (m *Member) Packet(now time.Time, from Key, data []byte) {
	m.advance(now)
	packet, err := m.codec.Decode(data, from)
	if err == nil {
		err = m.dispatch(packet, m.presence.byKey[from])
	}
	if err != nil {
		m.reject(err)
	}
}

func (m *Member) dispatch(packet *wire.Packet, from *peer) error {
	switch {
	case packet.GetPosts() != nil:
		return m.onPosts(packet.GetPosts())
	case from == nil:
		// It was on its way when the link went down.
	case packet.GetPulse() != nil:
		return m.onPulse(from, packet.GetPulse())
	case packet.GetFetch() != nil:
		m.onFetch(from, packet.GetFetch())
	case packet.GetPage() != nil:
		return m.onPage(from, packet.GetPage())
	case packet.GetQuery() != nil:
		m.onQuery(from, packet.GetQuery())
	case packet.GetAnswer() != nil:
		m.onAnswer(from, packet.GetAnswer())
	}
	return nil
}

// reject counts a bad packet, and speaks of it ever more rarely.
func (m *Member) reject(cause error) {
	if m.rejected++; bits.OnesCount64(m.rejected) == 1 {
		m.inform(fmt.Sprintf("Dropped a packet (%d so far): %v", m.rejected, cause))
	}
}

// Tick lets the member act on the passing of time.
func (m *Member) Tick(now time.Time) {
	m.advance(now)
	m.releaseDue()
	m.sweepPeers()
	m.tickQueries()
	m.scanStalls()
}

// Deadline returns when the member next needs a Tick and a Flush.
func (m *Member) Deadline() time.Time {
	return earliest(m.presence.pulseAt, m.presence.announceAt, m.presence.sweepAt, m.repair.at,
		m.injector.nextDue(), m.queries.at, m.stallScan, m.gate.until, m.floor.recheckAt, m.absent.until)
}

// Flush saves all that the inputs since the last one changed, and only then
// returns what to send and show. Posts typed between two flushes share a
// signature and a commit. After an error the member is of no further use.
func (m *Member) Flush() (Output, error) {
	m.runHeldLines()
	m.signOutbox()
	m.awaitAbsent()
	m.checkFloor()
	m.save()
	m.serveFetches()
	m.planRepair()
	m.sendPulses()
	if m.failure != nil {
		return Output{}, m.failure
	}
	output := m.output
	m.output = Output{}
	return output, nil
}

func (m *Member) advance(now time.Time) {
	m.presence.excuseOwnSilence(m.now, now)
	m.now = now
}

func (m *Member) emit(event Event) {
	event.At, event.Room, event.Time = m.self().name, m.room.Name, m.now
	m.output.Events = append(m.output.Events, event)
}

func (m *Member) inform(message string) {
	m.emit(Event{Kind: EventInfo, Message: message})
}

// transmit queues a packet for some peers, or for the room if none is given.
func (m *Member) transmit(kind PacketKind, packet *wire.Packet, to ...*peer) {
	data, err := m.codec.Encode(packet, Key(m.self().key))
	m.fail(err)
	keys := make([]Key, len(to))
	for i, p := range to {
		keys[i] = p.key
	}
	m.output.Packets = append(m.output.Packets, Packet{To: keys, Data: data, Kind: kind})
}

// fail records an error that the member cannot go on from, and reports whether
// there was one.
func (m *Member) fail(err error) bool {
	m.failure = cmp.Or(m.failure, err)
	return err != nil
}

// earliest returns the first of some times. The zero time means never.
func earliest(times ...time.Time) time.Time {
	var first time.Time
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (m *Member) due(t time.Time) bool { return !t.IsZero() && !t.After(m.now) }
