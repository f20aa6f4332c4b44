package trace

import (
	"fmt"
	"math/bits"

	"github.com/causerie-chat/causerie/clock"
)

// maxComparisonSteps bounds events × sites², which is what Compare costs.
const maxComparisonSteps = 4_000_000_000

// Cost is what one clock would have cost, and missed, on an execution.
type Cost struct {
	Clock Clock
	// Bytes is the size of the stamps on all received messages, with each
	// number as a varint.
	Bytes uint64
	// Missed counts the concurrent pairs of events whose two dates, taken
	// alone, leave it open whether one happened before the other.
	Missed uint64
	// Err says why the clock cannot date this execution, if it cannot.
	Err error
}

// Compare runs every clock over the execution, in the order of Clocks.
func (x *Execution) Compare() ([]Cost, error) {
	if err := x.checkRoomFor(Vector); err != nil {
		return nil, err
	}
	if sites := uint64(len(x.sites)); uint64(x.size())*sites*sites > maxComparisonSteps {
		return nil, fmt.Errorf("%s on %s are too many for a comparison of clocks", count(x.size(), "event"), count(len(x.sites), "site"))
	}
	concurrent := x.Stats().ConcurrentPairs
	// The dates of the history, differential and matrix clocks each contain the
	// vector, so they recognise whatever it does.
	vectors := dateAll(x, vectorRule, func(v clock.Vector) rowDate { return x.row(v) })
	exact := concurrent - x.recognised(func(a, b Event) bool { return vectors[b.Site][b.N-1][a.Site] < uint64(a.N) })
	times := dateAll(x, lamportRule, func(l clock.Lamport) clock.Lamport { return l })
	timeBytes := x.stampBytes(func(send Event) uint64 { return varintBytes(uint64(times[send.Site][send.N-1])) })

	return []Cost{
		{Clock: History, Missed: exact, Bytes: x.stampBytes(func(send Event) uint64 { return historyBytes(vectors[send.Site][send.N-1]) })},
		{Clock: Lamport, Bytes: timeBytes, Missed: concurrent - x.recognised(func(a, b Event) bool {
			return times[b.Site][b.N-1] <= times[a.Site][a.N-1]
		})},
		{Clock: Vector, Missed: exact, Bytes: x.stampBytes(func(send Event) uint64 { return varintBytes(vectors[send.Site][send.N-1]...) })},
		x.differentialCost(exact),
		{Clock: Dependency, Missed: concurrent - x.recognised(x.dependencyTest()), Bytes: x.stampBytes(func(send Event) uint64 {
			return varintBytes(uint64(send.N))
		})},
		{Clock: Direct, Bytes: timeBytes, Missed: concurrent - x.recognised(x.directTest())},
		{Clock: Matrix, Missed: exact, Bytes: x.stampBytes(func(send Event) uint64 { return matrixBytes(vectors, send) })},
	}, nil
}

func (x *Execution) differentialCost(missed uint64) Cost {
	cost := Cost{Clock: Differential, Missed: missed}
	err := x.sweepDifferential(func(Event, *clock.Differential) {}, func(message int, delta clock.Delta) {
		if x.messages[message].Receive.N == 0 {
			return
		}
		for _, entry := range delta.Entries {
			cost.Bytes += varintBytes(uint64(entry.Site), entry.N)
		}
	})
	if err != nil {
		return Cost{Clock: Differential, Err: err}
	}
	return cost
}

// A path from a to b enters b's site by a last message, from some site k, and
// b's date records the latest such message. The next two tests rule a path out
// if, for every k, that message cannot have been sent in a's future.

// dependencyTest needs each message to be sent in a's own past.
func (x *Execution) dependencyTest() func(a, b Event) bool {
	dates := dateAll(x, dependencyRule, func(d clock.Dependency) rowDate { return x.row(d) })
	return func(a, b Event) bool {
		of := dates[a.Site][a.N-1]
		for k, n := range dates[b.Site][b.N-1] {
			if k != b.Site && (n > of[k] || k == a.Site && n == of[k]) {
				return false
			}
		}
		return true
	}
}

// directTest needs each message to be sent no later than a, in Lamport time.
func (x *Execution) directTest() func(a, b Event) bool {
	dates := dateAll(x, directRule, func(d clock.Direct) rowDate { return x.row(d) })
	return func(a, b Event) bool {
		time := dates[a.Site][a.N-1][a.Site]
		for k, n := range dates[b.Site][b.N-1] {
			if k != b.Site && (n > time || k == a.Site && n == time) {
				return false
			}
		}
		return true
	}
}

// recognised counts the pairs for which a test rules out both orders. A test
// that holds of a and b also holds of a later a or an earlier b, so for each a
// the answers on another site are an interval whose ends only move forward.
func (x *Execution) recognised(notBefore func(a, b Event) bool) (pairs uint64) {
	for i := range x.sites {
		for j := range i {
			low, high := 0, 0
			for n := 1; n <= x.Len(i); n++ {
				a := Event{i, n}
				for high < x.Len(j) && notBefore(a, Event{j, high + 1}) {
					high++
				}
				for low < x.Len(j) && !notBefore(Event{j, low + 1}, a) {
					low++
				}
				pairs += uint64(max(high-low, 0))
			}
		}
	}
	return pairs
}

func (x *Execution) stampBytes(size func(send Event) uint64) (total uint64) {
	for _, e := range x.causalOrder {
		if readers := x.readers(e); readers > 0 {
			total += uint64(readers) * size(e)
		}
	}
	return total
}

func varintBytes(numbers ...uint64) (total uint64) {
	for _, n := range numbers {
		total += uint64(bits.Len64(n|1)+6) / 7
	}
	return total
}

// historyBytes sizes a history, as pairs of site and place, from its vector.
func historyBytes(vector rowDate) (total uint64) {
	for site, events := range vector {
		total += events * varintBytes(uint64(site))
		for smallest := uint64(1); smallest <= events; smallest <<= 7 {
			total += events - smallest + 1
		}
	}
	return total
}

// matrixBytes uses the fact that row j is the vector of the latest known event
// of site j.
func matrixBytes(vectors [][]rowDate, e Event) (total uint64) {
	for j, n := range vectors[e.Site][e.N-1] {
		if n == 0 {
			total += uint64(len(vectors))
		} else {
			total += varintBytes(vectors[j][n-1]...)
		}
	}
	return total
}
