package mail

import (
	"cmp"
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/chat"
)

// maxReferences keeps the archive of one endless thread from growing with the
// square of its length.
const maxReferences = 500

// threads holds the links between replies, and no texts.
type threads struct {
	// parents and roots have an entry for each reply, by its id.
	parents, roots map[string]string
	// added lists the replies that have no root yet.
	added []string
	// rejoin is set when a post that was taken for a root comes, and is a reply.
	isRoot map[string]bool
	rejoin bool
}

func newThreads() threads {
	return threads{parents: map[string]string{}, roots: map[string]string{}, isRoot: map[string]bool{}}
}

func (t *threads) add(id string, post *chat.Event) {
	if post.ReplyTo != "" {
		t.parents[id], t.added = post.ReplyTo, append(t.added, id)
		t.rejoin = t.rejoin || t.isRoot[id]
	}
}

// findRoots must come between add and letter.
func (t *threads) findRoots() {
	if t.rejoin {
		t.added = slices.Concat(slices.Sorted(maps.Keys(t.roots)), t.added)
		clear(t.roots)
	}
	replies, _ := parentsFirst(t.added, t.parents)
	for _, id := range replies {
		if parent, ok := t.parents[id]; ok {
			t.roots[id] = cmp.Or(t.roots[parent], parent)
			t.isRoot[t.roots[id]] = true
		}
	}
	t.added, t.rejoin = nil, false
}

// letter takes the subject of the thread's root, or "" if that has not come.
func (t *threads) letter(id string, post *chat.Event, rootSubject string) letter {
	subject := subjectOf(post)
	if post.ReplyTo != "" && post.Subject == "" {
		subject = replySubject(cmp.Or(rootSubject, subject))
	}
	return letter{post, id, subject, t.references(id)}
}

// references lists a post's ancestors, oldest first. Of too many, it keeps the
// root and the nearest.
func (t *threads) references(id string) []string {
	var ancestors []string
	for parent := t.parents[id]; parent != ""; parent = t.parents[parent] {
		if len(ancestors) == maxReferences-1 {
			parent = t.roots[id]
		}
		ancestors = append(ancestors, parent)
	}
	slices.Reverse(ancestors)
	return ancestors
}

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
