package wire

import (
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/hpke"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"

	"golang.org/x/crypto/chacha20poly1305"
	"google.golang.org/protobuf/proto"
)

// SealKeySize is the length of the public key that direct messages are sealed to.
const SealKeySize = 32

var sealKEM = hpke.DHKEM(ecdh.X25519())

// Opener holds the private key for a member's direct messages.
type Opener struct {
	key hpke.PrivateKey
}

// NewOpener derives the key from the member's signing key.
func NewOpener(identity ed25519.PrivateKey) (Opener, error) {
	seed, err := hkdf.Key(sha256.New, identity.Seed(), nil, "causerie seal key 1", SealKeySize)
	if err != nil {
		return Opener{}, err
	}
	key, err := sealKEM.DeriveKeyPair(seed)
	return Opener{key}, err
}

// SealKey returns the public key.
func (o Opener) SealKey() []byte { return o.key.PublicKey().Bytes() }

// Seal encrypts the content of an author's post for the holders of some keys.
func Seal(content *Content, author AuthorID, seq uint64, sealKeys [][]byte, random io.Reader) (*Sealed, error) {
	plain, err := proto.Marshal(content)
	if err != nil {
		return nil, err
	}
	contentKey := make([]byte, chacha20poly1305.KeySize)
	if _, err := io.ReadFull(random, contentKey); err != nil {
		return nil, err
	}
	aead, err := chacha20poly1305.New(contentKey)
	if err != nil {
		return nil, err
	}
	sealed := &Sealed{Content: aead.Seal(nil, onlyNonce[:], plain, nil)}
	for _, sealKey := range sealKeys {
		public, err := sealKEM.NewPublicKey(sealKey)
		if err != nil {
			return nil, err
		}
		wrapped, err := hpke.Seal(public, hpke.HKDFSHA256(), hpke.ChaCha20Poly1305(), sealInfo(author, seq), contentKey)
		if err != nil {
			return nil, err
		}
		sealed.Keys = append(sealed.Keys, wrapped)
	}
	return sealed, nil
}

// Open decrypts a direct message with the key in one of its slots.
func (o Opener) Open(sealed *Sealed, slot int, author AuthorID, seq uint64) (*Content, error) {
	contentKey, err := hpke.Open(o.key, hpke.HKDFSHA256(), hpke.ChaCha20Poly1305(), sealInfo(author, seq), sealed.Keys[slot])
	if err != nil {
		return nil, err
	}
	aead, err := chacha20poly1305.New(contentKey)
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, onlyNonce[:], sealed.Content, nil)
	if err != nil {
		return nil, err
	}
	content := &Content{}
	if err := proto.Unmarshal(plain, content); err != nil {
		return nil, err
	}
	if content.Key != "" {
		return nil, errors.New("a write in a direct message")
	}
	return content, content.Check()
}

// onlyNonce may be fixed because a content key encrypts one message.
var onlyNonce [chacha20poly1305.NonceSize]byte

// sealInfo ties a sealed key to its post, so that nobody can send another's
// message on as their own.
func sealInfo(author AuthorID, seq uint64) []byte {
	info := binary.BigEndian.AppendUint64([]byte("causerie direct 1"), author)
	return binary.BigEndian.AppendUint64(info, seq)
}
