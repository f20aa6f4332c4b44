package tui

import (
	"fmt"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// comeBack closes the screen, lets things happen unseen, and opens it again.
func (u *user) comeBack(meanwhile func()) {
	u.look()
	if err := u.screen.feed.saveMarks(0); err != nil {
		u.t.Fatal(err)
	}
	for meanwhile(); len(u.events) > 0; {
		<-u.events
	}
	u.open(u.testSession, u.screen.width, u.screen.height)
}

// chatter has alice post "WORD 1" to "WORD n".
func (u *user) chatter(word string, n int) {
	for i := 1; i <= n; i++ {
		if err := u.member("lobby", "alice").Line(u.now, fmt.Sprint(word, " ", i, ".")); err != nil {
			u.t.Fatal(err)
		}
	}
	u.flush()
}

func TestRoomOpensAtItsFirstUnreadPost(t *testing.T) {
	for _, n := range []int{40, 1500} {
		u := newUser(t, 80, 24, "alice")
		u.hear("alice: seen")
		u.comeBack(func() { u.chatter("news", n); u.hear("alice: carol, look", "alice: /msg carol psst") })
		u.sees("✉ alice @1", "new below", "new", "news 1.", "news 2.")
		u.misses("seen")
		left := len(u.screen.room.unread.posts)
		if left < n-20 || left >= n || u.screen.room.unread.mentions != 1 {
			t.Errorf("of %d posts, %d are unread", n+1, left)
		}
		u.press(tea.KeyCtrlR)
		u.enter("an answer on the way")
		u.sees("new below", "news 2.")
		u.comeBack(func() {})
		u.sees("✉ alice @1", fmt.Sprint("news ", n+2-left, "."))
		u.press(tea.KeyEsc)
		u.sees("carol, look")
		u.comeBack(func() {})
		u.misses("new below")
	}
}

func TestPostsFetchedOnReturnDoNotScrollPast(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.hear("alice: seen")
	u.comeBack(func() {})
	u.screen.started = u.now.Add(time.Second)
	u.enter("/drop alice 60")
	u.chatter("missed", 60)
	u.pass(2 * time.Second)
	u.sees("new below", "missed 1.")
}

func TestMentionsRingAndMarkTheTitle(t *testing.T) {
	for _, silent := range []bool{false, true} {
		u, written := newUser(t, 80, 24, "alice"), ""
		u.screen.alerts = alerts{silent: silent, write: func(sequence string) { written += sequence }}
		u.hear("alice: carols are sung")
		if u.look(); strings.Contains(written, "@") || strings.Contains(written, "sung") {
			t.Errorf("a plain post gave %q", written)
		}
		u.hear("alice: Carol? \x1b\\\x1b[2J\a")
		u.look()
		if !strings.Contains(written, "(@1) #lobby") || strings.Contains(written, "alice in #lobby: Carol?") == silent || strings.Contains(written, "\x1b[2J") {
			t.Errorf("a mention gave %q", written)
		}
		if u.write("x"); !strings.HasSuffix(written, terminal.Title("#lobby - Causerie")) {
			t.Errorf("a key leaves the title marked: %q", written)
		}
		u.send(terminal.FocusMsg{})
		u.hear("alice: one", "alice: two")
		if u.sees("new", "one", "two"); !strings.Contains(written, "(2) #lobby") {
			t.Errorf("posts in a window at the back gave %q", written)
		}
	}
}

func TestDirectConversation(t *testing.T) {
	u := newUser(t, 80, 24, "alice", "bob")
	u.hear("alice: /msg carol old secret")
	u.comeBack(func() { u.chatter("noise", 1100) })
	u.press(tea.KeyEsc)
	u.hear("alice: /msg carol new secret", "bob: unrelated")
	u.enter("answer")
	u.sees("Enter again posts this to the whole room")
	u.press(tea.KeyCtrlR, tea.KeyEnter)
	u.enter("/query nobody")
	u.sees("Nobody else here is called nobody")
	u.press(tea.KeyCtrlC)
	u.enter("/query Alice", "only for alice", "/me waves")
	u.sees("Only you and alice", "old secret", "new secret", "answer", "only for alice", "would go to the whole room")
	u.misses("noise")
	u.press(tea.KeyCtrlC)
	u.hear("alice: /nick alicia")
	u.pass(time.Second)
	u.look()
	u.enter("still direct")
	u.sees("✉ alicia", "still direct")
	u.enter("/part")
	u.misses("Only you")
	if got := u.member("lobby", "bob").View().Deliveries; got != 1101 {
		t.Errorf("bob has %d posts, and only 1101 were for him", got)
	}
}

func TestEditsShowInTheirOriginal(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.enter("/mode raw", "/hold alice next 1")
	u.hear("alice: at two", "alice: /edit alice:1 at three")
	u.sees("✎ edits alice:1: at three", "fifo violation")
	u.enter("/release alice")
	u.sees("✎ edits alice:1", "at three (edited)", "late")
	u.misses("at two")
	u.hear("alice: /retract alice:1")
	for range 2 {
		u.sees("(retracted)", "✎ retracts alice:1")
		u.misses("at three")
		u.comeBack(func() {})
	}
	u.enter("helo")
	u.press(tea.KeyUp)
	u.sees("/edit carol:1 helo")
	u.press(tea.KeyUp)
	u.misses("/edit")
	u.press(tea.KeyDown, tea.KeyUp, tea.KeyBackspace)
	u.enter("lo")
	u.sees("hello (edited)")
}

func TestEditActsOnTheSelectedPost(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.enter("frist", "secnod")
	u.press(tea.KeyCtrlR)
	u.enter("/edit second")
	u.sees("frist", "second (edited)")
	u.press(tea.KeyCtrlR)
	u.enter("/edit carol:1 first") // a ref goes before the selection
	u.sees("first (edited)", "second (edited)")
}

func TestQuietLayout(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.hear("alice: helo", "alice: /edit alice:1 hello", "alice: /msg carol psst")
	u.press(tea.KeyF8, tea.KeyF2, tea.KeyCtrlO)
	u.sees("✉ alice @1", "hello (edited)", "keeps its mode")
	for _, text := range []string{"alice:1", "Clock", "Arrivals", "causal", "psst", "✎"} {
		u.misses(text)
	}
	u.press(tea.KeyF8)
	u.sees("▸causal◂", "alice:1", "Clock")
}

// A room is drawn once before its members are known.
func TestJoiningInTheQuietLayout(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.press(tea.KeyF8)
	u.enter("/join ops")
	u.sees("#ops open", "carol (you)")
}

func TestLongPostsFoldAndLinksStayWhole(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	url := "https://example.org/" + strings.Repeat("long-path/", 8) + "a_(b)"
	u.hear("alice: "+strings.Repeat("line\n", 19)+"last", "alice: see ("+url+").")
	u.sees("12 more lines")
	if links := strings.Count(u.screen.View(), ";"+url+"\a"); links < 3 {
		t.Errorf("%d parts of the URL lead to all of it", links)
	}
	u.press(tea.KeyCtrlR, tea.KeyUp, tea.KeyRight, tea.KeyEsc)
	u.sees("last")
	u.send(terminal.WheelMsg{Up: 1})
	u.sees("Earlier posts")
}

func TestAReplyLiftsItsThreadFromTheStore(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.hear("alice: /thread Plans -- the root", "alice: /reply alice:1 the middle")
	u.chatter("noise", 1200)
	u.hear("alice: /reply alice:2 the leaf", "alice: later", "alice: /reply alice:1203 the tip")
	u.press(tea.KeyF6)
	u.sees("later", "Plans: the root", "the middle", "the leaf", "the tip")
}

func TestSearchJumpsToItsHit(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.chatter("hay", 1500)
	u.enter("/search HAY 7. in:all")
	u.sees("100 found so far", "#lobby alice hay 1497.")
	u.enter("/join ops", "/search")
	for range 10 {
		u.press(tea.KeyPgDown)
	}
	u.sees("150 found", "▶", "hay 7.")
	u.press(tea.KeyUp, tea.KeyEnter)
	u.sees("hay 16.", "reply alice hay 17.", "hay 18.", "reply to alice:17")
}

func TestQuittingAsksAboutDrafts(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.enter("/join ops")
	u.write("half a thought")
	u.press(tea.KeyCtrlN, tea.KeyCtrlC)
	if u.sees("Your draft in #ops is not sent"); u.screen.leaving {
		t.Fatal("it did not wait for an answer")
	}
	if u.screen.Update(tea.KeyMsg{Type: tea.KeyCtrlC}); !u.screen.leaving {
		t.Error("it does not quit")
	}
}

func TestMembersGetDifferentInks(t *testing.T) {
	theme := newUser(t, 80, 24).screen.theme
	nicks := strings.Fields("abc acb bac bca cab cba alice bob") // the first six have one sum
	theme.Assign(mapped(nicks, func(nick string) chat.MemberView { return chat.MemberView{Name: nick, Present: true} }))
	inks := map[string]bool{}
	for _, nick := range nicks {
		inks[string(theme.Name(nick))] = true
	}
	if len(inks) != len(nicks) {
		t.Errorf("%d nicks have %d inks", len(nicks), len(inks))
	}
}
