package p2p

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	ma "github.com/multiformats/go-multiaddr"
)

// bothWays runs a test with each of two keys in each role, since the lower ID leads a pair.
func bothWays(t *testing.T, test func(t *testing.T, a, b Config)) {
	t.Parallel()
	anyPort := []string{"/ip4/127.0.0.1/tcp/0"}
	a, b := Config{Key: newKey(), Listen: anyPort}, Config{Key: newKey(), Listen: anyPort}
	t.Run("one way", func(t *testing.T) { t.Parallel(); test(t, a, b) })
	t.Run("the other", func(t *testing.T) { t.Parallel(); test(t, b, a) })
}

func TestRestartBesideAConnectionThatLooksAlive(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		alice := join(t, newHost(t, a), lobby)
		wire := newProxy(t, alice.host)
		b.Peers = []string{wire.addr}
		bob := join(t, newHost(t, b), lobby)
		awaitMesh(t, alice, bob)
		awaitGossip(t, alice, bob)
		wire.freeze()
		bob.host.Close()

		bob = join(t, newHost(t, b), lobby)
		alice.awaitHistory(bob.key, LinkUp, LinkDown, LinkUp)
		awaitMesh(t, alice, bob)
		converse(t, alice, bob, "back again")
		if warnings := slices.Concat(alice.seen(Warning), bob.seen(Warning)); len(warnings) > 0 {
			t.Errorf("a restart is taken for something else: %s", warnings[0].Data)
		}
	})
}

func TestTwoRunsWithOneKeyDoNotTakeTurns(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		alice := join(t, newHost(t, a), lobby)
		b.Peers = []string{alice.host.addr("tcp")}
		first := join(t, newHost(t, b), lobby)
		awaitMesh(t, alice, first)
		twin := join(t, newHost(t, b), lobby)
		alice.await(Warning, "Two copies")
		first.await(Warning, "Another copy")
		twin.await(Warning, "Another copy")
		awaitMesh(t, alice, twin)
		converse(t, alice, twin, "still here")
	})
}

func TestBrokenConnectionIsRedialled(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		alice := join(t, newHost(t, a), lobby)
		wire := newProxy(t, alice.host)
		bob := join(t, newHost(t, b), lobby, wire.addr)
		awaitMesh(t, alice, bob)
		wire.cut()
		for _, pair := range [][2]*member{{alice, bob}, {bob, alice}} {
			pair[0].awaitHistory(pair[1].key, LinkUp, LinkDown, LinkUp)
		}
		converse(t, alice, bob, "mended")
	})
}

func TestCrossedDialsMakeOneLink(t *testing.T) {
	bothWays(t, func(t *testing.T, a, b Config) {
		alice, bob := join(t, newHost(t, a), lobby), join(t, newHost(t, b), lobby)
		var dials sync.WaitGroup
		for _, pair := range [][2]*Host{{alice.host, bob.host}, {bob.host, alice.host}} {
			dials.Go(func() {
				if err := pair[0].Connect(t.Context(), pair[1].Addrs()[0]); err != nil {
					t.Error(err)
				}
			})
		}
		dials.Wait()
		awaitMesh(t, alice, bob)
		eventually(t, "one connection", func() bool { return len(alice.host.stack.Network().Conns()) == 1 })
		converse(t, alice, bob, "hello")
		alice.awaitHistory(bob.key, LinkUp)
		bob.awaitHistory(alice.key, LinkUp)
	})
}

func TestNamedPeerThatIsLateGivesAWarningAndNoBackOff(t *testing.T) {
	t.Parallel()
	config := Config{Key: newKey(), Listen: []string{"/ip4/127.0.0.1/tcp/0"}}
	early := newHost(t, config)
	addr := early.Addrs()[0]
	early.Close()
	route, _, _ := strings.Cut(addr, "/p2p/")

	bob := joinLobby(t, addr)
	bob.await(Warning, addr+": nothing is listening")
	join(t, bob.host, "07e4").await(Warning, route)

	config.Listen = []string{route}
	alice := join(t, newHost(t, config), lobby)
	if err := bob.host.Connect(t.Context(), addr); err != nil && !strings.Contains(err.Error(), "nothing is listening") {
		t.Fatalf("a dial straight after failures: %v", err)
	}
	awaitMesh(t, alice, bob)
	if warnings := bob.seen(Warning); len(warnings) != 1 {
		t.Errorf("%d warnings, want one", len(warnings))
	}
}

