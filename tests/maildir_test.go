package tests

import (
	"fmt"
	"io"
	"net/mail"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// newMail lists the files in the machine's Maildir that no reader has touched.
func (m *machine) newMail() []string {
	files, _ := filepath.Glob(m.path("mail", "new", "*")) // the pattern is well formed
	return files
}

// takeMail deletes the new mail, as a reader might, and returns it.
func (m *machine) takeMail() (messages []string) {
	m.t.Helper()
	for _, file := range m.newMail() {
		text, err := os.ReadFile(file)
		if err != nil || os.Remove(file) != nil {
			m.t.Fatalf("cannot take %s: %v", file, err)
		}
		messages = append(messages, string(text))
	}
	return messages
}

func (m *machine) eventually(what string, holds func() bool) {
	m.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			m.t.Fatal("never saw " + what)
		}
	}
}

func bodies(t *testing.T, messages []string) (texts []string) {
	t.Helper()
	for _, text := range messages {
		message, err := mail.ReadMessage(strings.NewReader(text))
		if err != nil {
			t.Fatalf("%v in %q", err, text)
		}
		body, _ := io.ReadAll(message.Body) // it is in memory
		texts = append(texts, strings.TrimSuffix(string(body), "\n"))
	}
	slices.Sort(texts)
	return texts
}

func TestMaildirHasTheMessagesOfTheExport(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	members := m.gather("alice", "bob")
	alice, bob := members[0], members[1]
	bob.say("/thread Lunch -- Where?", "/reply bob:1 From noon", "/set colour blue", "/msg alice history")
	alice.awaitText(chat.EventDeliver, "history")
	alice.leave()

	alice = m.join("alice", "--maildir", m.path("mail"))
	m.eventually("the history", func() bool { return len(m.newMail()) == 3 })
	bob.say("/reply bob:2 live", "/edit bob:1 When?", "/retract bob:2")
	m.eventually("live posts", func() bool { return len(m.newMail()) == 6 })
	alice.say("/join club", "last words", "/part", "/quit")
	alice.wait()

	var want []string
	for _, room := range []string{"lobby", "club"} {
		mbox := m.succeed("", "log", room, "--nick", "alice", "--format", "mbox", "--direct")
		for _, entry := range strings.Split("\n"+strings.TrimSuffix(mbox, "\n"), "\nFrom ")[1:] {
			_, message, _ := strings.Cut(entry, "\n")
			want = append(want, message)
		}
	}
	got := m.takeMail()
	slices.Sort(got)
	if slices.Sort(want); len(want) != 7 || !slices.Equal(got, want) {
		t.Errorf("filed:\n%s\nexported:\n%s", got, want)
	}
	for body, fields := range map[string][]string{
		"Correction to bob:1:\n\nWhen?": {"In-Reply-To: <" + bob.ready.Member + ".1@", "Flags: edit\n"},
		"I retract bob:2":               {"In-Reply-To: <" + bob.ready.Member + ".2@", "Flags: retraction\n"},
	} {
		i := slices.IndexFunc(got, func(message string) bool { return strings.HasSuffix(message, "\n\n"+body+"\n") })
		for _, field := range append(fields, "Subject: Re: Lunch\n") {
			if i < 0 || !strings.Contains(got[i], field) {
				t.Errorf("no mail has %q and %q", body, field)
			}
		}
	}
}

func TestMaildirFilesOnceAcrossKills(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	want := make([]string, 1200)
	for i := range want {
		want[i] = fmt.Sprintf("post %04d", i)
	}
	m.succeed(strings.Join(want, "\n"), "join", "--nick", "alice")
	var seen []string
	for round := range 4 {
		alice := m.join("alice", "--maildir", m.path("mail"))
		m.eventually("new mail", func() bool { return len(seen) == len(want) || len(m.newMail()) > 0 })
		time.Sleep(time.Duration(round) * 3 * time.Millisecond) // to vary where the kill falls
		alice.kill()
		seen = append(seen, m.takeMail()...)
	}
	m.succeed("", "join", "--nick", "alice", "--maildir", m.path("mail"))
	if got := bodies(t, append(seen, m.takeMail()...)); !slices.Equal(got, want) {
		t.Errorf("the reader saw %d mails of %d posts", len(got), len(want))
	}
}

func TestMaildirOutlastsTheDataFolder(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	bob := m.join("bob")
	for _, text := range []string{"first", "second"} {
		bob.do(text, chat.EventDeliver)
		alice := m.join("alice", "--ephemeral", "--maildir", m.path("mail"))
		alice.awaitText(chat.EventDeliver, text)
		alice.leave()
		if got := bodies(t, m.takeMail()); !slices.Equal(got, []string{text}) {
			t.Errorf("got %q, want only %q", got, text)
		}
	}
}

func TestAMaildirThatFailsEndsTheMember(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	alice := m.join("alice", "--maildir", m.path("mail"))
	if err := os.Remove(m.path("mail", "new")); err != nil {
		t.Fatal(err)
	}
	alice.say("kept")
	if status := alice.wait(); status != 1 || !strings.Contains(alice.stderr.String(), "cannot file mail") {
		t.Errorf("status %d: %s", status, &alice.stderr)
	}
	m.succeed("", "join", "--nick", "alice", "--maildir", m.path("mail"))
	if got := bodies(t, m.takeMail()); !slices.Equal(got, []string{"kept"}) {
		t.Errorf("got %q", got)
	}
}
