package wire

import (
	"cmp"
	"slices"
)

// changes returns what turns one sorted list into another: the items that are new
// or differ, and a tombstone for each that is gone.
func changes[T any](old, list []T, compare func(a, b T) int, equal func(a, b T) bool, tombstone func(T) T) (changed []T) {
	for len(old)+len(list) > 0 {
		switch {
		case len(old) == 0 || (len(list) > 0 && compare(list[0], old[0]) < 0):
			changed, list = append(changed, list[0]), list[1:]
		case len(list) == 0 || compare(list[0], old[0]) > 0:
			changed, old = append(changed, tombstone(old[0])), old[1:]
		default:
			if !equal(old[0], list[0]) {
				changed = append(changed, list[0])
			}
			old, list = old[1:], list[1:]
		}
	}
	return changed
}

// apply is the inverse of changes.
func apply[T any](old, changed []T, compare func(a, b T) int, isTombstone func(T) bool) []T {
	list := make([]T, 0, len(old)+len(changed))
	for _, change := range changed {
		place, found := slices.BinarySearchFunc(old, change, compare)
		if list, old = append(list, old[:place]...), old[place:]; found {
			old = old[1:]
		}
		if !isTombstone(change) {
			list = append(list, change)
		}
	}
	return append(list, old...)
}

// CompareRuns orders lists of runs by author.
func CompareRuns(a, b *Runs) int { return cmp.Compare(a.Author, b.Author) }

// ChangedRuns returns what turns one list by ascending author into another.
func ChangedRuns(old, list []*Runs) []*Runs {
	equal := func(a, b *Runs) bool { return slices.Equal(a.Bounds, b.Bounds) }
	return changes(old, list, CompareRuns, equal, func(gone *Runs) *Runs { return &Runs{Author: gone.Author} })
}

// ApplyRuns is the inverse of ChangedRuns.
func ApplyRuns(old, changed []*Runs) []*Runs {
	return apply(old, changed, CompareRuns, func(runs *Runs) bool { return len(runs.Bounds) == 0 })
}
