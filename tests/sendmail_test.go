package tests

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func (m *machine) sendmail(message string, args ...string) outcome {
	m.t.Helper()
	return m.run(message, append([]string{"sendmail", "--nick", "alice"}, args...)...)
}

// stored returns the posts that alice has in a room.
func (m *machine) stored(room string) []chat.Event {
	m.t.Helper()
	return parseEvents(m.t, m.succeed("", "log", room, "--nick", "alice", "--format", "json"))
}

func (m *machine) queuedMail() []string {
	files, _ := filepath.Glob(m.path("data", "causerie", "members", "*", "rooms", "*.queue", "*.json")) // the pattern is well formed
	return files
}

func answering(post chat.Event) string {
	return "Subject: Re: it\nIn-Reply-To: <" + post.ID + "@causerie.invalid>\n"
}

func TestSendmailToARunningMember(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	members := m.gather("alice", "bob", "zoë")
	alice, bob, zoe := members[0], members[1], members[2]
	bob.say("public", "/msg alice,zoë private")
	public, private := alice.awaitText(chat.EventDeliver, "public"), alice.awaitText(chat.EventDeliver, "private")
	bobByID := bob.ready.Member + "@causerie.invalid"

	for _, c := range []struct {
		header, text    string
		args, to        []string
		subject, parent string
		warning         string
	}{
		{header: "Subject: a -- b\n", text: "/quit\n.\n  /nick eve", args: []string{"-oem", "-oi", "-f", "a@b", "--", "lobby@causerie.invalid"}, subject: "a -- b"},
		{header: "To: \"Bob, B.\" <" + bobByID + ">\nCc: lobby\n" + answering(public), text: "to all", args: []string{"-ti"}, parent: public.ID},
		{header: answering(public), text: "aside", args: []string{bobByID}, to: []string{"bob"}, parent: public.ID},
		{header: "Subject: Psst\n", text: "to two", args: []string{"bob", "zo%C3%AB@CAUSERIE.invalid", "alice"}, to: []string{"bob", "zoë"}, subject: "Psst"},
		{header: answering(private), text: "kept direct", args: []string{"lobby"}, to: []string{"bob", "zoë"}, parent: private.ID, warning: "stays direct"},
		{header: answering(private), text: "for bob", args: []string{"lobby", bobByID}, to: []string{"bob"}, parent: private.ID, warning: "stays direct"},
	} {
		result := m.sendmail(c.header+"\n"+c.text+"\n", c.args...)
		if result.status != 0 || !strings.Contains(result.stderr, c.warning) || (c.warning == "") != (result.stderr == "") {
			t.Fatalf("%q: %+v", c.text, result)
		}
		got := bob.awaitText(chat.EventDeliver, c.text)
		if slices.Sort(got.To); got.From != "alice" || !slices.Equal(got.To, c.to) || got.Subject != c.subject || got.ReplyTo != c.parent {
			t.Errorf("%q arrived as %+v", c.text, got)
		}
	}
	alice.say("end")
	zoe.awaitText(chat.EventDeliver, "end")
	if got := texts(zoe.all(), chat.EventDeliver); slices.Contains(got, "aside") || slices.Contains(got, "for bob") {
		t.Errorf("zoë has %q", got)
	}
}

