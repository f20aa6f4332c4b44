package p2p

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"
)

// A link begins with a greeting: a proof that the sender knows some room's tag,
// then a link ID. A peer in that room answers with its own proof. Any other
// closes the stream, none the wiser.
//
// Only the leader's greeting makes a link. A follower's, sent when it joins a
// room or has not been greeted, just asks the leader to greet it.
const linkProtocol protocol.ID = "/causerie/link/1"

const (
	proofSize        = sha256.Size
	handshakeTimeout = 30 * time.Second
	handshakePause   = time.Second
)

// linkID stays the same when a link moves to a better connection.
type linkID [8]byte

var (
	errNotInRoom = errors.New("the peer is not in the room")
	errAsked     = errors.New("the leader is in the room, and will greet us")
)

// proof is good from one peer to one other, so it cannot be replayed or reflected.
func (r *Room) proof(from, to peer.ID) []byte { return r.derive("link " + string(from) + string(to)) }

// offer sees to it that n, if it is in the room, gets a link on its main connection.
func (r *Room) offer(n *neighbour) {
	if n.isRelay {
		return
	}
	_, underWay := r.offers[n]
	r.offers[n] = true
	if underWay {
		return
	}
	go func() {
		for {
			conn, id, due := r.nextOffer(n)
			if !due {
				return
			}
			began := time.Now()
			err := r.greet(n, conn, id)
			if errors.Is(err, errNotInRoom) || errors.Is(err, errAsked) {
				r.settleAfterGreeting(n, err, time.Since(began))
			} else if err != nil {
				r.host.log.Debug("greeting failed", "peer", n.id, "err", err)
				r.host.settle(n, r)
				r.offerAfter(n, handshakePause)
			}
		}
	}()
}

func (r *Room) offerAfter(n *neighbour, pause time.Duration) {
	time.AfterFunc(pause, func() {
		r.host.mu.Lock()
		defer r.host.mu.Unlock()
		r.offer(n)
	})
}

func (r *Room) nextOffer(n *neighbour) (conn network.Conn, id linkID, due bool) {
	r.host.mu.Lock()
	defer r.host.mu.Unlock()
	l := r.links[n.key]
	if !r.offers[n] || r.leaving || n.ctx.Err() != nil || l != nil && l.stream.Conn() == n.main {
		delete(r.offers, n)
		return nil, id, false
	}
	r.offers[n] = false
	if l != nil {
		return n.main, l.id, true
	}
	rand.Read(id[:])
	return n.main, id, true
}

func (r *Room) greet(n *neighbour, conn network.Conn, id linkID) error {
	stream, err := openStream(n.ctx, conn, linkProtocol)
	if errors.Is(err, multistream.ErrNotSupported[protocol.ID]{}) {
		return errNotInRoom
	} else if err != nil {
		return err
	}
	self := r.host.stack.ID()
	reply := make([]byte, proofSize)
	if _, err = stream.Write(slices.Concat(r.proof(self, n.id), id[:])); err == nil {
		_, err = io.ReadFull(stream, reply)
	}
	if errors.Is(err, io.EOF) || err == nil && !hmac.Equal(reply, r.proof(n.id, self)) {
		err = errNotInRoom
	} else if err == nil && !n.led {
		err = errAsked
	}
	if err != nil {
		_ = stream.Reset()
		return err
	}
	r.attach(n, stream, id)
	return nil
}

// openStream opens a stream on one particular connection, where libp2p would
// pick among them. The stream has a deadline for the caller to lift.
func openStream(ctx context.Context, conn network.Conn, id protocol.ID) (network.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	stream, err := conn.NewStream(ctx)
	if err != nil {
		return nil, err
	}
	deadline, _ := ctx.Deadline()
	err = errors.Join(stream.SetProtocol(id), stream.SetDeadline(deadline))
	if err == nil {
		err = multistream.SelectProtoOrFail(id, stream)
	}
	if err != nil {
		_ = stream.Reset()
		return nil, err
	}
	return stream, nil
}

// answer handles a peer's greeting.
func (h *Host) answer(stream network.Stream) {
	_ = stream.SetDeadline(time.Now().Add(handshakeTimeout))
	greeting := make([]byte, proofSize+len(linkID{}))
	_, err := io.ReadFull(stream, greeting)
	n := h.meet(stream.Conn())
	if err != nil || n == nil {
		_ = stream.Reset()
		return
	}
	r := h.greeted(n, greeting[:proofSize])
	if r == nil {
		stream.Close()
		return
	}
	if _, err := stream.Write(r.proof(h.stack.ID(), n.id)); err != nil {
		_ = stream.Reset()
		return
	}
	if n.led {
		stream.Close()
		return
	}
	r.attach(n, stream, linkID(greeting[proofSize:]))
}

// greeted returns the room that a proof is for, if the host is in it.
func (h *Host) greeted(n *neighbour, proof []byte) *Room {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, r := range h.rooms {
		if !r.leaving && hmac.Equal(proof, r.proof(n.id, h.stack.ID())) {
			if n.led {
				r.offer(n)
			}
			return r
		}
	}
	return nil
}
