// Package amend decides what a post says after its edits and retractions.
//
// An amendment is a later post in the same log, so only the author can make one.
// Of several, the last in that log counts. This does not depend on the order of
// delivery, so members that have the same posts read the same text in any mode.
package amend

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Target returns the place in its author's log of the post that p amends, or 0
// if p is a plain post.
func Target(p *wire.Post) uint64 {
	if c := p.Content; c.Key == "" && c.Amends < p.Seq {
		return c.Amends
	}
	return 0
}

// Version is what an amendment makes of a post.
type Version struct {
	// Seq is the amendment's own place in the log.
	Seq       uint64
	Retracted bool
	Text      string
}

// Replaces reports whether v counts rather than old. Two versions share a Seq
// only in a log that has forked, and all members must choose alike there too.
func (v Version) Replaces(old Version) bool {
	if v.Seq == old.Seq && v.Retracted != old.Retracted {
		return v.Retracted
	}
	return cmp.Or(cmp.Compare(v.Seq, old.Seq), strings.Compare(v.Text, old.Text)) > 0
}

// Original names an amended post.
type Original struct {
	Author wire.AuthorID
	Seq    uint64
}

// Index has the positions in a member's history of each post's amendments.
type Index map[Original][]uint64

// Prefix starts the keys of an index's records in a storage.
const Prefix = "amendment/"

// Record returns what to store for an amendment shown at a position.
func Record(of Original, position uint64) (key string, data []byte) {
	return fmt.Sprint(Prefix, position), binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, of.Author), of.Seq)
}

// Load adds a stored record, and reports whether it could be read.
func (x Index) Load(key string, data []byte) bool {
	position, err := strconv.ParseUint(strings.TrimPrefix(key, Prefix), 10, 64)
	if err != nil || position == 0 || len(data) != 16 {
		return false
	}
	of := Original{binary.BigEndian.Uint64(data), binary.BigEndian.Uint64(data[8:])}
	x[of] = append(x[of], position)
	return true
}
