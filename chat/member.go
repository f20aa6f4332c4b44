package chat

import (
	"cmp"
	"crypto/ed25519"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/absentees"
	"github.com/causerie-chat/causerie/chat/internal/arrivals"
	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/deliveries"
	"github.com/causerie-chat/causerie/chat/internal/faults"
	"github.com/causerie-chat/causerie/chat/internal/floor"
	"github.com/causerie-chat/causerie/chat/internal/holdback"
	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/loss"
	"github.com/causerie-chat/causerie/chat/internal/outbox"
	"github.com/causerie-chat/causerie/chat/internal/piggyback"
	"github.com/causerie-chat/causerie/chat/internal/poll"
	"github.com/causerie-chat/causerie/chat/internal/presence"
	"github.com/causerie-chat/causerie/chat/internal/register"
	"github.com/causerie-chat/causerie/chat/internal/repair"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/snapshot"
	"github.com/causerie-chat/causerie/chat/internal/startup"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// Member is one member of one room. It is not safe for concurrent use.
type Member struct {
	room    Room
	roomID  wire.RoomID
	address Key
	codec   *wire.Codec
	secret  io.Reader
	random  *rand.Rand
	now     time.Time

	// The path of a post.
	startup    *startup.Startup
	outbox     *outbox.Outbox
	faults     *faults.Injector[incoming]
	intake     intake
	logs       *logs.Logs
	queue      *ordering.Queue
	waiting    *holdback.Buffer
	deliveries *deliveries.Record

	// What supports that path.
	roster     *roster.Roster
	presence   *presence.Presence
	repair     *repair.Repair
	fetches    repair.Requests
	attachable piggyback.History
	absentees  absentees.List
	losses     loss.Watch

	// What builds on the order that results.
	register *register.Register
	floor    *floor.Floor
	polls    poll.Polls
	markers  snapshot.Markers
	arrivals arrivals.Window

	query query
	names names
	posts postReader
	saver saver

	stamps   stampUse
	rejected uint64
	// shutOut is set once the member has said that the room takes none of its posts.
	shutOut bool
	output  Output
	events  eventBuffer
	// failure is the first error of the storage. It ends the member, since its
	// memory no longer matches what a restart would find.
	failure error
}

// selfSite is the member's own index in its vectors.
const selfSite = roster.Self

// Packet takes bytes from the network. The link must vouch for from. For a
// broadcast, which anyone may have relayed, pass the zero Key.
func (m *Member) Packet(now time.Time, from Key, data []byte) {
	m.advance(now)
	packet, err := m.codec.Decode(data, from)
	switch peer := m.presence.Linked(from); {
	case err != nil:
	case packet.GetPosts() != nil:
		m.onMarkers(packet.GetPosts().Markers)
		err = m.onPosts(packet.GetPosts())
	case peer == nil:
		// It was on its way when the link went down.
	case packet.GetPulse() != nil:
		err = m.onPulse(peer, packet.GetPulse())
	case packet.GetFetch() != nil:
		m.fetches.Add(from, packet.GetFetch())
	case packet.GetPage() != nil:
		m.onMarkers(packet.GetPage().Markers)
		err = m.onPage(peer, packet.GetPage())
	case packet.GetQuery() != nil:
		m.onQuery(from, packet.GetQuery())
	case packet.GetAnswer() != nil && peer.Present():
		m.polls.OnAnswer(peer.Author(), packet.GetAnswer())
		m.finishPolls()
	}
	if err != nil {
		m.reject(err)
	}
}

// Link tells the member that it can, or can no longer, exchange packets with a
// peer in its room.
func (m *Member) Link(now time.Time, key Key, up bool) {
	m.advance(now)
	if p := m.presence.Linked(key); p != nil {
		m.presence.Unlink(p)
		m.polls.Forget(key)
		m.fetches.Forget(key)
		m.depart(p)
	}
	if up {
		m.presence.Link(now, key)
		announceInFlight(m)
	}
}

// Dialing tells the member whether its driver is still trying to reach someone.
// While it is, a first post waits longer than Config.Grace to hear from the room.
func (m *Member) Dialing(now time.Time, dialing bool) {
	m.advance(now)
	m.startup.SetDialing(dialing)
}

// Leave posts any lines that were held back, and says goodbye at the next Flush.
func (m *Member) Leave(now time.Time) {
	m.advance(now)
	m.startup.Leave()
	m.presence.Leave()
}

// Tick lets the member act on the passing of time.
func (m *Member) Tick(now time.Time) {
	m.advance(now)
	m.receiveReleased(m.faults.Due(now))
	for _, p := range m.presence.Silent(now) {
		m.depart(p)
	}
	m.tickPolls()
	m.scanWaits()
}

// Deadline returns when the member next needs a Tick and a Flush.
func (m *Member) Deadline() time.Time {
	return deadline.Earliest(m.presence.Deadline(), m.losses.Deadline(), m.workDeadline())
}

// workDeadline returns when the member goes on with something that it has
// begun. It is zero if the member is at rest.
func (m *Member) workDeadline() time.Time {
	return deadline.Earliest(m.faults.Deadline(), m.repair.Deadline(), m.polls.Deadline(),
		m.startup.Deadline(), m.floor.Deadline(), m.absentees.Deadline(), m.losses.Prompt())
}

// Flush saves all that the inputs since the last one changed, and only then
// returns what to send and show. Posts typed between two flushes share a
// signature and a commit. After an error the member is of no further use.
func (m *Member) Flush() (Output, error) {
	runDeferredLines(m)
	m.publish()
	if m.absentees.Stale(m.now) {
		m.awaitAbsentees(m.queue.Mode())
	}
	if m.waiting.MadeRoom() {
		m.repair.Reconsider(m.now)
	}
	m.stepFloor()
	if len(m.events.all)+m.faults.Len() > 0 {
		m.losses.Wake(m.now)
	}
	m.save()
	m.serveFetches()
	m.output.Packets = append(m.output.Packets, m.Prefetch()...)
	for _, message := range m.presence.Due(m.now, m.status) {
		m.transmit(PacketControl, &wire.Packet{Kind: &wire.Packet_Pulse{Pulse: message.Pulse}}, message.To...)
	}
	if m.failure != nil {
		return Output{}, m.failure
	}
	output := m.output
	output.Events, m.output = m.events.take(), Output{}
	return output, nil
}

func (m *Member) advance(now time.Time) {
	m.presence.ExcuseOwnSilence(m.now, now)
	m.now = now
}

func (m *Member) emit(event Event) {
	event.At, event.Room, event.Time = m.roster.Self().Name(), m.room.Name, m.now
	*m.events.add() = event
}

// emitAbout emits an event with the fields of a post, for the caller to complete.
func (m *Member) emitAbout(kind EventKind, p *wire.Post) *Event {
	event := m.events.addAbout(m.names, kind, p)
	event.At, event.Room, event.Time = m.roster.Self().Name(), m.room.Name, m.now
	return event
}

func (m *Member) inform(message string) {
	m.emit(Event{Kind: EventInfo, Message: message})
}

// reject counts a bad packet, and speaks of it ever more rarely.
func (m *Member) reject(cause error) {
	if m.rejected++; bits.OnesCount64(m.rejected) == 1 {
		m.inform(fmt.Sprintf("Dropped a packet (%d so far): %v", m.rejected, cause))
	}
}

// transmit queues a packet for some peers, or for the room if none is given.
func (m *Member) transmit(kind PacketKind, packet *wire.Packet, to ...Key) {
	m.output.Packets = append(m.output.Packets, m.encode(kind, packet, to...))
}

func (m *Member) encode(kind PacketKind, packet *wire.Packet, to ...Key) Packet {
	data, err := m.codec.Encode(packet, m.address)
	m.fail(err)
	return Packet{To: to, Data: data, Kind: kind}
}

// fail records an error that the member cannot go on from, and reports whether
// there was one.
func (m *Member) fail(err error) bool {
	m.failure = cmp.Or(m.failure, err)
	return err != nil
}

func publicKey(key ed25519.PrivateKey) ed25519.PublicKey { return key.Public().(ed25519.PublicKey) }
