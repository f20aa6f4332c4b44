package tests

import (
	"encoding/json"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

// archivedRoom has two members talk, and returns with alice still running.
func archivedRoom(t *testing.T) *machine {
	m := newMachine(t)
	members := m.gather("alice", "zoë")
	alice, zoe := members[0], members[1]
	for _, turn := range []struct {
		member        *process
		command, text string
	}{
		{alice, "/thread Déjeuner -- ", "Where shall we eat?"},
		{zoe, "/reply alice:1 ", "From noon, the café"},
		{alice, "/reply zoë:1 ", ">From one, rather"},
		{zoe, "/msg alice ", "a secret"},
		{zoe, "", "Another matter"},
	} {
		turn.member.say(turn.command + turn.text)
		alice.awaitText(chat.EventDeliver, turn.text)
		zoe.awaitText(chat.EventDeliver, turn.text)
	}
	alice.do("/set colour blue", chat.EventDeliver)
	return m
}

// readWithPython prints what a reader that is not ours makes of an archive.
const readWithPython = `
import email, email.policy, json, mailbox, sys
parse = lambda file: email.message_from_binary_file(file, policy=email.policy.default)
messages = list(mailbox.mbox(sys.argv[1], factory=parse))
place = {m["Message-ID"]: i for i, m in enumerate(messages)}
places = lambda field: [place[id] for id in (field or "").split()] or None
json.dump([{
    "From": m["From"].addresses[0].display_name, "Subject": m["Subject"], "Body": m.get_content(),
    "Parent": places(m["In-Reply-To"]), "References": places(m["References"]),
    "List": m["List-Id"], "Stamp": m["X-Causerie-Stamp"].partition("; ")[2],
    "Defects": len(m.defects) + sum(len(value.defects) for value in m.values()),
} for m in messages], sys.stdout)
`

func TestMailArchive(t *testing.T) {
	m := archivedRoom(t)
	mbox := m.succeed("", "log", "--nick", "alice", "--format", "mbox")
	if err := os.WriteFile(m.path("saved"), []byte(mbox), 0o600); err != nil {
		t.Fatal(err)
	}

	t.Run("threads in Python", func(t *testing.T) {
		if exec.Command("python3", "-c", "import mailbox").Run() != nil {
			t.Skip("python3 is not installed")
		}
		type message struct {
			From, Subject, Body string
			Parent, References  []int
			List, Stamp         string
			Defects             int
		}
		const list = "<lobby.causerie.invalid>"
		want := []message{
			{"alice", "Déjeuner", "Where shall we eat?\n", nil, nil, list, "vector=alice:1", 0},
			{"zoë", "Re: Déjeuner", "From noon, the café\n", []int{0}, []int{0}, list, "vector=alice:1 zoë:1", 0},
			{"alice", "Re: Déjeuner", ">From one, rather\n", []int{1}, []int{0, 1}, list, "vector=alice:2 zoë:1", 0},
			{"zoë", "Another matter", "Another matter\n", nil, nil, list, "vector=alice:2 zoë:2; matrix=zoë>alice:1", 0},
		}
		result := finish(t, exec.Command("python3", "-c", readWithPython, m.path("saved")), "")
		var got []message
		if err := json.Unmarshal([]byte(result.stdout), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v\n%s\n%s", got, want, result.stderr, mbox)
		}
	})

	t.Run("has direct messages only if asked", func(t *testing.T) {
		all := m.succeed("", "log", "--nick", "alice", "--format", "mbox", "--direct")
		if strings.Contains(mbox, "a secret") || !strings.Contains(all, "a secret") {
			t.Errorf("without --direct:\n%s\nwith it:\n%s", mbox, all)
		}
	})

	t.Run("replays", func(t *testing.T) {
		want := []string{"Where shall we eat?", "From noon, the café", ">From one, rather", "Another matter"}
		for _, source := range []string{"saved", "-"} {
			events := parseEvents(t, m.succeed(mbox, "run", source, "--json"))
			if got := texts(events, chat.EventSend); !slices.Equal(got, want) {
				t.Errorf("run %s sent %q", source, got)
			}
		}
	})
}

// listArchive has a reply before its parent, a copy, and two charsets.
const listArchive = "From bo at example.org  Mon Mar  2 12:01:00 2026\n" +
	"From: bo at example.org (Bo)\nIn-Reply-To: <1@x>\nContent-Type: text/plain; charset=koi8-r\n\n\xc4\xc1\n\n" +
	listQuestion + listQuestion

const listQuestion = "From ann at example.org  Mon Mar  2 12:00:00 2026\n" +
	"From: ann at example.org (Ann Lee)\nMessage-ID: <1@x>\nContent-Type: text/plain; charset=iso-8859-1\n\nCaf\xe9?\n\n"

func TestMailOfAListIsReplayed(t *testing.T) {
	m := newMachine(t)
	for _, command := range []string{"run", "demo"} {
		result := m.run(listArchive, command, "-")
		asked, answered := strings.Index(result.stdout, "Ann-Lee:1 Café?"), strings.Index(result.stdout, "Bo:1 да")
		if result.status != 0 || asked < 0 || answered < asked {
			t.Errorf("%s exited with %d:\n%s%s", command, result.status, result.stdout, result.stderr)
		}
		for _, phrase := range []string{"2 of 3 messages replayed", "1 skipped: a copy of an earlier message (line 15)"} {
			if !strings.Contains(result.stderr, phrase) {
				t.Errorf("%s did not report %q:\n%s", command, phrase, result.stderr)
			}
		}
	}
}

func TestMailInAMaildirIsReplayed(t *testing.T) {
	m := newMachine(t)
	for name, message := range map[string]string{
		"new/1": "From: bob <bot@example.org>\nIn-Reply-To: <1@x>\n\nLooks fine\n",
		"cur/2": "From: ann <bot@example.org>\nMessage-ID: <1@x>\n\nPlease review\n",
	} {
		if err := os.MkdirAll(m.path("inbox", name, ".."), 0o700); err != nil {
			t.Fatal(err)
		}
		m.saveScenario("inbox/"+name, message)
	}
	sent := slices.DeleteFunc(parseEvents(t, m.succeed("", "run", "inbox", "--json")), func(e chat.Event) bool { return e.Kind != chat.EventSend })
	if len(sent) != 2 || sent[0].Ref != "ann:1" || sent[1].Ref != "bob:1" || sent[1].ReplyTo != sent[0].ID {
		t.Errorf("sent %+v", sent)
	}
}

func TestMailWithNoSenderIsBadInput(t *testing.T) {
	result := newMachine(t).run("From here on\nit is prose.\n", "run", "-")
	if result.status != 2 || !strings.Contains(result.stderr, "standard input: no message in the archive has a sender") {
		t.Errorf("exited with %d: %s", result.status, result.stderr)
	}
}
