// Package absentees lists the absent authors that total order waits for.
//
// Total order waits for a promise from each member present. An absent author
// promises nothing, yet a newcomer must have its old posts before it can sort
// the history. So it is awaited for as long as repair is about to bring any.
// After a restart everyone known is awaited for a moment, or the member would
// deliver its waiting posts just because it has met nobody yet.
package absentees

import (
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/deadline"
)

// Author is as much of an author as the list needs.
type Author interface {
	Site() int
	Present() bool
}

// List holds the awaited authors. Its zero value is empty.
type List struct {
	authors []Author
	stale   bool
	// until, after a restart, is how long the former company has to reappear.
	until time.Time
}

// Add lists an author that is awaited already, such as one that has just left.
func (l *List) Add(a Author) { l.authors = append(l.authors, a) }

// KeepUntil makes Update keep the list until a time, or until all on it are present.
func (l *List) KeepUntil(until time.Time) { l.until = until }

// Any reports whether anyone is listed.
func (l *List) Any() bool { return len(l.authors) > 0 }

// Invalidate says that what repair is about to bring may have changed.
func (l *List) Invalidate() { l.stale = true }

// Stale reports whether it is time for an Update.
func (l *List) Stale(now time.Time) bool { return l.stale || deadline.Due(l.until, now) }

// Update lists the absent among the authors whose posts are coming. It returns
// the sites to await, and those to stop waiting for.
func (l *List) Update(now time.Time, coming func() []Author) (await, forget []int) {
	before := l.authors
	if now.Before(l.until) && slices.ContainsFunc(before, func(a Author) bool { return !a.Present() }) {
		return nil, nil
	}
	*l = List{}
	for _, a := range coming() {
		if !a.Present() && !slices.Contains(await, a.Site()) {
			l.authors, await = append(l.authors, a), append(await, a.Site())
		}
	}
	for _, a := range before {
		if !a.Present() && !slices.Contains(await, a.Site()) {
			forget = append(forget, a.Site())
		}
	}
	return await, forget
}

// Deadline returns when the wait for the former company ends, or zero.
func (l *List) Deadline() time.Time { return l.until }
