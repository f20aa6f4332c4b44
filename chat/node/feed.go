package node

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"sync"

	"github.com/causerie-chat/causerie/chat"
)

// maxUnread is how many events may wait for their reader before the node stops
// taking in more.
const maxUnread = 4096

// feed carries events to their reader. Pushing never blocks, so a typed line
// is taken even while the screen is busy; bulk input asks waitForReader first.
type feed struct {
	out chan []chat.Event

	mutex   sync.Mutex
	batches [][]chat.Event
	unread  int
	// changed is closed and replaced whenever the fields above change.
	changed           chan struct{}
	unbounded, closed bool
}

func newFeed(trace io.Writer, fail func(error)) *feed {
	f := &feed{out: make(chan []chat.Event), changed: make(chan struct{})}
	go f.pump(trace, fail)
	return f
}

func (f *feed) update(change func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	change()
	close(f.changed)
	f.changed = make(chan struct{})
}

// await returns when a condition on the fields holds, or cancel closes.
func (f *feed) await(condition func() bool, cancel <-chan struct{}) {
	for {
		f.mutex.Lock()
		holds, changed := condition(), f.changed
		f.mutex.Unlock()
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

func (f *feed) push(events []chat.Event) {
	f.update(func() { f.batches, f.unread = append(f.batches, events), f.unread+len(events) })
}

func (f *feed) waitForReader(cancel <-chan struct{}) {
	f.await(func() bool { return f.unread < maxUnread || f.unbounded }, cancel)
}

func (f *feed) stopHoldingBack() { f.update(func() { f.unbounded = true }) }

func (f *feed) close() { f.update(func() { f.closed = true }) }

func (f *feed) pump(trace io.Writer, fail func(error)) {
	defer close(f.out)
	for {
		var batches [][]chat.Event
		f.await(func() bool {
			batches, f.batches = f.batches, nil
			return len(batches) > 0 || f.closed
		}, nil)
		if len(batches) == 0 {
			return
		}
		for _, events := range batches {
			if trace != nil {
				if err := writeTrace(trace, events); err != nil {
					trace = nil
					fail(fmt.Errorf("cannot write the trace: %w", err))
				}
			}
			count := len(events)
			f.out <- events
			f.update(func() { f.unread -= count })
		}
	}
}

func writeTrace(trace io.Writer, events []chat.Event) error {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	encoder.SetEscapeHTML(false)
	for _, event := range events {
		event.Message, event.Text, event.Value = withoutInvites(event.Message), withoutInvites(event.Text), withoutInvites(event.Value)
		if err := encoder.Encode(event); err != nil {
			return err
		}
	}
	_, err := trace.Write(lines.Bytes())
	return err
}
