package clock

// Lamport is a scalar logical clock. If a happened before b, then a's time is
// less than b's. The converse does not hold: it cannot recognise concurrency.
type Lamport uint64

// Tick advances the clock for a new event and returns that event's time.
func (l *Lamport) Tick() Lamport {
	*l++
	return *l
}

// Merge moves the clock up to a time that it has learnt of.
func (l *Lamport) Merge(other Lamport) {
	*l = max(*l, other)
}
