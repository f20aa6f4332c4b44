package wire

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"google.golang.org/protobuf/proto"
)

// A stamp names everyone who has ever posted, so it grows with the room's past.
// A short stamp lists only what differs from the stamp of another bundle, its
// base, which the reader has. It is an encoding alone: the reader rebuilds the
// whole bundle, and the signature is over that. So a wrong base gives a wrong
// signature, and never a wrong vector.
//
// Say the base is stamped [ann 1, ben 1, cat 1, dan 4] and the bundle [ann 1,
// ben 1, cat 1, dan 5, eve 1]. Its short stamp is "the fourth is 5; add eve 1".

// Head is the stamp with which a bundle starts. Cells holds (from, to, count)
// triples of indexes into Authors. A Head must not be changed.
type Head struct {
	Authors, Counts, Cells []uint64
}

// Head returns the bundle's stamp.
func (b *Bundle) Head() Head { return Head{b.Signed.Authors, b.Signed.Counts, b.Entries[0].Cells} }

// Entries counts the entries of the vector and of the matrix.
func (h Head) Entries() int { return len(h.Authors) + len(h.Cells)/3 }

// Ref returns the name of the bundle as a base.
func (b *Bundle) Ref() *Ref { return &Ref{Author: b.Author, Last: b.Last(), Hash: b.StorageHash()} }

// Bases finds the stamp of a stored bundle.
type Bases func(*Ref) (head Head, found bool)

// NoBases finds none.
func NoBases(*Ref) (Head, bool) { return Head{}, false }

// ErrNoBase says that a short stamp is against a bundle that the reader lacks.
var ErrNoBase = errors.New("a short stamp whose base is missing")

var errBadDiff = errors.New("a malformed short stamp")

// Shorten returns a bundle with its stamp told against a base, or as it is if that
// is no shorter. With a nil ref, the base is the bundle before it in a list.
func Shorten(whole *Signed, head, base Head, ref *Ref) *Signed {
	const worthwhile = 5
	if head.Entries() < worthwhile || len(base.Authors) == 0 {
		return whole
	}
	short := &Signed{Body: whole.Body, Signature: whole.Signature, Diff: &Diff{Base: ref}}
	moved := short.Diff.tellVector(head, base)
	// The matrix is inside the signed body, so taking it out means encoding that anew.
	if cells := cellsOf(head.Cells); len(head.Cells)*20 > len(whole.Body) && slices.IsSortedFunc(cells, compareCells) {
		changes := changedCells(movedCells(base.Cells, moved), cells)
		body, err := withCells(whole.Body, nil)
		back, _ := withCells(body, flatten(applyCells(movedCells(base.Cells, moved), changes)))
		if err == nil && bytes.Equal(back, whole.Body) {
			short.Body, short.Diff.Matrix, short.Diff.Cells = body, true, flatten(changes)
		}
	}
	if proto.Size(short) >= proto.Size(whole) {
		return whole
	}
	return short
}

// tellVector returns where each of the base's authors is in the head, or -1.
func (d *Diff) tellVector(head, base Head) (moved []int) {
	moved = make([]int, len(base.Authors))
	for i, j := 0, 0; i < len(base.Authors) || j < len(head.Authors); {
		switch {
		case i == len(base.Authors) || (j < len(head.Authors) && head.Authors[j] < base.Authors[i]):
			d.Added, d.AddedCounts = append(d.Added, head.Authors[j]), append(d.AddedCounts, head.Counts[j])
			j++
		case j == len(head.Authors) || head.Authors[j] > base.Authors[i]:
			d.Removed, moved[i] = append(d.Removed, uint64(i)), -1
			i++
		default:
			if moved[i] = j; head.Counts[j] != base.Counts[i] {
				d.Changed = append(d.Changed, uint64(j), head.Counts[j])
			}
			i, j = i+1, j+1
		}
	}
	return moved
}

