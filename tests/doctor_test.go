package tests

import (
	"os"
	"strings"
	"testing"
)

// expectReport looks for phrases wherever their lines are broken.
func expectReport(t *testing.T, result outcome, status int, phrases ...string) {
	t.Helper()
	if result.status != status {
		t.Errorf("exit status %d, want %d:\n%s%s", result.status, status, result.stdout, result.stderr)
	}
	text := strings.Join(strings.Fields(result.stdout+result.stderr), " ")
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s%s", phrase, result.stdout, result.stderr)
		}
	}
}

func TestDoctorOnAHealthyMachineChangesNothing(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	expectReport(t, m.run("", "doctor"), 0, "loopback only", "lists 0 members", "does not exist yet", "No problem found")
	if _, err := os.Stat(m.path("data")); err == nil {
		t.Error("doctor made the data folder")
	}
}

func TestDoctorDialsNamedPeers(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	alice := m.join("alice")
	addr := alice.ready.Addrs[0]
	route, id, _ := strings.Cut(addr, "/p2p/")
	relay := startRelay(t, m.command("relay", "--listen", "/ip4/127.0.0.1/tcp/0"))
	relayRoute, _, _ := strings.Cut(relay.addr, "/p2p/")

	expectReport(t, m.run("", "doctor", "--nick", "alice", "--peer", addr, "--peer", relay.addr), 0,
		"A member answers at "+route, "A relay answers at "+relayRoute, "lists 1 member now", "can be written")
	expectReport(t, m.run("", "doctor", "--peer", relayRoute+"/p2p/"+id), 1, "another peer answers", "Try: a fresh address")
	expectReport(t, m.run("", "doctor", "--peer", relay.addr+"/p2p-circuit/p2p/"+id), 1, "not connected to it")
	expectReport(t, m.run("", "doctor", "--listen", route), 1, "Cannot listen on "+route)
	alice.leave()
	expectReport(t, m.run("", "doctor", "--peer", addr), 1, "nothing is listening", "Try: starting that peer", "1 problem found")
}

func TestDoctorFindsUnusableFolders(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	if err := os.WriteFile(m.path("run"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	command := m.command("doctor", "--data", m.path("run"))
	command.Env = append(command.Env, "TMPDIR="+m.path("run"), "TMP="+m.path("run"))
	expectReport(t, finish(t, command, ""), 1, "XDG_RUNTIME_DIR", "Cannot write in", "2 problems found")
}

func TestDoctorRefusesBadFlags(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	expectReport(t, m.run("", "doctor", "--peer", "localhost:4001"), 2, "not a multiaddr", "looks like /ip4/")
	expectReport(t, m.run("", "doctor", "--listen", "4001"), 2, "looks like /ip4/")
	expectReport(t, m.run("", "doctor", "--timeout", "0s"), 2, "above zero")
}
