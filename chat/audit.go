package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// audit fetches posts that this member already has, to find the ones of which a
// peer holds another version. Two such posts look alike to a vector.
type audit struct {
	author *author
	// sum and asked are the peer's hash and the range that prompted the audit.
	// While neither changes, there is no point in another.
	sum   uint32
	asked clock.Span
	next  uint64
}

func (m *Member) startAudit(p *peer, a *author, span clock.Span) {
	digest := p.status.Digest
	i, found := slices.BinarySearch(digest.Authors, a.id)
	if !found || digest.Sums[i] == a.sum {
		return
	}
	fresh := &audit{author: a, sum: digest.Sums[i], asked: span, next: span.First}
	switch known := slices.IndexFunc(p.audits, func(old *audit) bool { return old.author == a }); {
	case known < 0:
		p.audits = append(p.audits, fresh)
	case p.audits[known].sum != fresh.sum || p.audits[known].asked != span:
		p.audits[known] = fresh
	default:
		return
	}
	m.repairBy(m.now.Add(repairGrace))
}

func (s *source) openAudit() *audit {
	for _, a := range s.audits {
		if a.next <= a.asked.Last {
			return a
		}
	}
	return nil
}

func (a *audit) wants() []*wire.Runs {
	return []*wire.Runs{{Author: a.author.id, Bounds: []uint64{a.next, a.asked.Last}}}
}

// advance moves past a page, and reports whether it had anything to move past.
// If not, the audit is over.
func (a *audit) advance(page []*wire.Bundle) bool {
	before := a.next
	for _, b := range page {
		if b.Author == a.author.id {
			a.next = max(a.next, b.Last()+1)
		}
	}
	if a.next == before {
		a.next = a.asked.Last + 1
		return false
	}
	return true
}
