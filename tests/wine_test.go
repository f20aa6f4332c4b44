package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

// windowsMachine runs the Windows build, in the Wine that .ci/wine has prepared.
type windowsMachine struct {
	*machine
	program string
}

func newWindowsMachine(t *testing.T) windowsMachine {
	t.Helper()
	program := os.Getenv("CAUSERIE_TEST_EXE")
	if program == "" {
		t.Skip("needs Wine: run .ci/wine")
	}
	t.Parallel()
	return windowsMachine{newMachine(t), program}
}

func windowsPath(path string) string { return "Z:" + strings.ReplaceAll(path, "/", `\`) }

func (w windowsMachine) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(w.t.Context(), "wine", append([]string{w.program}, args...)...)
	command.Env, command.Dir = w.environment(), w.home
	for variable, folder := range map[string]string{"XDG_DATA_HOME": "data", "XDG_CONFIG_HOME": "config", "XDG_RUNTIME_DIR": "run"} {
		command.Env = append(command.Env, variable+"="+windowsPath(w.path(folder)))
	}
	return command
}

func (w windowsMachine) run(input string, args ...string) outcome {
	w.t.Helper()
	return finish(w.t, w.command(args...), input)
}

func (w windowsMachine) join(nick string, args ...string) *process {
	w.t.Helper()
	return watch(w.t, nick, w.command(append([]string{"join", "--json", "--nick", nick}, args...)...))
}

func TestWineRunsTheLessons(t *testing.T) {
	w := newWindowsMachine(t)
	lessons, err := filepath.Abs("../scripts")
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(lessons, "*.scenario"))
	pattern := windowsPath(lessons + "/*.scenario")
	expectReport(t, w.run("", "run", pattern, "--mode", "all"), 0, fmt.Sprint(len(files), " scenarios"))
	expectReport(t, w.run("", "run", pattern, "--net", "libp2p"), 0, "none failed")
}

func TestWineMemberChatsWithALinuxOneAndRestarts(t *testing.T) {
	w, linux := newWindowsMachine(t), newMachine(t)
	invite := strings.TrimSpace(linux.succeed("", "invite", "club", "--nick", "tux"))
	tux := linux.join("tux", "club")
	con := w.join("con", invite, "--trace", "first.jsonl") // to Windows, the name of a device
	con.awaitMessage("QUIC is not available")
	meet(tux, con)
	exchange("café", tux, con)
	con.say("/msg tux psst")
	tux.awaitText(chat.EventDeliver, "psst")
	con.kill()

	tux.do("while you were away", chat.EventSend)
	con = w.join("con", "club", "--trace", "second.jsonl")
	con.awaitText(chat.EventDeliver, "while you were away")
	exchange("again", tux, con)
	con.leave()
	if got := texts(con.all(), chat.EventDeliver); slices.Contains(got, "café from tux") {
		t.Errorf("after the restart it delivers %q", got)
	}

	expectReport(t, w.run("", "log", "club", "--nick", "con"), 0, "café from con", "café from tux", "psst", "again from tux")
	expectReport(t, w.run("", "log", "club", "--nick", "con", "--out", "club.mbox"), 0)
	if written, _ := os.ReadFile(w.path("club.mbox")); string(written) != w.succeed("", "log", "club", "--nick", "con", "--format", "mbox") {
		t.Errorf("from the same folder, Linux writes another archive than:\n%s", written)
	}
	expectReport(t, w.run("", "trace", "stats", "*.JSONL"), 0, "con")
	rewritten := "C:/Program Files/Git" + tux.ready.Addrs[0]
	expectReport(t, w.run("", "doctor", "--peer", rewritten), 0, "A member answers", "QUIC is not available")
}

func TestWineMembersOnOneMachineMeet(t *testing.T) {
	w := newWindowsMachine(t)
	alice, bob := w.join("alice"), w.join("bob", "--ephemeral")
	meet(alice, bob)
	expectReport(t, w.run("caf\x82\n", "join", "--ephemeral"), 0) // a pipe in the console's code page
	alice.awaitText(chat.EventDeliver, "café")
	expectReport(t, w.run("", "join", "--nick", "alice"), 1, "in use by another causerie")
}
