package clock

// Direct is Garg's direct-dependency clock. A site's own entry is its Lamport
// time, which is all that a message carries. Entry k is the greatest time that
// has come straight from site k.
type Direct Vector

// Tick dates a new event at the clock's own site and returns the stamp for any
// message that the event sends: the length of the longest causal chain that
// ends with it.
func (d *Direct) Tick(site int) uint64 {
	return (*Vector)(d).Tick(site)
}

// Merge takes in the stamp of a message from a site, before the Tick of the
// event that receives it.
func (d *Direct) Merge(site, from int, stamp uint64) {
	own := (*Vector)(d)
	own.Set(site, max(own.Get(site), stamp))
	own.Set(from, max(own.Get(from), stamp))
}

// Precedes reports whether a path with exactly one message leads from the event
// dated d, which is on the given site, to an event dated other on another site.
func (d Direct) Precedes(site int, other Direct) bool {
	return Vector(d).Get(site) <= Vector(other).Get(site)
}
