package trace

import (
	"cmp"
	"slices"
)

// inference finds the messages behind one host's clocks. Where a clock has
// risen for other hosts, the events that it now names are candidates for
// having sent something. One that another candidate already knew of is no
// sender: news of it came second-hand.
type inference struct {
	*logRun
	messages paged[[2]Event] // send and receive
	// The three are indexed by host. explained is what the previous event and
	// the senders found so far account for.
	current, explained, highest []uint32
	candidates                  []Event
}

func (r *logRun) inferMessages(options Options) ([]Message, error) {
	hosts := len(r.hosts)
	in := inference{logRun: r, current: make([]uint32, hosts), explained: make([]uint32, hosts), highest: make([]uint32, hosts)}
	for _, host := range r.sites {
		clear(in.current)
		clear(in.explained)
		for n := 1; n <= host.Len(); n++ {
			if err := in.explain(Event{host.site, n}); err != nil {
				return nil, err
			}
		}
	}
	var absent []string
	for id, host := range r.hosts {
		if in.highest[id] > host.highest() {
			absent = append(absent, host.name)
		}
	}
	if absent != nil {
		options.warnf("%s: clocks count events of %s that the log does not have; is a file missing or cut short?", r.name, list(absent))
	}
	messages := make([]Message, in.messages.length)
	for i := range messages {
		ends := in.messages.at(i)
		messages[i] = Message{Send: ends[0], Receive: ends[1]}
	}
	return messages, nil
}

func (in *inference) event(e Event) *logEvent {
	return in.sites[e.Site].events.at(e.N - 1)
}

func (in *inference) explain(e Event) error {
	if err := in.advance(e); err != nil {
		return err
	}
	host, event := in.sites[e.Site], in.event(e)
	in.candidates = in.candidates[:0]
	for _, entry := range event.clock {
		if other := in.hosts[entry.host]; entry.n > in.explained[entry.host] && other != host {
			if n := other.logged(entry.n); n > 0 {
				in.candidates = append(in.candidates, Event{other.site, n})
			}
		}
	}
	slices.SortFunc(in.candidates, func(a, b Event) int { return cmp.Compare(in.event(b).weight, in.event(a).weight) })
	for _, send := range in.candidates {
		if in.event(send).own > in.explained[in.sites[send.Site].id] {
			if err := in.receive(send, e); err != nil {
				return err
			}
		}
	}
	for _, entry := range event.clock {
		in.explained[entry.host] = entry.n
		in.highest[entry.host] = max(in.highest[entry.host], entry.n)
	}
	return nil
}

// advance loads an event's clock, and checks it against the one before.
func (in *inference) advance(e Event) error {
	var previous []logEntry
	if e.N > 1 {
		previous = in.event(Event{e.Site, e.N - 1}).clock
	}
	for _, entry := range previous {
		in.current[entry.host] = 0
	}
	for _, entry := range in.event(e).clock {
		if in.current[entry.host] != 0 {
			return in.impossible(e, "its clock has two entries for %s", in.hosts[entry.host].name)
		}
		in.current[entry.host] = entry.n
	}
	for _, entry := range previous {
		if now := in.current[entry.host]; now < entry.n {
			return in.impossible(e, "its clock goes back, from %d to %d for %s", entry.n, now, in.hosts[entry.host].name)
		}
	}
	return nil
}

// receive adds a message, once the sender's clock is seen to fit inside the
// receiver's.
func (in *inference) receive(send, e Event) error {
	host, sender := in.sites[e.Site], in.event(send)
	for _, entry := range sender.clock {
		if int(entry.host) == host.id && entry.n >= in.event(e).own {
			return in.impossible(e, "the clocks are cyclic, for it follows %s.%d (%v), which follows it",
				in.sites[send.Site].name, sender.own, in.place(*sender))
		}
	}
	for _, entry := range sender.clock {
		if entry.n > in.current[entry.host] {
			return in.impossible(e, "it follows %s.%d (%v), so its clock goes back from %d to %d for %s",
				in.sites[send.Site].name, sender.own, in.place(*sender), entry.n, in.current[entry.host], in.hosts[entry.host].name)
		}
		in.explained[entry.host] = max(in.explained[entry.host], entry.n)
	}
	in.messages.add([2]Event{send, e})
	return nil
}

func (in *inference) impossible(e Event, reason string, args ...any) error {
	event := in.event(e)
	return in.place(*event).errorf("event %s.%d is impossible: "+reason, append([]any{in.sites[e.Site].name, event.own}, args...)...)
}
