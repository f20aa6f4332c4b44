package p2p

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"sync"
	"testing"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
)

func TestMembersTalkOverEachTransport(t *testing.T) {
	for _, transport := range []string{"tcp", "udp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			alice := joinLobby(t)
			bob := joinLobby(t, alice.host.addr("/"+transport+"/"))
			awaitMesh(t, alice, bob)
			awaitGossip(t, alice, bob)
			converse(t, alice, bob, "hello")
			for _, event := range alice.seen(Broadcast) {
				if string(event.Data) != "hello back" || event.From != bob.key {
					t.Errorf("alice heard %q from %x", event.Data, event.From)
				}
			}
		})
	}
}

func TestPublishReachesAMemberFromTheMomentOfLinkUp(t *testing.T) {
	t.Parallel()
	alice := joinUnread(t, newHost(t, Config{}), lobby)
	go func() {
		for event := range alice.Events() {
			if event.Kind == LinkUp {
				_ = alice.Publish(fmt.Appendf(nil, "welcome %x", event.From))
			}
		}
	}()
	for range 5 {
		guest := joinLobby(t, alice.host.Addrs()[0])
		if event := guest.await(Broadcast, fmt.Sprintf("welcome %x", guest.key)); event.From != alice.key {
			t.Error("the welcome came second-hand, by gossip")
		}
	}
}

func numbered(sender, number, size int) []byte {
	data := make([]byte, size)
	binary.BigEndian.PutUint32(data, uint32(sender<<20|number))
	return data
}

func distinct(events []Event) int {
	numbers := map[uint32]bool{}
	for _, event := range events {
		numbers[binary.BigEndian.Uint32(event.Data)] = true
	}
	return len(numbers)
}

func TestBurstLosesNothing(t *testing.T) {
	t.Parallel()
	const peers, each = 8, 500
	members := []*member{joinLobby(t)}
	for len(members) < peers {
		members = append(members, joinLobby(t, members[0].host.Addrs()[0]))
	}
	awaitMesh(t, members...)
	awaitGossip(t, members...)
	var senders sync.WaitGroup
	for i, m := range members {
		senders.Go(func() {
			for number := range each {
				m.publish(string(numbered(i, number, 100)))
			}
		})
	}
	senders.Wait()
	for _, m := range members {
		eventually(t, "the whole burst", func() bool { return distinct(m.seen(Broadcast)) == (peers-1)*each })
	}
}

func TestSlowReaderHoldsSendersBackAndLosesNothing(t *testing.T) {
	t.Parallel()
	const count, size = 1500, 8 << 10
	alice := joinLobby(t)
	bob := joinUnread(t, newHost(t, Config{Peers: alice.host.Addrs()}), lobby)
	alice.awaitHistory(bob.key, LinkUp)
	awaitGossip(t, alice)
	for number := range count {
		alice.publish(string(numbered(0, number, size)))
		alice.Send(bob.key, numbered(0, number, size))
	}
	eventually(t, "the backlog to fill", func() bool { return bob.inbox.full() != nil })
	bob.publish("a full inbox must not stop its owner publishing")
	alice.await(Broadcast, "a full inbox")
	bob.inbox.mu.Lock()
	if bob.inbox.bytes > 2*backlogBytes {
		t.Errorf("the backlog grew to %d bytes", bob.inbox.bytes)
	}
	bob.inbox.mu.Unlock()

	go bob.record()
	eventually(t, "every packet", func() bool {
		return distinct(bob.seen(Broadcast)) == count && distinct(bob.seen(Direct)) == count
	})
}

func TestStalledMemberCostsOnlyItsOwnPackets(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	slow := newProxy(t, alice.host)
	carol := joinLobby(t, slow.addr)
	awaitMesh(t, alice, bob, carol)
	slow.freeze()
	for range 40 {
		alice.Send(carol.key, make([]byte, 1<<20))
	}
	converse(t, alice, bob, "still here")

	alice.host.mu.Lock()
	defer alice.host.mu.Unlock()
	l := alice.links[carol.key]
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.queue) > maxQueued+1<<10 {
		t.Errorf("%d bytes wait for a stalled member", len(l.queue))
	}
}

func TestSizeLimits(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	awaitGossip(t, alice)
	if err := alice.Publish(make([]byte, 512<<10+1)); err == nil {
		t.Error("an oversized broadcast was accepted")
	}
	alice.publish(string(bytes.Repeat([]byte("b"), 512<<10)))
	alice.Send(bob.key, bytes.Repeat([]byte("d"), 2<<20+1))
	alice.Send(bob.key, bytes.Repeat([]byte("d"), 2<<20))
	if got := len(bob.await(Broadcast, "b").Data); got != 512<<10 {
		t.Errorf("the largest broadcast arrived as %d bytes", got)
	}
	if got := len(bob.await(Direct, "d").Data); got != 2<<20 {
		t.Errorf("the largest packet arrived as %d bytes", got)
	}
}

