package tests

import (
	"os"
	"strings"
	"testing"
)

func TestExploreCountsOutcomes(t *testing.T) {
	m := newMachine(t)
	const want = `{"mode":"raw","outcomes":2,"violating":1,"complete":true}
{"mode":"fifo","outcomes":2,"violating":1,"complete":true}
{"mode":"causal","outcomes":1,"violating":0,"complete":true}
{"mode":"piggyback","outcomes":1,"violating":0,"complete":true}
{"mode":"total","outcomes":1,"violating":0,"complete":true}
`
	for _, lesson := range []string{"overtake", "direct"} {
		if got := m.run("", "explore", lesson, "--mode", "all", "--json"); got.status != 1 || got.stdout != want {
			t.Errorf("%s: %+v", lesson, got)
		}
	}
}

func TestExploreWritesAScheduleThatRunPlays(t *testing.T) {
	m := newMachine(t)
	m.succeed("", "explore", "chain", "--out", "bad")
	if _, err := os.Stat(m.path("bad")); err == nil {
		t.Error("a schedule was written for causal mode")
	}
	if got := m.run("", "explore", "chain", "--mode", "fifo", "--out", "bad"); got.status != 1 {
		t.Fatalf("%+v", got)
	}
	if account := m.succeed("", "run", "bad", "--net", "libp2p"); !strings.Contains(account, "⚠ causal violation") {
		t.Error(account)
	}
	if account := m.succeed("", "run", "bad", "--mode", "causal"); strings.Contains(account, "⚠") {
		t.Error(account)
	}
}

func TestExploreSaysWhenItStopsShort(t *testing.T) {
	m := newMachine(t)
	if got := m.succeed("", "explore", "total", "--limit", "20"); !strings.Contains(got, "Incomplete") {
		t.Error(got)
	}
	if got := m.succeed("", "explore", "total", "--limit", "20", "--json"); !strings.Contains(got, `"complete":false`) {
		t.Error(got)
	}
}
