package tui

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"

	"github.com/causerie-chat/causerie/chat"
)

func TestAnEmptyRoomSaysHowToGetCompany(t *testing.T) {
	u := newUser(t, 60, 15)
	u.sees("#lobby open", "Nobody else is here", "causerie join --nick bob", "--lan")
	u.join("lobby", "bob")
	u.misses("Nobody else is here")
}

func TestRefusedTextIsKept(t *testing.T) {
	for typed, reason := range map[string]string{
		"/dealy alice 5s":                       "/delay",
		"/delay alice soon":                     `"soon"`,
		"/msg nobody hello":                     "nobody",
		strings.Repeat("long ", chat.MaxText/4): "64 KiB",
	} {
		u := newUser(t, 100, 24, "alice")
		u.enter(typed)
		if u.sees("!", reason); u.screen.input.Text() != typed {
			t.Errorf("after %.20q the input holds %.20q", typed, u.screen.input.Text())
		}
	}
}

func TestOtherPeoplesTextNeverActsOnTheTerminal(t *testing.T) {
	const nasty = "x\x1b[2J\x1b]0;title\a\u009b1m\u202e\r\bx"
	u := newUser(t, 100, 30, "alice", "bob")
	u.hear("alice: "+nasty, "alice: /thread "+nasty+" -- "+nasty, "alice: /reply alice:1 "+nasty,
		"alice: /topic "+nasty, "alice: /set k "+nasty, "alice: /me "+nasty)
	u.enter("/get k", "/hold alice")
	u.hear("alice: held", "bob: "+nasty)
	u.write(nasty)
	for range helpPane {
		u.press(tea.KeyCtrlT)
		u.look()
		for _, sequence := range []string{"\x1b[2J", "\x1b]", "\a", "\u009b", "\u202e", "\r", "\b"} {
			if strings.Contains(u.screen.View(), sequence) {
				t.Fatalf("view %d lets %q through", u.screen.pane, sequence)
			}
		}
	}
}

func TestEveryViewFitsEverySize(t *testing.T) {
	u := newUser(t, 80, 24, "alice", "bob", "日本語のとても長い名前", "dave", "erin", "frank", "grace")
	u.hear("日本語のとても長い名前: 今日は 👩‍👩‍👧 "+strings.Repeat("長い文章🎉", 40), "dave: one\ntwo\n\tthree", "erin: /topic "+strings.Repeat("topic ", 40))
	u.overtake("causal")
	u.enter("/join annex")
	u.press(tea.KeyCtrlP)
	u.write(strings.Repeat("字 draft\n", 20))
	for _, size := range [][2]int{{40, 10}, {60, 15}, {61, 16}, {79, 23}, {80, 24}, {101, 31}, {200, 60}} {
		u.send(tea.WindowSizeMsg{Width: size[0], Height: size[1]})
		for _, key := range []tea.KeyType{tea.KeyF1, tea.KeyF3, tea.KeyF4, tea.KeyF5, tea.KeyF6, tea.KeyCtrlR, tea.KeyF6, tea.KeyPgUp, tea.KeyEsc} {
			u.press(key)
			u.sees("#lobby", "open", "causal")
		}
	}
	u.send(tea.WindowSizeMsg{Width: 20, Height: 5})
	if !strings.Contains(u.screen.View(), "larger") {
		t.Errorf("a tiny window shows %q", u.screen.View())
	}
}

func TestHelpListsEveryCommand(t *testing.T) {
	u := newUser(t, 160, 120)
	u.enter("/help")
	for _, command := range chat.Commands() {
		u.sees(command.Usage)
	}
}

func TestTabCompletes(t *testing.T) {
	u := newUser(t, 80, 24, "alice")
	u.write("/del")
	u.press(tea.KeyTab)
	u.write("al")
	u.press(tea.KeyTab)
	u.sees("› /delay alice")
}

func TestRoomsKeepTheirOwnUnreadPostsAndDrafts(t *testing.T) {
	u := newUser(t, 100, 24, "alice")
	u.hear("alice: old news")
	u.enter("/join annex")
	u.sees("#annex open")
	u.write("half a thought")
	u.hear("alice: caroling is no mention")
	u.sees("#lobby •1")
	u.hear("alice: but Carol, this is")
	u.sees("#lobby •2 @1")

	u.press(tea.KeyCtrlN)
	u.sees("#lobby open", "old news", "╌ new ╌", "caroling")
	u.misses("half a thought")
	if highlight := u.screen.theme.Alert; !strings.Contains(u.screen.View(), highlight.On("Carol")) || strings.Contains(u.screen.View(), highlight.On("carol")) {
		t.Error("the mention, and it alone, should be highlighted")
	}
	u.press(tea.KeyCtrlP)
	u.sees("› half a thought")
	u.misses("@2")
}

func TestAPostTypedStraightAfterJoinNeverGoesToTheOldRoom(t *testing.T) {
	for room, want := range map[string][]string{"annex": {"#annex open", "secret carol:1"}, "no such room": {"#lobby open", "› secret"}} {
		u := newUser(t, 100, 24)
		for _, line := range []string{"/join " + room, "secret"} {
			u.write(line)
			u.screen.Update(tea.KeyMsg{Type: tea.KeyEnter}) // the session has yet to hear of it
		}
		if u.sees(want...); u.View("lobby").Deliveries != 0 {
			t.Errorf("after /join %s the post went to the lobby", room)
		}
	}
}

