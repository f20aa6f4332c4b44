// Package wire is the format in which members send and store things: packets,
// signed bundles of posts, and sealed direct messages. It checks shapes and
// signatures, and keeps no state.
package wire

//go:generate protoc --go_out=. --go_opt=paths=source_relative wire.proto

import (
	"crypto/cipher"
	"errors"
	"fmt"
	"io"

	"golang.org/x/crypto/chacha20poly1305"
	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/clock"
)

// Version is the first byte of every packet.
const Version = 1

// Limits that every member applies alike, so that all agree on what is valid.
const (
	MaxPacket     = 1 << 20
	MaxBody       = 256 << 10
	MaxEntries    = 256
	MaxNames      = 18 << 10
	MaxCells      = 8192
	MaxRecipients = 64
	MaxText       = 64 << 10
	MaxSubject    = 256
	MaxKey        = 64
	MaxValue      = 4 << 10
	MaxNick       = 128
	// MaxCount is far enough below 2^64 that no sum of two counters overflows.
	MaxCount = 1 << 60
)

// The second byte of a packet.
const (
	routeBroadcast = iota
	routeDirect
	headerSize = 2
)

// Codec turns the packets of one room into bytes and back.
type Codec struct {
	cipher cipher.AEAD // nil in an open room
	random io.Reader
}

// NewCodec returns a codec that encrypts with key, unless that is empty.
func NewCodec(key []byte, random io.Reader) (*Codec, error) {
	codec := &Codec{random: random}
	if len(key) == 0 {
		return codec, nil
	}
	var err error
	codec.cipher, err = chacha20poly1305.NewX(key)
	return codec, err
}

// Encode returns the bytes of a packet.
func (c *Codec) Encode(packet *Packet, sender [32]byte) ([]byte, error) {
	header := []byte{Version, route(packet)}
	if c.cipher == nil {
		return proto.MarshalOptions{}.MarshalAppend(header, packet)
	}
	plain, err := proto.Marshal(packet)
	if err != nil {
		return nil, err
	}
	nonce := make([]byte, c.cipher.NonceSize())
	if _, err := io.ReadFull(c.random, nonce); err != nil {
		return nil, err
	}
	return c.cipher.Seal(append(header, nonce...), nonce, plain, binding(header, sender)), nil
}

// Decode returns the packet in data, which it does not keep.
func (c *Codec) Decode(data []byte, sender [32]byte) (*Packet, error) {
	switch {
	case len(data) < headerSize || len(data) > MaxPacket:
		return nil, fmt.Errorf("a packet of %d bytes", len(data))
	case data[0] != Version:
		return nil, fmt.Errorf("format %d, where this version reads format %d", data[0], Version)
	}
	header, rest := data[:headerSize], data[headerSize:]
	if c.cipher != nil {
		size := c.cipher.NonceSize()
		if len(rest) < size {
			return nil, errNotOurs
		}
		var err error
		if rest, err = c.cipher.Open(nil, rest[:size], rest[size:], binding(header, sender)); err != nil {
			return nil, errNotOurs
		}
	}
	packet := &Packet{}
	if (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(rest, packet) != nil || route(packet) != header[1] {
		return nil, errors.New("not a packet")
	}
	return packet, nil
}

var errNotOurs = errors.New("not encrypted with this room's secret")

func route(packet *Packet) byte {
	if packet.GetPosts() != nil {
		return routeBroadcast
	}
	return routeDirect
}

// binding ties a direct packet to its sender, so that an outsider cannot play
// back a member's fetch or status as its own.
func binding(header []byte, sender [32]byte) []byte {
	bound := []byte{header[0], header[1]}
	if header[1] == routeDirect {
		bound = append(bound, sender[:]...)
	}
	return bound
}

// Bounds flattens spans into (first, last) pairs.
func Bounds(spans clock.Spans) []uint64 {
	bounds := make([]uint64, 0, 2*len(spans))
	for _, span := range spans {
		bounds = append(bounds, span.First, span.Last)
	}
	return bounds
}

// Spans is the inverse of Bounds. It stops at a pair that is out of order or
// out of range.
func Spans(bounds []uint64) clock.Spans {
	var spans clock.Spans
	for last := uint64(0); len(bounds) >= 2; bounds = bounds[2:] {
		if bounds[0] <= last || bounds[1] < bounds[0] || bounds[1] > MaxCount {
			break
		}
		last = bounds[1]
		spans.Add(bounds[0], last)
	}
	return spans
}
