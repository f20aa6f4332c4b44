package tui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// rewritesMost bounds the passes over a room's memory in one update, so that a
// member who keeps changing nick cannot hold up the screen.
const rewritesMost = 8

// renaming maps old names to new. Events know members by name, so those that
// the screen keeps must follow, or their stamps and refs would read wrong.
type renaming map[string]string

func (r renaming) name(old string) string { return cmp.Or(r[old], old) }

func (r renaming) ref(old string) string {
	names, number, ok := strings.Cut(old, ":")
	if !ok {
		return old
	}
	if from, to, direct := strings.Cut(names, ">"); direct {
		return r.name(from) + ">" + r.name(to) + ":" + number
	}
	return r.name(names) + ":" + number
}

func (r renaming) counts(old chat.Counts) chat.Counts {
	return mapped(old, func(c chat.Count) chat.Count { return chat.Count{Name: r.name(c.Name), N: c.N} })
}

func (r renaming) matrix(old chat.Matrix) chat.Matrix {
	if old == nil {
		return nil
	}
	renamed := chat.Matrix{}
	for from, row := range old {
		renamed[r.name(from)] = r.counts(row)
	}
	return renamed
}

// post returns a renamed copy of an event about a post, and nil for nil.
func (r renaming) post(old *chat.Event) *chat.Event {
	if old == nil {
		return nil
	}
	e := *old
	e.At, e.From, e.To = r.name(e.At), r.name(e.From), mapped(e.To, r.name)
	e.Ref, e.Missing, e.Vector = r.ref(e.Ref), mapped(e.Missing, r.ref), r.counts(e.Vector)
	e.OriginalRef = r.ref(e.OriginalRef)
	e.Attached, e.Orphans, e.Matrix, e.Cut = mapped(e.Attached, r.ref), mapped(e.Orphans, r.ref), r.matrix(e.Matrix), r.matrix(e.Cut)
	return &e
}

func mapped[T, U any](items []T, change func(T) U) []U {
	var changed []U
	for _, item := range items {
		changed = append(changed, change(item))
	}
	return changed
}

// noteRename puts off a rename until its fellows have come: when namesakes meet
// or part, one takes the name that another gives up, in either order.
func (r *room) noteRename(event *chat.Event) {
	change, ok := r.renamed[event.Member]
	if !ok {
		change.was = event.Was
	}
	change.now = event.Nick
	r.renamed[event.Member] = change
}

type nameChange struct{ was, now string }

// settleNames applies the renames that were put off, unless too many have been.
func (r *room) settleNames() {
	if r.rewrites < rewritesMost {
		r.applyRenames()
	}
}

// endUpdate applies the renames still put off.
func (r *room) endUpdate() {
	r.applyRenames()
	r.rewrites = 0
}

func (r *room) applyRenames() {
	if len(r.renamed) == 0 {
		return
	}
	names := renaming{}
	for _, change := range r.renamed {
		names[change.was] = change.now
	}
	clear(r.renamed)
	r.rewrites++
	r.with = mapped(r.with, names.name)
	slices.Sort(r.with)
	r.log.ancestors = nil

	done := map[*entry]bool{} // the window shares entries with the recent ones
	for _, entries := range [][]*entry{r.log.recent, r.log.window} {
		for _, e := range entries {
			if e.isPost() && !done[e] {
				e.Event, e.carried, e.wrappedTo = names.post(e.Event), mapped(e.carried, names.post), 0
				done[e] = true
			}
		}
	}
	for i := range r.arrivals {
		a := &r.arrivals[i]
		a.receipt, a.delivery = names.post(a.receipt), names.post(a.delivery)
	}
	for carrier, posts := range r.carried {
		r.carried[carrier] = mapped(posts, names.post)
	}
	r.diagram.Rewrite(names.post)
}
