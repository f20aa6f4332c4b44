package tui

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

// inCrowd returns carol at 80×24, among members called m01, m02 and so on.
func inCrowd(t *testing.T, members int) (u *user, others []string) {
	for i := 1; i < members; i++ {
		others = append(others, fmt.Sprintf("m%02d", i))
	}
	return newUser(t, 80, 24, others...), others
}

func TestACrowdShowsTheFloorAndACommonFaultOnce(t *testing.T) {
	for _, members := range []int{10, 30} {
		u, others := inCrowd(t, members)
		last := others[len(others)-1]
		u.hear(last+": /floor take", "m02: /floor take")
		u.enter("/delay * 5s", "/hold m07")
		u.pass(time.Second)
		u.hear("m01: one", "m03: two", "m07: three")
		u.sees("Floor", "★ "+last+" L1", "☆ m02 L2", "Members", strconv.Itoa(members), "↯ all: delay 5s", "⋯ 2 in flight", "● m07", "↯ hold", "⋯ 1 in flight")
		if screen := u.look(); strings.Count(screen, "delay 5s") != 1 {
			t.Errorf("the fault is repeated:\n%s", screen)
		}
		u.send(tea.WindowSizeMsg{Width: 60, Height: 15})
		u.sees("★ "+last, "↯ all: delay 5s")
	}
}

func TestTheSidebarNamesOrCountsEveryMember(t *testing.T) {
	for _, members := range []int{10, 30} {
		u, _ := inCrowd(t, members)
		for _, height := range []int{15, 24} {
			u.send(tea.WindowSizeMsg{Width: 80, Height: height})
			u.refresh()
			side := ansi.Strip(strings.Join(sidebar(u.screen.theme, u.screen.room, 24, height-3), "\n"))
			counted := len(regexp.MustCompile(`m\d\d`).FindAllString(side, -1))
			if more := regexp.MustCompile(`\+(\d+)`).FindStringSubmatch(side); more != nil {
				n, _ := strconv.Atoi(more[1])
				counted += n
			}
			if counted != members-1 {
				t.Errorf("%d of %d others:\n%s", counted, members-1, u.look())
			}
		}
	}
}

func TestTheDiagramSaysWhomItLeavesOut(t *testing.T) {
	u, others := inCrowd(t, 10)
	u.press(tea.KeyF4)
	u.sees(append([]string{"carol ─"}, others...)...)
	u.misses("not shown")

	u, others = inCrowd(t, 30)
	for _, nick := range others {
		u.hear(nick + ": hello")
	}
	u.press(tea.KeyF4)
	u.sees("not shown: m01, m02, m03 and", "carol ─", "m29 ─")
	u.press(tea.KeyPgUp, tea.KeyPgUp, tea.KeyPgUp, tea.KeyPgUp, tea.KeyPgUp, tea.KeyPgUp)
	u.sees("not shown", "carol ─", "m01 ─")
}

func TestTheClockTablesScrollBothWays(t *testing.T) {
	u, _ := inCrowd(t, 30)
	u.hear("m29: hello")
	u.press(tea.KeyF5)
	u.sees("carol m01 m02", "← 0 22 →")
	for range 30 {
		u.press(tea.KeyRight)
	}
	u.sees("carol m23", "m29", "past 0 0 0 0 0 0 0 1", "← 22 0 →")
	u.press(tea.KeyLeft, tea.KeyPgDown)
	u.sees("carol m22 m23", "← 21 1 →")
}

func TestCompareWordsEveryCountAlike(t *testing.T) {
	u := newUser(t, 80, 24, "alice", "bob")
	u.enter("/hold alice")
	u.hear("alice: question")
	u.enter("/hold bob")
	for range 10 {
		u.hear("bob: answer")
	}
	u.enter("/release bob", "/release alice")
	u.press(tea.KeyF3)
	u.sees("the last 11 posts", "10 violations │10 violations")
}
