package tui

import (
	"testing"

	tea "github.com/charmbracelet/bubbletea"
)

func TestEarlierPostsFollowARename(t *testing.T) {
	u := newUser(t, 100, 24, "alice", "bob")
	u.hear("alice: question", "bob: answer", "alice: /msg carol aside", "alice: /nick zoe", "alice: again")
	u.sees("[bob carol zoe]", "zoe:1 [0 0 1]", "bob:1 [1 0 1]", "zoe>carol:1 ✉[0 0 1]", "alice is now zoe", "zoe:2 [1 0 2]")
	u.press(tea.KeyF4)
	u.misses("alice")
	u.enter("/ignore zoe")
	u.press(tea.KeyEsc)
	u.misses("question")
}

func TestNamesakesKeepTheirOwnPosts(t *testing.T) {
	u := newUser(t, 100, 24, "bob")
	u.hear("bob: his")
	u.enter("mine", "/nick bob")
	u.sees("his bob#", ":1 [0 1]", "mine bob:1 [1 1]")
	u.enter("/nick carol")
	u.sees("his bob:1 [1 0]", "mine carol:1 [1 1]")
}

func TestALongNickGivesWayToItsNumber(t *testing.T) {
	u := newUser(t, 80, 24, "alexandra_of_the_long_name")
	u.hear("alexandra_of_the_long_name: hello")
	u.sees("Clock", "… 1", "Arrivals", "…:1 delivered")
	u.press(tea.KeyF3)
	u.sees("Compare", "…:1")
}
