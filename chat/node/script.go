package node

import (
	"context"
	"fmt"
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
// meant for a room that could not be joined out of this one, and gives posts
// time to arrive before /quit.
func (r *room) checkBatch(ctx context.Context, batch []string) []string {
	command, _, _ := strings.Cut(strings.ToLower(batch[0]), " ")
	switch {
	case command == "/quit":
		patience, cancel := context.WithTimeout(ctx, maxDialing)
		defer cancel()
		r.node.Drain(patience)
	case r.node.joinFailed.Load() && command != "/join" && command != "/private":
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

// Drain waits until every line is answered, and the node's posts have reached the
// members present and any named peer that is still being dialled. If ctx ends
// first, it emits who still lacks them. It always says if nobody has a post, and
// if that loses one meant for a named peer, Close returns an error.
func (n *Node) Drain(ctx context.Context) {
	for _, r := range n.allRooms() {
		r.postQueued(ctx)
		var posted bool
		sent := r.await(ctx, func(b chat.Backlog) bool {
			posted = r.posted
			return b.Held == 0 && len(b.Lacking) == 0
		})
		named := len(n.config.Peers) > 0 || n.connected.Load()
		if posted && (named || sent.Unshared > 0) {
			r.awaitDials(ctx)
		}
		left := r.await(ctx, func(b chat.Backlog) bool {
			return b.Held == 0 && b.Unanswered == 0 && len(b.Lacking) == 0 && (!posted || !b.Strangers)
		})
		if n.ctx.Err() != nil {
			continue
		}
		if len(left.Lacking) > 0 {
			r.inform("Leaving before your posts have reached " + strings.Join(left.Lacking, ", "))
		}
		r.inspect(func(*chat.Member) { r.reportUnshared(left.Unshared, named || len(r.note.Peers) > 0) })
	}
	n.pending.wait(ctx)
}

// reportUnshared says what becomes of posts that nobody has. The caller holds the lock.
func (r *room) reportUnshared(count int, named bool) {
	posts := "your last post"
	if count > 1 {
		posts = fmt.Sprintf("your last %d posts", count)
	}
	switch {
	case count == 0 || !r.posted:
	case r.node.folder != "":
		r.push(chat.Event{Kind: chat.EventInfo, Message: "Nobody has " + posts + " yet. What you wrote is stored, and goes out when you next meet a member"})
	case named:
		r.unsent = fmt.Errorf("nobody has %s in #%s, and an ephemeral member keeps nothing: no named peer was reached in time", posts, r.name)
		r.push(chat.Event{Kind: chat.EventError, Message: r.unsent.Error()})
	default:
		r.push(chat.Event{Kind: chat.EventInfo, Message: "Nobody has " + posts + ", and an ephemeral member keeps nothing"})
	}
}

// await returns the backlog once it meets a condition, or ctx or the room ends.
// The condition is called with the lock held.
func (r *room) await(ctx context.Context, condition func(chat.Backlog) bool) chat.Backlog {
	for {
		r.mutex.Lock()
		backlog, stepped := r.member.Backlog(), r.stepped
		over := r.ended || condition(backlog)
		r.mutex.Unlock()
		if over {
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
