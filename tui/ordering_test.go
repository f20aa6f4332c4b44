package tui

import (
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
)

func TestRawModeMarksTheViolationAndTheLatePost(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.overtake("raw")
	u.sees("▸raw◂", "Yes please", "⚠ causal violation: shown before alice:1")
	u.sees("1 in flight", "bob:1 ⚠ causal")
	u.enter("/release alice")
	u.sees("Yes please", "Lunch at noon?", "↑ late")
}

func TestCausalModeShowsTheWaitAndWhatItNeeds(t *testing.T) {
	for _, size := range [][2]int{{60, 15}, {80, 24}, {140, 40}} {
		u := newUser(t, size[0], size[1], "alice", "bob")
		u.overtake("causal")
		u.sees("Waiting (1)", "bob:1 [1 1 0] Yes please", "needs alice:1")
		u.enter("/release alice")
		u.sees("Lunch at noon?", "Yes please")
		u.misses("Waiting")
		u.misses("⚠")
	}
}

func TestTotalModeSaysWhomItAwaits(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.enter("/mode total")
	u.members = u.members[1:] // alice falls silent
	u.enter("Anyone?")
	u.sees("Waiting (1)", "Anyone?", "awaits alice")
}

func TestPiggybackedHistoryUnfolds(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.overtake("piggyback")
	u.sees("Lunch at noon?", "Yes please", "▸ carried 1 post")
	u.press(tea.KeyCtrlR, tea.KeyRight)
	u.sees("Yes please", "▾ carried 1 post", "> alice:1 Lunch at noon?")
}

func TestOneKeyChangesTheModeLive(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.overtake("causal")
	// Three presses before the member has answered any.
	for _, key := range []tea.KeyType{tea.KeyF2, tea.KeyCtrlO, tea.KeyF2} {
		u.send(tea.KeyMsg{Type: key})
	}
	u.sees("▸raw◂", "Yes please")
	u.misses("Waiting")
}

func TestCompareShowsEveryModeSideBySide(t *testing.T) {
	u := newUser(t, 120, 24, "alice", "bob")
	u.overtake("raw")
	u.pass(2 * time.Second)
	u.enter("/release alice")
	u.press(tea.KeyF3)
	u.sees("Compare", "▸raw◂ │ fifo │ causal │ piggyback │ total",
		"⚠ 1 violation │ ⚠ 1 violation │ ✓ in order │ ✓ in order │ ✓ in order",
		"no wait │ no wait │ wait 2.0s │ no wait",
		"Yes please │ Yes please │ Lunch at noon? │ Lunch at noon? │ Lunch at noon?")
}

func TestDiagramShowsTheWait(t *testing.T) {
	u := newUser(t, 80, 24, "alice", "bob")
	u.overtake("causal")
	u.press(tea.KeyF4)
	u.sees("Space and time", "bob:1 [1 1 0]", "carol", "○═══")
}

func TestClocksShowTheMatricesAndValues(t *testing.T) {
	u := newUser(t, 80, 24, "alice", "bob")
	u.hear("alice: /msg carol psst", "alice: /msg bob psst", "alice: /set lunch noon", "bob: /topic Food")
	u.pass(2 * time.Second)
	u.sees("Food", "✉ to carol", "psst")
	u.sees("Values", "lunch = noon")
	u.press(tea.KeyF5)
	u.sees("Vector clock", "past 1 1 0", "Who has what", "everyone 3 1 0")
	u.sees("Direct messages", "alice bob [carol]", "alice 0 1 [ 1]", "Shared values", "lunch = noon by alice")
}

func TestMembersShowTheFloorAndFaults(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.hear("bob: /floor take")
	u.enter("/delay alice 5s")
	u.pass(time.Second)
	u.sees("Floor", "★ bob", "● alice", "↯ delay 5s", "● bob")
}

func TestOwnPostsShowHowFarTheyHaveGot(t *testing.T) {
	u := newUser(t, 100, 30)
	u.enter("Hello?")
	u.sees("Hello? carol:1 [1] ◌")
	u.join("lobby", "alice")
	u.pass(2 * time.Second)
	u.sees("Hello? carol:1 [0 1] ✓✓")

	u.hear("alice: /hold carol")
	u.join("lobby", "bob")
	u.enter("Again")
	u.pass(2 * time.Second)
	u.sees("Again carol:2 [0 0 2] ✓ ")
}

func TestOwnPostsShowTheHistoryThatTheyTookAlong(t *testing.T) {
	u := newUser(t, 100, 30, "alice", "bob")
	u.hear("bob: /hold carol")
	u.enter("/mode piggyback", "one", "two", "three")
	u.sees("one", "two", "+ history: carol:1, ", " B", "three", "+ history: carol:1–2, ")
}

func TestAPostIsStableOnceEveryonePresentHasIt(t *testing.T) {
	stable := stableCounts(&chat.View{Members: []chat.MemberView{
		{Present: true, Has: chat.Counts{{Name: "a", N: 4}, {Name: "b", N: 1}}},
		{Present: true, Has: chat.Counts{{Name: "a", N: 2}}},
		{},
	}})
	if len(stable) != 1 || stable["a"] != 2 {
		t.Error(stable)
	}
}

func TestRefRanges(t *testing.T) {
	if got := refRanges(strings.Fields("a:9 a:10 a:11 b:12 a:13 a>b:1 a>b:2")); got != "a:9–11, b:12, a:13, a>b:1–2" {
		t.Error(got)
	}
}
