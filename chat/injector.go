package chat

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/clock"
)

// injector stands for a bad network at the receiver. Its faults go by author,
// not by link, or a relaying peer or repair would undo them. A post inside it
// is in flight: not had, not claimed in digests, and not fetched again.
type injector struct {
	faults []*fault
	// delayed is sorted by due time, and held by arrival.
	delayed, held []flight
	bytes         int
}

type flight struct {
	parcel
	due    time.Time
	copies int
}

func (f flight) weight() int {
	shared := bundleWeight(f.bundle)
	if f.cargo != nil {
		shared += f.cargo.bytes
	}
	return f.post.weight() + shared/len(f.batch.posts)
}

func (in *injector) nextDue() time.Time {
	if len(in.delayed) == 0 {
		return time.Time{}
	}
	return in.delayed[0].due
}

func (in *injector) flights(yield func(flight) bool) {
	for _, flights := range [][]flight{in.held, in.delayed} {
		for _, f := range flights {
			if !yield(f) {
				return
			}
		}
	}
}

// faultFor returns the fault of a kind that acts on an author. One that names
// it goes before one on everybody.
func (in *injector) faultFor(kind faultKind, a *author) *fault {
	var found *fault
	for _, f := range in.faults {
		if f.kind == kind && f.actsOn(a) && (found == nil || found.target == everybody) {
			found = f
		}
	}
	return found
}

// dropsAll reports whether fetching an author's posts would be in vain.
func (in *injector) dropsAll(a *author) bool {
	f := in.faultFor(faultDrop, a)
	return f != nil && f.chance >= 1
}

// strike returns the fault of a kind that acts on an author's next post, and
// counts the post against it.
func (m *Member) strike(kind faultKind, a *author) *fault {
	f := m.injector.faultFor(kind, a)
	if f == nil || (f.chance > 0 && m.random.Float64() >= f.chance) {
		return nil
	}
	if f.left > 0 {
		if f.left--; f.left == 0 {
			m.injector.faults = slices.DeleteFunc(m.injector.faults, func(other *fault) bool { return other == f })
		}
	}
	return f
}

// inject passes an arriving post through the faults.
func (m *Member) inject(in parcel) {
	a := in.author
	if a.inFlight.Contains(in.Seq) || (in.via == ViaLive && a.dropped.Contains(in.Seq)) {
		return // a second copy from the network must not undo a fault
	}
	if len(m.injector.faults) == 0 || a.had.Contains(in.Seq) || !in.Concerns(selfSite) {
		m.receive(in)
		return
	}
	if m.drops(in.post) {
		return
	}
	f := flight{parcel: in, copies: 1}
	if m.strike(faultDup, a) != nil {
		f.copies++
	}
	if m.strike(faultHold, a) == nil {
		delay := m.strike(faultDelay, a)
		if delay == nil {
			m.land(f)
			return
		}
		f.due = m.now.Add(delay.delay - delay.jitter + time.Duration(m.random.Int64N(2*int64(delay.jitter)+1)))
	}
	m.takeOff(f)
}

// drops reports whether a post is lost. A counted fault loses each post once,
// so that it counts posts and not attempts to repair one.
func (m *Member) drops(p *post) bool {
	a := p.author
	if f := m.injector.faultFor(faultDrop, a); f == nil || (f.left > 0 && a.dropped.Contains(p.Seq)) {
		return false
	}
	f := m.strike(faultDrop, a)
	if f != nil && f.chance == 0 {
		a.dropped.Add(p.Seq, p.Seq)
	}
	return f != nil
}

func (m *Member) takeOff(f flight) {
	in := &m.injector
	if in.bytes >= maxInFlightBytes {
		return // lost, and left to repair
	}
	in.bytes += f.weight()
	f.author.inFlight.Add(f.Seq, f.Seq)
	m.repair.taken++
	if f.due.IsZero() {
		in.held = append(in.held, f)
		return
	}
	place, _ := slices.BinarySearchFunc(in.delayed, f.due, func(other flight, due time.Time) int {
		if other.due.After(due) {
			return 1
		}
		return -1 // behind those that are due at the same time
	})
	in.delayed = slices.Insert(in.delayed, place, f)
}

func (m *Member) land(f flight) {
	for range f.copies {
		m.receive(f.parcel)
	}
}

// release lets posts arrive that have been taken out of the injector's lists.
func (m *Member) release(flights []flight) {
	for _, f := range flights {
		m.injector.bytes -= f.weight()
		f.author.inFlight = f.author.inFlight.Without(clock.Spans{{First: f.Seq, Last: f.Seq}})
		m.land(f)
		if !f.author.had.Contains(f.Seq) {
			m.reconsiderPeers() // it was shed
		}
	}
}

func (m *Member) releaseDue() {
	delayed, count := m.injector.delayed, 0
	for count < len(delayed) && m.due(delayed[count].due) {
		count++
	}
	m.injector.delayed = delayed[count:]
	m.release(delayed[:count])
	clear(delayed[:count])
}

// extract removes and returns the flights that match.
func extract(flights *[]flight, match func(flight) bool) []flight {
	var taken []flight
	*flights = slices.DeleteFunc(*flights, func(f flight) bool {
		if !match(f) {
			return false
		}
		taken = append(taken, f)
		return true
	})
	return taken
}