func TestSendmailRefusesWhole(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	if result := m.sendmail("hello", "lobby"); result.status != 78 || !strings.Contains(result.stderr, "no member") {
		t.Errorf("with no member: %+v", result)
	}
	members := m.gather("alice", "bob", "club")
	alice, bob := members[0], members[1]
	bob.say("/join club", "in the club")
	alice.say("/join club")
	inClub := alice.awaitText(chat.EventDeliver, "in the club")
	alice.leave()

	const attached = "Content-Type: multipart/mixed; boundary=b\n\n--b\n\ntext\n--b\nContent-Type: image/png\n\nPNG\n--b--\n"
	for _, c := range []struct {
		message, args string
		status        int
		cause         string
	}{
		{"hello", "", 64, "give an address"},
		{"Subject: x\n\nhello", "-t", 64, "no recipient"},
		{"hello", "-bs lobby", 64, "unknown shorthand"},
		{attached, "lobby", 65, "attachment"},
		{strings.Repeat("x", chat.MaxText+1), "lobby", 65, "64 KiB"},
		{"Subject: " + strings.Repeat("x", 257) + "\n\nhello", "lobby", 65, "subject"},
		{"Subject: x\n\n \n", "lobby", 65, "no text"},
		{"hello", "lobby #club", 65, "one room"},
		{answering(inClub) + "\nhello", "lobby", 65, "one room"},
		{answering(chat.Event{ID: inClub.ID + "0"}) + "\nhello", "lobby", 65, "not among"},
		{"To: lobby\nBcc: bob@example.invalid\n\nhello", "-t", 67, "example.invalid"},
		{"To: lobby, bob <\n\nhello", "-t", 67, `"bob <"`},
		{"hello", "lobby bobb", 67, "did you mean bob"},
		{"hello", "#nowhere", 67, "not joined"},
		{"hello", "alice", 67, "yourself"},
		{"hello", "bob", 67, "bob@ROOM"},
		{"hello", "club", 67, "both a room and a member"},
	} {
		if result := m.sendmail(c.message, strings.Fields(c.args)...); result.status != c.status || !strings.Contains(result.stderr, c.cause) {
			t.Errorf("%.40q to %s: got %+v, want %d and %q", c.message, c.args, result, c.status, c.cause)
		}
	}
	if left := m.queuedMail(); len(left) > 0 {
		t.Fatalf("refused mail is queued: %q", left)
	}

	m.succeed("to the member", "sendmail", "--nick", "alice", "bob@club.causerie.invalid")
	m.succeed("To: \"#club\" <club@causerie.invalid>\n\nto the room", "sendmail", "--nick", "alice", "club@causerie.invalid")
	m.succeed("", "join", "club", "--nick", "alice")
	if got := m.stored("club"); len(got) != 3 || !slices.Equal(got[1].To, []string{"bob"}) || got[2].Text != "to the room" || got[2].To != nil {
		t.Errorf("the club has %+v", got)
	}
}

func TestMailStaysInItsRoomAmongNamesakes(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.succeed("open", "join", "club", "--nick", "alice")
	m.succeed("", "invite", "club", "--nick", "alice")
	m.succeed("new mail", "sendmail", "--nick", "alice", "club")
	m.succeed(answering(m.stored("open:club")[0])+"\nanswer", "sendmail", "--nick", "alice", "club")
	for room, want := range map[string][]string{"open:club": {"open", "answer"}, "club": {"new mail"}} {
		m.succeed("", "join", room, "--nick", "alice")
		if got := texts(m.stored(room), chat.EventDeliver); !slices.Equal(got, want) {
			t.Errorf("%s has %q, want %q", room, got, want)
		}
	}
}

func TestQueuedMailIsPostedOnceAcrossKills(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.succeed("", "join", "--nick", "alice")
	var want []string
	for i := range 16 {
		want = append(want, fmt.Sprint("mail ", i/2)) // twins are two mails
		if result := m.sendmail(want[i], "lobby"); result.status != 0 || !strings.Contains(result.stderr, "only queued") {
			t.Fatalf("%+v", result)
		}
	}
	// The worst moment for a kill leaves the file of a mail that has been posted.
	last := m.queuedMail()[len(want)-1]
	saved, err := os.ReadFile(last)
	if err != nil {
		t.Fatal(err)
	}
	for range 5 {
		waiting := len(m.queuedMail())
		alice := m.join("alice")
		m.eventually("a shorter queue", func() bool { return len(m.queuedMail()) < max(waiting, 1) })
		alice.kill()
	}
	m.succeed("", "join", "--nick", "alice")
	damaged := filepath.Join(filepath.Dir(last), "999999999-damaged.json")
	if os.WriteFile(last, saved, 0o600) != nil || os.WriteFile(damaged, saved[:5], 0o600) != nil {
		t.Fatal("cannot write in the queue")
	}
	if output := m.succeed("", "join", "--nick", "alice"); !strings.Contains(output, "999999999-damaged.refused") {
		t.Errorf("nothing is said of a damaged file:\n%s", output)
	}
	if got := texts(m.stored("lobby"), chat.EventDeliver); !slices.Equal(got, want) || len(m.queuedMail()) > 0 {
		t.Errorf("posted %q, and left %q", got, m.queuedMail())
	}
}
