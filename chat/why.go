package chat

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// neighbours is how many posts /why names on each side of a delivered one.
const neighbours = 5

func cmdWhy(m *Member, ref string) error {
	if ref == "" {
		waiting := m.queue.Waiting()
		if len(waiting) == 0 {
			return errors.New("no post is waiting: name one, as in /why alice:1")
		}
		ref = m.names.ref(m.waiting.Of(waiting[:1])[0].Post)
	}
	p, err := lookUp(m, ref)
	switch {
	case err != nil:
		id, unparsed := m.names.parseID(ref)
		if unparsed != nil || !isNeeded(m.queue, id) {
			return err
		}
		m.inform(ref + " " + whereabouts(m, id))
	case !m.logs.Has(p):
		m.inform(ref + " " + whereabouts(m, p.ID(selfSite)))
	case m.queue.Find(p.ID(selfSite)) == nil:
		m.inform(explainPlace(m, p))
	default:
		m.inform(explainWait(m, p))
	}
	return nil
}

// isNeeded reports whether a post is in the past of one that is here.
func isNeeded(queue *ordering.Queue, id ordering.ID) bool {
	return isAwaited(queue, id) || among(queue.Undelivered(&ordering.Post{From: selfSite, Stamp: queue.Past()}), id)
}

func isLost(queue *ordering.Queue, id ordering.ID) bool {
	return slices.ContainsFunc(queue.State().Streams, func(s ordering.StreamState) bool { return s.Stream == id.Stream && s.Lost.Contains(id.N) })
}

// whereabouts says why an undelivered post is undelivered.
func whereabouts(m *Member, id ordering.ID) string {
	if m.queue.Seen(id) {
		return "has arrived and is waiting too"
	}
	for f := range m.faults.All {
		switch {
		case f.Post.ID(selfSite) != id:
		case f.Due.IsZero():
			return "is held in flight: /release " + m.names.at(id.From) + " lets it in"
		default:
			return fmt.Sprintf("is delayed in flight for another %s", f.Due.Sub(m.now).Round(100*time.Millisecond))
		}
	}
	switch {
	case isLost(m.queue, id):
		return "is lost: nothing waits for it, and if it turns up it is shown as late"
	case !m.repair.On():
		return "has not arrived, and repair is off: /repair on fetches it"
	case m.faults.DropsAll(m.roster.At(id.From)):
		return "has not arrived, and a fault drops every copy: /clear ends that"
	}
	return "has not arrived; it is fetched as soon as a member present has it, and declared lost if none has for a minute"
}

func describeStamp(n names, p *wire.Post) string {
	var entries []string
	for _, count := range n.counts(p.Broadcasts) {
		entries = append(entries, fmt.Sprintf("%s %d", count.Name, count.N))
	}
	for _, cell := range p.Directs {
		entries = append(entries, fmt.Sprintf("%s>%s %d", n.at(cell.From), n.at(cell.To), cell.Count))
	}
	slices.Sort(entries)
	return fmt.Sprintf("%s, stamped [%s] at Lamport time %d,", n.ref(p), commas(entries), p.Lamport)
}

func explainWait(m *Member, p *wire.Post) string {
	entry, _ := m.waiting.Get(m.queue.Find(p.ID(selfSite)))
	lines := []string{fmt.Sprintf("%s has waited %s in %s mode", describeStamp(m.names, p), m.now.Sub(entry.Arrived).Round(100*time.Millisecond), m.queue.Mode())}
	missing, awaiting := needs(m.queue, m.names, p.Stamped())
	for _, ref := range missing {
		if id, err := m.names.parseID(ref); err == nil {
			ref += ", which " + whereabouts(m, id)
		}
		lines = append(lines, "It needs "+ref)
	}
	if len(awaiting) > 0 {
		lines = append(lines, "It needs word from "+commas(awaiting)+" that nothing earlier is on its way")
	}
	if len(lines) == 1 {
		lines = append(lines, "It stands behind "+m.names.ref(m.waiting.Of(m.queue.Waiting()[:1])[0].Post)+", which sorts earlier")
	}
	return strings.Join(append(lines, "/skip "+m.names.ref(p)+" shows it now"), "\n")
}

// explainPlace says how a delivered post stands to the recent ones.
func explainPlace(m *Member, p *wire.Post) string {
	var before, after, concurrent []string
	for _, other := range m.arrivals.All() {
		list := &concurrent
		switch {
		case other.Author == p.Author && other.Seq == p.Seq:
			continue
		case p.Includes(other.Stamped()):
			list = &before
		case other.Includes(p.Stamped()):
			list = &after
		}
		if ref := m.names.ref(other.Post); !slices.Contains(*list, ref) {
			*list = append(*list, ref)
		}
	}
	lines := []string{describeStamp(m.names, p) + " is delivered"}
	add := func(phrase string, refs []string) {
		if len(refs) > 0 {
			lines = append(lines, phrase+commas(refs))
		}
	}
	add("It comes after ", before[max(len(before)-neighbours, 0):])
	add("It is concurrent with ", concurrent[:min(len(concurrent), maxListed)])
	add("It comes before ", after[:min(len(after), neighbours)])
	add("Still undelivered in its past: ", m.names.refs(m.queue.Undelivered(p.Stamped()), selfSite))
	return strings.Join(lines, "\n")
}
