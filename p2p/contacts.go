package p2p

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// Contact is what a host can say of a peer, whether or not they share a room.
type Contact struct {
	// ID is the peer's ID, as at the end of its addresses.
	ID string
	// Route is the multiaddr of the connection, or else the best one being dialled.
	Route string
	// Connected tells whether there is a connection. If not, Failure is why the
	// latest dial failed, or nil before any has.
	Connected bool
	Failure   error
	// IsRelay tells a relay from a member.
	IsRelay bool
	// SeesUsAt is the multiaddr that our connection seems to it to come from.
	SeesUsAt string
}

// Contacts lists the peers that the host is connected to or dialling, for diagnosis.
func (h *Host) Contacts() []Contact {
	h.mu.Lock()
	defer h.mu.Unlock()
	var contacts []Contact
	for id, n := range h.neighbours {
		contacts = append(contacts, Contact{
			ID: id.String(), Route: n.main.RemoteMultiaddr().String(),
			Connected: true, IsRelay: n.isRelay, SeesUsAt: n.observed.String(),
		})
	}
	for id, t := range h.targets {
		if routes := slices.Concat(t.named, t.heard); t.running && h.neighbours[id] == nil && len(routes) > 0 {
			contacts = append(contacts, Contact{ID: id.String(), Route: routes[0].String(), Failure: t.failure, IsRelay: t.isRelay})
		}
	}
	slices.SortFunc(contacts, func(a, b Contact) int { return strings.Compare(a.ID, b.ID) })
	return contacts
}

// Check does, for diagnosis, what a member does after connecting to the peer
// with an ID: if that is a relay, it takes a place there and enters the host's
// rooms. It also returns how far the peer's clock is ahead, or zero if the peer
// does not tell.
func (h *Host) Check(ctx context.Context, id string) (clockAhead time.Duration, err error) {
	decoded, _ := peer.Decode(id) // a bad ID is no neighbour's
	h.mu.Lock()
	n := h.neighbours[decoded]
	if n == nil {
		h.mu.Unlock()
		return 0, errors.New("it is not connected")
	}
	conn := n.main
	h.mu.Unlock()
	if n.isRelay {
		err = h.renew(ctx, n)
	}
	return askTime(ctx, conn), err
}

// By clockProtocol a peer tells its time, as Unix milliseconds.
const clockProtocol protocol.ID = "/causerie/clock/1"

func tellTime(stream network.Stream) {
	defer stream.Close()
	_ = binary.Write(stream, binary.BigEndian, time.Now().UnixMilli()) // a failure is the asker's loss
}

func askTime(ctx context.Context, conn network.Conn) (ahead time.Duration) {
	stream, err := openStream(ctx, conn, clockProtocol)
	if err != nil {
		return 0
	}
	defer stream.Close()
	var theirs int64
	if binary.Read(stream, binary.BigEndian, &theirs) != nil {
		return 0
	}
	return time.Until(time.UnixMilli(theirs))
}
