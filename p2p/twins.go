package p2p

import (
	"context"
	"crypto/hmac"
	"io"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// Twins are two hosts with one key. They cannot connect to each other, so a third
// that meets both tells them by twinProtocol. It sends a proof for each of its
// rooms, as only a fellow member is believed.
const twinProtocol protocol.ID = "/causerie/twin/1"

const (
	twinTimeout   = 5 * time.Second
	maxTwinProofs = 256
)

func (r *Room) twinProof(from, to peer.ID) []byte {
	return r.derive("twin " + string(from) + string(to))
}

// reportTwins warns all three, and closes the connection of the twin that is not heard.
func (h *Host) reportTwins(heard, unheard network.Conn) {
	defer unheard.Close()
	id := heard.RemotePeer()
	h.warn("twin "+string(id), "Two copies of one member's data folder are running ("+id.String()+"). Only one is heard here: stop the other")
	var proofs []byte
	h.mu.Lock()
	for _, r := range h.rooms {
		proofs = append(proofs, r.twinProof(h.stack.ID(), id)...)
	}
	h.mu.Unlock()
	go h.tellTwin(heard, proofs)
	h.tellTwin(unheard, proofs)
}

func (h *Host) tellTwin(conn network.Conn, proofs []byte) {
	ctx, cancel := context.WithTimeout(h.ctx, twinTimeout)
	defer cancel()
	stream, err := openStream(ctx, conn, twinProtocol)
	if err != nil {
		return // as with the first release
	}
	defer stream.Close()
	if _, err := stream.Write(proofs); err == nil && stream.CloseWrite() == nil {
		_, _ = stream.Read(make([]byte, 1)) // its close says that it has read them
	}
}

func (h *Host) hearOfTwin(stream network.Stream) {
	defer stream.Close()
	_ = stream.SetDeadline(time.Now().Add(twinTimeout))
	proofs, _ := io.ReadAll(io.LimitReader(stream, maxTwinProofs*proofSize))
	believed := false
	h.mu.Lock()
	for _, r := range h.rooms {
		wanted := r.twinProof(stream.Conn().RemotePeer(), h.stack.ID())
		for proof := range slices.Chunk(proofs, proofSize) {
			believed = believed || hmac.Equal(proof, wanted)
		}
	}
	h.mu.Unlock()
	if believed {
		h.warnOfOwnTwin()
	}
}

func (h *Host) warnOfOwnTwin() {
	h.warn("own twin", "Another copy of this member's data folder is running. Stop one of the two, or their posts will conflict.")
}
