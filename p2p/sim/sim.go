// Package sim is a network on virtual time. It delays, reorders, loses and
// repeats packets, and does so in the same way for the same seed.
//
// Nodes are small integers. The caller sends packets and sets alarms, and then
// asks for what happens next; the clock jumps straight there, so an hour of
// silence costs nothing. A Network is not safe for concurrent use.
package sim

import (
	"container/heap"
	"math/rand/v2"
	"time"
)

// Conditions say what the network does to every packet.
type Conditions struct {
	// A packet takes Delay, give or take up to Jitter, and never less than no
	// time. Without Jitter, packets arrive in the order in which they were sent.
	Delay, Jitter time.Duration
	// Loss and Dup are the chances, from 0 to 1, that a packet is lost and that
	// one that is not lost arrives twice.
	Loss, Dup float64
}

// Event is the arrival of a packet or the ringing of an alarm.
type Event[P any] struct {
	Node  int
	Alarm bool
	// From and Packet are set unless the event is an alarm.
	From   int
	Packet P
}

// Network carries packets of type P.
type Network[P any] struct {
	// Conditions may be changed at any time. They act on packets sent later.
	Conditions Conditions

	random  *rand.Rand
	start   time.Time
	elapsed time.Duration
	agenda  agenda[P]
	entries uint64
	// alarms has each node's current alarm. Those that it replaced stay on the
	// agenda and are passed over.
	alarms map[int]*entry[P]
}

// New returns a perfect network whose clock stands at start.
func New[P any](seed uint64, start time.Time) *Network[P] {
	return &Network[P]{random: rand.New(rand.NewPCG(seed, 0)), start: start, alarms: map[int]*entry[P]{}}
}

// Now returns the virtual time.
func (n *Network[P]) Now() time.Time { return n.start.Add(n.elapsed) }

// Send puts a packet on its way. It returns how many copies will arrive.
func (n *Network[P]) Send(from, to int, packet P) (copies int) {
	switch {
	case n.chance(n.Conditions.Loss):
		return 0
	case n.chance(n.Conditions.Dup):
		copies = 2
	default:
		copies = 1
	}
	for range copies {
		n.schedule(n.elapsed+n.latency(), Event[P]{Node: to, From: from, Packet: packet})
	}
	return copies
}

// SetAlarm replaces a node's alarm. One set in the past rings at once.
func (n *Network[P]) SetAlarm(node int, at time.Time) {
	due := max(at.Sub(n.start), n.elapsed)
	if current := n.alarms[node]; current == nil || current.due != due {
		n.alarms[node] = n.schedule(due, Event[P]{Node: node, Alarm: true})
	}
}

// Due returns the time of the next event, if there is one.
func (n *Network[P]) Due() (time.Time, bool) {
	for len(n.agenda) > 0 {
		if next := n.agenda[0]; !next.Alarm || n.alarms[next.Node] == next {
			return n.start.Add(next.due), true
		}
		heap.Pop(&n.agenda)
	}
	return time.Time{}, false
}

// Next moves the clock to the next event and returns it. If there is none up
// to and including limit, it moves the clock to limit and returns false.
func (n *Network[P]) Next(limit time.Time) (Event[P], bool) {
	if due, ok := n.Due(); !ok || due.After(limit) {
		n.elapsed = max(n.elapsed, limit.Sub(n.start))
		return Event[P]{}, false
	}
	next := heap.Pop(&n.agenda).(*entry[P])
	n.elapsed = next.due
	if next.Alarm {
		delete(n.alarms, next.Node)
	}
	return next.Event, true
}

func (n *Network[P]) chance(p float64) bool {
	return p > 0 && n.random.Float64() < p
}

func (n *Network[P]) latency() time.Duration {
	latency := n.Conditions.Delay
	if jitter := n.Conditions.Jitter; jitter > 0 {
		latency += time.Duration(n.random.Int64N(2*int64(jitter)+1)) - jitter
	}
	return max(latency, 0)
}

func (n *Network[P]) schedule(due time.Duration, event Event[P]) *entry[P] {
	n.entries++
	e := &entry[P]{Event: event, due: due, serial: n.entries}
	heap.Push(&n.agenda, e)
	return e
}

type entry[P any] struct {
	Event[P]
	due time.Duration
	// serial keeps events of one instant in the order in which they were made.
	serial uint64
}

// agenda is a heap of the events to come, earliest first.
type agenda[P any] []*entry[P]

func (a agenda[P]) Len() int      { return len(a) }
func (a agenda[P]) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda[P]) Push(e any)   { *a = append(*a, e.(*entry[P])) }

func (a agenda[P]) Less(i, j int) bool {
	return a[i].due < a[j].due || a[i].due == a[j].due && a[i].serial < a[j].serial
}

func (a *agenda[P]) Pop() any {
	last := len(*a) - 1
	e := (*a)[last]
	(*a)[last] = nil
	*a = (*a)[:last]
	return e
}
