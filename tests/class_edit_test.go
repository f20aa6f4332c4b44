package tests

import (
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func TestClassPagesFollowEdits(t *testing.T) {
	t.Parallel()
	browser, m := startChromium(t), newMachine(t)
	bob := browser.open(startClass(t, m.command("class", "--json", "--http", "127.0.0.1:0")).Students, 360, 640)
	bob.enter("#nick", "bob")
	alice := m.join("alice", "class", "--ephemeral")
	alice.awaitPeer("bob", chat.PeerJoined)
	alice.say("At two")
	bob.see(".post .text", "At two")
	bob.replyToLast("Fine")
	bob.see(".quote", "At two")
	alice.say("/edit alice:1 At <b>three")
	bob.see(".post .text", "At <b>three (edited)")
	bob.see(".quote", "At <b>three")
	bob.click(".post button", "Reply")
	bob.see("#replying", "three")
	alice.say("/retract alice:1")
	bob.see("#replying", "(retracted)")
	for range 2 {
		bob.until(`find(".post .text", "(retracted)") && find(".post", "retracts alice:1") && !find(".post", "three")`)
		bob.load("Page.reload", parameters{})
	}
}
