package p2p

import "testing"

func TestGroupLinksItsHostsInMemoryAndOthersByNetwork(t *testing.T) {
	var group Group
	first := joinLobby(t)
	inGroup := func() *member {
		return join(t, newHost(t, Config{Group: &group, Peers: first.host.Addrs()}), first.tag)
	}
	a, b := inGroup(), inGroup()
	last := joinLobby(t, first.host.Addrs()...)
	awaitMesh(t, first, a, b, last)
	converse(t, a, b, "within the group")
	converse(t, b, last, "beyond the group")
	if conns := a.host.stack.Network().ConnsToPeer(b.host.stack.ID()); len(conns) > 0 {
		t.Errorf("two hosts of a group have %d connections", len(conns))
	}
	b.Close()
	a.awaitHistory(b.host.key(), LinkUp, LinkDown)
}
