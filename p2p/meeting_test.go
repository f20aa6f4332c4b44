package p2p

import (
	"runtime"
	"testing"
	"time"
)

// linksWhenMet counts the links at the very first moment at which Meeting is false.
func (m *member) linksWhenMet() int {
	m.t.Helper()
	for began := time.Now(); m.Meeting(); runtime.Gosched() {
		if time.Since(began) > handshakeTimeout/2 {
			m.t.Fatal("the meeting does not end")
		}
	}
	m.host.mu.Lock()
	defer m.host.mu.Unlock()
	return len(m.links)
}

func TestMeetingLastsUntilAMembersFellowsAreLinked(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		alice := join(t, newHost(t, a), lobby)
		joinLobby(t, alice.host.Addrs()[0]).linksWhenMet()
		b.Peers = alice.host.Addrs()
		if links := join(t, newHost(t, b), lobby).linksWhenMet(); links != 2 {
			t.Errorf("it ended with %d links, want 2", links)
		}
	})
}

func TestMeetingLastsFromARelayToALink(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		a.Peers = newRelay(t, RelayConfig{}).Addrs()
		b.Peers = a.Peers
		h := newHost(t, a)
		h.stopListening()
		if links := join(t, h, lobby).linksWhenMet(); links != 0 {
			t.Errorf("the first has %d links", links)
		}
		if links := join(t, newHost(t, b), lobby).linksWhenMet(); links != 1 {
			t.Errorf("the second has %d links", links)
		}
	})
}

func TestMeetingEndsWithPeersThatAreGoneOrInAnotherRoom(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		gone := newHost(t, Config{})
		b.Peers = append(gone.Addrs(), join(t, newHost(t, a), "07e4").host.Addrs()...)
		gone.Close()
		if links := join(t, newHost(t, b), lobby).linksWhenMet(); links != 0 {
			t.Errorf("it ended with %d links", links)
		}
	})
}
