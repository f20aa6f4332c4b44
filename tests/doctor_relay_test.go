package tests

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// runningRelay is a "causerie relay" and the first address that it printed.
type runningRelay struct {
	addr string
	stop func()
}

func startRelay(t *testing.T, command *exec.Cmd) runningRelay {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	stdout, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	stop := sync.OnceFunc(func() {
		_ = command.Process.Kill() // it may have ended
		_ = command.Wait()
	})
	t.Cleanup(stop)
	addr, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		stop()
		t.Fatalf("the relay printed no address: %s", &stderr)
	}
	return runningRelay{strings.TrimSpace(addr), stop}
}

func TestRelayIntroducesMembersAndKeepsItsAddress(t *testing.T) {
	t.Parallel()
	server := newMachine(t)
	relay := startRelay(t, server.command("relay", "--listen", "/ip4/127.0.0.1/tcp/0"))
	alice, bob := newMachine(t).join("alice", "--peer", relay.addr), newMachine(t).join("bob", "--peer", relay.addr)
	meet(alice, bob)
	exchange("hello", alice, bob)

	route, id, _ := strings.Cut(relay.addr, "/p2p/")
	expectReport(t, server.run("", "relay", "--listen", route), 1, "cannot listen on "+route)
	relay.stop()
	if again := startRelay(t, server.command("relay", "--listen", "/ip4/127.0.0.1/tcp/0")); !strings.HasSuffix(again.addr, id) {
		t.Errorf("after a restart %s became %s", relay.addr, again.addr)
	}
}

func TestRelayRefusesBadInputAndKeepsADamagedKey(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	expectReport(t, m.run("", "relay", "--listen", ":4001"), 2, "looks like /ip4/")
	expectReport(t, m.run("", "relay", "--listen", "/ip4/127.0.0.1/tcp/0", "--max-members", "0"), 2, "--max-members")

	if err := os.WriteFile(m.path("relay.key"), []byte("abc"), 0o600); err != nil {
		t.Fatal(err)
	}
	expectReport(t, m.run("", "relay", "--listen", "/ip4/127.0.0.1/tcp/0", "--data", m.home), 2, "relay.key is not a relay's key")
	if kept, _ := os.ReadFile(m.path("relay.key")); string(kept) != "abc" {
		t.Error("the damaged key was replaced")
	}
}