// Expand returns a bundle with its whole stamp. previous is the stamp of the bundle
// before it, if it is in a list.
func Expand(short *Signed, previous Head, bases Bases) (*Signed, error) {
	d, base := short.GetDiff(), previous
	if d == nil {
		return short, nil
	}
	if d.Base != nil {
		var found bool
		if base, found = bases(d.Base); !found {
			return nil, ErrNoBase
		}
	}
	if len(d.Added) != len(d.AddedCounts) || len(d.Changed)%2 != 0 || len(d.Cells)%3 != 0 || len(d.Added) > MaxNames || len(d.Cells) > 6*MaxCells {
		return nil, errBadDiff
	}
	whole := &Signed{Body: short.Body, Signature: short.Signature}
	moved := d.applyVector(whole, base)
	for change := range slices.Chunk(d.Changed, 2) {
		if change[0] >= uint64(len(whole.Counts)) {
			return nil, errBadDiff
		}
		whole.Counts[change[0]] = change[1]
	}
	if !d.Matrix {
		return whole, nil
	}
	var err error
	whole.Body, err = withCells(short.Body, flatten(applyCells(movedCells(base.Cells, moved), cellsOf(d.Cells))))
	return whole, err
}

func (d *Diff) applyVector(whole *Signed, base Head) (moved []int) {
	size := len(base.Authors) + len(d.Added)
	whole.Authors, whole.Counts, moved = make([]uint64, 0, size), make([]uint64, 0, size), make([]int, len(base.Authors))
	for i, j, removed := 0, 0, d.Removed; i < len(base.Authors) || j < len(d.Added); {
		switch {
		case i == len(base.Authors) || (j < len(d.Added) && d.Added[j] < base.Authors[i]):
			whole.Authors, whole.Counts = append(whole.Authors, d.Added[j]), append(whole.Counts, d.AddedCounts[j])
			j++
		case len(removed) > 0 && removed[0] == uint64(i):
			removed, moved[i] = removed[1:], -1
			i++
		default:
			moved[i], whole.Authors, whole.Counts = len(whole.Authors), append(whole.Authors, base.Authors[i]), append(whole.Counts, base.Counts[i])
			i++
		}
	}
	return moved
}

// withCells returns a body whose first entry has other cells.
func withCells(data []byte, cells []uint64) ([]byte, error) {
	body := &Body{}
	if len(data) > MaxBody || proto.Unmarshal(data, body) != nil || len(body.Entries) == 0 {
		return nil, errBadDiff
	}
	body.Entries[0].Cells = cells
	return proto.Marshal(body)
}

// cell is (from, to, count). As a change, a count of 0 removes the cell.
type cell [3]uint64

func compareCells(a, b cell) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) }

func cellsOf(triples []uint64) []cell {
	cells := make([]cell, len(triples)/3)
	for i := range cells {
		cells[i] = cell(triples[3*i:])
	}
	return cells
}

func flatten(cells []cell) []uint64 {
	triples := make([]uint64, 0, 3*len(cells))
	for _, c := range cells {
		triples = append(triples, c[:]...)
	}
	return triples
}

// movedCells returns a base's cells, in order, under their authors' new indexes.
func movedCells(triples []uint64, moved []int) []cell {
	all := cellsOf(triples)
	cells := all[:0]
	for _, c := range all {
		if max(c[0], c[1]) < uint64(len(moved)) && moved[c[0]] >= 0 && moved[c[1]] >= 0 {
			cells = append(cells, cell{uint64(moved[c[0]]), uint64(moved[c[1]]), c[2]})
		}
	}
	slices.SortFunc(cells, compareCells) // the first release signs them in any order
	return cells
}

func changedCells(old, cells []cell) []cell {
	return changes(old, cells, compareCells, func(a, b cell) bool { return a == b }, func(c cell) cell { return cell{c[0], c[1]} })
}

func applyCells(old, changes []cell) []cell {
	return apply(old, changes, compareCells, func(c cell) bool { return c[2] == 0 })
}
