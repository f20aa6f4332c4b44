package trace

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/ordering"
)

const (
	// maxMatrixSites keeps the matrix within what an ordering.Queue holds.
	maxMatrixSites = 64
	// maxPlayed bounds the stamps and lists of one Play. Reversing n messages
	// makes n²/2 waits.
	maxPlayed = 5_000_000
)

// Protocol names a rule that says when a message that has arrived is delivered.
type Protocol string

// The protocols. Package ordering describes each.
const (
	FIFOProtocol      Protocol = "fifo"
	BroadcastProtocol Protocol = "broadcast" // Birman, Schiper and Stephenson
	MatrixProtocol    Protocol = "matrix"    // Raynal, Schiper and Toueg
)

// Protocols returns every Protocol.
func Protocols() []Protocol { return []Protocol{FIFOProtocol, BroadcastProtocol, MatrixProtocol} }

// Play is what a protocol makes of a chronogram.
type Play struct {
	Protocol Protocol
	// Stamps holds what each message carries to each site that it is for: its
	// number on the channel, a vector or a matrix. It counts the message itself.
	Stamps map[Message]Date
	// Arrivals are in order of site, and then of time.
	Arrivals []Arrival
}

// Arrival is a message reaching a site.
type Arrival struct {
	Message Message
	// Before and After are the site's counters on either side of the arrival.
	// In a vector, entry k counts the messages delivered from site k. In a
	// matrix, the site's own column does.
	Before, After Date
	// Failed lists the comparisons that keep it waiting, and WaitedFor the
	// messages that must be delivered first.
	Failed    []Comparison
	WaitedFor []Message
	// DeliveredAt is the arrival upon which it is delivered. Its N is 0 if none.
	DeliveredAt Event
	// Delivers lists what is delivered upon this arrival, in order.
	Delivers []Message
}

// Comparison sets what a stamp counts from one site against what the receiver
// has delivered from it.
type Comparison struct {
	From             int
	Stamp, Delivered uint64
}

// Deliver takes each receive of a chronogram as an arrival, and gives every
// site the ordering.Queue that a chat member has. A message is addressed to the
// sites that receive it, and under BroadcastProtocol to all others.
func (x *Execution) Deliver(protocol Protocol) (*Play, error) {
	switch {
	case !slices.Contains(Protocols(), protocol):
		return nil, fmt.Errorf("there is no protocol %q: the protocols are %s", protocol, strings.Trim(fmt.Sprint(Protocols()), "[]"))
	case x.format != Chronogram:
		return nil, errors.New(`a protocol is played on a chronogram, such as "P1: !m1 ?m2"; to try another mode on a recording, use trace replay`)
	case protocol == MatrixProtocol && len(x.sites) > maxMatrixSites:
		return nil, fmt.Errorf("the matrix protocol takes up to %d sites, and this has %d", maxMatrixSites, len(x.sites))
	}
	p := newPlayer(x, protocol)
	for _, e := range x.causalOrder {
		for _, m := range x.Received(e) {
			p.arrive(m)
		}
		if err := p.send(e); err != nil {
			return nil, err
		}
		if p.size > maxPlayed {
			return nil, fmt.Errorf("the stamps and waits up to %s are already more than 5 million numbers, which is the limit", x.EventName(e))
		}
	}
	slices.SortStableFunc(p.Arrivals, func(a, b Arrival) int { return a.Message.Receive.Site - b.Message.Receive.Site })
	return &p.Play, nil
}

// player is a Play in progress.
type player struct {
	Play
	x      *Execution
	queues []*ordering.Queue
	posts  map[Event]*ordering.Post
	// A site's queue knows a message by an ID.
	messages map[idAtSite]Message
	arrivals map[Message]int
	size     int
}

type idAtSite struct {
	id   ordering.ID
	site int
}

func newPlayer(x *Execution, protocol Protocol) *player {
	p := &player{
		Play: Play{Protocol: protocol, Stamps: map[Message]Date{}}, x: x,
		posts: map[Event]*ordering.Post{}, messages: map[idAtSite]Message{}, arrivals: map[Message]int{},
	}
	mode := ordering.Causal
	if protocol == FIFOProtocol {
		mode = ordering.FIFO
	}
	for site := range x.sites {
		p.queues = append(p.queues, ordering.New(ordering.Config{Self: site, Mode: mode}))
	}
	return p
}

