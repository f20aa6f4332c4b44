package chat

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

func (m *Member) cmdSnapshot(argument string) error {
	q := &query{own: m.snapshot()}
	if option, value := cutWord(argument); option != "" {
		if !strings.EqualFold(option, "stagger") || value == "" {
			return errUsage
		}
		var err error
		if q.stagger, err = parseDuration(value); err != nil {
			return err
		}
		m.inform(fmt.Sprintf("Taking a snapshot, each member %s after the one before", q.stagger))
	}
	return m.ask(q)
}

// snapshot dates the member's state by what it has sent and what it has delivered.
func (m *Member) snapshot() *wire.Answer {
	answer := &wire.Answer{Sent: m.sent()}
	for _, stream := range m.queue.State().Streams {
		answer.Delivered = append(answer.Delivered, m.deliveredRuns(stream))
	}
	return answer
}

func (m *Member) deliveredRuns(stream ordering.StreamState) *wire.Runs {
	return &wire.Runs{Author: m.authors[stream.From].id, Direct: stream.Direct, Bounds: wire.Bounds(stream.Delivered)}
}

// finishSnapshot judges the cut that the members' snapshots form. A post sent
// inside the cut and delivered outside it is in flight, which is harmless. One
// delivered inside and sent outside is an orphan: an effect without its cause.
func (m *Member) finishSnapshot(q *query) {
	cut := []*question{{author: m.self(), answer: q.own}}
	for _, asked := range q.asked {
		if asked.answer != nil {
			cut = append(cut, asked)
		}
	}
	var members, date []string
	var inFlight, orphans findings
	for _, at := range cut {
		members = append(members, at.author.name)
		date = append(date, fmt.Sprintf("%s %d", at.author.name, at.answer.Sent.GetBroadcasts()))
		for _, from := range cut {
			if from == at {
				continue
			}
			for _, direct := range []bool{false, true} {
				sent, delivered := channel(from, at, direct)
				stream := ordering.Stream{From: from.author.site, Direct: direct}
				inFlight.add(m, stream, sent.Without(delivered), at.author, "to")
				orphans.add(m, stream, delivered.Without(sent), at.author, "at")
			}
		}
	}
	event := Event{Kind: EventSnapshot, State: SnapshotConsistent, Missing: inFlight.refs, Orphans: orphans.refs, Awaiting: q.silent()}
	lines := []string{fmt.Sprintf("The snapshots of %s form a consistent cut, dated [%s]", commas(members), commas(date))}
	if orphans.count > 0 {
		event.State = SnapshotInconsistent
		lines = []string{
			fmt.Sprintf("The snapshots of %s do not form a consistent cut", commas(members)),
			"Delivered in the cut but sent after it: " + orphans.String(),
		}
	}
	if inFlight.count > 0 {
		lines = append(lines, "In flight: "+inFlight.String())
	}
	if len(event.Awaiting) > 0 {
		lines = append(lines, "Left out, for want of an answer: "+commas(event.Awaiting))
	}
	event.Message = strings.Join(lines, "\n")
	m.emit(event)
}

// channel returns what one snapshot says was sent on a stream, and what another
// says was delivered from it.
func channel(from, at *question, direct bool) (sent, delivered clock.Spans) {
	if direct {
		sent.Add(1, directsTo(from.answer.Sent, at.author))
	} else {
		sent.Add(1, min(from.answer.Sent.GetBroadcasts(), wire.MaxCount))
	}
	for _, runs := range at.answer.Delivered {
		if runs.Author == from.author.id && runs.Direct == direct {
			return sent, wire.Spans(runs.Bounds)
		}
	}
	return sent, nil
}

// findings lists the first posts that cross a cut in one direction.
type findings struct {
	refs, phrases []string
	count         uint64
}

func (f *findings) add(m *Member, stream ordering.Stream, spans clock.Spans, member *author, preposition string) {
	f.count = min(f.count+spans.Len(), wire.MaxCount)
	var gaps []ordering.Gap
	for _, span := range spans {
		gaps = append(gaps, ordering.Gap{Stream: stream, Span: span})
	}
	for _, ref := range m.refs(gaps, member) {
		if len(f.phrases) < maxListed {
			f.phrases = append(f.phrases, ref+" "+preposition+" "+member.name)
		}
		if len(f.refs) < maxListed && !slices.Contains(f.refs, ref) {
			f.refs = append(f.refs, ref)
		}
	}
}

func (f *findings) String() string {
	if more := f.count - uint64(len(f.phrases)); more > 0 {
		return fmt.Sprintf("%s and %d more", commas(f.phrases), more)
	}
	return commas(f.phrases)
}
