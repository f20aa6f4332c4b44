package tests

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

func TestThreeProcessesShowEachDiscipline(t *testing.T) {
	t.Parallel()
	members := newMachine(t).gather("alice", "bob", "carol")
	alice, bob, carol := members[0], members[1], members[2]
	for _, mode := range ordering.Modes() {
		question, answer := "Lunch in "+string(mode)+"?", "Yes in "+string(mode)
		carol.do("/mode "+string(mode), chat.EventMode)
		bob.do("/snapshot", chat.EventSnapshot) // carol's answer follows the news of her mode
		carol.do("/hold alice", chat.EventInfo)
		before := len(carol.all())
		alice.say(question)
		asked := bob.awaitText(chat.EventDeliver, question)
		bob.say(answer)
		answered := carol.awaitText(chat.EventReceive, answer)
		carol.do("/release alice", chat.EventInfo)
		carol.awaitText(chat.EventDeliver, question)
		shown := carol.awaitText(chat.EventDeliver, answer)

		want, violation := []string{question, answer}, ordering.Violation("")
		switch mode {
		case ordering.Raw, ordering.FIFO:
			want, violation = []string{answer, question}, ordering.CausalViolation
		case ordering.Piggyback:
			if via := carol.awaitText(chat.EventReceive, question).Via; via != chat.ViaPiggyback {
				t.Errorf("the question came by %s", via)
			}
		default:
			carol.await("a wait", func(e chat.Event) bool {
				return e.Kind == chat.EventWait && e.ID == answered.ID && slices.Equal(e.Missing, []string{asked.Ref})
			})
		}
		if got := texts(carol.all()[before:], chat.EventDeliver); !slices.Equal(got, want) || shown.Violation != violation {
			t.Errorf("%s: carol sees %q, with the violation %q", mode, got, shown.Violation)
		}
	}
}

func TestAScriptsPostsReachTheRoomBeforeItExits(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	bob := m.join("bob", "--ephemeral")
	bob.do("/drop ci 1", chat.EventInfo)
	script := "/msg bob psst\n/bogus\n" + strings.Repeat("x", chat.MaxText+1) + "\n\n/get nothing fresh\nlast"
	events := parseEvents(t, m.succeed(script, "join", "--json", "--nick", "ci", "--ephemeral"))
	if errors := texts(events, chat.EventError); len(errors) != 3 || !slices.Equal(texts(events, chat.EventSend), []string{"psst", "last"}) {
		t.Errorf("the script got:\n%s", lastEvents(events))
	}
	bob.awaitText(chat.EventDeliver, "last")
	if via := bob.awaitText(chat.EventReceive, "psst").Via; via != chat.ViaRepair {
		t.Errorf("the dropped post came by %s", via)
	}
	if _, err := os.Stat(m.path("data")); err == nil {
		t.Error("ephemeral members left a data folder")
	}
}

func TestPlainLinesCannotActOnATerminal(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	for _, output := range []string{m.succeed("a\x1b[2Jb\u202ec\n", "join", "--nick", "alice"), m.succeed("", "log", "--nick", "alice")} {
		if !strings.Contains(output, "[alice:1] alice: a␛[2Jb<U+202E>c\n") {
			t.Errorf("got %q", output)
		}
	}
}

func TestMembersMeetByAddressAndThroughEachOther(t *testing.T) {
	t.Parallel()
	alice := newMachine(t).join("alice")
	overQUIC := alice.ready.Addrs[slices.IndexFunc(alice.ready.Addrs, func(addr string) bool { return strings.Contains(addr, "quic") })]
	bob := newMachine(t).join("bob", "--peer", overQUIC)
	carol := newMachine(t).join("carol")
	carol.do("/connect nonsense", chat.EventError)
	carol.say("/connect "+bob.ready.Addrs[0], "hello")
	meet(alice, bob, carol)
	alice.awaitText(chat.EventDeliver, "hello")
}

func TestRoomsKeepTheirOwnOrderAndHistory(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	bob := m.join("bob", "kitchen")
	output := m.succeed("in the lobby\n/join #Kitchen\nin the kitchen\n/search KITCHEN\n/part\nback again\n/part\n/quit\nnever", "join", "--json", "--nick", "alice")
	var posts []string
	for _, event := range parseEvents(t, output) {
		if event.Kind == chat.EventSend {
			posts = append(posts, event.Room+" "+event.Ref)
		}
	}
	if !slices.Equal(posts, []string{"lobby alice:1", "kitchen alice:1", "lobby alice:2"}) ||
		!strings.Contains(output, "1 found") || !strings.Contains(output, "your only room") {
		t.Errorf("got %s", output)
	}
	m.join("alice", "kitchen")
	bob.awaitText(chat.EventDeliver, "in the kitchen")
	if got := texts(bob.all(), chat.EventDeliver); len(got) != 1 {
		t.Errorf("bob sees %q", got)
	}
}

func TestFlagsGoBeforeVariablesAndVariablesBeforeTheConfig(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	_ = os.MkdirAll(m.path("config", "causerie"), 0o700)
	_ = os.WriteFile(m.path("config", "causerie", "config.toml"), []byte("\uFEFFnick = \"filed\"\r\nmode = \"raw\"\r\nrooms = [\"den\"]\r\n"), 0o600)
	start := func(variable string, args ...string) string {
		command := m.command(append([]string{"join", "--json"}, args...)...)
		command.Env = append(command.Env, variable)
		ready := parseEvents(t, finish(t, command, "").stdout)[0]
		return ready.At + " " + ready.Mode + " " + ready.Room
	}
	got := []string{start("A=b"), start("CAUSERIE_NICK=varied"), start("CAUSERIE_MODE=fifo", "hall", "--mode", "total")}
	if want := []string{"filed raw den", "varied raw den", "filed total hall"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBadUsageExitsWith2AndNamesTheCause(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	_ = os.WriteFile(m.path("essay.txt"), []byte("my essay"), 0o600)
	for args, want := range map[string]string{
		"join --mode fast":           "choose raw",
		"join --nick a:b":            "':'",
		"join --peer localhost:1":    "localhost:1",
		"join --listen 4001":         "4001",
		"join a/b":                   "cannot name a room",
		"join causerie1abcdef":       "cut short or mistyped",
		"join --trace essay.txt":     "is not a trace",
		"join --invite-file nothing": "nothing",
		"join -":                     "expected an invite",
		"join --colour":              "unknown flag",
		"log --nick nobody":          "no member has its data",
		"log --format pdf":           "choose text",
		"bench speed":                "choose from",
		"joint":                      "join",
	} {
		if result := m.run("", strings.Fields(args)...); result.status != 2 || !strings.Contains(result.stderr, want) || result.stdout != "" {
			t.Errorf("%s: got %+v, want status 2 and %q", args, result, want)
		}
	}
}

func TestBenchRunsItsMeasures(t *testing.T) {
	t.Parallel()
	output := newMachine(t).succeed("", "bench", "burst", "latency", "repair", "catchup", "--scale", "0.01")
	for _, want := range []string{"none lost or out of order", "members, ephemeral", "delivered after", "posts a second, from"} {
		if !strings.Contains(output, want) {
			t.Errorf("%q lacks %q", output, want)
		}
	}
}
