package scenario

import (
	"context"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// transport is what differs between a simulated run and a real one.
type transport interface {
	// epoch is the time at which the run starts.
	epoch() time.Time
	// open connects a peer that is about to start, and returns its addresses.
	open(ctx context.Context, p *peer) ([]string, error)
	close(p *peer)
	// send has world.carry called, now or in a task, for each recipient.
	send(w *world, from *peer, recipients []*peer, packet chat.Packet) error
	// carryingPosts reports whether posts are on their way to world.carry.
	carryingPosts() bool
	// await returns the time once limit has come, or sooner with a task to run.
	await(ctx context.Context, limit time.Time) (time.Time, task)
}

// task is work for the goroutine that drives a world.
type task func(*world)

// simulated is the transport that has nothing to wait for.
type simulated struct{}

func (simulated) epoch() time.Time { return time.Date(2000, 1, 1, 12, 0, 0, 0, time.UTC) }

func (simulated) open(context.Context, *peer) ([]string, error) { return nil, nil }

func (simulated) close(*peer) {}

func (simulated) send(w *world, from *peer, recipients []*peer, packet chat.Packet) error {
	for _, to := range recipients {
		w.carry(from, to, from.wrap(to, packet))
	}
	return nil
}

func (simulated) carryingPosts() bool { return false }

func (simulated) await(_ context.Context, limit time.Time) (time.Time, task) { return limit, nil }
