package trace

import (
	"cmp"
	"slices"

	"github.com/causerie-chat/causerie/clock"
)

// execution has an event for each send, and for each delivery (or arrival) of
// another member's post.
func (r *room) execution(options Options) (*Execution, error) {
	r.readStamps()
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
	x := &Execution{name: r.title, format: Recording, room: r, receipt: receipt}
	events := 0
	for site, m := range r.sites {
		if len(m.unsent) > 0 {
			r.placeUnsent(m)
		}
		x.addSite(m)
		events += x.Len(site)
	}
	messages := make([]Message, 0, events)
	for site, m := range r.sites {
		messages = r.appendMessages(messages, m, x.posts[site])
	}
	if err := x.link(messages); err != nil {
		return nil, inFile(r.title, err)
	}
	return x, nil
}

// addSite keeps the steps of a member that count as events.
func (x *Execution) addSite(m *member) {
	posts := make([]*post, 0, m.steps.length/2)
	for s := range m.steps.all {
		if s.event == eventSend {
			s.post.send = Event{m.site, len(posts) + 1}
		} else if s.event != x.receipt || s.post.author == m {
			continue
		}
		posts = append(posts, s.post)
	}
	x.sites, x.posts = append(x.sites, m.name), append(x.posts, posts)
}

// describe returns the label and the caption of an event of a recording.
func (x *Execution) describe(e Event) (label, caption string) {
	p := x.posts[e.Site][e.N-1]
	said := p.name
	if words := p.words(); words != "" {
		said += " “" + words + "”"
	}
	if p.send == e {
		return eventNames[eventSend] + " " + said, said
	}
	return eventNames[x.receipt] + " " + said, p.name
}

// appendMessages adds those that a member received, those that it must have
// received unrecorded, and those that never reached it.
func (r *room) appendMessages(messages []Message, m *member, events []*post) []Message {
	var past clock.Vector // by stream
	learn := func(p *post) {
		for id := range p.stamp() {
			past.Set(id.Site, max(past.Get(id.Site), id.N))
		}
	}
	var causes []*post
	had := make([]bool, len(r.allPosts))
	for i, p := range events {
		had[p.index] = true
		if here := (Event{m.site, i + 1}); p.send != here {
			messages = append(messages, Message{Name: p.name, Send: p.send, Receive: here, excused: p.excusedAt(m)})
		} else if !m.recorded || m.vouches {
			causes = r.newCauses(causes[:0], p, past)
			for _, cause := range causes {
				// One that a later cause accounts for may never have come here.
				if id := cause.own[0]; id.N > past.Get(id.Site) {
					messages = append(messages, Message{Name: cause.name, Send: cause.send, Receive: here, Inferred: true})
					had[cause.index] = true
					learn(cause)
				}
			}
		}
		learn(p)
	}
	if !m.recorded {
		return messages
	}
	for _, p := range r.allPosts {
		if p.isFor(m) && !had[p.index] {
			messages = append(messages, Message{Name: p.name, Send: p.send, Receive: Event{Site: m.site}})
		}
	}
	return messages
}

// newCauses puts in an empty slice the posts of others that p's stamp names
// beyond a known past, latest first.
func (r *room) newCauses(causes []*post, p *post, past clock.Vector) []*post {
	for id := range p.causes() {
		if id.N <= past.Get(id.Site) {
			continue
		}
		if cause := r.numbered[id]; cause != nil && cause.author != p.author {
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
