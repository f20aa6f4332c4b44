package tests

import (
	"os"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func TestDemoWithoutATerminalPrintsTheViolationAndItsCure(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	account := m.succeed("", "demo", "--trace", "last.jsonl")
	for _, want := range []string{"Effect came before cause", "Question, then answer", "bob:1 Yes!"} {
		if !strings.Contains(account, want) || strings.Contains(account, "\x1b") {
			t.Fatalf("want plain text with %q:\n%s", want, account)
		}
	}
	trace, err := os.ReadFile(m.path("last.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	if sent := texts(parseEvents(t, string(trace)), chat.EventSend); len(sent) != 2 {
		t.Errorf("the trace should hold one playing, and has the sends %q", sent)
	}
}

func TestDemoListsLessonsAndRefusesBadInput(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	if list := m.succeed("", "demo", "--list"); !strings.Contains(list, "overtake") || !strings.Contains(list, "A reply overtakes its question") {
		t.Errorf("the list is:\n%s", list)
	}
	for args, want := range map[string]string{
		"overtaek":                     "did you mean overtake",
		"--mode casual":                "causal",
		"--trace no/such/folder.jsonl": "no/such/folder.jsonl",
	} {
		if result := m.run("", append([]string{"demo"}, strings.Fields(args)...)...); result.status != 2 || !strings.Contains(result.stderr, want) {
			t.Errorf("demo %s: status %d, %q", args, result.status, result.stderr)
		}
	}
}