func (p *player) send(e Event) error {
	copies := p.addressed(e)
	if len(copies) == 0 {
		return nil
	}
	var to []int // stays empty for a broadcast
	for _, m := range copies {
		if p.Protocol == BroadcastProtocol {
			break
		}
		if m.Receive.Site == e.Site {
			return fmt.Errorf("%s sends %s to itself, but the %s protocol has channels only between two sites", p.x.sites[e.Site], m.Name, p.Protocol)
		}
		to = append(to, m.Receive.Site)
	}
	post, _ := p.queues[e.Site].Send(to...)
	p.posts[e] = post
	stamp := p.date(post.Stamp)
	for _, m := range copies {
		if p.Protocol == FIFOProtocol {
			stamp = scalarDate(post.ID(m.Receive.Site).N)
		}
		p.Stamps[m], p.messages[idAtSite{post.ID(m.Receive.Site), m.Receive.Site}] = stamp, m
	}
	p.size += len(copies)
	return nil
}

// addressed returns a copy of an event's message for each site that it is for.
func (p *player) addressed(e Event) (copies []Message) {
	sent := p.x.sent(e)
	reached := map[int]bool{e.Site: true}
	for _, i := range sent {
		if m := p.x.messages[i]; m.Receive.Site != Nowhere {
			copies, reached[m.Receive.Site] = append(copies, m), true
		}
	}
	if p.Protocol == BroadcastProtocol && len(sent) > 0 {
		for site := range p.x.sites {
			if !reached[site] {
				copies = append(copies, Message{Name: p.x.messages[sent[0]].Name, Send: e, Receive: Event{Site: site}})
			}
		}
	}
	return copies
}

func (p *player) arrive(m Message) {
	site, post := m.Receive.Site, p.posts[m.Send]
	queue := p.queues[site]
	p.arrivals[m] = len(p.Arrivals)
	p.Arrivals = append(p.Arrivals, Arrival{Message: m, Before: p.counters(site)})
	a := &p.Arrivals[len(p.Arrivals)-1]
	if m.Send.Site == site {
		// A site delivers its own broadcast as it sends it.
		a.After, a.DeliveredAt, a.Delivers = a.Before, m.Receive, []Message{m}
		return
	}
	p.explainWait(a, queue, post)
	for _, delivery := range queue.Receive(post) {
		freed := p.messages[idAtSite{delivery.Post.ID(site), site}]
		p.Arrivals[p.arrivals[freed]].DeliveredAt, a.Delivers = m.Receive, append(a.Delivers, freed)
	}
	a.After = p.counters(site)
}

// explainWait notes what an arriving post lacks. It decides nothing.
func (p *player) explainWait(a *Arrival, queue *ordering.Queue, post *ordering.Post) {
	site := a.Message.Receive.Site
	for _, gap := range queue.Undelivered(post) {
		if p.Protocol == FIFOProtocol && gap.From != post.From {
			continue
		}
		counted := post.Directs.Get(gap.From, site) + post.Broadcasts.Get(gap.From) // one of the two is zero
		a.Failed = append(a.Failed, Comparison{gap.From, counted, queue.Delivered(gap.Stream)})
		for n := gap.First; n <= gap.Last; n++ {
			a.WaitedFor = append(a.WaitedFor, p.messages[idAtSite{ordering.ID{Stream: gap.Stream, N: n}, site}])
		}
	}
	p.size += len(a.WaitedFor)
}

func (p *player) counters(site int) Date {
	if p.Protocol != FIFOProtocol {
		return p.date(p.queues[site].Past())
	}
	delivered := p.x.row(nil)
	for from := range delivered {
		if from != site {
			delivered[from] = p.queues[site].Delivered(ordering.Stream{From: from, Direct: true})
		}
	}
	p.size += len(delivered)
	return delivered
}

// date returns the part of a stamp that a causal protocol uses.
func (p *player) date(stamp ordering.Stamp) Date {
	if p.Protocol != MatrixProtocol {
		p.size += len(p.x.sites)
		return p.x.row(stamp.Broadcasts)
	}
	rows := make(matrixDate, len(p.x.sites))
	for from := range rows {
		rows[from] = p.x.row(nil)
	}
	for _, cell := range stamp.Directs {
		rows[cell.From][cell.To] = cell.Count
	}
	p.size += len(rows) * len(rows)
	return rows
}
