package diagram

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock/trace"
)

// What a drawing says beside each event, and how it explains that.

// effect says what an arrival does under a protocol, unless it is just delivered.
func (l *layout) effect(e trace.Event) string {
	switch a := l.arrivals[e]; {
	case a != nil && a.WaitedFor != nil:
		return "waits for " + names(a.WaitedFor)
	case a != nil && len(a.Delivers) > 1:
		return "frees " + names(a.Delivers[1:])
	}
	return ""
}

func names(messages []trace.Message) string {
	var all []string
	for _, m := range messages[:min(len(messages), mostOvertaken)] {
		all = append(all, m.Name)
	}
	if len(messages) > mostOvertaken {
		all = append(all, "…")
	}
	return strings.Join(all, ", ")
}

// readings returns the stamp and the date of an event, as far as they are asked
// for. If both are, each says which it is.
func (l *layout) readings(e trace.Event) (readings []string) {
	stampLabel, clockLabel := "", ""
	if l.dates != nil && (l.options.Stamps || l.options.Play != nil) {
		stampLabel, clockLabel = "stamp ", "clock "
	}
	if a := l.arrivals[e]; a != nil {
		readings = append(readings, "has "+a.After.String())
	}
	if stamp := l.stamp(e); stamp != "" {
		readings = append(readings, stampLabel+stamp)
	}
	if l.dates != nil {
		readings = append(readings, clockLabel+l.dates[e.Site][e.N-1].String())
	}
	return readings
}

// lines returns what goes under an event's caption, with a line for each row of
// a matrix.
func (l *layout) lines(e trace.Event) (lines []string) {
	if effect := l.effect(e); effect != "" {
		lines = append(lines, effect)
	}
	for _, reading := range l.readings(e) {
		if label, rows, isMatrix := strings.Cut(reading, "[["); isMatrix {
			reading = "[" + strings.ReplaceAll(rows[:len(rows)-1], "] [", "]\n[")
			if label != "" {
				lines = append(lines, strings.TrimSpace(label))
			}
		}
		lines = append(lines, strings.Split(reading, "\n")...)
	}
	return lines
}

func (l *layout) stamp(e trace.Event) string {
	if l.options.Play != nil {
		return l.protocolStamp(e)
	}
	stamp, found := l.Stamp(e)
	if !found || !l.options.Stamps {
		return ""
	}
	var entries []uint64
	for _, site := range l.stampSites {
		entries = append(entries, stamp.Broadcasts[site])
	}
	text := fmt.Sprint(entries)
	for _, cell := range stamp.Directs {
		if slices.Contains(l.stampSites, cell.From) && slices.Contains(l.stampSites, cell.To) {
			text += fmt.Sprintf(" %s>%s:%d", l.Sites()[cell.From], l.Sites()[cell.To], cell.Count)
		}
	}
	return text
}

func (l *layout) protocolStamp(e trace.Event) string {
	var stamps []string
	for _, m := range l.sent[e] {
		stamp, stamped := l.options.Play.Stamps[m]
		if m.Receive.Site == trace.Nowhere { // a broadcast is stamped all the same
			m.Receive.Site = (e.Site + 1) % len(l.Sites())
			stamp, stamped = l.options.Play.Stamps[m]
		}
		switch {
		case !stamped:
		case l.options.Play.Protocol != trace.FIFOProtocol:
			return stamp.String()
		default:
			stamps = append(stamps, fmt.Sprintf("%v to %s", stamp, l.Sites()[m.Receive.Site]))
		}
	}
	return strings.Join(stamps, ", ")
}

// notes returns the sentences that go under a drawing.
func (l *layout) notes() (notes []string) {
	if play := l.options.Play; play != nil {
		notes = append(notes, fmt.Sprintf("The %s protocol. A send shows its stamp, and an arrival the counters that the site then has.", play.Protocol))
	} else if l.options.Stamps {
		notes = append(notes, "A stamp is the post's own, as on the chat screen. It counts the posts of "+l.stampOrder()+".")
	}
	if l.dates != nil && l.Format() == trace.Recording {
		notes = append(notes, fmt.Sprintf("The %s clock counts events, sends and receives alike, so it differs from a post's stamp.", l.options.Clock))
	}
	if l.options.Only == nil {
		return notes
	}
	note := fmt.Sprintf("Shown: %d of %d events, at %d of %d sites.", len(l.events), len(l.Events()), len(l.sites), len(l.Sites()))
	if v := l.options.Only.violation; v != nil && v.More {
		note += fmt.Sprintf(" %s overtook others too.", v.Message.Name)
	}
	return append(notes, note)
}

func (l *layout) stampOrder() string {
	const mostNamed = 8
	if len(l.stampSites) > mostNamed {
		return "each member, in the order of their names"
	}
	var all []string
	for _, site := range l.stampSites {
		all = append(all, l.Sites()[site])
	}
	return strings.Join(all, ", ")
}

// sortedByName puts sites in the order of a stamp's entries on the chat screen.
func sortedByName(x *trace.Execution, sites []int) []int {
	return slices.SortedFunc(slices.Values(sites), func(a, b int) int { return strings.Compare(x.Sites()[a], x.Sites()[b]) })
}
