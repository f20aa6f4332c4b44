package tests

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

const labRelayIP = "198.18.0.1"

// exchange has each member post, and waits until all have every post.
func exchange(round string, members ...*process) {
	for _, p := range members {
		p.t.Helper()
		p.say(round + " from " + p.nick)
	}
	for _, p := range members {
		for _, author := range members {
			p.awaitText(chat.EventDeliver, round+" from "+author.nick)
		}
	}
}

func TestNetnsLANMembersFindEachOtherByMDNS(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	shy := l.on("lan", "10.0.0.9").join("shy")
	alice := l.on("lan", "10.0.0.1").join("alice", "--lan")
	bob := l.on("lan", "10.0.0.2").join("bob", "--lan")
	carol := l.on("lan", "10.0.0.3").join("carol", "--lan")
	meet(alice, bob, carol)
	exchange("hello", alice, bob, carol)
	if slices.ContainsFunc(shy.all(), func(e chat.Event) bool { return e.Kind == chat.EventPeer }) {
		t.Error("a member without --lan was found")
	}
}

func TestNetnsLANThatComesUpLater(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	laptop := l.station()
	alice := laptop.join("alice", "--lan")
	alice.await("a warning", func(e chat.Event) bool { return strings.Contains(e.Message, "LAN") })
	bob := l.on("lan", "10.0.0.2").join("bob", "--lan")
	l.plug(laptop, "lan", "10.0.0.1")
	meet(alice, bob)
}

func TestNetnsLANThatDropsMulticastIsJoinedByInvite(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	var stations []*station
	for _, ip := range []string{"10.0.0.1", "10.0.0.2", "10.0.0.3"} {
		s := l.on("lan", ip)
		s.dropMulticast(ip)
		stations = append(stations, s)
	}
	invite := stations[0].invite("club", "--nick", "alice", "--lan")
	alice := stations[0].join("alice", "club", "--lan")
	expectReport(t, stations[1].run("doctor", "--lan"), 1, "the network drops multicast", "Try: an invite")

	bob, carol := stations[1].join("bob", invite), stations[2].join("carol", invite)
	meet(alice, bob, carol)
	exchange("hello", alice, bob, carol)
	alice.leave()
	exchange("without the host", bob, carol)
}

func TestNetnsMembersThatReachOnlyTheRelayChatAndCatchUp(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	relay := startRelay(t, l.on("wan", labRelayIP).command("relay"))
	var homes [2]*station
	for i := range homes {
		var router *station
		homes[i], router = l.home(i + 1)
		router.firewall("filter", "forward", `oifname "wan" ip daddr != `+labRelayIP+" drop")
	}
	invite := homes[0].invite("club", "--nick", "alice", "--peer", relay.addr)
	alice, bob := homes[0].join("alice", "club"), homes[1].join("bob", invite)
	meet(alice, bob)
	exchange("hello", alice, bob)
	expectReport(t, homes[1].run("doctor", "--peer", relay.addr), 0, "A relay answers", "sees this machine as 198.18.0.102")

	bob.leave()
	var missed []string
	for i := range 300 { // far more than a default circuit would carry
		missed = append(missed, fmt.Sprintf("%d %s", i, strings.Repeat("x", 2000)))
	}
	alice.say(missed...)
	alice.awaitText(chat.EventDeliver, missed[len(missed)-1])
	bob = homes[1].join("bob", "club")
	bob.awaitText(chat.EventDeliver, missed[len(missed)-1])
	if got := texts(bob.all(), chat.EventDeliver); !slices.Equal(got, missed) {
		t.Errorf("bob caught up with %d posts, want %d in order", len(got), len(missed))
	}
}

func TestNetnsHolePunchingOutlivesTheRelay(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	relay := startRelay(t, l.on("wan", labRelayIP).command("relay"))
	aliceHome, router := l.home(1)
	bobHome, _ := l.home(2)
	// A hole is open once packets that are not the first of their flow cross it.
	router.firewall("filter", "forward", "ip saddr 198.18.0.102 ct state established counter")
	alice, bob := aliceHome.join("alice", "--peer", relay.addr), bobHome.join("bob", "--peer", relay.addr)
	meet(alice, bob)
	for deadline := time.Now().Add(patience); router.counted() < 20; time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("no hole was punched")
		}
	}
	relay.stop()
	exchange("direct", alice, bob)
}

