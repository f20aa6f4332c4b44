package roster

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Renaming is a change of the name under which an author appears.
type Renaming struct {
	Author  *Author
	Was, Is string
}

// Learn takes an author's nick and seal key from something that it said when
// its log had a certain length. An older post does not undo a newer nick.
func (r *Roster) Learn(a *Author, nick string, sealKey []byte, logLength uint64) []Renaming {
	if a.sealKey == nil && len(sealKey) == wire.SealKeySize {
		a.sealKey = sealKey
		r.touch(a)
	}
	if a.IsSelf() || logLength < a.nickSeq {
		return nil
	}
	a.nickSeq = logLength
	return r.Rename(a, nick)
}

// Rename returns the names that change with a nick, its namesakes' too. An
// author's first nick is no change.
func (r *Roster) Rename(a *Author, nick string) []Renaming {
	if nick == a.nick {
		return nil
	}
	r.touch(a)
	r.forgetChoice(nick, a.key)
	a.chosen = false
	first := a.nick == ""
	return slices.DeleteFunc(r.setNick(a, nick), func(change Renaming) bool { return first && change.Author == a })
}

func (r *Roster) setNick(a *Author, nick string) []Renaming {
	was := a.nick
	unlist(r.byNick, strings.ToLower(was), a)
	if a.nick = nick; nick != "" {
		r.byNick[strings.ToLower(nick)] = append(r.byNick[strings.ToLower(nick)], a)
	}
	return append(r.nameApart(was), r.nameApart(nick)...)
}

func unlist(index map[string][]*Author, under string, a *Author) {
	if index[under] = slices.DeleteFunc(index[under], func(b *Author) bool { return b == a }); len(index[under]) == 0 {
		delete(index, under)
	}
}

// nameApart gives namesakes a suffix each, so that none passes for the only one.
// The member keeps its own plain nick, and so does a nick's only holder. A plain
// nick is given up before it is taken, so that no two ever share a name.
func (r *Roster) nameApart(nick string) []Renaming {
	namesakes := r.byNick[strings.ToLower(nick)]
	sharing, holders := map[string]int{}, 0
	for _, a := range namesakes {
		if sharing[a.hex[:4]]++; a.holdsNick() {
			holders++
		}
	}
	var suffixed, plain []Renaming
	for _, a := range namesakes {
		name, changes := a.nick, &suffixed
		switch {
		case len(namesakes) == 1 || a.IsSelf() || (holders == 1 && a.holdsNick()):
			changes = &plain
		case sharing[a.hex[:4]] == 1:
			name = a.suffixed()
		default:
			name += "#" + a.hex
		}
		if name != a.name {
			*changes, a.name = append(*changes, Renaming{a, a.name, name}), name
		}
	}
	return append(suffixed, plain...)
}

// Find returns the author that a user means by a name: the one chosen before, or
// else the nick's holder, or else anyone who has used it. It never guesses between
// two keys, but returns nil and the candidates, of which there may be none.
func (r *Roster) Find(name string) (found *Author, candidates []*Author) {
	nick, _, _ := strings.Cut(name, "#")
	namesakes := r.byNick[strings.ToLower(nick)]
	if nick == "" {
		namesakes = r.authors // "#1f2e" is one whose nick is not known
	}
	for _, fits := range []func(*Author) bool{
		func(a *Author) bool { return a.chosen }, (*Author).holdsNick, func(*Author) bool { return true },
	} {
		for _, a := range namesakes {
			if fits(a) && a.AnswersTo(name) {
				candidates = append(candidates, a)
			}
		}
		if len(candidates) > 0 {
			break
		}
	}
	if len(candidates) == 0 || slices.ContainsFunc(candidates, func(a *Author) bool { return string(a.key) != string(candidates[0].key) }) {
		return nil, candidates
	}
	return slices.MaxFunc(candidates, func(a, b *Author) int { return a.seen.Compare(b.seen) }), nil
}

// Choose remembers that the user means an author by its nick, until another key
// takes that nick.
func (r *Roster) Choose(a *Author) {
	r.forgetChoice(a.nick, nil)
	a.chosen = true
	r.touch(a)
}

func (r *Roster) forgetChoice(nick string, unlessKey []byte) {
	for _, a := range r.byNick[strings.ToLower(nick)] {
		if a.chosen && string(a.key) != string(unlessKey) {
			a.chosen = false
			r.touch(a)
		}
	}
}

// Names returns the name of every author that has proved its key.
func (r *Roster) Names() []string {
	var names []string
	for _, a := range r.authors {
		if a.Known() {
			names = append(names, a.name)
		}
	}
	return names
}
