package p2p

import (
	"crypto/ed25519"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/p2p/net/swarm"
)

const (
	lobby    = "10bb1e"
	patience = 2 * time.Minute
)

func TestMain(m *testing.M) {
	RouteLogs(io.Discard)
	os.Exit(m.Run())
}

func newKey() ed25519.PrivateKey {
	_, key, _ := ed25519.GenerateKey(nil)
	return key
}

func newHost(t testing.TB, config Config) *Host {
	t.Helper()
	if config.Key == nil {
		config.Key = newKey()
	}
	h, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { h.Close() })
	return h
}

func newRelay(t testing.TB, config RelayConfig) *Relay {
	t.Helper()
	if config.Key == nil {
		config.Key = newKey()
	}
	if config.Listen == nil {
		config.Listen = []string{"/ip4/127.0.0.1/tcp/0"}
	}
	relay, err := NewRelay(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { relay.Close() })
	return relay
}

func (h *Host) key() Key { return Key(h.config.Key.Public().(ed25519.PublicKey)) }

// stopListening leaves a host as unreachable as one behind a firewall.
func (h *Host) stopListening() {
	network := h.stack.Network().(*swarm.Swarm)
	for _, route := range network.ListenAddresses() {
		if isTransport(route) {
			network.ListenClose(route)
		}
	}
	h.refreshAddresses()
}

func (h *Host) addr(transport string) string {
	addrs := h.Addrs()
	return addrs[slices.IndexFunc(addrs, func(addr string) bool { return strings.Contains(addr, transport) })]
}

// member is a room with a record of all its events.
type member struct {
	*Room
	t      testing.TB
	key    Key
	mu     sync.Mutex
	events []Event
}

func joinUnread(t testing.TB, h *Host, tag string, remembered ...string) *member {
	t.Helper()
	room, err := h.Join(tag, remembered)
	if err != nil {
		t.Fatal(err)
	}
	return &member{Room: room, t: t, key: h.key()}
}

func join(t testing.TB, h *Host, tag string, remembered ...string) *member {
	t.Helper()
	m := joinUnread(t, h, tag, remembered...)
	go m.record()
	return m
}

func joinLobby(t testing.TB, peers ...string) *member {
	t.Helper()
	return join(t, newHost(t, Config{Peers: peers}), lobby)
}

// joinUnreachable names its peers only once nobody can dial it.
func joinUnreachable(t testing.TB, peers ...string) *member {
	t.Helper()
	h := newHost(t, Config{})
	h.stopListening()
	m := join(t, h, lobby)
	for _, addr := range peers {
		if err := h.Connect(t.Context(), addr); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func (m *member) record() {
	for event := range m.Events() {
		m.mu.Lock()
		m.events = append(m.events, event)
		m.mu.Unlock()
	}
}

// seen returns the events of the given kinds so far.
func (m *member) seen(kinds ...EventKind) (events []Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, event := range m.events {
		if slices.Contains(kinds, event.Kind) {
			events = append(events, event)
		}
	}
	return events
}

func (m *member) history(other Key) (kinds []EventKind) {
	for _, event := range m.seen(LinkUp, LinkDown) {
		if event.From == other {
			kinds = append(kinds, event.Kind)
		}
	}
	return kinds
}

func (m *member) isLinked(other Key) bool { return len(m.history(other))%2 == 1 }

func (m *member) awaitHistory(other Key, want ...EventKind) {
	m.t.Helper()
	eventually(m.t, "the link's events", func() bool { return len(m.history(other)) >= len(want) })
	if got := m.history(other); !slices.Equal(got, want) {
		m.t.Fatalf("the link's events are %v, want %v", got, want)
	}
}

func (m *member) await(kind EventKind, text string) (found Event) {
	m.t.Helper()
	eventually(m.t, text, func() bool {
		return slices.ContainsFunc(m.seen(kind), func(event Event) bool {
			found = event
			return strings.Contains(string(event.Data), text)
		})
	})
	return found
}

func (m *member) publish(text string) {
	m.t.Helper()
	if err := m.Publish([]byte(text)); err != nil {
		m.t.Error(err)
	}
}

func awaitMesh(t testing.TB, members ...*member) {
	t.Helper()
	for _, a := range members {
		for _, b := range members {
			eventually(t, "a full mesh", func() bool { return a == b || a.isLinked(b.key) })
		}
	}
}

func awaitGossip(t testing.TB, members ...*member) {
	t.Helper()
	for _, m := range members {
		eventually(t, "gossipsub to cover every link", func() bool { return len(m.beyondGossip()) == 0 })
	}
}

// converse checks both kinds of packet in both directions.
func converse(t testing.TB, a, b *member, text string) {
	t.Helper()
	for _, word := range []string{" there", " back"} {
		a.publish(text + word)
		a.Send(b.key, []byte(text+word))
		b.await(Broadcast, text+word)
		if event := b.await(Direct, text+word); event.From != a.key {
			t.Fatalf("a direct packet came from %x, want %x", event.From, a.key)
		}
		a, b = b, a
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	// Polling slows down, so that it does not starve what it waits for.
	for began := time.Now(); !holds(); time.Sleep(time.Millisecond + time.Since(began)/10) {
		if time.Since(began) > patience {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// proxy forwards TCP connections to a host, and can break them in two ways.
type proxy struct {
	addr   string
	mu     sync.Mutex
	conns  []net.Conn
	frozen map[net.Conn]bool
}

func newProxy(t testing.TB, to *Host) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	p := &proxy{addr: "/ip4/127.0.0.1/tcp/" + port + "/p2p/" + to.stack.ID().String(), frozen: map[net.Conn]bool{}}
	t.Cleanup(func() { listener.Close(); p.cut() })
	behind := "127.0.0.1:" + strings.Split(to.addr("/tcp/"), "/")[4]
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", behind)
			if err != nil {
				near.Close()
				continue
			}
			p.mu.Lock()
			p.conns = append(p.conns, near, far)
			p.mu.Unlock()
			go p.copy(near, far)
			go p.copy(far, near)
		}
	}()
	return p
}

func (p *proxy) copy(to, from net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		p.mu.Lock()
		frozen := p.frozen[from]
		p.mu.Unlock()
		if frozen {
			return
		}
		if _, failure := to.Write(buffer[:size]); err != nil || failure != nil {
			to.Close()
			return
		}
	}
}

// freeze leaves the present connections open and silent, as a hung process does.
func (p *proxy) freeze() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		p.frozen[conn] = true
	}
}

func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		conn.Close()
	}
}
