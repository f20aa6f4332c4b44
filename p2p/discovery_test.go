package p2p

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

func hangUpOnAllBut(friend *Host) network.Notifiee {
	return &network.NotifyBundle{ConnectedF: func(_ network.Network, conn network.Conn) {
		if conn.RemotePeer() != friend.stack.ID() {
			go conn.Close()
		}
	}}
}

func joinTogether(t testing.TB, count int, dir string) []*member {
	members := make([]*member, count)
	var starts sync.WaitGroup
	for i := range members {
		h := newHost(t, Config{LocalDir: dir})
		starts.Go(func() { members[i] = join(t, h, lobby) })
	}
	starts.Wait()
	return members
}

func TestLocalMembersThatStartTogetherMeetOnOneConnectionAPair(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	members := joinTogether(t, 6, dir)
	awaitMesh(t, members...)
	for _, m := range members {
		eventually(t, "one connection a pair", func() bool { return len(m.host.stack.Network().Conns()) == len(members)-1 })
	}
	converse(t, members[0], members[5], "hello")
	for _, m := range members {
		if downs := m.seen(LinkDown); len(downs) > 0 {
			t.Errorf("%d links went down", len(downs))
		}
	}
	for _, m := range members {
		m.Close()
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("%d cards were left behind", len(left))
	}
}

func TestExpecting(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := join(t, newHost(t, Config{LocalDir: dir}), lobby)
	own := Config{Key: newKey()}
	earlier := newHost(t, own)
	own.Peers = earlier.Addrs()
	earlier.Close()
	for name, c := range map[string]struct {
		room *member
		want bool
	}{
		"first on the machine":  {first, false},
		"second on the machine": {join(t, newHost(t, Config{LocalDir: dir}), lobby), true},
		"another room":          {join(t, newHost(t, Config{LocalDir: dir}), "07e4"), false},
		"named":                 {joinLobby(t, first.host.Addrs()...), true},
		"named only itself":     {join(t, newHost(t, own), lobby), false},
		"remembered":            {join(t, newHost(t, Config{}), lobby, first.host.Addrs()...), true},
	} {
		if got := c.room.Expecting(); got != c.want {
			t.Errorf("%s: Expecting() = %v", name, got)
		}
	}
}

func TestCardOfADeadHostIsSweptAway(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	dead := join(t, newHost(t, Config{LocalDir: dir}), lobby)
	cards, _ := filepath.Glob(filepath.Join(dir, "*"))
	dead.host.Close()
	notes := filepath.Join(dir, "my-notes")
	for _, path := range []string{cards[0], notes} {
		old := time.Now().Add(-time.Hour)
		if os.WriteFile(path, []byte("junk"), 0o600) != nil || os.Chtimes(path, old, old) != nil {
			t.Fatal("cannot write", path)
		}
	}
	if join(t, newHost(t, Config{LocalDir: dir}), lobby).Expecting() {
		t.Error("a dead host is expected")
	}
	if _, err := os.Stat(cards[0]); err == nil {
		t.Error("its card is still there")
	}
	if _, err := os.Stat(notes); err != nil {
		t.Error("a file that is no card was removed")
	}
}

func TestTwinsOnOneMachineAreWarnedByTheirCard(t *testing.T) {
	t.Parallel()
	config := Config{Key: newKey(), LocalDir: t.TempDir()}
	first, second := join(t, newHost(t, config), lobby), join(t, newHost(t, config), lobby)
	first.await(Warning, "Another copy")
	second.await(Warning, "Another copy")
}

func TestCardsAreAgedByTheFileSystemsClock(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	var pair [2]*localDiscovery
	for i := range pair {
		pair[i] = &localDiscovery{host: newHost(t, Config{LocalDir: dir}), prefix: "room-"}
		behind := time.Now().Add(-time.Hour)
		if err := errors.Join(pair[i].write(), os.Chtimes(pair[i].ownCard(), behind, behind)); err != nil {
			t.Fatal(err)
		}
	}
	if pair[0].read(); len(pair[0].seen) != 1 {
		t.Error("a fresh card is taken for a dead host's")
	}
}

func TestUnusableLocalFolderIsAWarning(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	join(t, newHost(t, Config{LocalDir: file}), lobby).await(Warning, file)
}

func TestDefaultLocalDir(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("XDG_RUNTIME_DIR", dir)
	if got := DefaultLocalDir(); got != filepath.Join(dir, "causerie") {
		t.Errorf("with XDG_RUNTIME_DIR: %s", got)
	}
	t.Setenv("XDG_RUNTIME_DIR", "relative")
	if got := DefaultLocalDir(); !filepath.IsAbs(got) {
		t.Errorf("without: %s", got)
	}
}

func TestLANWithoutANetworkIsAWarning(t *testing.T) {
	t.Parallel()
	alice := join(t, newHost(t, Config{LAN: true, Listen: []string{"/ip4/127.0.0.1/tcp/0"}}), lobby)
	alice.await(Warning, "LAN")
	awaitMesh(t, alice, joinLobby(t, alice.host.Addrs()...))
}

func TestMembersIntroduceEachOther(t *testing.T) {
	t.Parallel()
	chain := []*member{joinLobby(t)}
	for len(chain) < 5 {
		chain = append(chain, joinLobby(t, chain[len(chain)-1].host.Addrs()[0]))
	}
	awaitMesh(t, chain...)
}

func TestNewcomerIsDialledByAMemberThatItCannotDial(t *testing.T) {
	t.Parallel()
	hub := joinLobby(t)
	h := newHost(t, Config{})
	h.stopListening()
	hidden := join(t, h, lobby, hub.host.Addrs()[0]) // not named, so the hub is not its relay
	awaitMesh(t, hub, hidden)
	awaitMesh(t, hidden, joinLobby(t, hub.host.Addrs()[0]))
}

func TestRememberedMembersMeetAfterBothRestart(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	eventually(t, "alice to know bob", func() bool { return len(alice.Known()) > 0 })
	known, before := alice.Known(), bob.host.Addrs()
	alice.host.Close()
	bob.host.Close()

	alice = join(t, newHost(t, Config{Key: alice.host.config.Key}), lobby, append(known, "junk")...)
	if got := alice.Known(); !slices.Equal(got, known) {
		t.Errorf("before meeting anyone, Known() = %q, want %q", got, known)
	}
	var listen []string
	for _, addr := range before {
		route, _, _ := strings.Cut(addr, "/p2p/")
		listen = append(listen, route)
	}
	awaitMesh(t, alice, join(t, newHost(t, Config{Key: bob.host.config.Key, Listen: listen}), lobby))
}
