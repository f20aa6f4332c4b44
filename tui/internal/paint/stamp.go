package paint

import (
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// WidestVector is the most entries that a vector can have and still be read
// at a glance.
const WidestVector = 6

// Stamp writes a post's vector in the order of names, as "[2 1 0]", or for a
// direct message its recipient's column of the matrix, as "✉[1 0 0]". In a
// large room it writes the Lamport time instead, as "L17".
func Stamp(post *chat.Event, names []string) string {
	if len(names) > WidestVector || len(names) == 0 {
		return Lamport(post.Lamport)
	}
	if len(post.To) == 0 {
		return Vector(post.Vector, names)
	}
	reader := post.To[0]
	if slices.Contains(post.To, post.At) {
		reader = post.At
	}
	var column chat.Counts
	for _, name := range names {
		column = append(column, chat.Count{Name: name, N: post.Matrix[name].Get(reader)})
	}
	return "✉" + Vector(column, names)
}

// Lamport writes a Lamport time, as "L17".
func Lamport(time uint64) string { return "L" + strconv.FormatUint(time, 10) }

// Vector writes counts in the order of names, as "[2 1 0]".
func Vector(counts chat.Counts, names []string) string {
	entries := make([]string, len(names))
	for i, name := range names {
		entries[i] = strconv.FormatUint(counts.Get(name), 10)
	}
	return "[" + strings.Join(entries, " ") + "]"
}

// StampKey says how to read what Stamp writes.
func StampKey(names []string) string {
	if len(names) > WidestVector || len(names) == 0 {
		return "L: Lamport time"
	}
	return "[" + Line(strings.Join(names, " ")) + "]"
}

// Ref writes a post's ref in at most width cells. Names give way to the number.
func Ref(ref string, width int) string {
	names, number, _ := strings.Cut(Line(ref), ":")
	return Cut(Cut(names, width-1-len(number))+":"+number, width)
}

// Gist returns what a post says, on one harmless line.
func Gist(post *chat.Event) string {
	switch {
	case post.Key != "":
		return Line("set " + post.Key + " = " + post.Value)
	case post.Original() != "" || post.Current() == "":
		return Line(Text(post))
	case post.Action:
		return "* " + Line(post.Current())
	case post.Subject != "" && post.ReplyTo == "":
		return Line(post.Subject) + ": " + Line(post.Current())
	default:
		return Line(post.Current())
	}
}

// Text returns what a post says now, or what it does to another. It is not yet harmless.
func Text(post *chat.Event) string {
	switch {
	case post.Retracts != "":
		return "✎ retracts " + post.OriginalRef
	case post.Edits != "":
		return "✎ edits " + post.OriginalRef + ": " + post.Text
	case post.Current() == "":
		return "(retracted)"
	}
	return post.Current()
}