func TestNetnsReachableMemberIsEnoughForTwoBehindNATs(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	members := []*process{l.on("wan", labRelayIP).join("host", "--listen", "/ip4/0.0.0.0/tcp/4001")}
	for i, nick := range []string{"alice", "bob"} {
		home, router := l.home(i + 1)
		router.firewall("filter", "forward", `oifname "wan" ip daddr != `+labRelayIP+" drop")
		members = append(members, home.join(nick, "--peer", members[0].ready.Addrs[0]))
	}
	meet(members...)
	members[1].say("/msg bob psst")
	members[2].awaitText(chat.EventDeliver, "psst")
}

func TestNetnsDefaultMemberOpensNoSocketBeyondLoopback(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	far := l.on("lan", "10.0.0.2").join("far", "--listen", "/ip4/10.0.0.2/tcp/4001")
	here := l.on("lan", "10.0.0.1")
	bridge := here.join("bridge", "--peer", far.ready.Addrs[0]) // it will tell the shy one of far
	meet(far, bridge)
	for _, run := range []string{"first", "second"} {
		shy := here.join("shy")
		meet(shy, bridge)
		far.say(run)
		shy.awaitText(chat.EventDeliver, run) // by way of the bridge
		sockets := here.shell(fmt.Sprintf("ss -Htuanp | grep pid=%d,", shy.command.Process.Pid))
		for socket := range strings.Lines(sockets) {
			if local := strings.Fields(socket)[4]; !strings.HasPrefix(local, "127.0.0.1:") {
				t.Errorf("in its %s run, a member on defaults has the socket %s", run, socket)
			}
		}
		shy.leave()
	}
}

func TestNetnsLANMembersAreRememberedWithoutTheFlag(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	laptop := l.on("lan", "10.0.0.1")
	alice, bob := laptop.join("alice", "--lan"), l.on("lan", "10.0.0.2").join("bob", "--lan")
	meet(alice, bob)
	exchange("hello", alice, bob)
	alice.leave()
	exchange("again", laptop.join("alice"), bob)
}

func TestNetnsConnectLeavesLoopback(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	listen := []string{"--listen", "/ip4/0.0.0.0/tcp/4001"}
	bob := l.on("lan", "10.0.0.2").join("bob", listen...)
	alice := l.on("lan", "10.0.0.1").join("alice")
	alice.say("/connect " + bob.ready.Addrs[0])
	meet(alice, bob, l.on("lan", "10.0.0.3").join("carol", "--peer", bob.ready.Addrs[0]))
}

func TestNetnsMemberKilledOverQUICIsHeardOnItsReturn(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	quic := []string{"--listen", "/ip4/0.0.0.0/udp/0/quic-v1"}
	alice := l.on("lan", "10.0.0.1").join("alice", quic...)
	laptop, flags := l.on("lan", "10.0.0.2"), slices.Concat(quic, []string{"--peer", alice.ready.Addrs[0]})
	for round := range 3 {
		bob := laptop.join("bob", flags...)
		bob.awaitPeer("alice", chat.PeerJoined)
		exchange(fmt.Sprint("round ", round), alice, bob)
		bob.kill()
	}
}

func TestNetnsFortyMembersBehindOneAddress(t *testing.T) {
	onlyIfLong(t)
	l := newLab(t)
	relay := startRelay(t, l.on("wan", labRelayIP).command("relay"))
	members := []*process{l.on("wan", "198.18.0.2").join("teacher", "--peer", relay.addr)}
	classroom, _ := l.home(1)
	for i := range 40 {
		// Each has folders of its own, so only the relay can introduce them.
		desk := &station{newMachine(t), classroom.holder, binary}
		members = append(members, desk.join(fmt.Sprint("student", i), "--peer", relay.addr))
	}
	meet(members...)
	exchange("present", members...)
}

func TestNetnsDoctor(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	expectReport(t, l.station().run("doctor", "--lan"), 1, "There is no network", "No interface carries multicast")

	here, there := l.on("lan", "10.0.0.1"), l.on("lan", "10.0.0.2")
	addr := there.join("bob", "--lan").ready.Addrs[0]
	expectReport(t, here.run("doctor", "--lan", "--peer", addr), 0, "lan: 10.0.0.1/24", "Found and reached 1 member", "A member answers")

	there.firewall("filter", "input", "ip saddr 10.0.0.1 th dport != 5353 drop")
	expectReport(t, here.run("doctor", "--lan", "--peer", addr, "--timeout", "3s"), 1,
		"A member announces /ip4/10.0.0.2", "no answer in time", "Try: opening that port")
}
