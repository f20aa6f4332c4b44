// Package roster knows who an author is, what it is called, and how many
// authors a room takes.
//
// On the wire an author is an id of 8 bytes. The roster gives each a site, a
// small number, so that a vector can be a slice. Sites differ between members.
package roster

import (
	"cmp"
	"fmt"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Self is the site of the member that keeps the roster.
const Self = 0

// Roster is the authors that one member knows of.
type Roster struct {
	limits  Limits
	authors []*Author
	byID    map[wire.AuthorID]*Author
	byNick  map[string][]*Author
	byKey   map[string][]*Author
	// posters counts the authors with posts, and mentioned those without a key.
	posters, mentioned int

	changed, forgotten []*Author
}

// New returns a roster with the member itself, and the authors that it stored.
func New(self wire.AuthorID, limits Limits, stored []*wire.Author) *Roster {
	r := &Roster{limits: limits, byID: map[wire.AuthorID]*Author{}, byNick: map[string][]*Author{}, byKey: map[string][]*Author{}}
	r.Intern(self).inStamps = true
	for _, record := range stored {
		a := r.Intern(record.Id)
		a.sealKey, a.nickSeq, a.seen = record.SealKey, record.NickSeq, time.Unix(record.Seen, 0)
		a.ignored, a.inStamps, a.superseded, a.chosen = record.Ignored, record.Named, record.Superseded, record.Chosen
		if len(record.Had) > 0 {
			r.AddPost(a, a.seen)
		}
		if len(record.Key) > 0 {
			r.setKey(a, record.Key)
			r.setNick(a, record.Nick)
		}
	}
	return r
}

// Start says who the member itself is in this run.
func (r *Roster) Start(now time.Time, key, sealKey []byte, nick string) {
	self := r.Self()
	r.setKey(self, key)
	r.setNick(self, nick)
	self.sealKey, self.seen = sealKey, now
	r.supersedeOthers(self)
}

// Self returns the member itself.
func (r *Roster) Self() *Author { return r.authors[Self] }

// At returns the author with a site.
func (r *Roster) At(site int) *Author { return r.authors[site] }

// ByID returns the author with an id, or nil.
func (r *Roster) ByID(id wire.AuthorID) *Author { return r.byID[id] }

// All returns the authors by site. The slice must not be changed.
func (r *Roster) All() []*Author { return r.authors }

// Posters counts the authors of whom the member has a post.
func (r *Roster) Posters() int { return r.posters }

// CompareSites orders two sites as every member orders their authors.
func (r *Roster) CompareSites(a, b int) int { return cmp.Compare(r.authors[a].id, r.authors[b].id) }

// Intern returns the author with an id, and adds it whatever the limits. It is
// for ids that the member itself has stored.
func (r *Roster) Intern(id wire.AuthorID) *Author {
	if a := r.byID[id]; a != nil {
		return a
	}
	r.authors = append(r.authors, nil)
	return r.place(id, len(r.authors)-1)
}

func (r *Roster) place(id wire.AuthorID, site int) *Author {
	a := &Author{id: id, site: site, hex: fmt.Sprintf("%016x", id)}
	a.name = a.suffixed()
	r.authors[site], r.byID[id] = a, a
	r.mentioned++
	return a
}

func (r *Roster) setKey(a *Author, key []byte) {
	if a.key == nil {
		a.key, r.byKey[string(key)] = key, append(r.byKey[string(key)], a)
		r.mentioned--
	}
}

// SetPresent notes that a peer has come or gone, which may change who holds a nick.
func (r *Roster) SetPresent(now time.Time, a *Author, present bool) []Renaming {
	if a.present, a.seen = present, now; present {
		return r.supersedeOthers(a)
	}
	r.touch(a)
	return r.nameApart(a.nick)
}

// supersedeOthers makes an author the living incarnation of its key.
func (r *Roster) supersedeOthers(living *Author) (changes []Renaming) {
	incarnations := r.byKey[string(living.key)]
	for _, a := range incarnations {
		a.superseded = a != living
		r.touch(a)
	}
	for _, a := range incarnations {
		changes = append(changes, r.nameApart(a.nick)...)
	}
	return changes
}

// Living returns the latest incarnation of an author's key. They are one person,
// and only that one reads what is sent to it.
func (r *Roster) Living(a *Author) *Author {
	for _, other := range r.byKey[string(a.key)] {
		if a.superseded && !other.superseded || a.superseded == other.superseded && !a.present && other.seen.After(a.seen) {
			a = other
		}
	}
	return a
}

// SetIgnored notes whether the user hides an author's posts.
func (r *Roster) SetIgnored(a *Author, ignored bool) {
	a.ignored = ignored
	r.touch(a)
}

func (r *Roster) touch(a *Author) {
	if !a.unsaved {
		a.unsaved, r.changed = true, append(r.changed, a)
	}
}

// Changes returns the authors to save and those to delete, since the last call.
func (r *Roster) Changes() (changed, forgotten []*Author) {
	for _, a := range r.changed {
		if a.unsaved = false; r.byID[a.id] == a {
			changed = append(changed, a)
		}
	}
	forgotten, r.changed, r.forgotten = r.forgotten, nil, nil
	return changed, forgotten
}
