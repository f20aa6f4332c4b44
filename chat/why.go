package chat

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/ordering"
)

// neighbours is how many posts /why names on each side of a delivered one.
const neighbours = 5

func (m *Member) cmdWhy(ref string) error {
	if ref == "" {
		waiting := m.queue.Waiting()
		if len(waiting) == 0 {
			return errUsage
		}
		ref = m.ref(m.waiting[waiting[0]].post)
	}
	p, err := m.lookUp(ref)
	switch {
	case err != nil:
		id, unparsed := m.parseRef(ref)
		if unparsed != nil || !m.isNeeded(id) {
			return err
		}
		m.inform(ref + " " + m.whereabouts(id))
	case !p.author.had.Contains(p.Seq):
		m.inform(ref + " " + m.whereabouts(p.ID(selfSite)))
	case p.author.done.Contains(p.Seq):
		m.inform(m.explainPlace(p))
	default:
		m.inform(m.explainWait(p))
	}
	return nil
}

// isNeeded reports whether a post is in the past of one that is here.
func (m *Member) isNeeded(id ordering.ID) bool {
	within := func(gap ordering.Gap) bool { return gap.Stream == id.Stream && gap.First <= id.N && id.N <= gap.Last }
	for stamped := range m.waiting {
		if slices.ContainsFunc(m.queue.Missing(stamped), within) {
			return true
		}
	}
	return slices.ContainsFunc(m.queue.Undelivered(&ordering.Post{From: selfSite, Stamp: m.queue.Past()}), within)
}

// whereabouts says why an undelivered post is undelivered.
func (m *Member) whereabouts(id ordering.ID) string {
	if m.queue.Seen(id) {
		return "has arrived and is waiting too"
	}
	for f := range m.injector.flights {
		switch {
		case f.ID(selfSite) != id:
		case f.due.IsZero():
			return "is held in flight: /release " + f.author.name + " lets it in"
		default:
			return fmt.Sprintf("is delayed in flight for another %s", f.due.Sub(m.now).Round(100*time.Millisecond))
		}
	}
	switch {
	case m.repair.off:
		return "has not arrived, and repair is off: /repair on fetches it"
	case m.injector.dropsAll(m.authors[id.From]):
		return "has not arrived, and a fault drops every copy: /clear ends that"
	}
	return "has not arrived; it is fetched as soon as a member present has it"
}

func (m *Member) stampOf(p *post) string {
	var entries []string
	for _, count := range m.counts(p.Broadcasts) {
		entries = append(entries, fmt.Sprintf("%s %d", count.Name, count.N))
	}
	for _, cell := range p.Directs {
		entries = append(entries, fmt.Sprintf("%s>%s %d", m.authors[cell.From].name, m.authors[cell.To].name, cell.Count))
	}
	slices.Sort(entries)
	return fmt.Sprintf("%s, stamped [%s] at Lamport time %d,", m.ref(p), commas(entries), p.Lamport)
}

func (m *Member) explainWait(p *post) string {
	lines := []string{fmt.Sprintf("%s has waited %s in %s mode", m.stampOf(p), m.now.Sub(p.arrived).Round(100*time.Millisecond), m.queue.Mode())}
	missing, awaiting := m.needs(p)
	for _, ref := range missing {
		if id, err := m.parseRef(ref); err == nil {
			ref += ", which " + m.whereabouts(id)
		}
		lines = append(lines, "It needs "+ref)
	}
	if len(awaiting) > 0 {
		lines = append(lines, "It needs word from "+commas(awaiting)+" that nothing earlier is on its way")
	}
	if len(lines) == 1 {
		lines = append(lines, "It stands behind "+m.ref(m.waiting[m.queue.Waiting()[0]].post)+", which sorts earlier")
	}
	return strings.Join(append(lines, "/skip "+m.ref(p)+" shows it now"), "\n")
}

// explainPlace says how a delivered post stands to the recent ones.
func (m *Member) explainPlace(p *post) string {
	var before, after, concurrent []string
	for _, other := range m.window.arrivals {
		list := &concurrent
		switch {
		case other.author == p.author && other.Seq == p.Seq:
			continue
		case p.Includes(other.stamped()):
			list = &before
		case other.Includes(p.stamped()):
			list = &after
		}
		if ref := m.ref(other.post); !slices.Contains(*list, ref) {
			*list = append(*list, ref)
		}
	}
	lines := []string{m.stampOf(p) + " is delivered"}
	add := func(phrase string, refs []string) {
		if len(refs) > 0 {
			lines = append(lines, phrase+commas(refs))
		}
	}
	add("It comes after ", before[max(len(before)-neighbours, 0):])
	add("It is concurrent with ", concurrent[:min(len(concurrent), maxListed)])
	add("It comes before ", after[:min(len(after), neighbours)])
	add("Still undelivered in its past: ", m.refs(m.queue.Undelivered(p.stamped()), m.self()))
	return strings.Join(lines, "\n")
}
