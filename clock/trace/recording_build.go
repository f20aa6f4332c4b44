package trace

import (
	"cmp"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// execution has an event for each send, and for each delivery (or arrival) of
// another member's post.
func (r *room) execution(options Options) (*Execution, error) {
	if err := r.readStamps(); err != nil {
		return nil, err
	}
	if err := r.nameSites(); err != nil {
		return nil, err
	}
	r.warnOfGaps(options)
	for _, p := range r.allPosts {
		p.name = printable(p.ref())
	}
	receipt := eventDeliver
	if options.Arrival {
		receipt = eventReceive
	}
	x := &Execution{name: r.title, format: Recording, room: r}
	events := make([][]step, len(r.sites))
	for site, m := range r.sites {
		if len(m.unsent) > 0 {
			r.placeUnsent(m)
		}
		events[site] = x.addSite(m, receipt)
	}
	var messages []Message
	for site, m := range r.sites {
		messages = r.appendMessages(messages, m, events[site])
	}
	if err := x.link(messages); err != nil {
		return nil, inFile(r.title, err)
	}
	return x, nil
}

// addSite returns the steps of a member that count as events.
func (x *Execution) addSite(m *member, receipt string) (events []step) {
	var labels, captions []string
	for _, s := range m.steps {
		if s.event != eventSend && (s.event != receipt || s.post.author == m) {
			continue
		}
		label, caption := s.event+" "+s.post.name, s.post.name
		if words := s.post.words(); words != "" {
			if label += " “" + words + "”"; s.event == eventSend {
				caption += " “" + words + "”"
			}
		}
		events, labels, captions = append(events, s), append(labels, label), append(captions, caption)
		if s.event == eventSend {
			s.post.send = Event{m.site, len(events)}
		}
	}
	x.sites, x.labels, x.captions = append(x.sites, m.name), append(x.labels, labels), append(x.captions, captions)
	return events
}

// appendMessages adds those that a member received, those that it must have
// received unrecorded, and those that never reached it.
func (r *room) appendMessages(messages []Message, m *member, events []step) []Message {
	var past clock.Vector // by stream
	learn := func(p *post) {
		for _, id := range p.stamp {
			past.Set(id.Site, max(past.Get(id.Site), id.N))
		}
	}
	had := make(map[*post]bool, len(events))
	for i, s := range events {
		had[s.post] = true
		here := Event{m.site, i + 1}
		if s.event != eventSend {
			messages = append(messages, Message{Name: s.post.name, Send: s.post.send, Receive: here, excused: s.post.excusedAt(m)})
		} else if !m.recorded || m.vouches {
			for _, cause := range r.newCauses(s.post, past) {
				// One that a later cause accounts for may never have come here.
				if id := cause.own[0]; id.N > past.Get(id.Site) {
					messages = append(messages, Message{Name: cause.name, Send: cause.send, Receive: here, Inferred: true})
					had[cause] = true
					learn(cause)
				}
			}
		}
		learn(s.post)
	}
	if !m.recorded {
		return messages
	}
	for _, p := range r.allPosts {
		if p.isFor(m) && !had[p] {
			messages = append(messages, Message{Name: p.name, Send: p.send, Receive: Event{Site: m.site}})
		}
	}
	return messages
}

// newCauses returns the posts of others that p's stamp names beyond a known
// past, latest first.
func (r *room) newCauses(p *post, past clock.Vector) (causes []*post) {
	for _, id := range p.causes() {
		if cause := r.numbered[id]; id.N > past.Get(id.Site) && cause != nil && cause.author != p.author {
			causes = append(causes, cause)
		}
	}
	slices.SortStableFunc(causes, func(a, b *post) int { return cmp.Compare(b.Lamport, a.Lamport) })
	return causes
}

func (r *room) warnOfGaps(options Options) {
	for _, m := range r.sites {
		switch {
		case !m.recorded:
			options.warnf("%s: the file of %s is missing; inferred %s from the stamps that others saw", r.title, m.name, count(len(m.unsent), "send"))
		case len(m.unsent) > 0:
			options.warnf("%s: the file of %s lacks %s, now inferred from the stamps that others saw", r.title, m.name, count(len(m.unsent), "send"))
		}
	}
	var silent []string
	for _, m := range r.recorded {
		for name := range m.names {
			if other := r.resolve(m, name, r.time); !other.recorded && len(other.unsent) == 0 {
				silent = append(silent, other.name)
			}
		}
	}
	if slices.Sort(silent); silent != nil {
		options.warnf("%s: left out %s, whose file is missing and who posted nothing that the others saw", r.title, list(slices.Compact(silent)))
	}
}