func TestIgnoredPostsAreHiddenInEveryView(t *testing.T) {
	u := newUser(t, 120, 24, "alice", "bob")
	u.enter("/ignore alice")
	u.hear("alice: tiresome", "bob: first", "bob: /reply alice:1 agreed")
	u.sees("an ignored post", "agreed")
	for range helpPane {
		u.press(tea.KeyCtrlT)
		u.misses("tiresome")
	}
	u.enter("/unignore alice")
	u.sees("tiresome")
}

func TestThreadsFoldAndCountUnread(t *testing.T) {
	u := newUser(t, 100, 24, "alice", "bob")
	u.press(tea.KeyF6)
	u.hear("alice: /thread Lunch -- Where?", "bob: Unrelated", "bob: /reply alice:1 The canteen", "alice: /reply bob:2 Again?")
	u.sees("bob Unrelated", "▾ alice § Lunch: Where? 3 unread of 3 posts", "╰ bob The canteen", "╰ alice Again?")
	u.press(tea.KeyUp, tea.KeyUp, tea.KeyUp, tea.KeyLeft, tea.KeyEsc)
	u.sees("Unrelated", "▸ alice § Lunch: Where? 3 posts")
	u.misses("canteen")
	u.hear("bob: /reply alice:2 Why not")
	u.sees("1 unread of 4 posts")
}

func TestAPlaceholderStandsForAMissingParent(t *testing.T) {
	u := newUser(t, 100, 24, "alice", "bob")
	u.overtake("raw")
	u.press(tea.KeyF6)
	u.sees("a post that has not come yet", "╰ bob ⚠ Yes please")
	u.enter("/release alice")
	u.sees("▾ alice Lunch at noon?", "╰ bob ⚠ Yes please")
	u.misses("not come yet")
}

func TestPostsThatAnswerEachOtherAreStillListed(t *testing.T) {
	r := newRoom("lobby")
	for i, ids := range [][2]string{{"a", "b"}, {"b", "a"}, {"c", "c"}} {
		r.record(&chat.Event{Kind: chat.EventDeliver, ID: ids[0], ReplyTo: ids[1], Position: uint64(i + 1)}, true)
	}
	if rows := r.threadRows(); len(rows) != 3 {
		t.Errorf("%d rows for 3 posts", len(rows))
	}
}

func TestAReplyByKeyToADirectMessageStaysDirect(t *testing.T) {
	u := newUser(t, 100, 24, "alice", "bob")
	u.hear("alice: /msg carol a secret", "bob: in the open")
	u.press(tea.KeyCtrlR, tea.KeyUp)
	u.hear("bob: meanwhile")
	u.sees("Conversation", "meanwhile", "direct reply to alice>carol:1 ›")
	u.enter("safe with me")
	u.sees("✉ to alice", "↱ alice: a secret", "safe with me")
	if seen, _ := u.member("lobby", "bob").history.Page(0, 10); len(seen) != 2 {
		t.Errorf("bob was shown %d posts, and should have only his own", len(seen))
	}
}

// doctored is a session whose view a test decides.
type doctored struct {
	*testSession
	change func(*chat.View)
}

func (d doctored) View(room string) chat.View {
	view := d.testSession.View(room)
	d.change(&view)
	return view
}

func TestTroubleAndProgressAreShownOnASmallScreen(t *testing.T) {
	u := newUser(t, 60, 15, "alice")
	u.open(doctored{u.testSession, func(v *chat.View) { v.Private, v.Rejected, v.Fetched, v.Behind = true, 3, 250, 750 }}, 60, 15)
	u.events <- []chat.Event{{Kind: chat.EventConflict, Room: "lobby", From: "alice", Text: "other text", Message: "two posts", Position: 1}}
	u.sees("private", "3 rejected", "other text", "⚠ conflict: two posts", "Catching up ███", "░ 250 of 1000")
}

func TestALongNoticeIsCopiedInOnePiece(t *testing.T) {
	invite := "causerie:" + strings.Repeat("x-y", 60)
	u := newUser(t, 80, 24, "alice")
	u.events <- []chat.Event{{Kind: chat.EventInfo, Room: "lobby", Message: "Send this: " + invite}}
	u.hear("alice: a later post")
	u.sees("F7 or Ctrl-V copies this")

	var out bytes.Buffer
	if err := u.screen.toCopy().show(strings.NewReader("\n"), &out); err != nil || !strings.Contains(out.String(), "Send this: "+invite) || !strings.Contains(out.String(), ansi.SetSystemClipboard(invite)) {
		t.Errorf("%v: wrote %q", err, out.String())
	}
}

func TestLinesKeepTheirOrderAndGoBeforeQuitting(t *testing.T) {
	u := newUser(t, 80, 24)
	var pending []tea.Cmd
	for i := range 3 {
		u.write(fmt.Sprint("line ", i))
		if _, cmd := u.screen.Update(tea.KeyMsg{Type: tea.KeyEnter}); cmd != nil {
			pending = append(pending, cmd)
		}
	}
	if _, cmd := u.screen.Update(tea.KeyMsg{Type: tea.KeyCtrlC}); cmd != nil || len(pending) != 1 {
		t.Fatalf("%d lines are handed over at once, or the screen quits before them", len(pending))
	}
	msg := pending[0]()
	for msg != (tea.QuitMsg{}) {
		_, cmd := u.screen.Update(msg)
		msg = cmd()
	}
	if posts, _ := u.History("lobby", 0, 10); len(posts) != 3 || posts[2].Text != "line 2" {
		t.Errorf("sent %v", posts)
	}
}
