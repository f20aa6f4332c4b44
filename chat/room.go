package chat

import (
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/hex"
)

// Room names a conversation. Whoever knows the name can join an open room; a
// private one takes its secret too.
type Room struct {
	Name string
	// Secret is empty for an open room, and otherwise 32 random bytes.
	Secret []byte
}

// Tag is what the network knows the room by. It gives away neither the name
// nor the secret of a private room.
func (r Room) Tag() string {
	return hex.EncodeToString(r.derive("tag")[:16])
}

func (r Room) private() bool { return len(r.Secret) > 0 }

// packetKey returns the key that encrypts the room's packets, or nil if it is open.
func (r Room) packetKey() []byte {
	if !r.private() {
		return nil
	}
	return r.derive("packets")
}

func (r Room) derive(purpose string) []byte {
	key, err := hkdf.Key(sha256.New, r.Secret, []byte(r.Name), "causerie room "+purpose+" 1", sha256.Size)
	if err != nil {
		panic(err) // only a key of an impossible length fails
	}
	return key
}
