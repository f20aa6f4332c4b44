package node

import (
	"fmt"
	"io"
	"sync"

	"github.com/causerie-chat/causerie/chat"
)

// maxUnread is how many events may wait for their reader before the node stops
// taking in more.
const maxUnread = 4096

// eventQueue carries events to their reader. Pushing never blocks, so a typed line
// is taken even while the screen is busy; bulk input asks waitForReader first.
type eventQueue struct {
	out chan []chat.Event

	mutex   sync.Mutex
	batches [][]chat.Event
	unread  int
	// changed is closed and replaced whenever the fields above change.
	changed           chan struct{}
	unbounded, closed bool
}

func newEventQueue(trace io.Writer, fail func(error)) *eventQueue {
	q := &eventQueue{out: make(chan []chat.Event), changed: make(chan struct{})}
	go q.forward(trace, fail)
	return q
}

func (q *eventQueue) update(change func()) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	change()
	close(q.changed)
	q.changed = make(chan struct{})
}

// await returns when a condition on the fields holds, or cancel closes.
func (q *eventQueue) await(condition func() bool, cancel <-chan struct{}) {
	for {
		q.mutex.Lock()
		holds, changed := condition(), q.changed
		q.mutex.Unlock()
		if holds {
			return
		}
		select {
		case <-changed:
		case <-cancel:
			return
		}
	}
}

func (q *eventQueue) push(events []chat.Event) {
	q.update(func() { q.batches, q.unread = append(q.batches, events), q.unread+len(events) })
}

func (q *eventQueue) waitForReader(cancel <-chan struct{}) {
	q.await(func() bool { return q.unread < maxUnread || q.unbounded }, cancel)
}

func (q *eventQueue) liftLimit() { q.update(func() { q.unbounded = true }) }

func (q *eventQueue) close() { q.update(func() { q.closed = true }) }

func (q *eventQueue) forward(trace io.Writer, fail func(error)) {
	defer close(q.out)
	for {
		var batches [][]chat.Event
		q.await(func() bool {
			batches, q.batches = q.batches, nil
			return len(batches) > 0 || q.closed
		}, nil)
		if len(batches) == 0 {
			return
		}
		for _, events := range batches {
			if trace != nil {
				if err := WriteTrace(trace, events); err != nil {
					trace = nil
					fail(fmt.Errorf("cannot write the trace: %w", err))
				}
			}
			count := len(events)
			q.out <- events
			q.update(func() { q.unread -= count })
		}
	}
}

// WriteTrace writes events as Config.Trace gets them: as lines of JSON, with
// invites left out.
func WriteTrace(trace io.Writer, events []chat.Event) error {
	var lines []byte
	for _, event := range events {
		event.Message, event.Text, event.Value = withoutInvites(event.Message), withoutInvites(event.Text), withoutInvites(event.Value)
		var err error
		if lines, err = event.AppendJSON(lines); err != nil {
			return err
		}
	}
	_, err := trace.Write(lines)
	return err
}
