package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/holdback"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// eventBuffer gathers the events of one flush. Events are large, and in a burst
// much of the work is to allocate and copy them, so it does little of either.
type eventBuffer struct {
	all []Event
	// previous is how many the last flush had, which is the best guess for this one.
	previous int
	// subject is the post that the last event is about.
	subject *wire.Post
}

// reserve makes room for a receipt and a delivery of each post at once.
func (b *eventBuffer) reserve(bundles ...*wire.Bundle) {
	count := 0
	for _, bundle := range bundles {
		count += 2 * len(bundle.Entries)
	}
	if len(b.all)+count > cap(b.all) {
		guess := min(b.previous, 8*count)
		b.all = slices.Grow(b.all, max(min(count, 2*holdback.DefaultLimits.Posts), len(b.all), guess))
	}
}

// add returns a new, empty event, which is valid until the next one.
func (b *eventBuffer) add() *Event {
	b.all, b.subject = slices.Grow(b.all, 1)[:len(b.all)+1], nil
	return &b.all[len(b.all)-1]
}

// addAbout returns a new event with the fields of a post. Most posts are delivered
// as they come, and then the second event shares the work of the first.
func (b *eventBuffer) addAbout(n names, kind EventKind, p *wire.Post) *Event {
	again := b.subject == p
	event := b.add()
	if b.subject = p; again {
		*event = b.all[len(b.all)-2]
		event.Kind, event.Via, event.Carrier = kind, "", ""
	} else {
		n.fill(event, kind, p)
	}
	return event
}

func (b *eventBuffer) take() []Event {
	all := b.all
	*b = eventBuffer{previous: len(all)}
	return all
}
