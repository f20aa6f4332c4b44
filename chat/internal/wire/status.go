package wire

import (
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// The limits of a status. Those of a digest are the first release's, and what
// exceeds them goes in the status's DigestRest.
const (
	MaxDigestAuthors = 1024
	MaxDigestRuns    = 8 // beyond a gap, for each author
	MaxFloorRequests = 16
	// maxRuns bounds all the runs in DigestRest.
	maxRuns = 8192
)

// SetDigest puts a digest of any size in a status.
func (s *Status) SetDigest(d *Digest) {
	n := min(len(d.Authors), MaxDigestAuthors)
	s.Digest = &Digest{Authors: d.Authors[:n], Prefixes: d.Prefixes[:n], Sums: d.Sums[:n]}
	rest := &Digest{Authors: d.Authors[n:], Prefixes: d.Prefixes[n:], Sums: d.Sums[n:]}
	left := 2 * maxRuns
	for _, runs := range d.Beyond {
		inFirst := runs.Author <= d.Authors[n-1]
		if inFirst {
			s.Digest.Beyond = append(s.Digest.Beyond, &Runs{Author: runs.Author, Bounds: runs.Bounds[:min(len(runs.Bounds), 2*MaxDigestRuns)]})
		}
		if (!inFirst || len(runs.Bounds) > 2*MaxDigestRuns) && len(runs.Bounds) <= left {
			rest.Beyond, left = append(rest.Beyond, runs), left-len(runs.Bounds)
		}
	}
	if len(rest.Authors)+len(rest.Beyond) > 0 {
		s.DigestRest = rest
	}
}

// Open makes a received status's Digest whole, and reports whether the status is
// safe to read. That also bounds its size, since a member keeps one for each peer.
func (s *Status) Open() bool {
	d, rest, sent := s.Digest, s.DigestRest, s.Sent
	if d == nil || !runsWithin(d.Beyond, MaxDigestAuthors*MaxDigestRuns) || !runsWithin(rest.GetBeyond(), maxRuns) {
		return false
	}
	if rest != nil {
		d.Authors, d.Prefixes, d.Sums = append(d.Authors, rest.Authors...), append(d.Prefixes, rest.Prefixes...), append(d.Sums, rest.Sums...)
		d.Beyond, s.DigestRest = append(rest.Beyond, d.Beyond...), nil
	}
	authors := len(d.Authors)
	return authors <= MaxNames && Ascending(d.Authors) && len(d.Prefixes) == authors && len(d.Sums) == authors &&
		runsWithin(s.InFlight, MaxNames) && runsWithin(s.Lost, MaxNames) && len(s.FloorRequests) <= MaxFloorRequests &&
		len(sent.GetRecipients()) <= MaxNames && len(sent.GetDirects()) == len(sent.GetRecipients()) &&
		s.Lamport <= MaxCount && len(s.Nick)+len(s.Mode)+len(s.SealKey) <= 2*MaxNick
}

func runsWithin(list []*Runs, limit int) bool {
	for _, runs := range list {
		limit -= max((len(runs.Bounds)+1)/2, 1)
	}
	return limit >= 0
}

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

// EqualRuns reports whether two lists are the same.
func EqualRuns(a, b []*Runs) bool {
	return slices.EqualFunc(a, b, func(a, b *Runs) bool { return a.Author == b.Author && slices.Equal(a.Bounds, b.Bounds) })
}

// DirectsTo returns how many direct messages a member has sent to one author.
func (s *Sent) DirectsTo(recipient AuthorID) uint64 {
	if i := slices.Index(s.GetRecipients(), recipient); i >= 0 && i < len(s.Directs) {
		return min(s.Directs[i], MaxCount)
	}
	return 0
}
