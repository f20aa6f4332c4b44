package mail

// parentsFirst returns the items in their order, except that one which comes
// before its parent follows it instead. A parent that is not an item holds
// nothing back. Each cycle loses one link in parents; cut lists whose it was.
func parentsFirst[K comparable](items []K, parents map[K]K) (order, cut []K) {
	cut = cutCycles(items, parents)
	pending := make(map[K]bool, len(items))
	for _, item := range items {
		pending[item] = true
	}
	early := map[K][]K{}
	for _, item := range items {
		if parent, ok := parents[item]; ok && pending[parent] {
			early[parent] = append(early[parent], item)
			continue
		}
		order = append(order, item)
		for i := len(order) - 1; i < len(order); i++ {
			delete(pending, order[i])
			order = append(order, early[order[i]]...)
		}
	}
	return order, cut
}

// cutCycles walks up from each item, and stops where any walk has been before.
// If that was this very walk, it has gone round.
func cutCycles[K comparable](items []K, parents map[K]K) (cut []K) {
	walkOf := map[K]int{}
	for i, item := range items {
		more := true
		for ; more && walkOf[item] == 0; item, more = parents[item] {
			walkOf[item] = i + 1
		}
		if more && walkOf[item] == i+1 {
			delete(parents, item)
			cut = append(cut, item)
		}
	}
	return cut
}
