package p2p

import (
	"fmt"
	"sync"
	"testing"
)

// BenchmarkMeet times hosts that start at the same instant, until all are linked.
func BenchmarkMeet(b *testing.B) {
	for _, count := range []int{3, 30} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				members := joinTogether(b, count, b.TempDir())
				awaitMesh(b, members...)
				b.StopTimer()
				for _, m := range members {
					m.host.Close()
				}
				b.StartTimer()
			}
		})
	}
}

// BenchmarkPublish times a broadcast of 200 bytes, until seven others have it.
func BenchmarkPublish(b *testing.B) {
	alice := joinLobby(b)
	var heard sync.WaitGroup
	const others = 7
	for range others {
		m := joinUnread(b, newHost(b, Config{Peers: alice.host.Addrs()}), lobby)
		go func() {
			for event := range m.Events() {
				if event.Kind == Broadcast {
					heard.Done()
				}
			}
		}()
		alice.awaitHistory(m.key, LinkUp)
	}
	awaitGossip(b, alice)
	for number := 0; b.Loop(); number++ {
		heard.Add(others)
		alice.publish(string(numbered(0, number, 200)))
		heard.Wait()
	}
}
