//go:build unix

package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

// muttrc returns the configuration in the manual, set to run the binary under test.
func (m *machine) muttrc() string {
	manual, err := os.ReadFile(filepath.Join("..", "docs", "mail.md"))
	if err != nil {
		m.t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)```muttrc\r?\n(.*?)```").FindSubmatch(manual)
	if block == nil || !strings.Contains(string(block[1]), `set sendmail = "causerie sendmail`) {
		m.t.Fatal("the manual does not set mutt's sendmail, so mail could leave this machine")
	}
	return strings.Replace(string(block[1]), `"causerie sendmail`, `"`+binary+" sendmail", 1)
}

func TestMuttReadsAThreadAndAnswers(t *testing.T) {
	if !long {
		t.Skip("set CAUSERIE_TEST_LONG=1")
	}
	if _, err := exec.LookPath("mutt"); err != nil {
		t.Skip("mutt is not installed")
	}
	m := newMachine(t)
	// The editor adds what the test has left in a file.
	for name, content := range map[string]string{"muttrc": m.muttrc() + "set editor = 'cat answer >>'\n", "menu.txt": "soup\n"} {
		if err := os.WriteFile(m.path(name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	alice, bob, zoe := m.join("alice", "--maildir", m.path("Mail", "causerie")), m.join("bob"), m.join("zoë")
	meet(alice, bob, zoe)
	bob.say("/thread Déjeuner -- Where shall we eat?")
	zoe.awaitText(chat.EventDeliver, "Where shall we eat?")
	zoe.say("/reply bob:1 At the café")
	cafe := alice.awaitText(chat.EventDeliver, "At the café")

	mutt := m.inTmux("env", "HOME="+m.home, "LC_ALL=C.UTF-8", "mutt", "-n", "-F", "muttrc")
	// Each key waits for its prompt, since mutt drops what is typed ahead.
	dialogue := func(steps ...string) {
		t.Helper()
		for step := range slices.Chunk(steps, 2) {
			mutt.tmux(append([]string{"send-keys"}, strings.Split(step[0], " ")...)...)
			mutt.shows(step[1])
		}
	}
	// A post is filed a moment after its delivery.
	lists := func(pattern string) {
		t.Helper()
		mutt.until(pattern+" in the index", func(display string) bool {
			mutt.tmux("send-keys", "C-l") // any key makes it look for new mail
			return regexp.MustCompile(pattern).MatchString(display)
		})
	}
	open := func(search, text string) {
		t.Helper()
		lists(search)
		dialogue("/ "+search+" Enter Enter", text)
	}
	answer := func(key, text string) {
		t.Helper()
		if err := os.WriteFile(m.path("answer"), []byte(text+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		dialogue(key, "y:Send")
	}

	lists(`bob .* Déjeuner\n.* zoë .* └─>`)
	dialogue("2 Enter Enter", "At the café")
	answer("L", "/quit is only text. À midi!")
	dialogue("y", "Mail sent.")
	if got := bob.awaitText(chat.EventDeliver, "/quit is only text. À midi!"); got.ReplyTo != cafe.ID || got.To != nil || got.Subject != "" {
		t.Errorf("the answer to the room arrived as %+v", got)
	}
	dialogue("i", "q:Quit")

	zoe.say("/msg alice,bob Surprise party")
	secret := alice.awaitText(chat.EventDeliver, "Surprise party")
	open("Surprise", "X-Causerie-Flags: untitled direct")
	answer("g", "Not a word")
	dialogue("y", "Mail sent.")
	if got := bob.awaitText(chat.EventDeliver, "Not a word"); got.ReplyTo != secret.ID || len(got.To) != 2 {
		t.Errorf("the answer to a direct message arrived as %+v", got)
	}

	answer("r", "See the menu")
	dialogue("a", "Attach file", "menu.txt Enter", "Atts: 2", "y", "the mail has an attachment")
	if got := texts(m.stored("lobby"), chat.EventDeliver); len(got) != 5 {
		t.Errorf("alice has %q", got)
	}
}
