package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/faults"
	"github.com/causerie-chat/causerie/chat/internal/holdback"
	"github.com/causerie-chat/causerie/chat/internal/logs"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// intake says which posts get in. Several parts have a limit each. Receiving
// and repair must read them alike, or a member would fetch for ever what it
// then refuses.
type intake struct {
	roster  *roster.Roster
	logs    *logs.Logs
	faults  *faults.Injector[incoming]
	waiting *holdback.Buffer
	queue   *ordering.Queue
	// shedding holds the authors that have had a post refused, and have not yet
	// come back into order.
	shedding map[wire.AuthorID]bool
}

// refuses reports whether a post is shed, and whether it is the first of a spell.
func (in intake) refuses(p *wire.Post, via Via) (refused, first bool) {
	was := in.shedding[p.Author]
	if !in.hasRoomFor(p, via) {
		in.shedding[p.Author] = true
		return true, !was
	}
	if was && in.waiting.Count(p.Author) == 0 && len(in.Log(p.Author).Had) <= 1 {
		delete(in.shedding, p.Author)
	}
	return false, false
}

// hasRoomFor always lets in an author's next post, of which there is only one. No
// flood can then starve it, nor total order of the promise that it makes. The
// earliest that repair can find gets in too, since its stamp shows what is lost.
func (in intake) hasRoomFor(p *wire.Post, via Via) bool {
	switch {
	case !in.Log(p.Author).HasRoomFor(p.Seq):
		return false
	case !p.Concerns(selfSite):
		return true
	case in.queue.Mode() == ordering.Raw && in.wouldFragment(p):
		return false
	case !in.waiting.OverQuota(p.Author):
		return true
	case via == ViaRepair && in.waiting.HasReserve(p.Author) && p.Seq < in.Log(p.Author).FirstWaiting():
		return true
	}
	return !slices.ContainsFunc(in.queue.Missing(p.Stamped()), func(gap ordering.Gap) bool { return gap.From == p.From })
}

// wouldFragment reports whether showing a post now would leave too many gaps in
// its stream, each of which the queue remembers.
func (in intake) wouldFragment(p *wire.Post) bool {
	id, gaps := p.ID(selfSite), 0
	if id.N <= in.queue.Delivered(id.Stream)+logs.MaxGaps {
		return false
	}
	for _, gap := range in.queue.Undelivered(p.Stamped()) {
		if gap.Stream == id.Stream {
			gaps++
		}
	}
	return gaps > logs.MaxGaps
}

// Log implements repair.Local.
func (in intake) Log(author wire.AuthorID) logs.Log { return in.logs.Of(author) }

// Takes implements repair.Local.
func (in intake) Takes(author wire.AuthorID, missing clock.Spans) clock.Spans {
	if a := in.roster.ByID(author); !in.roster.TakesPostsBy(author) || (a != nil && in.faults.DropsAll(a)) {
		return nil
	}
	missing = missing.Without(in.faults.InFlight(author))
	if in.waiting.OverQuota(author) {
		// Only a post that others of its author wait for can get in, unless those
		// that wait need not come before the next in its log.
		last := in.Log(author).Top()
		if in.Log(author).Forked || in.hasGivenUp(author) {
			last++
		}
		return missing.Without(clock.Spans{{First: last + 1, Last: wire.MaxCount}})
	}
	return missing
}

func (in intake) hasGivenUp(author wire.AuthorID) bool {
	site := in.roster.ByID(author).Site()
	return slices.ContainsFunc(in.queue.State().Streams, func(s ordering.StreamState) bool { return s.From == site && len(s.GivenUp) > 0 })
}
