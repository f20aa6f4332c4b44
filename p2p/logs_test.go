package p2p

import (
	"bytes"
	"io"
	"log"
	"log/slog"
	"strings"
	"testing"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
)

func TestRouteLogsCatchesEveryRoute(t *testing.T) {
	libp2pLogger := gologshim.Logger("test")
	libp2pLogger.Error("this fixes the logger's handler before the switch")
	var caught bytes.Buffer
	RouteLogs(&caught)
	libp2pLogger.Error("from libp2p")
	golog.Logger("dht").Error("from the DHT")
	log.Print("from quic-go")
	slog.Error("from slog")
	RouteLogs(io.Discard)
	for _, want := range []string{"from libp2p", "from the DHT", "from quic-go", "from slog"} {
		if !strings.Contains(caught.String(), want) {
			t.Errorf("%q is not in %q", want, caught.String())
		}
	}
}

func TestGossipsubLogsToTheHostsLoggerAndIsQuietWhenAllIsWell(t *testing.T) {
	t.Parallel()
	caught := new(bytes.Buffer)
	guarded := &switchedWriter{to: caught}
	alice := join(t, newHost(t, Config{Log: slog.New(slog.NewTextHandler(guarded, nil))}), lobby)
	bob := joinLobby(t, alice.host.Addrs()...)
	awaitMesh(t, alice, bob)
	awaitGossip(t, alice, bob)
	converse(t, alice, bob, "hello")
	alice.host.Close()
	eventually(t, "gossipsub's last words", func() bool {
		guarded.mu.Lock()
		defer guarded.mu.Unlock()
		if strings.Contains(caught.String(), "delivery tag") {
			t.Fatal(caught)
		}
		return strings.Contains(caught.String(), "pubsub")
	})
}
