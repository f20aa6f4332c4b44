package wire

import (
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// MaxDigestRuns is how many runs beyond a gap a digest lists for an author.
const MaxDigestRuns = 8

// WellFormed reports whether a status is safe to read. It also bounds its size,
// since a member keeps one for each peer.
func (s *Status) WellFormed(maxAuthors int) bool {
	digest, sent := s.Digest, s.Sent
	authors := len(digest.GetAuthors())
	return digest != nil && authors <= maxAuthors && Ascending(digest.Authors) &&
		len(digest.Prefixes) == authors && len(digest.Sums) == authors && len(digest.Beyond) <= authors &&
		!slices.ContainsFunc(digest.Beyond, func(runs *Runs) bool { return len(runs.Bounds) > 2*MaxDigestRuns }) &&
		len(sent.GetRecipients()) <= MaxNames && len(sent.GetDirects()) == len(sent.GetRecipients()) &&
		s.Lamport <= MaxCount && len(s.Nick)+len(s.Mode)+len(s.SealKey) <= 2*MaxNick
}

// Add lists an author, whose id must be greater than all that are listed.
func (d *Digest) Add(author AuthorID, had clock.Spans, sum uint32) {
	prefix := had.Prefix()
	d.Authors, d.Prefixes, d.Sums = append(d.Authors, author), append(d.Prefixes, prefix), append(d.Sums, sum)
	if beyond := had[min(prefix, 1):]; len(beyond) > 0 {
		d.Beyond = append(d.Beyond, &Runs{Author: author, Bounds: Bounds(beyond[:min(len(beyond), MaxDigestRuns)])})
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

// RunsOf returns the numbers that a list gives for an author.
func RunsOf(list []*Runs, author AuthorID, direct bool) clock.Spans {
	for _, runs := range list {
		if runs.Author == author && runs.Direct == direct {
			return Spans(runs.Bounds)
		}
	}
	return nil
}

// DirectsTo returns how many direct messages a member has sent to one author.
func (s *Sent) DirectsTo(recipient AuthorID) uint64 {
	if i := slices.Index(s.GetRecipients(), recipient); i >= 0 && i < len(s.Directs) {
		return min(s.Directs[i], MaxCount)
	}
	return 0
}
