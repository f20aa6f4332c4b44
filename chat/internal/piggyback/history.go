// Package piggyback chooses the history that a post carries, and unpacks it.
//
// A receiver in causal mode waits for whatever is missing from a post's past.
// To spare it that, the sender attaches the posts that it may lack: those in
// the past that are not stable. A post is stable once every member present is
// known to have it, so attached history grows while someone lags and shrinks
// when they catch up.
//
// Say alice asks, and carol's digest does not show the question. Bob's answer
// has it in its past, so it carries the question, and carol shows both at once.
package piggyback

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	// budget is the most bytes attached to one post.
	budget = 96 << 10
	// In a large room digests come seldom, so most of what is not known to be stable
	// has long arrived. There a post carries only the newest bundles.
	smallRoom, maxInLargeRoom = 12, 32
	// A member keeps this much at hand to attach.
	maxBundles = 1024
	maxBytes   = 1 << 20
)

// History is the latest bundles that a member has stored. Its zero value is empty.
type History struct {
	// firsts has each bundle by its first post, oldest first.
	firsts []*wire.Post
	// bySignature finds an attached bundle again without opening it.
	bySignature map[string]*wire.Bundle
	bytes       int
}

// Add notes a bundle, given by its first post.
func (h *History) Add(first *wire.Post) {
	if h.bySignature == nil {
		h.bySignature = map[string]*wire.Bundle{}
	}
	h.firsts = append(h.firsts, first)
	h.bySignature[string(first.Bundle.Signed.Signature)] = first.Bundle
	h.bytes += first.Bundle.Size()
	for len(h.firsts) > maxBundles || h.bytes > maxBytes {
		oldest := h.firsts[0].Bundle
		delete(h.bySignature, string(oldest.Signed.Signature))
		h.bytes -= oldest.Size()
		h.firsts[0] = nil
		h.firsts = h.firsts[1:]
	}
}

// For returns the bundles to attach to a post, oldest first and each by its
// first post, given the digests of the members present. Over the budget the
// oldest go, which have had the most time to arrive by themselves.
func (h *History) For(stamp ordering.Stamp, own Own, digests []*wire.Digest) []*wire.Post {
	var attached []*wire.Post
	left, stable := budget, stability(own, digests)
	for _, first := range slices.Backward(h.firsts) {
		b := first.Bundle
		if len(digests) > smallRoom && len(attached) == maxInLargeRoom {
			break
		}
		if !stable(b) && b.Size() <= left && stamp.Includes(first.Stamped()) {
			left -= b.Size()
			attached = append(attached, first)
		}
	}
	slices.Reverse(attached)
	return attached
}

// Base returns the bundle to tell a stamp against, or nil: of the latest stable
// ones, that with the greatest Lamport time, whose past is likely to be the largest.
func (h *History) Base(own Own, digests []*wire.Digest) *wire.Bundle {
	const candidates = 4
	var best *wire.Post
	stable, found := stability(own, digests), 0
	for i := len(h.firsts) - 1; i >= 0 && found < candidates; i-- {
		if first := h.firsts[i]; stable(first.Bundle) {
			if found++; best == nil || first.Lamport > best.Lamport {
				best = first
			}
		}
	}
	if best == nil {
		return nil
	}
	return best.Bundle
}

// stability returns a test of whether a bundle is stable.
func stability(own Own, digests []*wire.Digest) func(*wire.Bundle) bool {
	upTo := map[wire.AuthorID]uint64{}
	return func(b *wire.Bundle) bool {
		if _, known := upTo[b.Author]; !known {
			upTo[b.Author] = Stable(b.Author, own, digests)
		}
		return b.Last() <= upTo[b.Author]
	}
}

// Own says what the member itself has of an author's log.
type Own func(wire.AuthorID) clock.Spans

// Stable returns how far along an author's log everyone has all that this member
// has: the least entry in one column of the who-has-what matrix. A post that is
// lost to all does not keep later ones from being stable.
func Stable(author wire.AuthorID, own Own, digests []*wire.Digest) uint64 {
	had, least := own(author), uint64(wire.MaxCount)
	for _, digest := range digests {
		least = min(least, digest.Covers(author, had))
	}
	return least
}
