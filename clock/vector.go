package clock

import "slices"

// Order is how two events stand to each other under happened-before.
type Order uint8

// The four ways in which two events can stand.
const (
	Same Order = iota
	Before
	After
	Concurrent
)

// String returns "same", "before", "after" or "concurrent".
func (o Order) String() string {
	return [...]string{"same", "before", "after", "concurrent"}[o]
}

// Vector is the clock of Fidge and Mattern: entry k counts the events of site
// k that are known. Entries past its end are zero.
type Vector []uint64

// Get returns the entry of a site.
func (v Vector) Get(site int) uint64 {
	if site < len(v) {
		return v[site]
	}
	return 0
}

// Set replaces the entry of a site.
func (v *Vector) Set(site int, count uint64) {
	v.grow(site + 1)
	(*v)[site] = count
}

// Tick counts one more event at a site and returns the new entry.
func (v *Vector) Tick(site int) uint64 {
	v.grow(site + 1)
	(*v)[site]++
	return (*v)[site]
}

// Merge raises each entry to at least the other's. It allocates only when the
// other vector is longer.
func (v *Vector) Merge(other Vector) {
	v.grow(len(other))
	own := (*v)[:len(other)]
	for site, count := range other {
		own[site] = max(own[site], count)
	}
}

// Compare reports how the event dated v stands to the event dated other.
func (v Vector) Compare(other Vector) Order {
	shared := min(len(v), len(other))
	behind, ahead := anyCounted(other[shared:]), anyCounted(v[shared:])
	other = other[:shared]
	for site, count := range v[:shared] {
		if count < other[site] {
			behind = true
		}
		if count > other[site] {
			ahead = true
		}
	}
	switch {
	case behind && ahead:
		return Concurrent
	case behind:
		return Before
	case ahead:
		return After
	}
	return Same
}

// Clone returns a copy that shares no memory with v.
func (v Vector) Clone() Vector {
	return slices.Clone(v)
}

func (v *Vector) grow(sites int) {
	if missing := sites - len(*v); missing > 0 {
		*v = append(*v, make(Vector, missing)...)
	}
}

func anyCounted(v Vector) bool {
	return slices.ContainsFunc(v, func(count uint64) bool { return count > 0 })
}
