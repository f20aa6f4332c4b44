package chat

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// postReader reads posts back from a storage. It is what a Member and a History
// have in common.
type postReader struct {
	roster *roster.Roster
	logs   *logs.Logs
	opener wire.Opener
}

func newPostReader(storage Storage, key ed25519.PrivateKey, state saved, authors int) (postReader, error) {
	checkpoint := state.checkpoint
	if checkpoint.Self != wire.IDOf(publicKey(key), checkpoint.Incarnation) {
		return postReader{}, errors.New("the store was written with another key")
	}
	if len(checkpoint.RoomId) != len(wire.RoomID{}) {
		return postReader{}, errDamaged("its checkpoint")
	}
	read := func(author, last, hash uint64, limit int) ([]logs.Record, error) {
		stored, err := storage.Bundles(author, last, hash, limit)
		records := make([]logs.Record, len(stored))
		for i, record := range stored {
			records[i] = logs.Record(record)
		}
		return records, err
	}
	limits := roster.DefaultLimits
	limits.Posters = cmp.Or(authors, limits.Posters)
	opener, err := wire.NewOpener(key)
	return postReader{
		roster: roster.New(checkpoint.Self, limits, state.authors),
		logs:   logs.New(wire.RoomID(checkpoint.RoomId), read, state.authors),
		opener: opener,
	}, err
}

// unseal gives a direct message its content. The member must be its author or
// a recipient.
func (r postReader) unseal(p *wire.Post) {
	if p.Content != nil {
		return
	}
	slot := slices.Index(p.To, selfSite)
	if slot < 0 {
		slot = len(p.To)
	}
	var err error
	if p.Content, err = r.opener.Open(p.Sealed, slot, p.Author, p.Seq); err != nil {
		// It must still be delivered: other members' posts may depend on it.
		p.Content = &wire.Content{Text: "(a direct message that cannot be opened)"}
	}
}

// next returns the posts of an author's first bundle from (last, hash) on, or
// none if there is no such bundle.
func (r postReader) next(author wire.AuthorID, last, hash uint64) ([]*wire.Post, error) {
	b, err := r.logs.Next(author, last, hash)
	if b == nil {
		return nil, err
	}
	return r.postsOf(b)
}

func (r postReader) postsOf(b *wire.Bundle) ([]*wire.Post, error) {
	if r.roster.ByID(b.Author) == nil {
		return nil, errDamaged("an author")
	}
	return b.Posts(r.roster.Sites(b)), nil
}

// versions returns the posts stored under one number of a log.
func (r postReader) versions(author wire.AuthorID, seq uint64) (versions []*wire.Post, err error) {
	for b, err := range r.logs.Versions(author, seq) {
		var posts []*wire.Post
		if err == nil {
			posts, err = r.postsOf(b)
		}
		if err != nil {
			return nil, err
		}
		versions = append(versions, posts[seq-b.First])
	}
	return versions, nil
}

// load returns some of an author's stored posts. Where its log has forked, it
// returns each version that concerns this member.
func (r postReader) load(author wire.AuthorID, spans clock.Spans) (found []*wire.Post, err error) {
	if len(spans) == 0 {
		return nil, nil
	}
	var stored clock.Spans
	for last, hash := spans[0].First, uint64(0); ; {
		posts, err := r.next(author, last, hash)
		if err != nil {
			return nil, err
		}
		for _, p := range posts {
			if spans.Contains(p.Seq) && p.Concerns(selfSite) {
				r.unseal(p)
				stored.Add(p.Seq, p.Seq)
				found = append(found, p)
			}
		}
		if len(posts) > 0 {
			last, hash = posts[0].Bundle.Last(), posts[0].Bundle.StorageHash()+1
		}
		// A bundle that holds a post ends within MaxEntries of it.
		rest := spans.Without(clock.Spans{{First: 0, Last: last - min(last, wire.MaxEntries)}})
		switch {
		case len(posts) > 0 && len(rest) > 0 && rest[0].First > last:
			last, hash = rest[0].First, 0
		case len(posts) > 0 && len(rest) > 0:
		case len(spans.Without(stored)) > 0:
			return nil, errDamaged("a waiting post")
		default:
			return found, nil
		}
	}
}

// find returns the stored post with a ref, or nil.
func (r postReader) find(ref reference) (*wire.Post, error) {
	for low, high := uint64(1), r.logs.Of(ref.author.ID()).Top(); low <= high; {
		middle := low + (high-low)/2
		posts, err := r.next(ref.author.ID(), middle, 0)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(posts, ref.matches); i >= 0 && r.logs.Has(posts[i]) {
			return posts[i], nil
		}
		if len(posts) > 0 && ref.count(posts[len(posts)-1]) < ref.n {
			low = posts[len(posts)-1].Seq + 1
		} else {
			high = middle - 1
		}
	}
	return nil, nil
}