func TestSendRepeatsWhatGossipWouldCallADuplicate(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	alice.publish("again")
	bob.await(Broadcast, "again")
	alice.Send(bob.key, []byte("again"))
	alice.Send(bob.key, []byte("again"))
	eventually(t, "both repeats", func() bool { return len(bob.seen(Direct)) == 2 })
}

func TestCloseLetsTheLastPacketsOut(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	bob.Send(alice.key, []byte("goodbye"))
	if err := bob.host.Close(); err != nil {
		t.Fatal(err)
	}
	alice.await(Direct, "goodbye")
	alice.awaitHistory(bob.key, LinkUp, LinkDown)

	bob.Send(alice.key, []byte("too late"))
	if bob.Publish([]byte("too late")) == nil {
		t.Error("a closed room published")
	}
	if _, err := bob.host.Join("aa", nil); err == nil {
		t.Error("a closed host joined a room")
	}
	for range bob.Events() { // the test is that this ends
	}
}

func TestRoomsOfOneHostAreSeparate(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	if _, err := alice.host.Join(lobby, nil); err == nil {
		t.Error("one room was joined twice")
	}
	// Each takes a turn to join second, as one of them leads the pair.
	for i, order := range [][]*Host{{alice.host, bob.host}, {bob.host, alice.host}} {
		first := join(t, order[0], "5ec0")
		first.publish("alone")
		second := join(t, order[1], "5ec0")
		awaitMesh(t, first, second)
		converse(t, first, second, fmt.Sprint("aside ", i))
		second.Close()
		eventually(t, "the link to go down", func() bool { return !first.isLinked(second.key) })
		first.Close()
	}
	converse(t, alice, bob, "lobby")
	alice.awaitHistory(bob.key, LinkUp)
	for _, event := range append(alice.seen(Broadcast, Direct), bob.seen(Broadcast, Direct)...) {
		if !bytes.HasPrefix(event.Data, []byte("lobby")) {
			t.Errorf("%q leaked into the lobby", event.Data)
		}
	}
}

func TestStrangerLearnsNothingOfARoom(t *testing.T) {
	t.Parallel()
	alice := joinLobby(t)
	stranger := join(t, newHost(t, Config{}), "07e4")
	if err := stranger.host.Connect(t.Context(), alice.host.Addrs()[0]); err != nil {
		t.Fatal(err)
	}
	bob := joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob)
	awaitGossip(t, alice, bob)
	converse(t, alice, bob, "between us")

	if events := stranger.seen(LinkUp, Broadcast, Direct); len(events) > 0 || alice.isLinked(stranger.key) {
		t.Errorf("a stranger got in: %v", events)
	}
	if told := stranger.host.gossip.ListPeers(alice.topic.String()); len(told) > 0 {
		t.Error("gossipsub told a stranger the room's topic")
	}
	if heard := stranger.host.stack.Peerstore().Addrs(bob.host.stack.ID()); len(heard) > 0 {
		t.Error("a stranger was told of a member")
	}
}

func TestGossipServesAPairWithoutALink(t *testing.T) {
	t.Parallel()
	hub := joinLobby(t)
	alice := joinLobby(t)
	bob := joinLobby(t)
	for _, m := range []*member{alice, bob} {
		m.host.stack.Network().Notify(hangUpOnAllBut(hub.host))
		if err := hub.host.Connect(t.Context(), m.host.Addrs()[0]); err != nil {
			t.Fatal(err)
		}
		awaitMesh(t, hub, m)
	}
	awaitGossip(t, hub, alice, bob)
	// Gossip offers a message for a second only, which a busy machine can miss.
	number := 0
	eventually(t, "a broadcast by way of the hub", func() bool {
		number++
		alice.publish(fmt.Sprint("pass on ", number))
		return slices.ContainsFunc(bob.seen(Broadcast), func(event Event) bool { return event.From == hub.key })
	})
}

func TestBroadcastsOfOneMemberGoUnsignedAndInOrder(t *testing.T) {
	t.Parallel()
	const count = 1000
	alice := joinLobby(t)
	bob, carol := joinLobby(t, alice.host.Addrs()[0]), joinLobby(t, alice.host.Addrs()[0])
	awaitMesh(t, alice, bob, carol)
	awaitGossip(t, alice)
	raw, err := bob.topic.Subscribe(pubsub.WithBufferSize(count))
	if err != nil {
		t.Fatal(err)
	}
	for number := range count {
		alice.publish(string(numbered(0, number, 4)))
	}
	for next := 0; next < count; {
		message, err := raw.Next(t.Context())
		if err != nil || message.Signature != nil || message.From != nil {
			t.Fatalf("message %v, error %v", message, err)
		}
		// On a very busy machine gossip can overtake; alice's own stream never reorders.
		number := int(binary.BigEndian.Uint32(message.Data))
		if message.ReceivedFrom != alice.host.stack.ID() {
			return
		} else if number != next {
			t.Fatalf("broadcast %d arrived in the place of %d", number, next)
		}
		next++
	}
}
