package chat

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// author is one key with one incarnation of its log, as this member knows it.
type author struct {
	id wire.AuthorID
	// site is its index in this member's vectors.
	site int
	// hex is the id as events write it.
	hex string
	// key is nil while the author is only rumoured: named in another's stamp.
	key, sealKey []byte
	nick         string
	// nickSeq is how long its log was when it used that nick.
	nickSeq uint64
	// name is the nick, with a suffix if another author has it too.
	name string
	// named is set once a stamp mentions the author, which pins its site.
	named   bool
	ignored bool
	seen    time.Time
	peer    *peer // while present

	// had is the posts of its log that have been received, and done those of
	// them that no longer wait.
	had, done clock.Spans
	// sum adds up the hashes of the bundles that they came in.
	sum                      uint32
	waiting, waitingBytes    int
	inFlight, dropped        clock.Spans
	lastLive, unsuppliedFrom time.Time
	shedding, unsaved        bool
}

// top returns the highest number had of the author's log.
func (a *author) top() uint64 {
	if len(a.had) == 0 {
		return 0
	}
	return a.had[len(a.had)-1].Last
}

func (a *author) suffixed() string { return a.nick + "#" + a.hex[:4] }

// answersTo reports whether a user could mean this author by a name.
func (a *author) answersTo(name string) bool {
	nick, suffix, hasSuffix := strings.Cut(name, "#")
	return strings.EqualFold(nick, a.nick) && (!hasSuffix || (suffix != "" && strings.HasPrefix(a.hex, suffix)))
}

// roster interns authors as sites, and names them. Site 0 is the member itself.
type roster struct {
	authors []*author
	byID    map[wire.AuthorID]*author
	byNick  map[string][]*author
	// posters lists the authors with posts here, by ascending id.
	posters  []*author
	rumoured int
}

const selfSite = 0

func newRoster(self wire.AuthorID) *roster {
	r := &roster{byID: map[wire.AuthorID]*author{}, byNick: map[string][]*author{}}
	r.intern(self).named = true
	return r
}

func (r *roster) self() *author { return r.authors[selfSite] }

// intern returns the author with an id, adding it as rumoured if it is new.
func (r *roster) intern(id wire.AuthorID) *author {
	if a := r.byID[id]; a != nil {
		return a
	}
	r.authors = append(r.authors, nil)
	return r.place(id, len(r.authors)-1)
}

func (r *roster) place(id wire.AuthorID, site int) *author {
	a := &author{id: id, site: site, hex: fmt.Sprintf("%016x", id)}
	a.name = a.suffixed()
	r.authors[site], r.byID[id] = a, a
	r.rumoured++
	return a
}

// replace gives the site of an author that no stamp names to a new one.
func (r *roster) replace(old *author, id wire.AuthorID) *author {
	r.setNick(old, "")
	delete(r.byID, old.id)
	return r.place(id, old.site)
}

func (r *roster) setKey(a *author, key []byte) {
	if a.key == nil {
		a.key = key
		r.rumoured--
	}
}

func (r *roster) addPoster(a *author) {
	if i, found := slices.BinarySearchFunc(r.posters, a, compareIDs); !found {
		r.posters = slices.Insert(r.posters, i, a)
	}
}

func compareIDs(a, b *author) int { return cmp.Compare(a.id, b.id) }

// renaming is a change of the name under which an author appears.
type renaming struct {
	author *author
	was    string
}

// setNick returns the names that change as a result, its namesakes' too.
func (r *roster) setNick(a *author, nick string) []renaming {
	before, after := strings.ToLower(a.nick), strings.ToLower(nick)
	if r.byNick[before] = slices.DeleteFunc(r.byNick[before], func(b *author) bool { return b == a }); len(r.byNick[before]) == 0 {
		delete(r.byNick, before)
	}
	if a.nick = nick; nick != "" {
		r.byNick[after] = append(r.byNick[after], a)
	}
	return append(nameApart(r.byNick[before]), nameApart(r.byNick[after])...)
}

// nameApart gives namesakes a suffix each, so that none passes for the only
// one. The member keeps its own plain nick.
func nameApart(namesakes []*author) []renaming {
	sharing := map[string]int{}
	for _, a := range namesakes {
		sharing[a.hex[:4]]++
	}
	var changes []renaming
	for _, a := range namesakes {
		name := a.nick
		switch {
		case len(namesakes) == 1 || a.site == selfSite:
		case sharing[a.hex[:4]] == 1:
			name = a.suffixed()
		default:
			name += "#" + a.hex
		}
		if name != a.name {
			changes = append(changes, renaming{a, a.name})
			a.name = name
		}
	}
	return changes
}

// find returns the one author that a user means by a name.
func (r *roster) find(name string) (*author, error) {
	var matches []*author
	var names []string
	for _, a := range r.authors {
		if a.answersTo(name) {
			matches = append(matches, a)
			names = append(names, a.nameWithSuffix())
		}
	}
	if len(matches) == 0 {
		return nil, fmt.Errorf("nobody here is called %q%s", name, didYouMean(name, r.names()))
	}
	// Incarnations of one key are one person, who is reached at the latest.
	if slices.ContainsFunc(matches, func(a *author) bool { return string(a.key) != string(matches[0].key) }) {
		return nil, fmt.Errorf("%s are called %s: say %s", plural(len(matches), "member"), name, strings.Join(names, " or "))
	}
	return slices.MaxFunc(matches, func(a, b *author) int { return a.seen.Compare(b.seen) }), nil
}

// findAuthor is find for the name in a ref, where a member's own plain nick is
// never in doubt: its namesakes' refs all have suffixes.
func (r *roster) findAuthor(name string) (*author, error) {
	if strings.EqualFold(name, r.self().name) {
		return r.self(), nil
	}
	return r.find(name)
}

func (a *author) nameWithSuffix() string {
	if a.name == a.nick {
		return a.suffixed()
	}
	return a.name
}

func (r *roster) names() []string {
	var names []string
	for _, a := range r.authors {
		if a.key != nil {
			names = append(names, a.name)
		}
	}
	return names
}

// namesOf returns the names of some sites.
func (r *roster) namesOf(sites []int) []string {
	var names []string
	for _, site := range sites {
		if site == wire.NoSite {
			names = append(names, "#")
		} else {
			names = append(names, r.authors[site].name)
		}
	}
	return names
}

func (r *roster) compareSites(a, b int) int { return compareIDs(r.authors[a], r.authors[b]) }
