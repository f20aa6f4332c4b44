package roster

import (
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Renaming is a change of the name under which an author appears.
type Renaming struct {
	Author *Author
	Was    string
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
	first := a.nick == ""
	return slices.DeleteFunc(r.setNick(a, nick), func(change Renaming) bool { return first && change.Author == a })
}

func (r *Roster) setNick(a *Author, nick string) []Renaming {
	before, after := strings.ToLower(a.nick), strings.ToLower(nick)
	if r.byNick[before] = slices.DeleteFunc(r.byNick[before], func(b *Author) bool { return b == a }); len(r.byNick[before]) == 0 {
		delete(r.byNick, before)
	}
	if a.nick = nick; nick != "" {
		r.byNick[after] = append(r.byNick[after], a)
	}
	return append(nameApart(r.byNick[before]), nameApart(r.byNick[after])...)
}

// nameApart gives namesakes a suffix each, so that none passes for the only
// one. The member keeps its own plain nick.
func nameApart(namesakes []*Author) []Renaming {
	sharing := map[string]int{}
	for _, a := range namesakes {
		sharing[a.hex[:4]]++
	}
	var changes []Renaming
	for _, a := range namesakes {
		name := a.nick
		switch {
		case len(namesakes) == 1 || a.IsSelf():
		case sharing[a.hex[:4]] == 1:
			name = a.suffixed()
		default:
			name += "#" + a.hex
		}
		if name != a.name {
			changes = append(changes, Renaming{a, a.name})
			a.name = name
		}
	}
	return changes
}

// Find returns the one author that a user means by a name. If that is in doubt
// it returns nil and the candidates, of which there may be none.
func (r *Roster) Find(name string) (found *Author, candidates []*Author) {
	for _, a := range r.authors {
		if a.AnswersTo(name) {
			candidates = append(candidates, a)
		}
	}
	// Incarnations of one key are one person, who is reached at the latest.
	if len(candidates) == 0 || slices.ContainsFunc(candidates, func(a *Author) bool { return string(a.key) != string(candidates[0].key) }) {
		return nil, candidates
	}
	return slices.MaxFunc(candidates, func(a, b *Author) int { return a.seen.Compare(b.seen) }), nil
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
