package tui_test

import (
	"context"
	"errors"
	"log"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/tui"
)

// A node is a Session. This one keeps nothing on disk.
func ExampleChat() {
	member, err := node.Start(node.Config{Nick: "alice", Rooms: []string{"lobby"}})
	if err != nil {
		log.Fatal(err)
	}
	err = tui.Chat(context.Background(), member, "this machine")
	go func() {
		for open := true; open; { // a node closes only once its last events are read
			_, open = <-member.Events()
		}
	}()
	if err := errors.Join(err, member.Close()); err != nil {
		log.Fatal(err)
	}
}
