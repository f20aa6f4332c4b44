package repair

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// Requests is the other side of repair: what peers have asked this member for. Its
// zero value is empty.
//
// A fetch lists every author of whom something is missing, which in a long
// catch-up is much the same list each time. So it may say only what has changed.
type Requests struct {
	latest map[[32]byte]*wire.Fetch
	open   [][32]byte
}

// Add notes a fetch. Only a peer's latest is served, so a flood of them costs no
// more than one. If it follows a fetch that has not come, it asks for nothing, and
// the peer then asks again in full.
func (r *Requests) Add(peer [32]byte, fetch *wire.Fetch) {
	if fetch.Since != 0 {
		changed, last := fetch.Wants, r.latest[peer]
		if fetch.Wants = nil; last.GetId() == fetch.Since {
			fetch.Wants = wire.ApplyRuns(last.Wants, changed)
		}
	}
	fetch.Wants = fetch.Wants[:min(len(fetch.Wants), wire.MaxNames)]
	for _, want := range fetch.Wants {
		if len(want.Bounds) > 2*wire.MaxWantRuns {
			want.Bounds = slices.Clone(want.Bounds[:2*wire.MaxWantRuns])
		}
	}
	if r.latest == nil {
		r.latest = map[[32]byte]*wire.Fetch{}
	}
	if r.latest[peer] = fetch; !slices.Contains(r.open, peer) {
		r.open = append(r.open, peer)
	}
}

// Forget is for a peer whose link is gone.
func (r *Requests) Forget(peer [32]byte) {
	delete(r.latest, peer)
	r.open = slices.DeleteFunc(r.open, func(other [32]byte) bool { return other == peer })
}

// Take yields each fetch that has not been served, once.
func (r *Requests) Take(yield func(peer [32]byte, fetch *wire.Fetch) bool) {
	open := r.open
	r.open = nil
	for _, peer := range open {
		if !yield(peer, r.latest[peer]) {
			return
		}
	}
}
