// Package baseline is bare signed gossipsub on loopback, the yardstick against
// which a member is measured. It has libp2p's defaults, except for queues large
// enough to lose nothing and flood publishing, so that no message waits on the mesh.
package baseline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p"
	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
)

const (
	queueSize = 1 << 17
	// meshTime covers the first heartbeat, at which gossipsub forms its mesh.
	meshTime = 1200 * time.Millisecond
)

// Network is a group of hosts, each connected to every other, on one topic.
type Network struct {
	ctx     context.Context
	cancel  context.CancelFunc
	hosts   []host.Host
	topics  []*pubsub.Topic
	readers sync.WaitGroup
}

// Start returns once n hosts are meshed. It calls receive, from one goroutine
// for each host, with every message that reaches host i from another.
func Start(ctx context.Context, n int, receive func(i int, data []byte)) (*Network, error) {
	b := new(Network)
	b.ctx, b.cancel = context.WithCancel(ctx)
	for i := range n {
		if err := b.add(func(data []byte) { receive(i, data) }); err != nil {
			return nil, errors.Join(fmt.Errorf("baseline host %d: %w", i, err), b.Close())
		}
	}
	if err := b.awaitMesh(); err != nil {
		return nil, errors.Join(fmt.Errorf("waiting for the baseline's mesh: %w", err), b.Close())
	}
	return b, nil
}

func (b *Network) add(receive func([]byte)) error {
	h, err := libp2p.New(
		libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0"),
		libp2p.Transport(tcp.NewTCPTransport, tcp.DisableReuseport()),
		libp2p.ResourceManager(&network.NullResourceManager{}),
		libp2p.ConnectionManager(connmgr.NullConnMgr{}),
		libp2p.DisableMetrics())
	if err != nil {
		return err
	}
	earlier := b.hosts
	b.hosts = append(b.hosts, h)
	subscription, err := b.subscribe(h)
	if err != nil {
		return err
	}
	b.readers.Go(func() {
		for {
			message, err := subscription.Next(b.ctx)
			if err != nil {
				return
			}
			if message.ReceivedFrom != h.ID() {
				receive(message.Data)
			}
		}
	})
	for _, other := range earlier {
		if err := h.Connect(b.ctx, peer.AddrInfo{ID: other.ID(), Addrs: other.Addrs()}); err != nil {
			return err
		}
	}
	return nil
}

func (b *Network) subscribe(h host.Host) (*pubsub.Subscription, error) {
	gossip, err := pubsub.NewGossipSub(b.ctx, h,
		pubsub.WithMessageSignaturePolicy(pubsub.StrictSign),
		pubsub.WithFloodPublish(true),
		pubsub.WithPeerOutboundQueueSize(queueSize),
		pubsub.WithValidateQueueSize(queueSize),
		pubsub.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		return nil, err
	}
	topic, err := gossip.Join("baseline")
	if err != nil {
		return nil, err
	}
	b.topics = append(b.topics, topic)
	return topic.Subscribe(pubsub.WithBufferSize(queueSize))
}

func (b *Network) awaitMesh() error {
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	pause := func(d time.Duration) error {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	for _, topic := range b.topics {
		for len(topic.ListPeers()) < len(b.topics)-1 {
			if err := pause(10 * time.Millisecond); err != nil {
				return err
			}
		}
	}
	return pause(meshTime)
}

// Publish signs data, which must not change afterwards, and sends it from host i.
func (b *Network) Publish(i int, data []byte) error { return b.topics[i].Publish(b.ctx, data) }

// Close stops the hosts. There is no call to receive after it returns.
func (b *Network) Close() (err error) {
	b.cancel()
	b.readers.Wait()
	for _, h := range b.hosts {
		err = errors.Join(err, h.Close())
	}
	return err
}
