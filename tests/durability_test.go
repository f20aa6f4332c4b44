//go:build unix

package tests

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

func (p *process) signal(signal syscall.Signal) {
	p.t.Helper()
	if err := p.command.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

func (m *machine) log(nick string) []chat.Event {
	m.t.Helper()
	return parseEvents(m.t, m.succeed("", "log", "--nick", nick, "--format", "json"))
}

// kills is 200 in the full trial: CAUSERIE_TEST_KILLS=200.
func kills() int {
	if count, err := strconv.Atoi(os.Getenv("CAUSERIE_TEST_KILLS")); err == nil {
		return count
	}
	if long {
		return 30
	}
	return 6
}

// chatter types numbered posts until the member dies.
func chatter(p *process, life int) {
	for n := 0; n < 5000; n += 5 {
		var lines strings.Builder
		for i := range 5 {
			fmt.Fprintln(&lines, p.nick, life, n+i)
		}
		if _, err := p.stdin.Write([]byte(lines.String())); err != nil {
			return
		}
		time.Sleep(2 * time.Millisecond) // many small commits give a kill more to hit
	}
}

func TestKillingMembersInABurstLosesAndDoublesNothing(t *testing.T) {
	t.Parallel()
	m, random := newMachine(t), rand.New(rand.NewPCG(9, 9))
	nicks := []string{"alice", "bob"}
	witness := m.join("witness")
	var lives []*process
	start := func(nick string) *process {
		p := m.join(nick)
		lives = append(lives, p)
		go chatter(p, len(lives))
		return p
	}
	running := []*process{start(nicks[0]), start(nicks[1])}
	for range kills() {
		victim := random.IntN(len(running))
		running[victim].await("a first send", func(e chat.Event) bool { return e.Kind == chat.EventSend })
		time.Sleep(time.Duration(random.Int64N(int64(30 * time.Millisecond)))) // the random moment
		running[victim].kill()
		running[victim] = start(nicks[victim])
	}
	for _, p := range running {
		p.kill()
	}
	last := []*process{m.join(nicks[0]), m.join(nicks[1]), witness}
	for _, p := range last {
		p.say("end of " + p.nick)
	}
	printed := map[string][]string{}
	var sent []string
	for _, p := range slices.Concat(last, lives) {
		for _, other := range last {
			if slices.Contains(last, p) {
				p.awaitText(chat.EventDeliver, "end of "+other.nick)
			}
		}
		sent = append(sent, texts(p.all(), chat.EventSend)...)
		printed[p.nick] = append(printed[p.nick], texts(p.all(), chat.EventDeliver)...)
	}
	for nick, deliveries := range printed {
		requireEachOnce(t, nick, m.log(nick), sent)
		if slices.Sort(deliveries); len(slices.Compact(slices.Clone(deliveries))) != len(deliveries) {
			t.Errorf("%s printed a delivery twice", nick)
		}
	}
	t.Logf("%d kills, %d posts reported as sent", kills(), len(sent))
}

func requireEachOnce(t *testing.T, nick string, history []chat.Event, sent []string) {
	t.Helper()
	times, seq := map[string]int{}, map[string]int{}
	for _, event := range history {
		times[event.Text]++
		seq[event.From]++
		if want := fmt.Sprint(event.From, ":", seq[event.From]); event.Kind != chat.EventDeliver || event.Violation != "" || event.Ref != want || times[event.Text] > 1 {
			t.Fatalf("%s has %+v where %s belongs", nick, event, want)
		}
	}
	for _, text := range sent {
		if times[text] != 1 {
			t.Fatalf("%s has %q %d times", nick, text, times[text])
		}
	}
}

func TestAFrozenMemberIsMissedAndCatchesUp(t *testing.T) {
	t.Parallel()
	members := newMachine(t).gather("alice", "bob")
	alice, bob := members[0], members[1]
	alice.do("/mode total", chat.EventMode)
	bob.signal(syscall.SIGSTOP)
	alice.say("while you slept")
	alice.awaitPeer("bob", chat.PeerLeft)
	alice.awaitText(chat.EventDeliver, "while you slept")
	bob.signal(syscall.SIGCONT)
	bob.awaitText(chat.EventDeliver, "while you slept")
	bob.say("awake")
	alice.awaitText(chat.EventDeliver, "awake")
}

func TestAKeeperServesHistoryAndStopsCleanly(t *testing.T) {
	t.Parallel()
	server, laptop := newMachine(t), newMachine(t)
	keeper := server.join("keeper", "--stay")
	keeper.stdin.Close()
	laptop.succeed("first\n", "join", "--nick", "alice", "--peer", keeper.ready.Addrs[0])
	keeper.awaitText(chat.EventDeliver, "first")
	if stored := texts(server.log("keeper"), chat.EventDeliver); !slices.Equal(stored, []string{"first"}) {
		t.Errorf("while the keeper runs, its log is %q", stored)
	}
	if second := server.run("", "join", "--nick", "keeper"); second.status != 1 || !strings.Contains(second.stderr, "another --nick or --data") {
		t.Errorf("a second process on the folder gave %+v", second)
	}
	keeper.signal(syscall.SIGTERM)
	if status := keeper.wait(); status != 0 {
		t.Fatalf("the keeper exited with %d: %s", status, &keeper.stderr)
	}

	// Offline, and then back with no address but the one she remembers.
	laptop.succeed("offline\n", "join", "--nick", "alice")
	keeper = server.join("keeper", "--stay")
	alice := laptop.join("alice")
	keeper.awaitText(chat.EventDeliver, "offline")
	alice.leave()
	newcomer := server.join("bob")
	newcomer.awaitText(chat.EventDeliver, "offline")
	if got := texts(newcomer.all(), chat.EventDeliver); !slices.Equal(got, []string{"first", "offline"}) || len(texts(alice.all(), chat.EventDeliver)) > 0 {
		t.Errorf("the newcomer sees %q, and alice again %q", got, texts(alice.all(), chat.EventDeliver))
	}
}

func TestAKeeperUnderNohupOutlivesItsTerminal(t *testing.T) {
	t.Parallel()
	command := exec.CommandContext(t.Context(), "sh", "-c", `trap "" HUP && exec "$0" join --json --stay --nick keeper`, binary)
	command.Env = newMachine(t).environment()
	keeper := watch(t, "keeper", command)
	keeper.signal(syscall.SIGHUP)
	for range 20 {
		keeper.do("/who", chat.EventInfo)
	}
}

func TestAFolderFromABackupNumbersOnWhereItHadGot(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	bob := m.join("bob")
	m.succeed("one\n", "join", "--nick", "alice", "--data", "live")
	if err := os.CopyFS(m.path("backup"), os.DirFS(m.path("live"))); err != nil {
		t.Fatal(err)
	}
	m.succeed("two\n", "join", "--nick", "alice", "--data", "live")
	restored := m.join("alice", "--data", "backup")
	restored.awaitPeer("bob", chat.PeerJoined)
	restored.say("three")
	if ref := bob.awaitText(chat.EventDeliver, "three").Ref; ref != "alice:3" {
		t.Errorf("the post is %s", ref)
	}
}

func TestAFullDiskIsNeverReportedAsSent(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	var input strings.Builder
	for n := range 200 {
		fmt.Fprintln(&input, n, strings.Repeat(".", 20_000))
	}
	command := exec.CommandContext(t.Context(), "sh", "-c", `ulimit -f 1024 && exec "$0" join --json --nick alice`, binary)
	command.Env = m.environment()
	result := finish(t, command, input.String())
	sent := texts(parseEvents(t, result.stdout), chat.EventSend)
	if result.status != 1 || !strings.Contains(result.stderr, "full") || len(sent) == 0 {
		t.Fatalf("%d sent, status %d: %s", len(sent), result.status, result.stderr)
	}
	requireEachOnce(t, "alice", m.log("alice"), sent)
}
