package p2p_test

import (
	"crypto/ed25519"
	"fmt"
	"log"

	"github.com/causerie-chat/causerie/p2p"
)

func Example() {
	enter := func(peers ...string) (*p2p.Host, *p2p.Room) {
		_, key, _ := ed25519.GenerateKey(nil)
		host, err := p2p.New(p2p.Config{Key: key, Peers: peers})
		if err != nil {
			log.Fatal(err)
		}
		room, err := host.Join("c0ffee", nil)
		if err != nil {
			log.Fatal(err)
		}
		return host, room
	}
	aliceHost, alice := enter()
	defer aliceHost.Close()
	bobHost, bob := enter(aliceHost.Addrs()...)
	defer bobHost.Close()

	for event := range alice.Events() {
		if event.Kind == p2p.LinkUp {
			alice.Send(event.From, []byte("Welcome"))
			break
		}
	}
	for event := range bob.Events() {
		if event.Kind == p2p.Direct {
			fmt.Println(string(event.Data))
			break
		}
	}
	// Output: Welcome
}
