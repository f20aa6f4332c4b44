package chat

import "slices"

// A busy room stores one row for each post, and a query costs more than a row.
// So rows are read together, as many as should fill aheadBytes.
const (
	aheadRows  = 64
	aheadBytes = 32 << 10
)

// readAhead is a Storage for one reader that mostly moves forwards.
type readAhead struct {
	Storage
	bundles map[uint64][]BundleRecord
	// shown holds the stretches from position shownFrom on.
	shown     []ShownRecord
	shownFrom uint64
}

func newReadAhead(storage Storage) *readAhead {
	return &readAhead{Storage: storage, bundles: map[uint64][]BundleRecord{}}
}

// rowsAfter doubles the rows read, so that one look-up costs one row.
func rowsAfter(rows, size int) int {
	return max(min(2*rows, aheadRows, aheadBytes/max(size, 1)), 1)
}

func (r *readAhead) Bundles(author, last, hash uint64, limit int) (records []BundleRecord, err error) {
	held := r.bundles[author]
	if i, found := slices.BinarySearchFunc(held, BundleRecord{Last: last, Hash: hash}, compareRecords); found && i+limit <= len(held) {
		return held[i : i+limit], nil
	}
	rows := 1
	if n := len(held); n > 0 && last > held[n-1].Last {
		rows = rowsAfter(n, len(held[n-1].Data))
	}
	held, err = r.Storage.Bundles(author, last, hash, max(rows, limit))
	r.bundles[author] = held
	return held[:min(len(held), limit)], err
}

func (r *readAhead) Shown(position uint64) (ShownRecord, error) {
	source, ok := r.Storage.(interface {
		ShownFrom(position uint64, limit int) ([]ShownRecord, error)
	})
	if !ok {
		return r.Storage.Shown(position)
	}
	i, _ := slices.BinarySearchFunc(r.shown, position, compareShown)
	if i < len(r.shown) && position >= r.shownFrom {
		return r.shown[i], nil
	}
	rows := 1
	if i > 0 && position == r.shown[i-1].Last+1 {
		rows = rowsAfter(i, len(r.shown[i-1].Data))
	}
	var err error
	if r.shown, err = source.ShownFrom(position, rows); len(r.shown) == 0 {
		return ShownRecord{}, err
	}
	r.shownFrom = position
	return r.shown[0], err
}
