// Package repair decides which missing posts to ask of whom.
//
// Each present member's digest says what it has. A member that lacks some of
// that waits a moment, since the posts may be on their way, and then fetches a
// page of them from one member at a time, taking the members in turn. One that
// does not answer is asked ever less often. Catching up on a whole history is
// the same thing, for longer.
//
// Say carol has alice's posts 1 and 3, and bob's digest shows 1 to 4. After
// 100 ms she asks bob for 2 and 4.
package repair

import (
	"iter"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

const (
	// grace is how long a post that another member has may still arrive by itself.
	grace = 100 * time.Millisecond
	// A peer has twice as long to answer as it took last time, within these limits.
	minTimeout = 500 * time.Millisecond
	maxTimeout = 3 * time.Second
	maxBackoff = 4 * time.Second
	// A page doubles while pages come in time, so a slow link gets small ones.
	minPageBytes = 32 << 10
	// The answers to this many fetches of one peer are still recognised when late.
	maxUnanswered = 8
	// After so many fetches in a row that bring nothing, a peer is slow or failing.
	slowAfter, failingAfter = 5, 12
)

// Local is the member's own side, which repair only reads.
type Local interface {
	// Log returns what the member has of an author.
	Log(author wire.AuthorID) logs.Log
	// Takes returns those of some missing posts that would get in if they came.
	Takes(author wire.AuthorID, missing clock.Spans) clock.Spans
}

// Repair is one member's fetching. Peers go by their author's id.
type Repair struct {
	local   Local
	sources map[wire.AuthorID]*source
	// lastLive is when each author's posts last came by themselves.
	lastLive map[wire.AuthorID]time.Time
	off      bool
	// at is when to look again, or when the fetch under way times out.
	at time.Time
	// asking and id describe the fetch under way.
	asking *source
	id     uint64
	// base is the last bundle fetched, from whose stamp the next page can start.
	base *wire.Ref
	// fetched and behind are the progress of the current catch-up.
	fetched, behind uint64
}

// source is a present member, as somewhere to fetch from.
type source struct {
	peer   wire.AuthorID
	digest *wire.Digest
	// ahead is set if it may have something that this member lacks.
	ahead     bool
	failures  int
	notBefore time.Time
	// lastAsked is the id of its latest fetch, and wanted what that asked for. It
	// remembers them if it has answered, and reads short fetches.
	lastAsked  uint64
	wanted     []*wire.Runs
	remembers  bool
	pageBytes  int
	timeout    time.Duration
	unanswered []fetch
	audits     []*audit
}

// fetch is a request that has been sent. If it is for an audit, from is how far
// that had got.
type fetch struct {
	id    uint64
	sent  time.Time
	audit *audit
	from  uint64
}

// New returns a repair that is on and knows of no peer.
func New(local Local) *Repair {
	return &Repair{local: local, sources: map[wire.AuthorID]*source{}, lastLive: map[wire.AuthorID]time.Time{}}
}

// OnDigest takes word of what a peer has.
func (r *Repair) OnDigest(now time.Time, peer wire.AuthorID, digest *wire.Digest) {
	s, met := r.sources[peer]
	if !met {
		s = &source{peer: peer, timeout: minTimeout}
		r.sources[peer] = s
	}
	wasAhead := s.ahead
	s.digest, s.ahead = digest, s.ahead || len(digest.Beyond) > 0
	s.ahead = r.compare(now, s) || s.ahead
	if !s.ahead {
		return
	}
	if met && !wasAhead && s.failures == 0 {
		s.notBefore = now.Add(grace)
	}
	r.lookBy(deadline.Later(now, s.notBefore))
}

// compare reports whether a peer has a longer start of some log. Where it has the
// same posts under another sum, it starts an audit.
func (r *Repair) compare(now time.Time, s *source) (ahead bool) {
	for i, author := range s.digest.Authors {
		switch log := r.local.Log(author); {
		case s.digest.Prefixes[i] > log.Had.Prefix():
			ahead = true
		case s.digest.Sums[i] != log.Sum && !log.Unsigned && len(log.Had) > 0 && slices.Equal(log.Had, s.digest.Had(author)):
			r.startAudit(now, s, author, clock.Span{First: 1, Last: log.Top()})
		}
	}
	return ahead
}

// OnLive notes that a post has come by itself.
func (r *Repair) OnLive(now time.Time, author wire.AuthorID) { r.lastLive[author] = now }

// Forget is for a peer that has left.
func (r *Repair) Forget(now time.Time, peer wire.AuthorID) {
	if r.asking != nil && r.asking.peer == peer {
		r.endFetch(now, true)
	}
	delete(r.sources, peer)
}

// Reconsider is for when something that was not worth fetching may now be.
func (r *Repair) Reconsider(now time.Time) {
	for _, s := range r.sources {
		s.ahead = true
	}
	r.lookBy(now)
}

func (r *Repair) lookBy(t time.Time) {
	if r.asking == nil && !r.off {
		r.at = deadline.Earliest(r.at, t)
	}
}

// Wants returns what a peer has, and this member lacks and would take.
func (r *Repair) Wants(peer wire.AuthorID) []*wire.Runs {
	var wants []*wire.Runs
	digest := r.sources[peer].digest
	for i, author := range digest.Authors {
		had := r.local.Log(author).Had
		if digest.Prefixes[i] <= had.Prefix() && len(digest.Beyond) == 0 {
			continue
		}
		missing := digest.Had(author).Without(had)
		if len(missing) == 0 {
			continue
		}
		if spans := r.local.Takes(author, missing); len(spans) > 0 {
			wants = append(wants, &wire.Runs{Author: author, Bounds: wire.Bounds(spans[:min(len(spans), wire.MaxWantRuns)])})
		}
	}
	return wants
}

// Expire ends a fetch that has had its time, and reports whether there was one.
func (r *Repair) Expire(now time.Time) bool {
	if r.asking == nil || !deadline.Due(r.at, now) {
		return false
	}
	r.asking.pageBytes = minPageBytes
	r.endFetch(now, false)
	return true
}

// Next returns the fetch to send now, if any, and the peer to send it to: of
// those that have something, the one that was asked longest ago.
func (r *Repair) Next(now time.Time, present iter.Seq[wire.AuthorID]) (wire.AuthorID, *wire.Fetch) {
	if r.asking != nil || !deadline.Due(r.at, now) {
		return 0, nil
	}
	r.at = time.Time{}
	var candidates []*source
	for peer := range present {
		candidates = append(candidates, r.sources[peer])
	}
	slices.SortStableFunc(candidates, func(a, b *source) int { return int(a.lastAsked - b.lastAsked) })
	for _, s := range candidates {
		if wants, audit := r.choose(now, s); len(wants) > 0 {
			r.id++
			r.asking, r.at = s, now.Add(s.timeout)
			sent := fetch{id: r.id, sent: now, audit: audit, from: wants[0].Bounds[0]}
			s.unanswered = append(s.unanswered[max(len(s.unanswered)-maxUnanswered+1, 0):], sent)
			s.pageBytes = max(s.pageBytes, minPageBytes)
			request := &wire.Fetch{Id: r.id, Wants: wants, Budget: uint32(s.pageBytes), Short: true, Base: r.base}
			if audit != nil {
				request.Base = nil // an empty page ends an audit, so it takes no such risk
			} else if changed := wire.ChangedRuns(s.wanted, wants); s.remembers && len(changed) < len(wants) {
				request.Since, request.Wants = s.lastAsked, changed
			}
			s.lastAsked, s.wanted, s.remembers = r.id, wants, false
			return s.peer, request
		}
	}
	if r.at.IsZero() {
		r.fetched, r.behind, r.base = 0, 0, nil
	}
	return 0, nil
}

// choose returns what to ask of a peer now. Missing posts go before an audit,
// but not every time if they fail: they may be refused for want of what it finds.
func (r *Repair) choose(now time.Time, s *source) (wants []*wire.Runs, audit *audit) {
	if s.ahead {
		if wants = r.Wants(s.peer); len(wants) == 0 {
			r.compare(now, s) // the logs may have drawn level since its digest came
		}
		s.ahead = len(wants) > 0
	}
	if audit = s.openAudit(); len(wants) == 0 && audit == nil {
		return nil, nil
	}
	if s.notBefore.After(now) {
		r.lookBy(s.notBefore)
		return nil, nil
	}
	// In a burst, digests overtake the posts that they count.
	wants = slices.DeleteFunc(wants, func(want *wire.Runs) bool {
		return want.Bounds[0] > r.local.Log(want.Author).Top() && now.Sub(r.lastLive[want.Author]) < grace
	})
	switch {
	case len(wants) > 0 && (audit == nil || s.failures%2 == 0):
		audit, r.behind = nil, 0
		for _, want := range wants {
			r.behind = min(r.behind+wire.Spans(want.Bounds).Len(), wire.MaxCount)
		}
	case audit != nil:
		wants = audit.wants()
	default:
		r.lookBy(now.Add(grace))
	}
	return wants, audit
}

// Page is an answer to a fetch, and how many of its posts got in.
type Page struct {
	ID      uint64
	Bundles []*wire.Bundle
	Taken   uint64
	// Short is set if its sender reads short fetches.
	Short bool
}

// OnPage learns from a page, even a late one. It reports whether that ends the
// fetch under way.
func (r *Repair) OnPage(now time.Time, peer wire.AuthorID, page Page) (ended bool) {
	r.fetched, r.behind = r.fetched+page.Taken, r.behind-min(r.behind, page.Taken)
	if r.base = nil; page.Taken > 0 && len(page.Bundles) > 0 {
		r.base = page.Bundles[len(page.Bundles)-1].Ref()
	}
	s := r.sources[peer]
	if s == nil {
		return false
	}
	useful := page.Taken > 0
	s.remembers = useful && page.Short && page.ID == s.lastAsked
	if i := slices.IndexFunc(s.unanswered, func(f fetch) bool { return f.id == page.ID }); i >= 0 {
		answered := s.unanswered[i]
		s.unanswered = slices.Delete(s.unanswered, i, i+1)
		s.timeout = min(max(2*now.Sub(answered.sent), minTimeout), maxTimeout)
		if audit := answered.audit; audit != nil && audit.next == answered.from {
			useful = audit.advance(page.Bundles) || useful
		}
	}
	if useful {
		s.failures, s.notBefore = 0, time.Time{}
	}
	if r.asking != s || page.ID != r.id {
		return false
	}
	s.pageBytes = min(2*s.pageBytes, wire.MaxPageBytes)
	r.endFetch(now, useful)
	return true
}

func (r *Repair) endFetch(now time.Time, useful bool) {
	if s := r.asking; !useful {
		s.notBefore = now.Add(min(grace<<min(s.failures, 16), maxBackoff))
		s.failures++
	}
	r.asking, r.at = nil, now
}

// Ahead reports whether a peer may have something that this member lacks, and is
// likely to supply it soon.
func (r *Repair) Ahead(peer wire.AuthorID) bool {
	s := r.sources[peer]
	return s.ahead && s.failures < slowAfter
}

// Failing reports whether a peer has long supplied nothing that it was asked for.
func (r *Repair) Failing(peer wire.AuthorID) bool { return r.sources[peer].failures >= failingAfter }

// On reports whether missing posts are fetched.
func (r *Repair) On() bool { return !r.off }

// Switch turns fetching on or off.
func (r *Repair) Switch(now time.Time, on bool) {
	if r.off = !on; on {
		r.Reconsider(now)
	} else {
		r.at, r.asking, r.fetched, r.behind = time.Time{}, nil, 0, 0
	}
}

// Progress says how many posts the current catch-up has fetched, and has left.
func (r *Repair) Progress() (fetched, behind uint64) { return r.fetched, r.behind }

// Deadline returns when Expire or Next has something to do. It is zero at rest.
func (r *Repair) Deadline() time.Time { return r.at }
