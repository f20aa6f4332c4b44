package node

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"sync"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p"
)

// guests is what the guests of one node share.
type guests struct {
	network p2p.Group
	// bundles has the bytes of each stored bundle, by its hash.
	bundles sync.Map
}

// guestStorage keeps one copy of the bundles that all the guests store.
type guestStorage struct {
	storage
	among *guests
}

func (s guestStorage) Save(batch chat.Batch) error {
	for i, bundle := range batch.Bundles {
		if first, _ := s.among.bundles.LoadOrStore(bundle.Hash, bundle.Data); bytes.Equal(first.([]byte), bundle.Data) {
			batch.Bundles[i].Data = first.([]byte)
		}
	}
	return s.storage.Save(batch)
}

// Guest starts another member in this process, in the node's first room. It has
// a key of its own, keeps nothing on disk, and can be reached wherever the node
// can. The guests of one node hand each other their packets in memory, and meet
// all other members over the network. The arguments are as in Config, and the
// caller must close the guest.
func (n *Node) Guest(nick string, mode ordering.Mode, trace io.Writer) (*Node, error) {
	note, addrs := n.allRooms()[0].note, n.Addrs()
	room, err := invite{room: note.Room()}.encode()
	if err != nil {
		return nil, err
	}
	listen := n.config.Listen
	if len(listen) == 0 {
		listen = note.Listen
	}
	return Start(Config{
		Nick: nick, Rooms: []string{room}, Mode: mode, Log: n.config.Log, Trace: trace,
		Listen: guestListen(listen, addrs), Peers: slices.Concat(addrs, n.config.Peers, note.Peers), among: &n.guests,
	})
}

var portInAddr = regexp.MustCompile(`/(tcp|udp)/\d+`)

// guestListen returns free ports on the interfaces where a node listens.
func guestListen(listen, addrs []string) (routes []string) {
	for _, route := range listen {
		routes = append(routes, portInAddr.ReplaceAllString(route, "/$1/0"))
	}
	switch {
	case len(routes) > 0:
		return routes
	case onlyLoopback(addrs):
		return []string{"/ip4/127.0.0.1/tcp/0"}
	}
	return []string{"/ip4/0.0.0.0/tcp/0"}
}
