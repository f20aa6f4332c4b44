package chat

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/loss"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// scanWaits looks for the ways in which a post can wait for ever: for one that
// is lost, for another version of itself, or for one that waits for it.
func (m *Member) scanWaits() {
	if !deadline.Due(m.losses.Deadline(), m.now) {
		return
	}
	var needs []loss.Need
	if m.repair.On() {
		needs = lossNeeds(m)
	}
	peers := []loss.Peer{{Author: m.roster.Self().ID(), Status: &wire.Status{Digest: &wire.Digest{}, Sent: sentCounts(m.roster, m.queue.Past())}}}
	for p := range m.presence.Members {
		peers = append(peers, loss.Peer{Author: p.Author(), Status: p.Status(), Failing: m.repair.Failing(p.Author())})
	}
	if lost := m.losses.Scan(m.now, needs, peers); len(lost) > 0 {
		for _, gap := range lost {
			m.emit(lostEvent(m.names, gap))
		}
		m.deliver(m.queue.Lose(lost...))
		m.presence.AnnounceSoon(m.now)
		if m.waiting.Len() > 0 {
			m.losses.Hurry(m.now) // the posts behind those may lack more that is known to be lost
		}
	}
	if m.repair.On() {
		untangleWaits(m)
	}
	announceInFlight(m)
	if len(needs)+m.waiting.Len()+m.faults.Len() > 0 {
		m.losses.Wake(m.now)
	}
}

// announceInFlight keeps others from declaring lost what is only kept back here.
// They wait a minute, so a status for each post that is delayed would be waste.
func announceInFlight(m *Member) {
	if m.presence.Outdated(func(told *wire.Status) bool { return len(wire.ChangedRuns(told.InFlight, m.faults.Runs())) > 0 }) {
		m.presence.AnnounceSoon(m.now)
	}
}

func lossNeeds(m *Member) (needs []loss.Need) {
	promised := map[ordering.Stream]uint64{}
	if m.queue.Mode() == ordering.Total && m.waiting.Len() > 0 {
		for p := range m.presence.Members {
			site, promise := m.roster.ByID(p.Author()).Site(), promiseIn(p.Status(), m.roster.Self())
			promised[ordering.Stream{From: site}], promised[ordering.Stream{From: site, Direct: true}] = promise.Broadcasts, promise.Directs
		}
	}
	waiting := map[int][]*wire.Post{}
	for _, entry := range m.waiting.Of(m.queue.Waiting()) {
		waiting[entry.From] = append(waiting[entry.From], entry.Post)
	}
	for _, gap := range loss.Absent(m.queue, selfSite, promised) {
		a := m.roster.At(gap.From)
		log := m.logs.Of(a.ID())
		need := loss.Need{
			Gap: gap, Author: a.ID(), Before: wire.MaxCount, Had: log.Had, InFlight: m.faults.InFlight(a.ID()),
			Refused: !m.roster.TakesPostsBy(a.ID()), Dropped: m.faults.Drops(a),
		}
		if m.queue.Seen(ordering.ID{Stream: gap.Stream, N: gap.Last + 1}) {
			need.Before = log.Top()
		}
		// An author's later posts count the gap, and so come after it in the log.
		posts := waiting[gap.From]
		if i, _ := slices.BinarySearchFunc(posts, gap.Last, func(p *wire.Post, last uint64) int {
			if gap.Direct {
				return cmp.Compare(p.Directs.Get(gap.From, selfSite), last)
			}
			return cmp.Compare(p.Broadcasts.Get(gap.From), last)
		}); i < len(posts) {
			need.Before = posts[i].Seq
		}
		needs = append(needs, need)
	}
	return needs
}

func lostEvent(n names, gap ordering.Gap) Event {
	refs := n.refs([]ordering.Gap{gap}, selfSite)
	posts := refs[0] + " is"
	if gap.Last > gap.First {
		gap.First = gap.Last
		posts = fmt.Sprintf("%s to %s are", refs[0], n.refs([]ordering.Gap{gap}, selfSite)[0])
	}
	return Event{
		Kind: EventInfo, State: PostsLost, Member: n.roster.At(gap.From).Hex(), Missing: refs,
		Message: posts + " lost: no member present has had a copy for a minute. Later posts no longer wait",
	}
}

// lostRuns returns the first and last of each author's lost broadcasts.
func lostRuns(r *roster.Roster, queue *ordering.Queue) (runs []*wire.Runs) {
	for _, stream := range queue.State().Streams {
		if lost := stream.Lost; len(lost) > 0 && !stream.Direct {
			runs = append(runs, &wire.Runs{Author: r.At(stream.From).ID(), Bounds: []uint64{lost[0].First, lost[len(lost)-1].Last}})
		}
	}
	slices.SortFunc(runs, wire.CompareRuns)
	return runs
}

// untangleWaits deals with stamps that are not true. A liar can sign two versions
// of a post, and give this member the one whose past does not exist: an audit
// finds the other. Posts that contradict each other are shown after a minute.
func untangleWaits(m *Member) {
	const auditedPosts = 64
	seen, audited := map[ordering.Stream]bool{}, map[wire.AuthorID]bool{}
	audit := func(author wire.AuthorID, first, last uint64) {
		if top := m.logs.Of(author).Top(); !audited[author] && len(m.faults.InFlight(author)) == 0 {
			audited[author] = true
			for peer := range m.presence.Authors {
				m.repair.Audit(m.now, peer, author, clock.Span{First: first, Last: min(last, top)})
			}
		}
	}
	shed := func(site int) bool { return m.waiting.OverQuota(m.roster.At(site).ID()) }
	for _, stamped := range m.queue.Waiting() {
		entry, waits := m.waiting.Get(stamped)
		stream := stamped.ID(selfSite).Stream
		if !waits || m.now.Sub(entry.Arrived) < loss.ScanPeriod || seen[stream] || len(m.queue.Missing(stamped)) == 0 {
			continue
		}
		seen[stream] = true // its later posts wait behind this one
		audit(entry.Author, entry.Seq, entry.Seq+auditedPosts)
		for _, gap := range m.queue.Missing(stamped) {
			// Digests show a fork only once two logs are level, and one that is shed is not.
			if author := m.roster.At(gap.From).ID(); shed(gap.From) {
				first := m.logs.Of(author).FirstWaiting()
				audit(author, first-min(first-1, auditedPosts), first+auditedPosts)
			}
		}
		if m.now.Sub(entry.Arrived) < loss.Patience {
			continue
		}
		if knot := loss.Knot(m.queue, stamped, shed); knot == stamped {
			m.deliver(m.queue.Skip(stamped.ID(selfSite)))
		} else if knot != nil {
			m.discard(knot)
		}
	}
}
