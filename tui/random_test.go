package tui

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/tui/internal/paint"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

var (
	randomKeys = []tea.KeyType{
		tea.KeyF1, tea.KeyF2, tea.KeyF3, tea.KeyF4, tea.KeyF5, tea.KeyF6, tea.KeyF7, tea.KeyF8, tea.KeyEsc, tea.KeyEnter,
		tea.KeyUp, tea.KeyDown, tea.KeyLeft, tea.KeyRight, tea.KeyPgUp, tea.KeyPgDown, tea.KeyHome, tea.KeyEnd, tea.KeyTab,
		tea.KeyBackspace, tea.KeyCtrlJ, tea.KeyCtrlN, tea.KeyCtrlP, tea.KeyCtrlR, tea.KeyCtrlR, tea.KeyCtrlT, tea.KeyCtrlW,
	}
	// randomPosts can be typed by any member, and randomCommands only at the screen.
	randomPosts = []string{
		"hello carol", "a\nb\nc\nd\ne\nf\ng\nh", strings.Repeat("長い 🎉 e\u0301", 30), strings.Repeat("w", 300), "/me waves",
		"/reply alice:1 yes", "/reply carol:1 no", "/thread news", "/msg carol psst", "/msg alice,bob psst", "/edit alice:1 hello again",
		"/retract bob:1", "/topic " + strings.Repeat("題", 60), "/nick " + strings.Repeat("名", 10), "/mode raw", "/mode total",
		"/hold alice", "/release alice", "/drop bob 12", "/set colour red", "/floor take", "/snapshot",
	}
	randomCommands = []string{
		"/join club", "/join lobby", "/join " + strings.Repeat("r", 32), "/join no such", "/private den", "/part", "/query", "/query alice",
		"/query alice bob", "/edit", "/edit better", "/retract", "/search", "/search hello", "/search zzz", "/why", "/who", "/help", "/nonsense",
	}
)

// roamer is a testSession that can also leave rooms.
type roamer struct{ *testSession }

func (r roamer) Line(room, line string) error {
	line = strings.Replace(line, "/private ", "/join ", 1)
	name, joins := strings.CutPrefix(line, "/join ")
	switch {
	case joins && slices.Contains(r.Rooms(), name), !slices.Contains(r.Rooms(), room):
		return fmt.Errorf("cannot do that in %s", room)
	case line == "/part" && room != "lobby":
		r.members = slices.DeleteFunc(r.members, func(m *testMember) bool { return m.room == room })
		return nil
	}
	return r.testSession.Line(room, line)
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

// stumble does one thing at random.
func (u *user) stumble(random *rand.Rand) {
	switch n := random.IntN(20); {
	case n < 7:
		u.send(tea.KeyMsg{Type: pick(random, randomKeys...)})
	case n < 12:
		u.screen.input.SetText(pick(random, pick(random, randomPosts, randomCommands)...))
		u.send(tea.KeyMsg{Type: tea.KeyEnter})
	case n < 13:
		u.write(pick(random, pick(random, randomPosts, []string{"/", "a"})...))
	case n < 16:
		_ = u.say("lobby", pick(random, "alice", "bob"), pick(random, randomPosts...)) // many are refused
	case n < 17:
		u.send(pick[tea.Msg](random, terminal.WheelMsg{Up: 1}, terminal.WheelMsg{Up: -1}, terminal.FocusMsg{}))
		u.pass(200 * time.Millisecond)
	default: // the edges are where layouts break
		u.send(tea.WindowSizeMsg{
			Width:  pick(random, 1+random.IntN(200), leastWidth+random.IntN(3), sidebarFrom-random.IntN(2)),
			Height: pick(random, 1+random.IntN(60), leastHeight+random.IntN(4)),
		})
	}
}

// FuzzEveryFrameFitsTheWindow plays a few fixed seeds; -fuzz tries others.
func FuzzEveryFrameFitsTheWindow(f *testing.F) {
	for seed := range uint64(6) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		synctest.Test(t, func(t *testing.T) {
			random, u := rand.New(rand.NewPCG(seed, 0)), newUser(t, 80, 24, "alice", "bob")
			u.open(roamer{u.testSession}, 80, 24)
			s := u.screen
			s.feed.ctx = t.Context() // it ends a search that is left open
			for step := range 200 {
				u.stumble(random)
				synctest.Wait()
				u.checkFit(step)
				if len(s.feed.wakeup) > 0 {
					<-s.feed.wakeup // or chance would choose between it and the events
				}
				s.Update(s.feed.next(s.query(), compareEvery)())
				u.checkFit(step)
			}
		})
	})
}

func (u *user) checkFit(step int) {
	s := u.screen
	lines := strings.Split(s.View(), "\n")
	if len(lines) > s.height || slices.ContainsFunc(lines, func(line string) bool { return paint.Width(line) > s.width }) {
		u.t.Fatalf("step %d: %d lines do not fit %d×%d:\n%s", step, len(lines), s.width, s.height, s.View())
	}
}
