package scenario

import (
	"context"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// A run that goes this long with no event at any peer takes that for settled. It
// outlasts the silence after which a member counts as gone, which grows with the
// room. Only a cut one way, or the loss of nearly every packet, comes to this.
const (
	patience        = 15 * time.Second
	patiencePerPeer = time.Second
)

// runUntil lets time pass until a condition holds or nothing happens any more.
func (w *world) runUntil(ctx context.Context, done func() bool) error {
	if err := w.flush(); err != nil {
		return err
	}
	w.progress = w.net.Now()
	quiet := w.patience()
	for !done() {
		limit := w.progress.Add(quiet)
		if !w.net.Now().Before(limit) {
			return nil
		}
		if err := w.advance(ctx, limit); err != nil {
			return err
		}
	}
	return nil
}

// patience allows for a slow network, for retries on a lossy one, and for
// delays that the peers have injected.
func (w *world) patience() time.Duration {
	const roundTrips = 4
	conditions := w.net.Conditions
	quiet := patience + time.Duration(len(w.peers))*patiencePerPeer + 2*roundTrips*(conditions.Delay+conditions.Jitter)
	if through := 1 - conditions.Loss; through > 0 {
		quiet = time.Duration(float64(quiet) / max(through*through*through, 0.02))
	}
	var injected time.Duration
	for _, p := range w.peers {
		injected = max(injected, p.patience)
	}
	return quiet + injected
}

// longestDuration bounds the time by which a command such as
// "/delay alice 1m jitter 10s" can put something off.
func longestDuration(line string) (sum time.Duration) {
	if words := strings.Fields(strings.ToLower(line)); len(words) > 0 && (words[0] == "/delay" || words[0] == "/snapshot") {
		for _, word := range words {
			duration, _ := time.ParseDuration(word)
			sum += max(duration, 0)
		}
	}
	return sum
}

func (w *world) sleep(ctx context.Context, duration time.Duration) error {
	for end := w.net.Now().Add(duration); ; {
		if err := w.advance(ctx, end); err != nil {
			return err
		}
		if due, _ := w.net.Due(); !w.net.Now().Before(end) && (due.IsZero() || due.After(end)) {
			return nil
		}
	}
}

func (w *world) settle(ctx context.Context) error {
	return w.runUntil(ctx, w.settled)
}

// meet runs until the members that can talk have heard from each other.
func (w *world) meet(ctx context.Context) error {
	return w.runUntil(ctx, func() bool { return w.everyPeer(w.hasMet) })
}

func (w *world) carryingPosts() bool {
	return w.postsInFlight > 0 || w.transport.carryingPosts()
}

// settled reports whether nothing more will be delivered without another line.
func (w *world) settled() bool {
	return !w.carryingPosts() && w.everyPeer(w.isCurrent)
}

// everyPeer starts with the peer that failed the test last time, which most
// likely still does. That keeps the common answer cheap in a large room.
func (w *world) everyPeer(test func(*peer) bool) bool {
	for range w.peers {
		if p := w.peers[w.laggard]; p.member != nil && !test(p) {
			return false
		}
		w.laggard = (w.laggard + 1) % len(w.peers)
	}
	return true
}

func (p *peer) sync() *chat.Sync {
	if p.synced == nil {
		p.synced = new(p.member.Sync())
	}
	return p.synced
}

func (w *world) hasMet(p *peer) bool {
	heard := p.sync().Heard
	for _, other := range w.peers {
		if _, present := heard[other.address]; !present && other.reaches(p) && p.reaches(other) {
			return false
		}
	}
	return true
}

// isCurrent reports whether a member is idle, has the latest news of everyone
// that it can hear, and has given up on everyone that it cannot.
func (w *world) isCurrent(p *peer) bool {
	sync := p.sync()
	if sync.Busy {
		return false
	}
	for _, other := range w.peers {
		version, present := sync.Heard[other.address]
		if present != other.reaches(p) || present && version != other.sync().Version {
			return false
		}
	}
	return true
}
