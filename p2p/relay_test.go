package p2p

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
)

func (m *member) isRelayedTo(other *member) bool {
	m.host.mu.Lock()
	defer m.host.mu.Unlock()
	l := m.links[other.key]
	return l != nil && isRelayed(l.stream.Conn().RemoteMultiaddr())
}

func TestUnreachableMembersMeetAndTalkThroughARelay(t *testing.T) {
	t.Parallel()
	relay := newRelay(t, RelayConfig{})
	alice, bob := joinUnreachable(t, relay.Addrs()...), joinUnreachable(t, relay.Addrs()...)
	awaitMesh(t, alice, bob)
	if !alice.isRelayedTo(bob) {
		t.Fatal("the link is direct")
	}
	awaitGossip(t, alice, bob)
	converse(t, alice, bob, "hello")
	// Far more than the 128 KiB at which a default circuit is cut.
	alice.Send(bob.key, bytes.Repeat([]byte("x"), 2<<20))
	bob.await(Direct, "xxx")

	later := []*member{join(t, alice.host, "07e4"), join(t, bob.host, "07e4")}
	awaitMesh(t, later...)
}

func TestAddressThroughARelayIsAllThatAGuestNeeds(t *testing.T) {
	t.Parallel()
	relay := newRelay(t, RelayConfig{})
	alice := joinUnreachable(t, relay.Addrs()...)
	eventually(t, "an address", func() bool { return len(alice.host.Addrs()) > 0 })
	addr := alice.host.Addrs()[0]
	if want := relay.Addrs()[0] + "/p2p-circuit/p2p/" + alice.host.stack.ID().String(); addr != want {
		t.Fatalf("the address is %s, want %s", addr, want)
	}
	awaitMesh(t, alice, joinLobby(t, addr))
}

func TestMembersComeBackWithTheRelayAndRememberIt(t *testing.T) {
	t.Parallel()
	config := RelayConfig{Key: newKey()}
	relay := newRelay(t, config)
	addr := relay.Addrs()[0]
	alice, bob := joinUnreachable(t, addr), joinUnreachable(t, addr)
	awaitMesh(t, alice, bob)
	relay.Close()
	alice.awaitHistory(bob.key, LinkUp, LinkDown)
	route, _, _ := strings.Cut(addr, "/p2p/")
	config.Listen = []string{route}
	newRelay(t, config)
	alice.awaitHistory(bob.key, LinkUp, LinkDown, LinkUp)
	awaitMesh(t, alice, bob)
	converse(t, alice, bob, "hello")

	bob.host.Close()
	known := bob.Known()
	if !slices.Contains(known, namedMark+addr) {
		t.Fatalf("the relay is not among %q", known)
	}
	h := newHost(t, Config{Key: bob.host.config.Key})
	h.stopListening()
	awaitMesh(t, alice, join(t, h, lobby, known...))
}

func TestFullRelayIsAWarning(t *testing.T) {
	t.Parallel()
	relay := newRelay(t, RelayConfig{MaxMembers: 1})
	alice := joinUnreachable(t, relay.Addrs()...)
	eventually(t, "a reservation", func() bool {
		alice.host.mu.Lock()
		defer alice.host.mu.Unlock()
		return len(alice.host.routes()) > 0
	})
	joinUnreachable(t, relay.Addrs()...).await(Warning, "full")
}

// libp2p's client, which the first release uses, compares the expiry with its own clock.
func TestReservationOutlastsAnyTimeZone(t *testing.T) {
	t.Parallel()
	relay, _ := peer.AddrInfoFromString(newRelay(t, RelayConfig{}).Addrs()[0])
	reservation, err := client.Reserve(t.Context(), newHost(t, Config{}).stack, *relay)
	if err != nil || time.Until(reservation.Expiration) < 27*time.Hour {
		t.Errorf("Reserve = %+v, %v", reservation, err)
	}
}

func TestReachableMemberRelaysForItsGuests(t *testing.T) {
	t.Parallel()
	hub := joinLobby(t)
	alice, bob := joinUnreachable(t, hub.host.Addrs()[0]), joinUnreachable(t, hub.host.Addrs()[0])
	awaitMesh(t, hub, alice, bob)
	converse(t, alice, bob, "hello")

	way := hub.host.Addrs()[0] + "/p2p-circuit/p2p/" + alice.host.stack.ID().String()
	if err := newHost(t, Config{}).Connect(t.Context(), way); err == nil {
		t.Error("a member relayed for a stranger")
	}
}

func TestLinkMovesOffTheRelayWithoutGoingDown(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		relay := newRelay(t, RelayConfig{})
		a.Peers = relay.Addrs()
		alice := join(t, newHost(t, a), lobby)
		// Bob is in no room, so he knows of no direct route until they try for one.
		h := newHost(t, b)
		way := relay.Addrs()[0] + "/p2p-circuit/p2p/" + alice.host.stack.ID().String()
		eventually(t, "a circuit", func() bool { return h.Connect(t.Context(), way) == nil })
		bob := join(t, h, lobby)
		awaitMesh(t, alice, bob)
		eventually(t, "a single direct connection", func() bool {
			conns := h.stack.Network().ConnsToPeer(alice.host.stack.ID())
			return len(conns) == 1 && !isRelayed(conns[0].RemoteMultiaddr())
		})
		converse(t, alice, bob, "direct")
		alice.awaitHistory(bob.key, LinkUp)
		bob.awaitHistory(alice.key, LinkUp)
	})
}
