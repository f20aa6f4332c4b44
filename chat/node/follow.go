package node

import (
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// followPause lets the posts of a busy room reach Config.Follow in batches.
const followPause = 50 * time.Millisecond

// follow runs Config.Follow for the room. Once the member has left, finish lets it
// see the last posts, and waits for it.
func (r *room) follow() (finish func() error) {
	if r.node.config.Follow == nil {
		return func() error { return nil }
	}
	left, done := make(chan struct{}), make(chan error, 1)
	go func() {
		err := r.node.config.Follow(r.history, func(yield func(uint64) bool) { r.lengths(left, yield) })
		if err != nil && r.node.ctx.Err() == nil {
			r.node.stop(err)
			err = nil // or it would be reported twice
		}
		done <- err
	}()
	return func() error {
		close(left)
		return <-done
	}
}

// lengths yields the length of the history each time that it has grown.
func (r *room) lengths(left <-chan struct{}, yield func(uint64) bool) {
	for known, last := uint64(0), false; ; {
		var length uint64
		var stepped chan struct{}
		r.inspect(func(m *chat.Member) { length, stepped = m.Glance().Deliveries, r.stepped })
		if (length > known && !yield(length)) || last {
			return
		}
		known = length
		select {
		case <-stepped:
			time.Sleep(followPause)
		case <-left:
			last = true
		}
	}
}
