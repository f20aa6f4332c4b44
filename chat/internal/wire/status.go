package wire

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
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

// ErrMissedStatus says that a short status follows one that has not come.
var ErrMissedStatus = errors.New("a short status that does not fit the last one")

var errBadStatus = errors.New("a malformed status")

// Whole returns a status as it is sent to one who may know nothing of its member.
func (s *Status) Whole() *Status { return s.sending(s.Digest, s.Lost) }

// Since returns a short status, for one who has an earlier status or any since.
func (s *Status) Since(earlier *Status) *Status {
	changed := changes(earlier.Digest.entries(), s.Digest.entries(), compareEntries, func(a, b digestEntry) bool { return a == b },
		func(gone digestEntry) digestEntry { return gone }) // a log is never forgotten
	short := s.sending(digestOf(changed, ChangedRuns(earlier.Digest.Beyond, s.Digest.Beyond)), ChangedRuns(earlier.Lost, s.Lost))
	short.Checksum = s.checksum()
	return short
}

func (s *Status) sending(d *Digest, lost []*Runs) *Status {
	n := min(len(d.Authors), MaxDigestAuthors)
	first := &Digest{Authors: d.Authors[:n], Prefixes: d.Prefixes[:n], Sums: d.Sums[:n]}
	rest := &Digest{Authors: d.Authors[n:], Prefixes: d.Prefixes[n:], Sums: d.Sums[n:]}
	left := 2 * maxRuns
	for _, runs := range d.Beyond {
		inFirst := len(rest.Authors) == 0 || runs.Author < rest.Authors[0]
		if inFirst {
			first.Beyond = append(first.Beyond, &Runs{Author: runs.Author, Bounds: runs.Bounds[:min(len(runs.Bounds), 2*MaxDigestRuns)]})
		}
		if (!inFirst || len(runs.Bounds) > 2*MaxDigestRuns) && len(runs.Bounds) <= left {
			rest.Beyond, left = append(rest.Beyond, runs), left-len(runs.Bounds)
		}
	}
	if len(rest.Authors)+len(rest.Beyond) == 0 {
		rest = nil
	}
	return &Status{
		Incarnation: s.Incarnation, Nick: s.Nick, Mode: s.Mode, SealKey: s.SealKey, Lamport: s.Lamport, Sent: s.Sent, Floor: s.Floor,
		InFlight: s.InFlight, FloorRequests: s.FloorRequests, ReadsShort: s.ReadsShort, Digest: first, DigestRest: rest, Lost: lost,
	}
}

// Open makes a received status whole, given its member's last one or nil, and
// checks that it is safe to read. That also bounds its size, since a member keeps
// one for each peer.
func (s *Status) Open(last *Status) error {
	d, rest, sent := s.Digest, s.DigestRest, s.Sent
	if d == nil {
		return errBadStatus
	}
	beyond := d.Beyond
	if rest != nil {
		d.Authors, d.Prefixes, d.Sums = append(d.Authors, rest.Authors...), append(d.Prefixes, rest.Prefixes...), append(d.Sums, rest.Sums...)
		beyond, s.DigestRest = apply(beyond, rest.Beyond, CompareRuns, func(*Runs) bool { return false }), nil
	}
	if d.Beyond = beyond; len(d.Prefixes) != len(d.Authors) || len(d.Sums) != len(d.Authors) {
		return errBadStatus
	}
	if s.Checksum != 0 {
		if last == nil {
			return ErrMissedStatus
		}
		d = digestOf(apply(last.Digest.entries(), d.entries(), compareEntries, func(digestEntry) bool { return false }), ApplyRuns(last.Digest.Beyond, beyond))
		if s.Digest, s.Lost = d, ApplyRuns(last.Lost, s.Lost); s.checksum() != s.Checksum {
			return ErrMissedStatus
		}
	}
	sound := len(d.Authors) <= MaxNames && Ascending(d.Authors) && runsWithin(d.Beyond, MaxDigestAuthors*MaxDigestRuns+maxRuns) &&
		runsWithin(s.InFlight, MaxNames) && runsWithin(s.Lost, MaxNames) && len(s.FloorRequests) <= MaxFloorRequests &&
		len(sent.GetRecipients()) <= MaxNames && len(sent.GetDirects()) == len(sent.GetRecipients()) &&
		s.Lamport <= MaxCount && len(s.Nick)+len(s.Mode)+len(s.SealKey) <= 2*MaxNick
	if !sound {
		return errBadStatus
	}
	return nil
}

func (s *Status) checksum() uint32 {
	data := make([]byte, 0, 20*len(s.Digest.Authors))
	for i, author := range s.Digest.Authors {
		data = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(data, author), s.Digest.Prefixes[i])
		data = binary.LittleEndian.AppendUint32(data, s.Digest.Sums[i])
	}
	for _, runs := range slices.Concat(s.Digest.Beyond, s.Lost) {
		for _, n := range append([]uint64{runs.Author}, runs.Bounds...) {
			data = binary.LittleEndian.AppendUint64(data, n)
		}
	}
	return max(crc32.ChecksumIEEE(data), 1)
}

func runsWithin(list []*Runs, limit int) bool {
	for _, runs := range list {
		limit -= max((len(runs.Bounds)+1)/2, 1)
	}
	return limit >= 0
}

// DirectsTo returns how many direct messages a member has sent to one author.
func (s *Sent) DirectsTo(recipient AuthorID) uint64 {
	if i := slices.Index(s.GetRecipients(), recipient); i >= 0 && i < len(s.Directs) {
		return min(s.Directs[i], MaxCount)
	}
	return 0
}