func TestConnectExplainsFailure(t *testing.T) {
	t.Parallel()
	h, other := newHost(t, Config{}), newHost(t, Config{})
	route, _, _ := strings.Cut(other.addr("/tcp/"), "/p2p/")
	absent := newHost(t, Config{}).stack.ID().String()
	for addr, want := range map[string]string{
		h.Addrs()[0]:             "own address",
		route + "/p2p/" + absent: "another peer answers",
		route:                    "/p2p/",
	} {
		if err := h.Connect(t.Context(), addr); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Connect(%s) = %v, want %q", addr, err, want)
		}
	}
}

func TestBusyPortIsAnError(t *testing.T) {
	t.Parallel()
	route, _, _ := strings.Cut(newHost(t, Config{}).addr("/tcp/"), "/p2p/")
	_, err := New(Config{Key: newKey(), Listen: []string{"/ip4/127.0.0.1/udp/0/quic-v1", route}})
	if err == nil || !strings.Contains(err.Error(), "cannot listen on "+route) {
		t.Errorf("New = %v", err)
	}
}

func TestHostWithoutQUICGoesOnWithTCP(t *testing.T) {
	t.Parallel()
	busy, _, _ := strings.Cut(newHost(t, Config{}).addr("/udp/"), "/p2p/")
	alice := join(t, newHost(t, Config{Listen: []string{busy, "/ip4/127.0.0.1/tcp/0"}}), lobby)
	alice.await(Warning, "QUIC is not available (cannot listen on "+busy)
	awaitMesh(t, alice, joinLobby(t, alice.host.Addrs()...))
	if _, err := New(Config{Key: newKey(), Listen: []string{busy}}); err == nil {
		t.Error("a host started with nothing to listen on")
	}
}

func TestDefaultPortFollowsFromTheKeyIfItIsFree(t *testing.T) {
	t.Parallel()
	config := Config{Key: newKey()}
	first := newHost(t, config)
	addrs := first.Addrs()
	if beside := newHost(t, config).Addrs(); len(beside) != 2 || beside[0] == addrs[0] {
		t.Errorf("beside %q, a host listens on %q", addrs, beside)
	}
	first.Close()
	if again := newHost(t, config).Addrs(); strings.Contains(addrs[0], "/tcp/2") && again[0] != addrs[0] {
		t.Errorf("after a restart %q became %q", addrs, again)
	}
}

func TestAClassroomFitsBehindOneAddress(t *testing.T) {
	t.Parallel()
	resources := newHost(t, Config{}).stack.Network().ResourceManager()
	for _, from := range []string{"/ip4/192.0.2.1/tcp/1", "/ip6/2001:db8::1/tcp/1"} {
		for i := range 200 {
			if _, err := resources.OpenConnection(network.DirInbound, true, ma.StringCast(from)); err != nil {
				t.Fatalf("connection %d from %s: %v", i+1, from, err)
			}
		}
	}
}

func TestDialsAreStaggered(t *testing.T) {
	t.Parallel()
	relay := through(newHost(t, Config{}).stack.ID()).String()
	want := []string{"/ip4/192.0.2.1/tcp/1", "/ip4/192.0.2.1/udp/1/quic-v1", relay}
	ranked := rankDials([]ma.Multiaddr{ma.StringCast(want[2]), ma.StringCast(want[1]), ma.StringCast(want[0])})
	var got []string
	for i, each := range ranked {
		if got = append(got, each.Addr.String()); i > 0 && each.Delay <= ranked[i-1].Delay {
			t.Errorf("%s does not wait its turn", each.Addr)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("order %q, want %q", got, want)
	}
}

func TestDialsTakeTurns(t *testing.T) {
	t.Parallel()
	// Each of these accepts a connection and then says nothing.
	var remembered []string
	accepted := make(chan time.Time, 64)
	for range dialTurns + 1 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close()
		go func() {
			if conn, err := listener.Accept(); err == nil {
				accepted <- time.Now()
				<-t.Context().Done()
				conn.Close()
			}
		}()
		port := listener.Addr().(*net.TCPAddr).Port
		remembered = append(remembered, fmt.Sprintf("/ip4/127.0.0.1/tcp/%d/p2p/%s", port, newHost(t, Config{}).stack.ID()))
	}
	began := time.Now()
	join(t, newHost(t, Config{}), lobby, remembered...)
	eventually(t, "every dial", func() bool { return len(accepted) == len(remembered) })
	for range dialTurns {
		<-accepted
	}
	if waited := (<-accepted).Sub(began); waited < time.Second {
		t.Errorf("a dial beyond the limit started after only %v", waited)
	}
}
