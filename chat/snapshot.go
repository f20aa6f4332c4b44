package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/poll"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/snapshot"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

func cmdSnapshot(m *Member, argument string) error {
	p := &poll.Poll{Own: m.snapshot()}
	if option, rest := cutWord(argument); strings.EqualFold(option, "marker") {
		p.Marker, argument = true, rest
	}
	if p.Marker && len(m.markers.Outgoing(m.now)) >= snapshot.MaxMarkers {
		return errors.New("too many markers are still on their way: try again in a few seconds")
	}
	if option, value := cutWord(argument); option != "" {
		if !strings.EqualFold(option, "stagger") || value == "" {
			return errUsage
		}
		var err error
		if p.Stagger, err = parseDuration(value); err != nil {
			return err
		}
		m.inform(fmt.Sprintf("Taking a snapshot, each member %s after the one before", p.Stagger))
	}
	return m.startPoll(p)
}

// onMarkers records the member's state for each marker that is new, before it
// takes the posts that come with them.
func (m *Member) onMarkers(markers []*wire.Marker) {
	for _, marker := range markers[:min(len(markers), snapshot.MaxMarkers)] {
		m.markers.See(m.now, marker, m.snapshot)
	}
}

// snapshot dates the member's state by what it has sent and what it has delivered.
func (m *Member) snapshot() *wire.Answer {
	state := m.queue.State()
	return &wire.Answer{Sent: sentCounts(m.roster, state.Past), Delivered: deliveredRuns(m.roster, state)}
}

func deliveredRuns(r *roster.Roster, state ordering.State) []*wire.Runs {
	var runs []*wire.Runs
	for _, stream := range state.Streams {
		runs = append(runs, &wire.Runs{Author: r.At(stream.From).ID(), Direct: stream.Direct, Bounds: wire.Bounds(stream.Delivered)})
	}
	return runs
}

// snapshotEvent words the verdict on the cut that a poll's answers form.
func snapshotEvent(n names, p *poll.Poll) Event {
	var cut []snapshot.Report
	var members, date []string
	for _, q := range append([]*poll.Question{{Member: n.roster.Self(), Answer: p.Own}}, p.Asked...) {
		if q.Answer != nil {
			cut = append(cut, snapshot.Report{Author: q.Member.ID(), Sent: q.Answer.Sent, Delivered: q.Answer.Delivered})
			members, date = append(members, q.Member.Name()), append(date, fmt.Sprintf("%s %d", q.Member.Name(), q.Answer.Sent.GetBroadcasts()))
		}
	}
	verdict := snapshot.Judge(cut)
	event := Event{Kind: EventSnapshot, State: SnapshotConsistent, Awaiting: silent(p), Cut: Matrix{}}
	for i, at := range cut {
		row := Counts{}
		for j, from := range cut {
			if count := at.Broadcasts(from.Author); count > 0 {
				row = append(row, Count{members[j], count})
			}
		}
		event.Cut[members[i]] = row
	}
	var inFlight, orphans string
	event.Missing, inFlight = describeCrossings(n, verdict.InFlight, "to")
	event.Orphans, orphans = describeCrossings(n, verdict.Orphans, "at")
	lines := []string{fmt.Sprintf("The snapshots of %s form a consistent cut, dated [%s]", commas(members), commas(date))}
	if !verdict.Consistent() {
		event.State = SnapshotInconsistent
		lines = []string{
			fmt.Sprintf("The snapshots of %s do not form a consistent cut", commas(members)),
			"Delivered in the cut but sent after it: " + orphans,
		}
	}
	if inFlight != "" {
		lines = append(lines, "In flight: "+inFlight)
	}
	if len(event.Awaiting) > 0 {
		lines = append(lines, "Left out, for want of an answer: "+commas(event.Awaiting))
	}
	event.Message = strings.Join(lines, "\n")
	return event
}

// describeCrossings names the first posts that cross a cut, as refs and in a phrase.
func describeCrossings(n names, crossings []snapshot.Crossing, preposition string) (refs []string, phrase string) {
	var phrases []string
	var count uint64
	for _, crossing := range crossings {
		from, to := n.roster.ByID(crossing.From), n.roster.ByID(crossing.To)
		if from == nil || to == nil {
			continue // a visitor that has left and been forgotten
		}
		count = min(count+crossing.Posts.Len(), wire.MaxCount)
		var gaps []ordering.Gap
		for _, span := range crossing.Posts {
			gaps = append(gaps, ordering.Gap{Stream: ordering.Stream{From: from.Site(), Direct: crossing.Direct}, Span: span})
		}
		for _, ref := range n.refs(gaps, to.Site()) {
			if len(phrases) < maxListed {
				phrases = append(phrases, ref+" "+preposition+" "+to.Name())
			}
			if len(refs) < maxListed && !slices.Contains(refs, ref) {
				refs = append(refs, ref)
			}
		}
	}
	if more := count - uint64(len(phrases)); more > 0 {
		return refs, fmt.Sprintf("%s and %d more", commas(phrases), more)
	}
	return refs, commas(phrases)
}
