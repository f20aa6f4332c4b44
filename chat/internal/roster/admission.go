package roster

import (
	"errors"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Limits bound how many authors others can make a member keep.
type Limits struct {
	// Posters is how many may post. Visitors have been met and have no post here.
	// Mentioned authors are known only from other people's stamps.
	Posters, Visitors, Mentioned int
}

// taken returns how many authors' posts a member takes. Nobody decides for the
// room, so several can each take its last place at once, or while apart. If
// members then took only the first to reach them, they would take different ones.
func (l Limits) taken() int { return 2 * l.Posters }

// DefaultLimits are those of a real room.
var DefaultLimits = Limits{Posters: 8192, Visitors: 1024, Mentioned: 1024}

// Links returns how many peers can be in the room at once.
func (l Limits) Links() int { return l.taken() + l.Visitors }

// The reasons for which Admit refuses a key.
var (
	ErrFull     = errors.New("no room for another author")
	ErrStolenID = errors.New("a key that claims another author's id")
)

// Limits returns the roster's limits.
func (r *Roster) Limits() Limits { return r.limits }

// TakesPostsBy reports whether an author has posts here, or there is room for
// one more who does.
func (r *Roster) TakesPostsBy(id wire.AuthorID) bool {
	a := r.byID[id]
	return (a != nil && a.posted) || r.posters < r.limits.taken()
}

// MayPost reports whether a room with so many authors has a place for another.
func (r *Roster) MayPost(posters int) bool { return posters < r.limits.Posters }

// Overfull reports whether a peer that has posts by so many authors takes no more.
func (r *Roster) Overfull(posters int) bool { return posters >= r.limits.taken() }

// AddPost notes that the member has a post which an author wrote at some time.
func (r *Roster) AddPost(a *Author, written time.Time) []Renaming {
	if written.After(a.seen) {
		a.seen = written
	}
	if a.posted {
		return nil
	}
	a.posted = true
	r.posters++
	return r.nameApart(a.nick)
}

// Admit returns the author with a key that has proved itself, by a signature or
// over a link. Past the limit, the visitor who has been away longest makes way.
func (r *Roster) Admit(key []byte, incarnation uint64) (*Author, error) {
	id := wire.IDOf(key, incarnation)
	a := r.byID[id]
	switch {
	case a != nil && a.key != nil && string(a.key) != string(key):
		return nil, ErrStolenID
	case a == nil && len(r.authors)-r.mentioned-r.posters >= r.limits.Visitors:
		oldest := r.oldestVisitor()
		if oldest == nil {
			return nil, ErrFull
		}
		r.forget(oldest)
		a = r.place(id, oldest.site)
	case a == nil:
		a = r.Intern(id)
	}
	if a.key == nil {
		r.setKey(a, key)
		a.superseded = slices.ContainsFunc(r.byKey[string(key)], func(other *Author) bool { return other.present || other.IsSelf() })
		r.touch(a)
	}
	return a, nil
}

// oldestVisitor returns the longest absent of those whom no stamp mentions, and
// whose site can therefore go to another.
func (r *Roster) oldestVisitor() *Author {
	var oldest *Author
	for _, a := range r.authors {
		if a.key != nil && !a.inStamps && !a.present && (oldest == nil || a.seen.Before(oldest.seen)) {
			oldest = a
		}
	}
	return oldest
}

func (r *Roster) forget(a *Author) {
	r.setNick(a, "")
	delete(r.byID, a.id)
	unlist(r.byKey, string(a.key), a)
	r.forgotten = append(r.forgotten, a)
}

// Mention returns an author that a stamp names, or nil if there is no room for
// another of whom nothing else is known.
func (r *Roster) Mention(id wire.AuthorID) *Author {
	a := r.byID[id]
	if a == nil {
		if r.mentioned >= r.limits.Mentioned {
			return nil
		}
		a = r.Intern(id)
	}
	if !a.inStamps {
		a.inStamps = true
		r.touch(a)
	}
	return a
}

// HasRoomFor reports whether all the authors that a bundle names can be mentioned,
// with half the places left over for the bundles that cannot be put off.
func (r *Roster) HasRoomFor(b *wire.Bundle) bool {
	room := r.limits.Mentioned/2 - r.mentioned
	if len(b.Signed.Authors) <= room {
		return true // as nearly always, without looking them up
	}
	unknown := 0
	for _, id := range b.Signed.Authors {
		if r.byID[id] == nil {
			unknown++
		}
	}
	return unknown == 0 || unknown <= room
}

// MentionAll returns the sites of the authors that a bundle names, with
// wire.NoSite for those that there is no room for.
func (r *Roster) MentionAll(b *wire.Bundle) []int { return sitesOf(b, r.Mention) }

// Sites returns the sites that the authors of a bundle have already.
func (r *Roster) Sites(b *wire.Bundle) []int { return sitesOf(b, r.ByID) }

func sitesOf(b *wire.Bundle, find func(wire.AuthorID) *Author) []int {
	sites := make([]int, len(b.Signed.Authors))
	for i, id := range b.Signed.Authors {
		sites[i] = wire.NoSite
		if a := find(id); a != nil {
			sites[i] = a.site
		}
	}
	return sites
}
