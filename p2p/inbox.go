package p2p

import (
	"context"
	"sync"
)

const (
	eventBuffer  = 256
	backlogBytes = 4 << 20
	eventCost    = 128 // counted for each event beside its data, so that empty ones fill the backlog too
)

// inbox hands events to the room's owner. Adding to it never blocks, so that it
// can be done under a lock or from gossipsub's loop. Instead the network's
// readers wait for space before they read, which slows the senders down.
type inbox struct {
	events chan Event
	wake   chan struct{}

	mu      sync.Mutex
	backlog []Event // what did not fit the channel
	bytes   int
	space   chan struct{} // not nil while the backlog is full; closed when it no longer is
	closed  bool
}

func newInbox() *inbox {
	return &inbox{events: make(chan Event, eventBuffer), wake: make(chan struct{}, 1)}
}

func (in *inbox) add(event Event) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.closed {
		return
	}
	if len(in.backlog) == 0 {
		select {
		case in.events <- event:
			return
		default:
		}
	}
	in.backlog = append(in.backlog, event)
	if in.bytes += len(event.Data) + eventCost; in.bytes > backlogBytes && in.space == nil {
		in.space = make(chan struct{})
	}
	nudge(in.wake)
}

// full returns nil if there is space, or else a channel that is closed when there is.
func (in *inbox) full() <-chan struct{} {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.space
}

// run moves the backlog to the channel, and closes that when ctx ends.
func (in *inbox) run(ctx context.Context) {
	defer in.close()
	for {
		var events chan<- Event
		var first Event
		in.mu.Lock()
		if len(in.backlog) > 0 {
			events, first = in.events, in.backlog[0]
		}
		in.mu.Unlock()
		select {
		case events <- first:
			in.removeFirst()
		case <-in.wake:
		case <-ctx.Done():
			return
		}
	}
}

func (in *inbox) removeFirst() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.bytes -= len(in.backlog[0].Data) + eventCost
	in.backlog[0] = Event{}
	in.backlog = in.backlog[1:]
	if in.bytes <= backlogBytes/2 {
		in.makeSpace()
	}
}

func (in *inbox) makeSpace() {
	if in.space != nil {
		close(in.space)
		in.space = nil
	}
}

func (in *inbox) close() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.closed, in.backlog = true, nil
	in.makeSpace()
	close(in.events)
}
