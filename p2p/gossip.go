package p2p

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

const (
	// maxBroadcast is well below the 1 MiB at which gossipsub drops a message unannounced.
	maxBroadcast = 512 << 10
	// gossipQueue replaces a default of 32 messages, past which gossipsub
	// drops. It grows on demand, and its messages are shared between peers.
	gossipQueue = 1 << 16
)

func newGossip(h *Host) (*pubsub.PubSub, error) {
	// A publisher reaches everyone itself, so forwarding along a mesh would
	// only make copies. Gossip about recent messages serves unlinked pairs.
	params := pubsub.DefaultGossipSubParams()
	params.D, params.Dlo, params.Dhi, params.Dout, params.Dscore = 0, 0, 0, 0, 0
	params.Dlazy, params.GossipFactor = 2, 0
	params.HeartbeatInterval = 500 * time.Millisecond
	params.HistoryLength, params.HistoryGossip = 4, 2
	return pubsub.NewGossipSub(h.ctx, gossipHost{h.stack, h},
		pubsub.WithGossipSubParams(params),
		pubsub.WithFloodPublish(true),
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign),
		pubsub.WithNoAuthor(),
		pubsub.WithMessageIdFn(contentID),
		pubsub.WithSeenMessagesTTL(20*time.Second),
		pubsub.WithPeerOutboundQueueSize(gossipQueue),
		pubsub.WithLogger(h.log),
	)
}

func contentID(message *pb.Message) string {
	hash := sha256.New()
	_, _ = io.WriteString(hash, message.GetTopic())
	hash.Write(message.GetData())
	return string(hash.Sum(nil)[:16])
}

// subscribe takes messages through the subscription's filter, because its
// buffer drops them when full. With no validator, they skip that queue too.
func (r *Room) subscribe() (err error) {
	if r.topic, err = r.host.gossip.Join(hex.EncodeToString(r.derive("topic")[:12])); err != nil {
		return fmt.Errorf("cannot join the room, or already in it: %w", err)
	}
	r.subscription, err = r.topic.Subscribe(pubsub.WithMessageFilter(func(message *pubsub.Message) bool {
		if from, ok := keyOf(message.ReceivedFrom); ok && message.ReceivedFrom != r.host.stack.ID() {
			r.inbox.add(Event{Kind: Broadcast, From: from, Data: bytes.Clone(message.Data)})
		}
		return false
	}))
	return err
}

func (r *Room) unsubscribe() {
	r.subscription.Cancel()
	_ = r.topic.Close() // fails only if the host has stopped
}

// Publish broadcasts a copy of data, of up to 512 KiB, to the other members. It
// does not wait for them. Bytes that were broadcast in the room shortly before
// count as a duplicate and may go nowhere: repeat them with [Room.Send].
func (r *Room) Publish(data []byte) error {
	if len(data) > maxBroadcast {
		return fmt.Errorf("a broadcast of %d bytes is over the limit of %d", len(data), maxBroadcast)
	}
	if r.ctx.Err() != nil {
		return errClosed
	}
	r.host.config.Group.publish(r, data)
	for _, l := range r.beyondGossip() {
		l.send(broadcastFrame, data)
	}
	return r.topic.Publish(r.ctx, bytes.Clone(data))
}

// beyondGossip returns the links that gossipsub would miss. It learns of a
// subscription a moment after the link is up, and can lose track of one when a
// connection is replaced.
func (r *Room) beyondGossip() (missed []*link) {
	subscribed := r.topic.ListPeers()
	slices.Sort(subscribed)
	r.host.mu.Lock()
	defer r.host.mu.Unlock()
	for _, l := range r.links {
		if _, found := slices.BinarySearch(subscribed, l.peer.id); !found || l.peer.gossip != l.stream.Conn() {
			missed = append(missed, l)
		}
	}
	return missed
}

// gossipHost is the host as gossipsub sees it. Gossipsub tells its topics to
// any peer and reads as fast as it can; here it talks only to peers that share
// a room with us, and reads no faster than the rooms' owners.
type gossipHost struct {
	host.Host
	owner *Host
}

func (g gossipHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	h := g.owner
	for _, conn := range g.Network().ConnsToPeer(id) {
		n, ok := h.awaitMember(conn)
		if !ok {
			continue
		}
		h.mu.Lock()
		conn = n.main
		h.mu.Unlock()
		// Every Causerie peer has this version, whatever later ones it has too.
		stream, err := openStream(ctx, conn, protocols[max(slices.Index(protocols, pubsub.GossipSubID_v12), 0)])
		if err != nil {
			return nil, err
		}
		h.mu.Lock()
		n.gossip = conn
		h.mu.Unlock()
		return stream, stream.SetDeadline(time.Time{})
	}
	return nil, network.ErrNoConn
}

func (g gossipHost) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	g.Host.SetStreamHandler(id, func(stream network.Stream) {
		if _, ok := g.owner.awaitMember(stream.Conn()); ok {
			handler(&pacedStream{stream, g.owner})
		} else {
			_ = stream.Reset()
		}
	})
}

// pacedStream reads only while every room has space for more events.
type pacedStream struct {
	network.Stream
	owner *Host
}

func (s *pacedStream) Read(buffer []byte) (int, error) {
	for space := s.owner.fullInbox(); space != nil; space = s.owner.fullInbox() {
		<-space
	}
	return s.Stream.Read(buffer)
}

func (h *Host) fullInbox() <-chan struct{} {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, room := range h.rooms {
		if space := room.inbox.full(); space != nil {
			return space
		}
	}
	return nil
}
