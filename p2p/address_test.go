package p2p

import (
	"bufio"
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

const (
	someID = "12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"
	rsaID  = "QmYyQSo1c1Ym7orWxLYvCrM2EmxFTANf8wXmmE7DWjhx5N"
)

func TestBadAddressesSayWhatIsWrong(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"":                       "not a multiaddr",
		"127.0.0.1:4001":         "not a multiaddr",
		"/ip4/127.0.0.1/tcp/400": "does not end in /p2p/",
		"/p2p/" + someID:         "needs a host",
		"/ip4/127.0.0.1/tcp/1/p2p/" + someID[:30]:        "cut short",
		"/ip4/127.0.0.1/tcp/1/p2p/" + rsaID:              "not that of a Causerie peer",
		"/ip4/127.0.0.1/udp/1/p2p/" + someID:             "needs a host",
		"/ip4/0.0.0.0/tcp/1/p2p/" + someID:               "names no machine",
		"/ip4/127.0.0.1/tcp/1/p2p-circuit/p2p/" + someID: "needs a host",
	} {
		_, err := New(Config{Key: newKey(), Peers: []string{text}})
		if !errors.Is(err, ErrBadAddress) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "looks like") {
			t.Errorf("peer %q: %v, want %q", text, err, want)
		}
	}
	for _, text := range []string{":4001", "/ip4/127.0.0.1", "/dns4/localhost/tcp/1", "/ip4/127.0.0.1/tcp/1/ws"} {
		if _, err := New(Config{Key: newKey(), Listen: []string{text}}); !errors.Is(err, ErrBadAddress) {
			t.Errorf("listen %q: %v", text, err)
		}
	}
}

// The gate is asked directly, so that a fault could not send a packet off this machine.
func TestGate(t *testing.T) {
	t.Parallel()
	relay := "/p2p/" + someID + "/p2p-circuit"
	for route, want := range map[string]struct{ confined, open bool }{
		"/ip4/127.0.0.1/tcp/1":         {true, true},
		"/ip6/::1/udp/1/quic-v1":       {true, true},
		"/ip4/192.0.2.1/tcp/1":         {false, true},
		"/ip4/192.0.2.9/tcp/1":         {true, true}, // named
		"/ip4/192.0.2.9/tcp/2":         {false, true},
		"/dns4/example.invalid/tcp/1":  {false, false},
		"/ip4/127.0.0.1/tcp/1/ws":      {false, false},
		"/ip4/192.0.2.1/tcp/1" + relay: {false, false},
		"/ip4/192.0.2.9/tcp/1" + relay: {true, true},
	} {
		g := new(gate)
		g.name(ma.StringCast("/ip4/192.0.2.9/tcp/1"))
		confined := g.InterceptAddrDial("", ma.StringCast(route))
		g.open.Store(true)
		if open := g.InterceptAddrDial("", ma.StringCast(route)); confined != want.confined || open != want.open {
			t.Errorf("%s: allowed when confined %v and when open %v, want %v", route, confined, open, want)
		}
	}
	if _, err := new(gate).ResolveDNSComponent(t.Context(), ma.StringCast("/dns4/localhost/tcp/1"), 1); !errors.Is(err, errNotNamed) {
		t.Errorf("looking up a name that the user did not give: %v", err)
	}
}

func TestDefaultHostListensOnLoopbackOnly(t *testing.T) {
	t.Parallel()
	h := newHost(t, Config{Peers: newHost(t, Config{}).Addrs()})
	for _, route := range h.stack.Network().ListenAddresses() {
		if !isLoopback(route) && !isRelayed(route) {
			t.Errorf("listens on %s", route)
		}
	}
	if h.gate.open.Load() {
		t.Error("may dial beyond loopback")
	}
}

func TestPeerNamedByHostName(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	awaitMesh(t, alice, joinLobby(t, strings.Replace(alice.host.addr("/tcp/"), "/ip4/127.0.0.1", "/dns4/localhost", 1)))
}

func TestPeerWithAnotherKindOfKeyIsTurnedAway(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	key, _, _ := crypto.GenerateSecp256k1Key(nil)
	other, err := libp2p.New(libp2p.Identity(key), libp2p.NoListenAddrs, libp2p.UserAgent(agentPrefix))
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	info, _ := peer.AddrInfoFromString(alice.host.addr("/tcp/"))
	_ = other.Connect(t.Context(), *info) // the dialler may finish its half of the handshake first
	eventually(t, "a hang-up", func() bool { return len(other.Network().Peers()) == 0 })
	if contacts := alice.host.Contacts(); len(contacts) > 0 {
		t.Errorf("contacts: %v", contacts)
	}
}

func TestOtherLibp2pProgramIsNoPeer(t *testing.T) {
	t.Parallel()
	other, err := libp2p.New(libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"))
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	err = newHost(t, Config{}).Connect(t.Context(), address{other.ID(), other.Addrs()[0]}.String())
	if err == nil || !strings.Contains(err.Error(), "not a Causerie peer") {
		t.Errorf("Connect = %v", err)
	}
}

func FuzzParseAddress(f *testing.F) {
	f.Add("/ip4/127.0.0.1/tcp/1/p2p/" + someID)
	f.Add("/dns/a/udp/1/quic-v1/p2p/" + someID + "/p2p-circuit/p2p/" + someID)
	f.Add("/p2p-circuit/p2p/" + someID)
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseAddress(text)
		if err != nil {
			if !errors.Is(err, ErrBadAddress) {
				t.Fatal(err)
			}
			return
		}
		if again, err := parseAddress(parsed.String()); err != nil || again.String() != parsed.String() {
			t.Fatalf("%s came back as %s, %v", parsed, again, err)
		}
	})
}

func FuzzFrames(f *testing.F) {
	routes := encodeRoutes([]ma.Multiaddr{ma.StringCast("/ip4/127.0.0.1/tcp/1"), ma.StringCast("/p2p/" + someID + "/p2p-circuit")})
	f.Add(appendFrame(nil, membersFrame, appendMember(nil, "id", routes)))
	f.Add([]byte{1, 0xff, 0xff, 0xff, 0xff, 0x7f})
	f.Fuzz(func(t *testing.T, wire []byte) {
		kind, data, err := readFrame(bufio.NewReader(bytes.NewReader(wire)))
		if err != nil {
			return
		}
		sameKind, sameData, err := readFrame(bufio.NewReader(bytes.NewReader(appendFrame(nil, kind, data))))
		if err != nil || sameKind != kind || !bytes.Equal(sameData, data) {
			t.Fatalf("a frame did not survive encoding: %v", err)
		}
		eachMember(data, func(_ peer.ID, encoded []byte) {
			routes := decodeRoutes(encoded)
			if !sameRoutes(routes, decodeRoutes(encodeRoutes(routes))) || len(routes) > 0 && len(rankDials(slices.Clone(routes))) == 0 {
				t.Fatalf("routes %v did not survive", routes)
			}
		})
	})
}
