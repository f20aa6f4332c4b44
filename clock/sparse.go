package clock

import (
	"cmp"
	"slices"
)

// Cell counts the messages from one site to another.
type Cell struct {
	From, To int
	Count    uint64
}

// Sparse is the message matrix of Raynal, Schiper and Toueg. Most pairs of
// sites never write to each other, so it lists only the cells in use, sorted
// by From and then To.
//
// Its methods never write to their receiver, so many stamps can share one.
type Sparse []Cell

// NewSparse sorts cells, in place, into a matrix. Of several cells for one
// pair of sites, the greatest stays.
func NewSparse(cells []Cell) Sparse {
	slices.SortFunc(cells, func(a, b Cell) int {
		return cmp.Or(comparePlaces(a, b), cmp.Compare(b.Count, a.Count))
	})
	return slices.CompactFunc(cells, func(a, b Cell) bool { return comparePlaces(a, b) == 0 })
}

// Get returns the number of messages from one site to another.
func (s Sparse) Get(from, to int) uint64 {
	if i, found := slices.BinarySearchFunc(s, Cell{From: from, To: to}, comparePlaces); found {
		return s[i].Count
	}
	return 0
}

// Ticked returns the matrix with one more message from one site to another.
func (s Sparse) Ticked(from, to int) Sparse {
	return s.Merged(Sparse{{From: from, To: to, Count: s.Get(from, to) + 1}})
}

// Merged returns the cellwise maximum. It allocates only when the other
// matrix knows something new.
func (s Sparse) Merged(other Sparse) Sparse {
	if !slices.ContainsFunc(other, func(c Cell) bool { return c.Count > s.Get(c.From, c.To) }) {
		return s
	}
	return NewSparse(slices.Concat(s, other))
}

func comparePlaces(a, b Cell) int {
	return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
}
