package wire

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"
)

// AuthorID is the short name of a key and one incarnation of its log.
type AuthorID = uint64

// IDOf returns the ID of an author.
func IDOf(key []byte, incarnation uint64) AuthorID {
	sum := sha256.Sum256(binary.BigEndian.AppendUint64(slices.Clone(key), incarnation))
	return binary.BigEndian.Uint64(sum[:])
}

// RoomID is part of all that is signed, so a post is good in one room only.
type RoomID [32]byte

// Hash names a bundle, signature included.
type Hash [16]byte

// Short returns enough of the hash to tell one author's bundles apart.
func (h Hash) Short() uint64 { return binary.BigEndian.Uint64(h[:]) }

// Bundle is a Signed whose shape has been checked. Its signature has not.
type Bundle struct {
	Signed *Signed
	*Body
	Author AuthorID
	Hash   Hash

	self    int // the author's index in Signed.Authors
	message [32]byte
}

// Last returns the last post's place in its author's log.
func (b *Bundle) Last() uint64 { return b.First + uint64(len(b.Entries)) - 1 }

// Size returns about how many bytes the bundle takes in a packet.
func (b *Bundle) Size() int {
	return len(b.Signed.Body) + 10*len(b.Signed.Authors) + ed25519.SignatureSize
}

// Weight returns about how much memory the bundle takes, as it came and decoded.
func (b *Bundle) Weight() int {
	const entryOverhead = 256
	return 2*b.Size() + entryOverhead*len(b.Entries)
}

// StorageHash returns the hash under which a storage files the bundle.
func (b *Bundle) StorageHash() uint64 { return b.Hash.Short() >> 1 }

// Verify checks the signature.
func (b *Bundle) Verify() error {
	if !ed25519.Verify(b.Key, b.message[:], b.Signed.Signature) {
		return errors.New("a wrong signature")
	}
	return nil
}

// Vouches reports whether b names earlier as the bundle before it. Then b's
// signature covers both, which spares a page all but a few verifications.
func (b *Bundle) Vouches(earlier *Bundle) bool {
	return string(b.Key) == string(earlier.Key) && string(b.Previous) == string(earlier.Hash[:])
}

// Open checks the shape of a signed bundle.
func Open(room RoomID, signed *Signed) (*Bundle, error) {
	b := &Bundle{Signed: signed, Body: &Body{}}
	if signed == nil || len(signed.Body) > MaxBody || proto.Unmarshal(signed.Body, b.Body) != nil {
		return nil, errors.New("a bundle that cannot be read")
	}
	signed.Changes, signed.Diff = nil, nil
	b.Author = IDOf(b.Key, b.Incarnation)
	if err := b.check(); err != nil {
		return nil, fmt.Errorf("a bundle with %w", err)
	}
	b.message = signedMessage(room, signed)
	b.Hash = hashOf(b.message, signed.Signature)
	return b, nil
}

func signedMessage(room RoomID, signed *Signed) [32]byte {
	head := append(make([]byte, 0, 64+12*len(signed.Authors)), "causerie bundle 1"...)
	head = binary.AppendUvarint(append(head, room[:]...), uint64(len(signed.Authors)))
	for i, author := range signed.Authors {
		head = binary.AppendUvarint(binary.BigEndian.AppendUint64(head, author), signed.Counts[i])
	}
	hash := sha256.New()
	hash.Write(head)
	hash.Write(signed.Body)
	return [32]byte(hash.Sum(head[:0]))
}

func hashOf(message [32]byte, signature []byte) Hash {
	var both [32 + ed25519.SignatureSize]byte
	copy(both[copy(both[:], message[:]):], signature)
	sum := sha256.Sum256(both[:])
	return Hash(sum[:])
}

func (b *Bundle) check() error {
	authors := b.Signed.Authors
	var named bool
	b.self, named = slices.BinarySearch(authors, b.Author)
	switch {
	case len(b.Key) != ed25519.PublicKeySize || len(b.Signed.Signature) != ed25519.SignatureSize ||
		len(b.Nick) > MaxNick || len(b.SealKey) > SealKeySize || len(b.Previous) > len(Hash{}):
		return errors.New("a bad header")
	case len(b.Entries) == 0 || len(b.Entries) > MaxEntries:
		return fmt.Errorf("%d posts", len(b.Entries))
	case !named || len(authors) > MaxNames || len(authors) != len(b.Signed.Counts) || !Ascending(authors):
		return errors.New("a bad list of authors")
	case b.First == 0 || b.First > MaxCount || b.Signed.Counts[b.self] >= b.First || slices.Max(b.Signed.Counts) > MaxCount:
		return errOutOfRange
	}
	var lamport uint64
	cells, counts := 0, slices.Clone(b.Signed.Counts)
	for _, entry := range b.Entries {
		if entry.LamportStep == 0 || entry.LamportStep > MaxCount-lamport {
			return errOutOfRange
		}
		lamport += entry.LamportStep
		if cells += len(entry.Cells) / 3; cells > MaxCells || len(entry.Cells)%3 != 0 || len(entry.VectorSteps)%2 != 0 {
			return errBadStamp
		}
		for step := range slices.Chunk(entry.VectorSteps, 2) {
			if !b.isOther(step[0]) || step[1] > MaxCount-counts[step[0]] {
				return errBadStamp
			}
			counts[step[0]] += step[1]
		}
		if err := b.checkEntry(entry); err != nil {
			return err
		}
	}
	return nil
}

var (
	errOutOfRange = errors.New("a counter out of range")
	errBadStamp   = errors.New("a bad stamp")
)

func (b *Bundle) isOther(index uint64) bool {
	return index < uint64(len(b.Signed.Authors)) && index != uint64(b.self)
}

func (b *Bundle) checkEntry(entry *Entry) error {
	names := uint64(len(b.Signed.Authors))
	for cell := range slices.Chunk(entry.Cells, 3) {
		if cell[0] >= names || cell[1] >= names || cell[0] == cell[1] || cell[2] == 0 || cell[2] > MaxCount {
			return errBadStamp
		}
	}
	if len(entry.To) == 0 {
		return entry.Content.Check()
	}
	if len(entry.To) > MaxRecipients || len(entry.Sealed.GetKeys()) != len(entry.To)+1 {
		return errors.New("a bad direct message")
	}
	for i, to := range entry.To {
		counted := false
		for cell := range slices.Chunk(entry.Cells, 3) {
			counted = counted || (cell[0] == uint64(b.self) && cell[1] == to)
		}
		if !counted || slices.Contains(entry.To[:i], to) {
			return errors.New("a direct message that its own stamp does not count")
		}
	}
	return nil
}

// Check reports whether the content is a text or a write, within the limits.
func (c *Content) Check() error {
	switch {
	case c == nil || (c.Text == "") == (c.Key == "") || (c.Key == "") != (c.Value == ""):
		return errors.New("a post that is neither a text nor a write")
	case len(c.Text) > MaxText || len(c.Subject) > MaxSubject || len(c.Key) > MaxKey || len(c.Value) > MaxValue:
		return errors.New("an oversized post")
	}
	return nil
}

// Ascending reports whether each author is greater than the one before.
func Ascending(authors []AuthorID) bool {
	for i := 1; i < len(authors); i++ {
		if authors[i-1] >= authors[i] {
			return false
		}
	}
	return true
}
