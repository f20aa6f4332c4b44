//go:build unix

package tests

import (
	"os"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func TestDemoShowsAViolationAndItsCureWithoutAKey(t *testing.T) {
	t.Parallel()
	demo := openTerminal(t, newMachine(t).onTerminal("demo"), 80, 24)
	demo.shows("A reply overtakes its question", "▸causal◂", "raw ⚠ 1 violation causal ✓ in order", "Space and time", "bob:1 waits")
	demo.press("q")
	demo.ends()
}

func TestDemoStepsReplaysAndLetsTheUserType(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	demo := openTerminal(t, m.onTerminal("demo", "overtake", "--mode", "fifo", "--trace", "demo.jsonl"), 120, 36)
	demo.shows("▸fifo◂", "Space step")
	demo.press("r" + strings.Repeat(" ", 3))
	demo.shows("an answer to nothing", "Yes!", "shown before alice:1", "bob:1 too early", "p play")

	demo.press("mp" + strings.Repeat(" ", 3))
	demo.shows("▸causal◂", "the answer waits", "Waiting (1)", "needs alice:1")

	demo.press("3")
	demo.shows("carol ›")
	demo.enter("/skip")
	demo.enter("Yes to what?")
	demo.shows("Yes to what?", "Yes to what?", "Yes to what?", "Space and time")
	demo.enter("/nonsense")
	demo.shows("unknown command", "carol › /nonsense")
	demo.press(keyCtrlC + keyCtrlC)
	demo.ends()

	trace, err := os.ReadFile(m.path("demo.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	if sent := strings.Join(texts(parseEvents(t, string(trace)), chat.EventSend), "|"); sent != "Lunch at noon?|Yes!|Yes to what?" {
		t.Errorf("the trace has the sends %q", sent)
	}
}

func TestDemoPlaysAMailArchive(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	const archive = "From a Mon Jan  1 10:00:00 2024\nFrom: Ann <a@example.org>\nSubject: Clocks\nMessage-ID: <1@x>\n\nWhich kind?\n\n" +
		"From b Mon Jan  1 10:01:00 2024\nFrom: Ben <b@example.org>\nMessage-ID: <2@x>\nIn-Reply-To: <1@x>\n\nVectors.\n"
	if err := os.WriteFile(m.path("list.mbox"), []byte(archive), 0o600); err != nil {
		t.Fatal(err)
	}
	demo := openTerminal(t, m.onTerminal("demo", "list.mbox"), 80, 24)
	demo.shows("causal ✓ in order", "§ Clocks", "Which kind?", "Ben Vectors.", "Ben Vectors.")
}

func TestDemoDoesNotPauseWhileAScriptRacesATimer(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	script := "peers ann ben\nben: /delay ann 50ms\nann: one\nnote Racing.\nann: two\nsettle\nnote Later.\nann: three\n"
	if err := os.WriteFile(m.path("race.scenario"), []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	demo := openTerminal(t, m.onTerminal("demo", "race.scenario"), 80, 24)
	demo.shows("Space step")
	demo.press("r")
	if display := demo.shows("Racing.", "ann two", "ann two", "p play"); strings.Contains(display, "three") {
		t.Errorf("one step went past the settle:\n%s", display)
	}
}
