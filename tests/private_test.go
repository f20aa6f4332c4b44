package tests

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

// filesWith returns the machine's files that hold a text.
func (m *machine) filesWith(text string) (paths []string) {
	_ = filepath.WalkDir(m.home, func(path string, _ fs.DirEntry, _ error) error {
		if content, _ := os.ReadFile(path); strings.Contains(string(content), text) {
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

func TestAnInviteIsAllThatAGuestNeeds(t *testing.T) {
	t.Parallel()
	home, away, far := newMachine(t), newMachine(t), newMachine(t)
	invite := strings.TrimSpace(home.succeed("", "invite", "club", "--nick", "alice"))
	alice := home.join("alice", "club", "--trace", "trace.jsonl")
	alice.say("members only")
	bob := away.join("bob", invite)
	bob.awaitText(chat.EventDeliver, "members only")

	if report := far.succeed("", "doctor", invite); !strings.Contains(report, alice.ready.Addrs[0][:24]) {
		t.Errorf("the doctor did not try the invite's address:\n%s", report)
	}

	// The namesake open room, at alice's very address, is another room.
	eve := home.join("eve", "club", "--peer", alice.ready.Addrs[0])
	eve.do("anyone?", chat.EventSend)

	message := alice.do("/invite", chat.EventInfo).Message
	inner := message[strings.LastIndex(message, " ")+1:]
	_ = os.WriteFile(far.path("invite.txt"), []byte("causerie join "+inner[:60]+"\r\n"+inner[60:]+"\r\n"), 0o600)
	far.succeed("from a file\n", "join", "--invite-file", "invite.txt", "--nick", "carol")
	far.succeed(inner+"\nfrom standard input\n", "join", "-", "--nick", "dave")
	alice.awaitText(chat.EventDeliver, "from a file")
	alice.awaitText(chat.EventDeliver, "from standard input")

	eve.leave()
	alice.leave()
	if got := texts(eve.all(), chat.EventDeliver); !slices.Equal(got, []string{"anyone?"}) || slices.Contains(texts(alice.all(), chat.EventDeliver), "anyone?") {
		t.Errorf("the rooms leak: eve sees %q", got)
	}
	if paths := home.filesWith(inner[20:70]); len(paths) > 0 || len(home.filesWith("(an invite)")) != 1 {
		t.Errorf("the invite is in %q", paths)
	}
	if open := away.run("", "log", "open:club", "--nick", "bob"); open.status != 2 {
		t.Errorf("bob has never been in the open room, yet its log gives %+v", open)
	}
	if again := away.succeed("", "log", "club", "--nick", "bob"); !strings.Contains(again, "members only") {
		t.Errorf("the name alone does not find bob's private room: %q", again)
	}
}

func TestWordsForAPrivateRoomNeverLandInAnOpenOne(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	invite := strings.TrimSpace(m.succeed("", "invite", "club", "--nick", "alice"))
	events := parseEvents(t, m.succeed("/join "+invite[:50]+"\nthe plan\n/me whispers\n/join club\nthe real plan\n", "join", "--json", "--nick", "alice"))
	if sent := texts(events, chat.EventSend); !slices.Equal(sent, []string{"the real plan"}) || !slices.Contains(texts(events, chat.EventError), "the plan") {
		t.Errorf("after a failed /join:\n%s", lastEvents(events))
	}
	notes, _ := filepath.Glob(m.path("data", "causerie", "members", "alice", "rooms", "club-*.json"))
	os.Remove(notes[0])
	if result := m.run("the plan\n", "join", "club", "--nick", "alice"); result.status != 2 || !strings.Contains(result.stderr, "give its invite") {
		t.Errorf("with the secret gone: %+v", result)
	}
	if history := m.succeed("", "log", invite, "--nick", "alice"); !strings.Contains(history, "the real plan") {
		t.Errorf("the invite finds %q", history)
	}
}

func TestACarriersStoreAndTraceHoldNoDirectText(t *testing.T) {
	t.Parallel()
	home, between, away := newMachine(t), newMachine(t), newMachine(t)
	bob := between.join("bob", "--trace", "trace.jsonl")
	alice, carol := home.join("alice", "--peer", bob.ready.Addrs[0]), away.join("carol", "--peer", bob.ready.Addrs[0])
	meet(alice, bob, carol)
	carol.leave()
	alice.say("/msg carol the sealed words", "the public words")
	alice.leave()
	away.join("carol").awaitText(chat.EventDeliver, "the sealed words")
	bob.leave()
	if sealed, public := between.filesWith("the sealed words"), between.filesWith("the public words"); len(sealed) > 0 || len(public) != 2 {
		t.Errorf("the direct text is in %q, and the public text in %q", sealed, public)
	}
}

func TestWhoeverMadeAPrivateRoomIsNotLeftInTheOpenOneUnawares(t *testing.T) {
	t.Parallel()
	desk := newMachine(t)
	invite := strings.TrimSpace(desk.succeed("", "invite", "class"))
	teacher := desk.join("prof", "class", "--ephemeral")
	teacher.awaitMessage("This is your private room class")
	meet(teacher, desk.join("ada", invite))
	desk.join("eve", "class").awaitMessage("This is the open room class")
	if open := desk.succeed("", "join", "open:class", "--ephemeral"); strings.Contains(open, "This is") {
		t.Errorf("in the room that was asked for:\n%s", open)
	}
}

func TestLogWritesAFileInTheFormatOfItsName(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.succeed("café\n", "join")
	for name, format := range map[string]string{"club.MBOX": "mbox", "club.jsonl": "json", "club.txt": "text"} {
		m.succeed("", "log", "--out", name)
		expectReport(t, m.run("", "log", "nowhere", "--out", name), 2, "no history")
		if written, _ := os.ReadFile(m.path(name)); len(written) == 0 || string(written) != m.succeed("", "log", "--format", format) {
			t.Errorf("%s holds %q", name, written)
		}
	}
	if got := m.run("", "log", "--out", "club.csv"); got.status != 0 || !strings.Contains(got.stderr, "no CSV file") {
		t.Errorf("a text log named club.csv gave %+v", got)
	}
}
