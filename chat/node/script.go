package node

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

const (
	// maxBatchLines fills one bundle.
	maxBatchLines = 256
	// maxPause keeps members that take nothing from stopping a script.
	maxPause = 2 * time.Second
)

// Feed takes a script's lines in order, in the room last joined. Lines that are
// fed together share bundles, and Feed slows down to the pace of the room. A bad
// line gives an error event; Feed itself fails only if the node has ended.
func (n *Node) Feed(ctx context.Context, lines ...string) error {
	for len(lines) > 0 {
		// A command goes by itself, since it may change the room that the next line is for.
		batch := lines[:min(len(lines), maxBatchLines)]
		if i := slices.IndexFunc(batch, func(line string) bool { return strings.HasPrefix(line, "/") }); i >= 0 {
			batch = batch[:max(i, 1)]
		}
		lines = lines[len(batch):]

		n.events.waitForReader(ctx.Done())
		if err := n.stopped(ctx); err != nil {
			return err
		}
		n.mutex.Lock()
		r := n.current
		n.mutex.Unlock()
		_, _ = r.takeLines(r.checkBatch(ctx, batch)) // emitted as events
		r.await(ctx, func(b chat.Backlog) bool { return b.Held == 0 })
		n.pending.wait(ctx)
		r.keepPace(ctx)
	}
	return nil
}

// checkBatch does for a script what a person at the keyboard would: it keeps lines
// meant for a room that could not be joined out of this one, and gives posts a
// moment to arrive before /quit.
func (r *room) checkBatch(ctx context.Context, batch []string) []string {
	command, _, _ := strings.Cut(strings.ToLower(batch[0]), " ")
	switch {
	case command == "/quit":
		patience, cancel := context.WithTimeout(ctx, maxPause)
		defer cancel()
		r.node.Drain(patience)
	case r.node.joinFailed.Load() && command != "/join":
		for _, line := range batch {
			r.emit(chat.Event{Kind: chat.EventError, Text: line, Message: "the last /join failed, so lines are refused until one succeeds"})
		}
		return nil
	}
	return batch
}

func (n *Node) stopped(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return context.Cause(n.ctx)
}

// keepPace waits while the member is far ahead of everyone. If that does not
// help, it stops trying until they have caught up.
func (r *room) keepPace(ctx context.Context) {
	patience := maxPause
	if r.tooFarAhead.Load() {
		patience = 0
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	r.tooFarAhead.Store(r.await(ctx, func(b chat.Backlog) bool { return !b.Congested }).Congested)
}

// Drain waits until every line is answered and the node's posts have reached
// the members present. If ctx ends first, it emits who still lacks them.
func (n *Node) Drain(ctx context.Context) {
	for _, r := range n.allRooms() {
		left := r.await(ctx, func(b chat.Backlog) bool { return b.Held == 0 && b.Unanswered == 0 && len(b.Lacking) == 0 })
		if len(left.Lacking) > 0 && n.ctx.Err() == nil {
			r.inform("Leaving before your posts have reached " + strings.Join(left.Lacking, ", "))
		}
	}
	n.pending.wait(ctx)
}

// await returns the backlog once it meets a condition, or ctx or the room ends.
func (r *room) await(ctx context.Context, condition func(chat.Backlog) bool) chat.Backlog {
	for {
		r.mutex.Lock()
		backlog, stepped, ended := r.member.Backlog(), r.stepped, r.ended
		r.mutex.Unlock()
		if ended || condition(backlog) {
			return backlog
		}
		select {
		case <-stepped:
		case <-r.quit:
			return backlog
		case <-ctx.Done():
			return backlog
		}
	}
}
