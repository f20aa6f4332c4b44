package clock

// Dependency is the clock of Fowler and Zwaenepoel. A message carries one
// number, the sender's own entry, so entry k names the latest event of site k
// whose message came here directly. What was learnt through others is left for
// Rebuild to find afterwards.
type Dependency Vector

// Tick counts one more event at the clock's own site and returns the stamp for
// any message that the event sends.
func (d *Dependency) Tick(site int) uint64 {
	return (*Vector)(d).Tick(site)
}

// Merge takes in the stamp of a message from a site.
func (d *Dependency) Merge(from int, stamp uint64) {
	own := (*Vector)(d)
	own.Set(from, max(own.Get(from), stamp))
}

// Rebuild returns the vector clock of the event dated d. It merges in the
// recorded date of each event that the result names, until nothing changes.
func (d Dependency) Rebuild(recorded func(EventID) Dependency) Vector {
	vector := Vector(d).Clone()
	var visited Vector
	for vector.Compare(visited) != Same {
		for site := range len(vector) {
			if n := vector[site]; n > visited.Get(site) {
				visited.Set(site, n)
				vector.Merge(Vector(recorded(EventID{site, n})))
			}
		}
	}
	return vector
}
