package p2p

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/encoding/protowire"
)

// A link carries frames: a kind, a length as a varint, and that many bytes.
// Unknown kinds are skipped, which leaves space for later versions.
type frameKind byte

const (
	directFrame    frameKind = iota + 1
	broadcastFrame           // a broadcast that gossipsub could not carry
	selfFrame                // the sender's routes
	membersFrame             // other members and their routes
	goodbyeFrame
)

const maxFrame = 2 << 20

var errBadFrame = errors.New("malformed frame")

func appendFrame(buffer []byte, kind frameKind, data []byte) []byte {
	return protowire.AppendBytes(append(buffer, byte(kind)), data)
}

func readFrame(reader *bufio.Reader) (frameKind, []byte, error) {
	kind, err := reader.ReadByte()
	if err != nil {
		return 0, nil, err
	}
	size, err := binary.ReadUvarint(reader)
	if err != nil {
		return 0, nil, err
	}
	if size > maxFrame {
		return 0, nil, errBadFrame
	}
	data := make([]byte, size)
	_, err = io.ReadFull(reader, data)
	return frameKind(kind), data, err
}

func encodeRoutes(routes []ma.Multiaddr) (data []byte) {
	for _, route := range routes {
		data = protowire.AppendBytes(data, route.Bytes())
	}
	return data
}

// decodeRoutes returns the routes that it understands.
func decodeRoutes(data []byte) (routes []ma.Multiaddr) {
	for len(data) > 0 && len(routes) < maxRoutes {
		raw, size := protowire.ConsumeBytes(data)
		if size < 0 {
			break
		}
		data = data[size:]
		if route, err := ma.NewMultiaddrBytes(raw); err == nil {
			if relay, ok := (address{route: route}).relay(); ok && len(relay.route) == 0 || isTransport(route) {
				routes = append(routes, route)
			}
		}
	}
	return routes
}

func appendMember(data []byte, id peer.ID, encodedRoutes []byte) []byte {
	return protowire.AppendBytes(protowire.AppendString(data, string(id)), encodedRoutes)
}

// eachMember leaves routes encoded, as most members in a list are linked already.
func eachMember(data []byte, visit func(id peer.ID, encodedRoutes []byte)) {
	for len(data) > 0 {
		id, idSize := protowire.ConsumeString(data)
		if idSize < 0 {
			return
		}
		routes, routesSize := protowire.ConsumeBytes(data[idSize:])
		if routesSize < 0 {
			return
		}
		data = data[idSize+routesSize:]
		visit(peer.ID(id), routes)
	}
}
