package chat

import (
	"crypto/ed25519"
	"io"
	"time"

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
	// in case the log came from a backup and others know of later posts. Unless
	// it is zero, the wait goes on for up to 10 s while others are on their way.
	Grace time.Duration
	// FaultSeed, unless zero, decides what random faults do to each post as it
	// arrives, whatever else the member has drawn. Runs can then be compared.
	FaultSeed uint64
	// Limits is zero in a real room.
	Limits Limits
}

// Limits lowers two limits, so that a test can reach them. Zero leaves one as it is.
type Limits struct {
	// Authors is how many may post in the room, and Waiting how many posts of one
	// author may wait.
	Authors, Waiting int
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

// Backlog is what a member has been given to send, and others do not have yet.
type Backlog struct {
	// Held counts the lines that wait for the room to be found.
	Held int
	// Unanswered counts its open questions, its own posts that wait for their
	// place in total order, and a request for the floor that is first in line.
	Unanswered int
	// Lacking names the present members that lack some of its posts.
	Lacking []string
	// Unshared counts its posts that no other member is known to have.
	Unshared int
	// Strangers is set while a link has yet to say who is behind it.
	Strangers bool
	// Congested asks a script that feeds the member to pause.
	Congested bool
}

// sendWindow is how many posts a member may be ahead of all the others before
// it asks for a pause.
const sendWindow = 4096

// Backlog tells a driver when to slow down and when it is safe to leave.
func (m *Member) Backlog() Backlog {
	self := m.roster.Self().ID()
	own := m.logs.Of(self)
	backlog := Backlog{
		Held: m.startup.Deferred(), Unanswered: m.polls.Len() + m.waiting.Count(self),
		Unshared: int(own.Top() - min(own.Top(), m.outbox.State().Shared)), Strangers: !m.presence.StrangersUntil(m.now).IsZero(),
	}
	backlog.Congested = m.presence.Count() > 0 && backlog.Unshared > sendWindow
	if m.floor.Requested() > 0 && !m.floor.Held() && m.floor.First(floorPeers(m.presence)) {
		backlog.Unanswered++
	}
	for p := range m.presence.Members {
		if p.Status().Digest.Covers(self, own.Had) < own.Top() {
			backlog.Lacking = append(backlog.Lacking, m.names.of(p.Author()))
		}
	}
	return backlog
}

// Sync tells a driver whether a room has settled. It has when no PacketPosts
// is on its way, no member is Busy, and each has Heard the Version of every
// member that it is linked to.
type Sync struct {
	Version uint64
	Heard   map[Key]uint64
	// Busy is set while the member has something left to do by itself. A post
	// under /hold is not that.
	Busy bool
}

// Sync returns how far the member and its peers are in step.
func (m *Member) Sync() Sync {
	sync := Sync{
		Version: m.presence.Version(),
		Heard:   make(map[Key]uint64, m.presence.Count()),
		Busy:    m.presence.Announcing() || !m.workDeadline().IsZero(),
	}
	for p := range m.presence.Members {
		sync.Heard[p.Key()] = p.Version()
	}
	return sync
}
