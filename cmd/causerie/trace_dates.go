package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/worked"
)

// dateListing is what "trace clocks" is to print.
type dateListing struct {
	*trace.Execution
	clock      trace.Clock
	events     []trace.Event
	conclusion string
}

// datedEvent is a line of "trace clocks".
type datedEvent struct {
	Name       string           `json:"name"`
	Clock      trace.Date       `json:"clock"`
	Rebuilt    trace.Date       `json:"rebuilt,omitempty"`
	Label      string           `json:"label"`
	LastSent   trace.Date       `json:"last_sent,omitempty"`
	LastUpdate trace.Date       `json:"last_update,omitempty"`
	Sends      []carriedMessage `json:"sends,omitempty"`
}

type carriedMessage struct {
	Message string     `json:"message"`
	To      string     `json:"to,omitempty"`
	Carries trace.Date `json:"carries"`
}

func (c traceCall) keepHistory(l *dateListing, name string) error {
	found, err := c.findEvents(l.Execution, []string{name})
	if err != nil {
		return err
	}
	if found[0].N == 0 {
		return errEventZero
	}
	before, messages := worked.History(l.Execution, found[0])
	l.events = slices.Concat(before, found)
	l.conclusion = fmt.Sprintf("events before %s: %d\nmessages sent before it: %s", l.EventName(found[0]), len(before),
		cmp.Or(strings.Join(worked.Names(l.Execution, messages), ", "), "none"))
	return nil
}

// dater returns a function that fills in the line of an event.
func (l dateListing) dater() (func(trace.Event) datedEvent, error) {
	carried, err := l.Carried(l.clock)
	if err != nil {
		return nil, err
	}
	sends := map[trace.Event][]carriedMessage{}
	for i, m := range traceMessages(l.Execution, l.Messages()...) {
		send := l.Messages()[i].Send
		sends[send] = append(sends[send], carriedMessage{m.Message, m.To, carried[i]})
	}
	var rebuilt, lastSent, lastUpdate [][]trace.Date
	dates, err := l.Dates(l.clock)
	if err == nil && l.clock == trace.Dependency {
		rebuilt, err = l.Rebuilt()
	} else if err == nil && l.clock == trace.Differential {
		lastSent, lastUpdate, err = l.DifferentialState()
	}
	return func(e trace.Event) datedEvent {
		in := func(table [][]trace.Date) trace.Date {
			if table == nil {
				return nil
			}
			return table[e.Site][e.N-1]
		}
		return datedEvent{l.EventName(e), in(dates), in(rebuilt), l.Label(e), in(lastSent), in(lastUpdate), sends[e]}
	}, err
}

func (c traceCall) printDates(l dateListing, asJSON bool) error {
	date, err := l.dater()
	if err != nil {
		return err
	}
	if asJSON {
		for _, e := range l.events {
			c.printJSON(date(e))
		}
		return nil
	}
	if l.Format() == trace.Recording {
		fmt.Fprintln(c.out, "these dates count events, sends and receives alike; trace draw shows the posts' own stamps")
	}
	if l.clock != trace.Lamport && l.clock != trace.History {
		fmt.Fprintf(c.out, "entries are in the order %s\n", strings.Join(l.Sites(), " "))
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	var carried []string
	for _, e := range l.events {
		line := date(e)
		shown := line.Clock.String()
		if line.Rebuilt != nil {
			shown += "\trebuilt " + line.Rebuilt.String()
		} else if line.LastSent != nil {
			shown += fmt.Sprintf("\tLastSent %v\tLastUpdate %v", line.LastSent, line.LastUpdate)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", line.Name, shown, line.Label)
		carried = append(carried, line.carriedLines()...)
	}
	for _, paragraph := range []string{strings.Join(carried, "\n"), l.conclusion} {
		if paragraph != "" {
			fmt.Fprintf(table, "\n%s\n", paragraph)
		}
	}
	return table.Flush()
}

// carriedLines gives the copies of a broadcast one line if they carry the same.
func (e datedEvent) carriedLines() (lines []string) {
	last := ""
	for _, m := range e.Sends {
		start := fmt.Sprintf("%s carries %v", m.Message, m.Carries)
		switch {
		case m.Carries == nil:
			lines = append(lines, m.Message+" has no known destination, on which its pairs depend")
		case m.To == "":
			lines = append(lines, start)
		case start == last:
			lines[len(lines)-1] += ", " + m.To
		default:
			lines = append(lines, start+" to "+m.To)
		}
		last = start
	}
	return lines
}
