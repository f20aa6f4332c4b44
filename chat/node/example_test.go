package node_test

import (
	"fmt"
	"log"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
)

// Alice posts before Bob has started, and he gets the post by catching up.
func Example() {
	alice, err := node.Start(node.Config{Nick: "alice", Rooms: []string{"lobby"}})
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		for range alice.Events() { // a node's events must be read
		}
	}()
	_ = alice.Line("lobby", "Hello, whoever comes")

	bob, err := node.Start(node.Config{Nick: "bob", Rooms: []string{"lobby"}, Peers: alice.Addrs()})
	if err != nil {
		log.Fatal(err)
	}
	for events := range bob.Events() {
		for _, event := range events {
			if event.Kind == chat.EventDeliver {
				fmt.Println(chat.Describe(event))
				bob.Close()
			}
		}
	}
	alice.Close()
	// Output: [alice:1] alice: Hello, whoever comes
}
