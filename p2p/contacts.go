package p2p

import (
	"slices"
	"strings"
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
		if routes := byUse(slices.Concat(t.named, t.heard)); t.running && h.neighbours[id] == nil && len(routes) > 0 {
			contacts = append(contacts, Contact{ID: id.String(), Route: routes[0].String(), Failure: t.failure, IsRelay: t.isRelay})
		}
	}
	slices.SortFunc(contacts, func(a, b Contact) int { return strings.Compare(a.ID, b.ID) })
	return contacts
}
