package p2p

import (
	"context"
	"maps"
	"slices"

	dhtpb "github.com/libp2p/go-libp2p-kad-dht/pb"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-msgio/pbio"
	ma "github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multihash"
)

// The DHT has a prefix of its own, so it never merges with a public one. A
// peer that serves it is a relay.
const (
	dhtPrefix   protocol.ID = "/causerie"
	dhtProtocol             = dhtPrefix + "/kad/1.0.0"
)

// rendezvous enters the host in a relay's DHT as a provider of each of its
// rooms, and dials the other providers. It asks that relay alone: a walk of
// the DHT could lead to servers that the user did not name.
func (h *Host) rendezvous(ctx context.Context, relay peer.ID, conn network.Conn) error {
	h.mu.Lock()
	rooms := slices.Collect(maps.Values(h.rooms))
	self := peer.AddrInfo{ID: h.stack.ID(), Addrs: h.routes()}
	h.mu.Unlock()

	// On one stream the relay stores before it answers, so of two members that
	// arrive together at least one learns of the other.
	stream, err := openStream(ctx, conn, dhtProtocol)
	if err != nil {
		return err
	}
	defer stream.Close()
	messenger, err := dhtpb.NewProtocolMessenger(dhtStream{
		pbio.NewDelimitedWriter(stream), pbio.NewDelimitedReader(stream, network.MessageSizeMax),
	})
	if err != nil {
		return err
	}
	for _, room := range rooms {
		key, err := multihash.Encode(room.derive("rendezvous"), multihash.SHA2_256)
		if err != nil {
			return err
		}
		if err := messenger.PutProviderAddrs(ctx, relay, key, self); err != nil {
			return err
		}
		providers, _, err := messenger.GetProviders(ctx, relay, key)
		if err != nil {
			return err
		}
		h.wantProviders(providers, isLoopback(conn.RemoteMultiaddr()))
	}
	return nil
}

func (h *Host) wantProviders(providers []*peer.AddrInfo, onThisMachine bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, provider := range providers {
		if _, ok := keyOf(provider.ID); ok {
			routes := slices.DeleteFunc(provider.Addrs, func(route ma.Multiaddr) bool {
				return !isTransport(route) || isLoopback(route) && !onThisMachine
			})
			attachmentsFor(routes).sortOthers(routes) // the DHT keeps no order
			h.want(provider.ID, routes, heardFor)
		}
	}
}

// dhtStream carries DHT messages to one server.
type dhtStream struct {
	pbio.Writer
	pbio.Reader
}

func (s dhtStream) SendMessage(_ context.Context, _ peer.ID, message *dhtpb.Message) error {
	return s.WriteMsg(message)
}

func (s dhtStream) SendRequest(_ context.Context, _ peer.ID, request *dhtpb.Message) (*dhtpb.Message, error) {
	if err := s.WriteMsg(request); err != nil {
		return nil, err
	}
	response := new(dhtpb.Message)
	return response, s.ReadMsg(response)
}
