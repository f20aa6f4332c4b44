package trace

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Event is the Nth event of a site, counting from 1. In a cut, N may be 0:
// before the site's first event.
type Event struct {
	Site, N int
}

// Nowhere is the receiving site of a message whose destination is not known.
const Nowhere = -1

// Message joins a send to one receive, so a broadcast is several messages. If
// it was never received, Receive.N is 0.
type Message struct {
	// Name is empty in a log, which shows messages only through its clocks.
	Name          string
	Send, Receive Event
	// Inferred marks a message whose receipt was not recorded, and is known
	// only from the stamp of something that the receiver sent.
	Inferred bool

	// excused marks a delivery that its member vouched for: what seems never
	// to have come before it did so outside the recording.
	excused bool
}

// Format is the kind of text from which an execution was read.
type Format uint8

// The formats that Read tells apart.
const (
	Recording Format = iota
	Log
	Chronogram
)

// Execution is one run of a system. It never changes once read, and callers
// must not write to the slices that it returns.
type Execution struct {
	name   string
	format Format
	sites  []string
	labels [][]string
	// logged holds the own entries of the events of a log's host, by site, if
	// they skip numbers.
	logged map[int][]uint32

	// A recording has these in place of labels.
	room    *room
	posts   [][]*post
	receipt eventKind

	first []int // the index of each site's first event, then the total
	// Received messages come first, by receiving event. The two tables of
	// offsets are indexed by event.
	messages      []Message
	inbox, outbox []int32
	outgoing      []int32 // indexes into messages, by sending event
	causalOrder   []Event
}

// Name returns the room, the title in a log, or else the name of the file.
func (x *Execution) Name() string { return printable(x.name) }

// Format returns the kind of text from which the execution was read.
func (x *Execution) Format() Format { return x.format }

// Sites returns the names of the sites, in the order of their first appearance.
func (x *Execution) Sites() []string { return x.sites }

// Len returns the number of events at a site.
func (x *Execution) Len(site int) int {
	if x.room != nil {
		return len(x.posts[site])
	}
	return len(x.labels[site])
}

// Events returns every event, in order of Lamport time and then site. Causes
// therefore come before their effects.
func (x *Execution) Events() []Event { return x.causalOrder }

// Messages returns every message, received or not.
func (x *Execution) Messages() []Message { return x.messages }

// Received returns the messages that an event receives.
func (x *Execution) Received(e Event) []Message {
	i := x.index(e)
	return x.messages[x.inbox[i]:x.inbox[i+1]]
}

// Label returns what the trace says about an event.
func (x *Execution) Label(e Event) string { return printable(x.label(e)) }

func (x *Execution) label(e Event) string {
	if x.room == nil {
		return x.labels[e.Site][e.N-1]
	}
	label, _ := x.describe(e)
	return label
}

// Caption returns the part of an event's label that matters most in a drawing.
func (x *Execution) Caption(e Event) string {
	if x.room == nil {
		return x.Label(e)
	}
	_, caption := x.describe(e)
	return printable(caption)
}

// EventName returns the name of an event, such as "P1.3".
func (x *Execution) EventName(e Event) string {
	return x.sites[e.Site] + "." + strconv.Itoa(e.N)
}

// MessageName returns a message's name or, if it has none, its two ends.
func (x *Execution) MessageName(m Message) string {
	if m.Name != "" {
		return m.Name
	}
	return x.EventName(m.Send) + "→" + x.EventName(m.Receive)
}

// Logged returns the number that an event has in its own clock. It is more than
// N if a log lacks some earlier events of the site.
func (x *Execution) Logged(e Event) int {
	if own := x.logged[e.Site]; own != nil && e.N > 0 {
		return int(own[e.N-1])
	}
	return e.N
}

// findNumbered reads SITE.N, the Nth event, and SITE@N, the one logged as N.
func (x *Execution) findNumbered(name string) (e Event, numbered bool, err error) {
	sign := strings.LastIndexAny(name, ".@")
	if sign < 0 {
		return Event{}, false, nil
	}
	site := slices.Index(x.sites, name[:sign])
	n, err := strconv.Atoi(name[sign+1:])
	switch own := x.logged[site]; {
	case err != nil || site < 0:
		return Event{}, false, nil
	case name[sign] == '@' && own != nil && n != 0:
		if i := slices.IndexFunc(own, func(logged uint32) bool { return int(logged) == n }); i >= 0 {
			return Event{site, i + 1}, true, nil
		}
		return Event{}, true, fmt.Errorf("there is no event %s: the log lacks the one that %s counted as %d", name, x.sites[site], n)
	case n < 0 || n > x.Len(site):
		hint := ""
		if own != nil {
			hint = fmt.Sprintf(" in the log; %s@%d names one by its logged counter", x.sites[site], own[len(own)-1])
		}
		return Event{}, true, fmt.Errorf("there is no event %s: %s has %s%s", name, x.sites[site], count(x.Len(site), "event"), hint)
	}
	return Event{site, n}, true, nil
}

// Find returns the event that a user means by SITE.N, by SITE@N for the one that
// was logged as N, by a label that only one event has, or by the name of a
// message, which stands for its send. N may be 0. In a chronogram, either part of
// a label such as "e1!m" will do.
func (x *Execution) Find(name string) (Event, error) {
	if e, numbered, err := x.findNumbered(name); numbered {
		return e, err
	}
	var labelled []string
	var found Event
	gather := func(matches func(label string) bool) {
		for _, e := range x.causalOrder {
			if matches(x.label(e)) {
				found, labelled = e, append(labelled, x.EventName(e))
			}
		}
	}
	gather(func(label string) bool { return label == name })
	if labelled == nil && x.format == Chronogram && name != "" {
		gather(func(label string) bool { return ownLabel(label) == name || label[len(ownLabel(label)):] == name })
	}
	if len(labelled) == 1 {
		return found, nil
	}
	if len(labelled) > 1 {
		return Event{}, fmt.Errorf("%q could be %s", name, list(labelled))
	}
	if i := slices.IndexFunc(x.messages, func(m Message) bool { return m.Name == name }); i >= 0 && name != "" {
		return x.messages[i].Send, nil
	}
	return Event{}, fmt.Errorf("there is no event %q: write SITE.N, where the sites are %s", name, list(x.sites))
}

func (x *Execution) index(e Event) int { return x.first[e.Site] + e.N - 1 }

func (x *Execution) size() int { return x.first[len(x.sites)] }

// sent returns the indexes of the messages that an event sends.
func (x *Execution) sent(e Event) []int32 {
	i := x.index(e)
	return x.outgoing[x.outbox[i]:x.outbox[i+1]]
}
