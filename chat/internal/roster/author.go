package roster

import (
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Author is one key with one incarnation of its log. Only its Roster changes it.
type Author struct {
	id   wire.AuthorID
	site int
	hex  string
	// key is nil while the author is only mentioned in another's stamp.
	key, sealKey []byte
	nick, name   string
	// nickSeq is how long its log was when it used that nick.
	nickSeq uint64
	// inStamps is set once a stamp mentions the author, which pins its site.
	inStamps                 bool
	posted, present, ignored bool
	// superseded is set if another incarnation of its key has been present since,
	// and chosen if the user means this one by its nick.
	superseded, chosen bool
	seen               time.Time
	unsaved            bool
}

// ID returns the author's name on the wire.
func (a *Author) ID() wire.AuthorID { return a.id }

// Hex returns the ID as events write it.
func (a *Author) Hex() string { return a.hex }

// Site returns the author's index in this member's vectors.
func (a *Author) Site() int { return a.site }

// IsSelf reports whether the author is this member.
func (a *Author) IsSelf() bool { return a.site == Self }

// Known reports whether the author has proved its key.
func (a *Author) Known() bool { return a.key != nil }

// SealKey returns the key for direct messages to the author, if it has come.
func (a *Author) SealKey() []byte { return a.sealKey }

// Nick returns what the author calls itself.
func (a *Author) Nick() string { return a.nick }

// Name returns the nick, with a suffix if another author has it too.
func (a *Author) Name() string { return a.name }

// FullName returns a name with a suffix, even if none is needed.
func (a *Author) FullName() string {
	if a.name == a.nick {
		return a.suffixed()
	}
	return a.name
}

func (a *Author) suffixed() string { return a.nick + "#" + a.hex[:4] }

// Posted reports whether the member has any post by the author.
func (a *Author) Posted() bool { return a.posted }

// Present reports whether the author is a peer that is here now.
func (a *Author) Present() bool { return a.present }

// Ignored reports whether the user hides the author's posts.
func (a *Author) Ignored() bool { return a.ignored }

// Seen returns when the author was last present, or last wrote, as far as is known.
func (a *Author) Seen() time.Time { return a.seen }

// holdsNick reports whether the author has a right to its nick. One that looked
// in once and left has none, nor has a former self of someone.
func (a *Author) holdsNick() bool { return a.IsSelf() || a.present || (a.posted && !a.superseded) }

// AnswersTo reports whether a user could mean this author by a name.
func (a *Author) AnswersTo(name string) bool {
	nick, suffix, hasSuffix := strings.Cut(name, "#")
	return strings.EqualFold(nick, a.nick) && (!hasSuffix || (suffix != "" && strings.HasPrefix(a.hex, suffix)))
}

// Record returns the roster's part of what is stored about the author.
func (a *Author) Record() *wire.Author {
	return &wire.Author{
		Id: a.id, Key: a.key, SealKey: a.sealKey, Nick: a.nick, NickSeq: a.nickSeq,
		Ignored: a.ignored, Named: a.inStamps, Seen: a.seen.Unix(), Superseded: a.superseded, Chosen: a.chosen,
	}
}
