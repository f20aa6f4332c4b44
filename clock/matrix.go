package clock

// Matrix is the clock of Fischer and Michael. A site's own row is its vector
// clock, and row j is the latest vector clock of site j that it has heard of:
// what it knows that j knows. Rows past its end are zero.
type Matrix []Vector

// Row returns what a site is known to know. It shares memory with m.
func (m Matrix) Row(site int) Vector {
	if site < len(m) {
		return m[site]
	}
	return nil
}

// Tick counts one more event at the clock's own site.
func (m *Matrix) Tick(site int) {
	m.row(site).Tick(site)
}

// Merge takes in the stamp of a message from a site. Call it when the message
// is delivered, not when it arrives, or the clock claims knowledge too early.
func (m *Matrix) Merge(site, from int, stamp Matrix) {
	m.row(site).Merge(stamp.Row(from))
	for j, row := range stamp {
		m.row(j).Merge(row)
	}
}

// Stable returns how many events of site k are known to be known at all of the
// first sites sites. Nobody will ask for those again.
func (m Matrix) Stable(k, sites int) uint64 {
	least := m.Row(0).Get(k)
	for j := range sites {
		least = min(least, m.Row(j).Get(k))
	}
	return least
}

// Clone returns a copy that shares no memory with m.
func (m Matrix) Clone() Matrix {
	clone := make(Matrix, len(m))
	for j, row := range m {
		clone[j] = row.Clone()
	}
	return clone
}

func (m *Matrix) row(site int) *Vector {
	if missing := site + 1 - len(*m); missing > 0 {
		*m = append(*m, make(Matrix, missing)...)
	}
	return &(*m)[site]
}
