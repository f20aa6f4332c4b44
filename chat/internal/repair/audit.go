package repair

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// audit fetches posts that this member already has, to find the ones of which a
// peer holds another version. Only the sum of a log shows that there are any.
type audit struct {
	author wire.AuthorID
	// sum and asked are the peer's hash and the range that prompted the audit.
	// While neither changes, there is no point in another.
	sum   uint32
	asked clock.Span
	next  uint64
}

// Audit compares part of an author's log with that of a peer, if their sums differ.
func (r *Repair) Audit(now time.Time, peer, author wire.AuthorID, span clock.Span) {
	r.startAudit(now, r.sources[peer], author, span)
}

func (r *Repair) startAudit(now time.Time, s *source, author wire.AuthorID, span clock.Span) {
	sum, listed := s.digest.Sum(author)
	if !listed || sum == r.local.Log(author).Sum {
		return
	}
	known := slices.IndexFunc(s.audits, func(old *audit) bool { return old.author == author })
	if known < 0 {
		known, s.audits = len(s.audits), append(s.audits, nil)
	} else if old := s.audits[known]; old.sum == sum && old.asked.First <= span.First && span.Last <= old.asked.Last {
		return
	} else if old.next <= old.asked.Last {
		span = clock.Span{First: min(span.First, old.next), Last: max(span.Last, old.asked.Last)} // it takes over the rest
	}
	s.audits[known] = &audit{author: author, sum: sum, asked: span, next: span.First}
	r.lookBy(now.Add(grace))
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
	return []*wire.Runs{{Author: a.author, Bounds: []uint64{a.next, a.asked.Last}}}
}

// advance moves past a page, and reports whether it had anything to move past.
// If not, the audit is over.
func (a *audit) advance(page []*wire.Bundle) bool {
	before := a.next
	for _, b := range page {
		if b.Author == a.author {
			a.next = max(a.next, b.Last()+1)
		}
	}
	if a.next == before {
		a.next = a.asked.Last + 1
		return false
	}
	return true
}
