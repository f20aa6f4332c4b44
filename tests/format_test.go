package tests

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

// The files in testdata/format1 were written by the first release, and never
// change. The key and the secret in them were made for this test.

func withFormat1(t *testing.T) (m *machine, read func(name string) string) {
	m = newMachine(t)
	if err := os.CopyFS(m.home, os.DirFS(filepath.Join("testdata", "format1"))); err != nil {
		t.Fatal(err)
	}
	return m, func(name string) string {
		text, err := os.ReadFile(m.path(name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
}

func TestAFormat1FolderOpensWhole(t *testing.T) {
	t.Parallel()
	m, read := withFormat1(t)
	got, want := parseEvents(t, m.succeed("", "log", "--data", "carol", "--format", "json")), parseEvents(t, read("lobby.jsonl"))
	for _, events := range [][]chat.Event{got, want} {
		for i := range events {
			events[i].Time = events[i].Time.UTC()
		}
	}
	if len(want) != 5 || !reflect.DeepEqual(got, want) {
		t.Errorf("the history is:\n%s", lastEvents(got))
	}

	carol := m.join("carol", "--data", "carol")
	if topic := carol.do("/topic", chat.EventValue).Value; topic != "Food" {
		t.Errorf("the topic is %q", topic)
	}
	if waiting := carol.do("/skip", chat.EventDeliver); waiting.Text != "is still waiting" || !slices.Equal(waiting.Missing, []string{"alice:3"}) {
		t.Errorf("the waiting post is %+v", waiting)
	}
	if next := carol.do("/msg alice again", chat.EventSend); next.ID != strings.TrimSuffix(want[4].ID, "1")+"2" || next.Vector.Get("bob") != 2 {
		t.Errorf("the next post is %+v", next)
	}
	m.join("dave").awaitText(chat.EventDeliver, "Count me in")
}

func TestAFormat1InviteAndTraceStillServe(t *testing.T) {
	t.Parallel()
	m, read := withFormat1(t)
	if history := m.succeed("", "log", read("invite.txt"), "--data", "carol"); !strings.Contains(history, "In private") {
		t.Errorf("the invite's room has %q", history)
	}
	if result := m.run("", "trace", "check", "trace.jsonl"); result.status != 1 || !strings.Contains(result.stdout, "causal violation: bob:1") {
		t.Errorf("the trace gives %+v", result)
	}
}
