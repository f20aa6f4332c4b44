package chat

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// The keys of state records.
const (
	checkpointKey = "checkpoint"
	authorPrefix  = "author/"
	valuePrefix   = "value/"
)

func authorKey(a *author) string { return authorPrefix + a.hex }

// library reads posts back from a storage. It is what a Member and a History
// have in common.
type library struct {
	*roster
	storage Storage
	roomID  wire.RoomID
	opener  wire.Opener
}

// saved is the state in a storage. Its checkpoint is nil if there is none.
type saved struct {
	checkpoint *wire.Checkpoint
	authors    []*wire.Author
	values     map[string]*wire.Write
}

func errDamaged(what string) error {
	return fmt.Errorf("the store is damaged: %s cannot be read", what)
}

func loadState(storage Storage) (saved, error) {
	records, err := storage.State()
	if err != nil {
		return saved{}, err
	}
	slices.SortFunc(records, func(a, b StateRecord) int { return strings.Compare(a.Key, b.Key) })
	state := saved{values: map[string]*wire.Write{}}
	for _, record := range records {
		var message proto.Message
		switch key, isValue := strings.CutPrefix(record.Key, valuePrefix); {
		case isValue:
			state.values[key] = &wire.Write{}
			message = state.values[key]
		case strings.HasPrefix(key, authorPrefix):
			state.authors = append(state.authors, &wire.Author{})
			message = state.authors[len(state.authors)-1]
		case key == checkpointKey:
			state.checkpoint = &wire.Checkpoint{}
			message = state.checkpoint
		default:
			continue
		}
		if proto.Unmarshal(record.Data, message) != nil {
			return saved{}, errDamaged("the record " + record.Key)
		}
	}
	if state.checkpoint == nil && len(state.authors) > 0 {
		return saved{}, errDamaged("its checkpoint")
	}
	return state, nil
}

func openLibrary(storage Storage, key ed25519.PrivateKey, state saved) (*library, error) {
	checkpoint := state.checkpoint
	if checkpoint.Self != wire.IDOf(key.Public().(ed25519.PublicKey), checkpoint.Incarnation) {
		return nil, errors.New("the store was written with another key")
	}
	if len(checkpoint.RoomId) != len(wire.RoomID{}) {
		return nil, errDamaged("its checkpoint")
	}
	opener, err := wire.NewOpener(key)
	if err != nil {
		return nil, err
	}
	l := &library{roster: newRoster(checkpoint.Self), storage: storage, roomID: wire.RoomID(checkpoint.RoomId), opener: opener}
	for _, record := range state.authors {
		a := l.intern(record.Id)
		if len(record.Key) > 0 {
			l.setKey(a, record.Key)
			l.setNick(a, record.Nick)
		}
		a.sealKey, a.nickSeq, a.sum = record.SealKey, record.NickSeq, record.Sum
		a.ignored, a.named, a.seen = record.Ignored, record.Named, time.Unix(record.Seen, 0)
		a.had = wire.Spans(record.Had)
		a.done = a.had.Without(wire.Spans(record.Waiting))
		if len(a.had) > 0 {
			l.addPoster(a)
		}
	}
	return l, nil
}

// recordHash is a bundle's hash as a storage files it.
func recordHash(b *wire.Bundle) uint64 { return b.Hash.Short() >> 1 }

func (l *library) openRecord(record BundleRecord) (*wire.Bundle, error) {
	signed := &wire.Signed{}
	if proto.Unmarshal(record.Data, signed) == nil {
		if b, err := wire.Open(l.roomID, signed); err == nil && recordHash(b) == record.Hash {
			return b, nil
		}
	}
	return nil, errDamaged("a bundle of posts")
}

// storedPosts returns the posts of an author's first bundle from (last, hash)
// on, or none if there is no such bundle.
func (l *library) storedPosts(a wire.AuthorID, last, hash uint64) ([]*post, error) {
	records, err := l.storage.Bundles(a, last, hash, 1)
	if err != nil || len(records) == 0 {
		return nil, err
	}
	b, err := l.openRecord(records[0])
	if err != nil {
		return nil, err
	}
	sites := make([]int, len(b.Signed.Authors))
	for i, id := range b.Signed.Authors {
		if sites[i] = wire.NoSite; l.byID[id] != nil {
			sites[i] = l.byID[id].site
		} else if id == b.Author {
			return nil, errDamaged("an author")
		}
	}
	return l.postsOf(b, sites), nil
}

// storedSpans returns some of an author's posts, all of which must be stored
// and concern this member.
func (l *library) storedSpans(a *author, spans clock.Spans) ([]*post, error) {
	var found, bundle []*post
	for _, span := range spans {
		for seq := span.First; seq <= span.Last; seq++ {
			if len(bundle) == 0 || bundle[len(bundle)-1].Seq < seq {
				var err error
				if bundle, err = l.bundleWith(a, seq); err != nil {
					return nil, err
				}
			}
			p := bundle[seq-bundle[0].Seq]
			p.unseal(l.opener)
			found = append(found, p)
		}
	}
	return found, nil
}

// bundleWith returns the posts of a bundle that holds seq. That is the first to
// end at or after it, unless the author's log has forked.
func (l *library) bundleWith(a *author, seq uint64) ([]*post, error) {
	for last, hash := seq, uint64(0); ; {
		posts, err := l.storedPosts(a.id, last, hash)
		switch {
		case err != nil:
			return nil, err
		case len(posts) == 0 || posts[0].Seq > seq+wire.MaxEntries:
			return nil, errDamaged("a waiting post")
		case posts[0].Seq <= seq:
			return posts, nil
		}
		last, hash = posts[0].bundle.Last(), recordHash(posts[0].bundle)+1
	}
}
