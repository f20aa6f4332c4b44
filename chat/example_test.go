package chat_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// Two members, with this function as their network. It hands over alice's two
// posts the wrong way round.
func Example() {
	now := time.Now()
	start := func(nick string) *chat.Member {
		_, key, _ := ed25519.GenerateKey(nil)
		member, err := chat.New(now, chat.Config{
			Room: chat.Room{Name: "lobby"}, Nick: nick, Key: key, Rand: rand.Reader, Storage: chat.NewMemoryStorage(),
		})
		if err != nil {
			log.Fatal(err)
		}
		return member
	}
	alice, bob := start("alice"), start("bob")

	var packets []chat.Packet
	for _, line := range []string{"Knock knock", "It's me"} {
		_ = alice.Line(now, line)
		output, _ := alice.Flush()
		packets = append(packets, output.Packets...)
	}
	bob.Packet(now, chat.Key{}, packets[1].Data)
	bob.Packet(now, chat.Key{}, packets[0].Data)

	output, _ := bob.Flush()
	for _, event := range output.Events {
		if line := chat.Describe(event); line != "" {
			fmt.Println(line)
		}
	}
	// Output:
	// * You are bob in the open room #lobby, in causal mode
	// * alice:2 waits for alice:1
	// [alice:1] alice: Knock knock
	// [alice:2] alice: It's me
}
