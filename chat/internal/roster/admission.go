package roster

import (
	"errors"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Limits bound how many authors others can make a member keep.
type Limits struct {
	// Posters have posts here. Visitors have been met and have none. Mentioned
	// authors are known only from other people's stamps.
	Posters, Visitors, Mentioned int
}

// DefaultLimits are those of a real room.
var DefaultLimits = Limits{Posters: 1024, Visitors: 1024, Mentioned: 1024}

// Links returns how many peers can be in the room at once.
func (l Limits) Links() int { return l.Posters + l.Visitors }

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
	return (a != nil && a.posted) || r.posters < r.limits.Posters
}

// AddPoster notes that the member has a post by an author.
func (r *Roster) AddPoster(a *Author) {
	if !a.posted {
		a.posted = true
		r.posters++
	}
}

// Admit returns the author with a key that has proved itself, by a signature or
// over a link. Past the limit, the visitor who has been away longest makes way.
func (r *Roster) Admit(now time.Time, key []byte, incarnation uint64) (*Author, error) {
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
		a.seen = now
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

// MentionAll gives a site to each author that a bundle names. It fails if the
// bundle depends on a broadcast by one for whom there is no room. Repair brings
// an honest bundle back after those broadcasts, when their author is known.
func (r *Roster) MentionAll(b *wire.Bundle) (sites []int, ok bool) {
	sites = make([]int, len(b.Signed.Authors))
	for i, id := range b.Signed.Authors {
		if a := r.Mention(id); a != nil {
			sites[i] = a.site
		} else if sites[i] = wire.NoSite; b.Signed.Counts[i] > 0 {
			return nil, false
		}
	}
	for _, entry := range b.Entries {
		for i := 0; i < len(entry.VectorSteps); i += 2 {
			if sites[entry.VectorSteps[i]] == wire.NoSite {
				return nil, false
			}
		}
	}
	return sites, true
}

// Sites returns the sites that the authors of a bundle have already.
func (r *Roster) Sites(b *wire.Bundle) []int {
	sites := make([]int, len(b.Signed.Authors))
	for i, id := range b.Signed.Authors {
		sites[i] = wire.NoSite
		if a := r.byID[id]; a != nil {
			sites[i] = a.site
		}
	}
	return sites
}
