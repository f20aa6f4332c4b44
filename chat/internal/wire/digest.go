package wire

import (
	"cmp"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// Add lists an author, whose id must be greater than all that are listed.
func (d *Digest) Add(author AuthorID, had clock.Spans, sum uint32) {
	prefix := had.Prefix()
	d.Authors, d.Prefixes, d.Sums = append(d.Authors, author), append(d.Prefixes, prefix), append(d.Sums, sum)
	if beyond := had[min(prefix, 1):]; len(beyond) > 0 {
		d.Beyond = append(d.Beyond, &Runs{Author: author, Bounds: Bounds(beyond)})
	}
}

// Prefix returns how much of an author's log the digest has without a gap.
func (d *Digest) Prefix(author AuthorID) uint64 {
	if i, found := slices.BinarySearch(d.Authors, author); found {
		return min(d.Prefixes[i], MaxCount)
	}
	return 0
}

// Had returns all that the digest has of an author's log.
func (d *Digest) Had(author AuthorID) clock.Spans {
	spans := RunsOf(d.Beyond, author, false)
	spans.Add(1, d.Prefix(author))
	return spans
}

// Sum returns the digest's hash of an author's log, if it lists the author.
func (d *Digest) Sum(author AuthorID) (sum uint32, listed bool) {
	if i, found := slices.BinarySearch(d.Authors, author); found {
		return d.Sums[i], true
	}
	return 0, false
}

// Covers returns how far along an author's log the digest has all of some posts.
func (d *Digest) Covers(author AuthorID, posts clock.Spans) uint64 {
	if len(posts) == 0 {
		return 0
	}
	if len(posts) == 1 && len(d.Beyond) == 0 {
		return min(max(d.Prefix(author), posts[0].First-1), posts[0].Last)
	}
	if lacking := posts.Without(d.Had(author)); len(lacking) > 0 {
		return lacking[0].First - 1
	}
	return posts[len(posts)-1].Last
}

// RunsOf returns the numbers that a list gives for an author.
func RunsOf(list []*Runs, author AuthorID, direct bool) clock.Spans {
	for _, runs := range list {
		if runs.Author == author && runs.Direct == direct {
			return Spans(runs.Bounds)
		}
	}
	return nil
}

type digestEntry struct {
	author, prefix uint64
	sum            uint32
}

func compareEntries(a, b digestEntry) int { return cmp.Compare(a.author, b.author) }

func (d *Digest) entries() []digestEntry {
	entries := make([]digestEntry, len(d.Authors))
	for i, author := range d.Authors {
		entries[i] = digestEntry{author, d.Prefixes[i], d.Sums[i]}
	}
	return entries
}

func digestOf(entries []digestEntry, beyond []*Runs) *Digest {
	n := len(entries)
	d := &Digest{Authors: make([]uint64, n), Prefixes: make([]uint64, n), Sums: make([]uint32, n), Beyond: beyond}
	for i, e := range entries {
		d.Authors[i], d.Prefixes[i], d.Sums[i] = e.author, e.prefix, e.sum
	}
	return d
}
