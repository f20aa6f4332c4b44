package scenario

import (
	"time"

	"github.com/causerie-chat/causerie/ordering"
)

// Result is what came of a run.
type Result struct {
	Scenario *Scenario
	// Mode is the mode in which the run ended.
	Mode ordering.Mode
	// Elapsed is the time on the members' clocks since they met.
	Elapsed time.Duration
	// Peers has a tally for each of Scenario.Peers.
	Peers   []Tally
	Traffic Traffic
	// Expectations counts those that were checked. Failures lists the ones that
	// did not hold, and last any statement that ended the run early.
	Expectations int
	Failures     []*Error

	options Options
	story   *story
	// caveat says how a run in a comparison differs from the others.
	caveat string
}

// Tally counts what happened at a peer.
type Tally struct {
	// Sent and Delivered count posts, its own among the latter. Undelivered
	// counts those meant for it that it had not delivered at the end.
	Sent, Delivered, Undelivered int
	// EarlyReplies counts the replies shown before the post that they answer.
	Violations, EarlyReplies int
	// Waits counts the deliveries that came later than their post's arrival, and
	// Waited sums the difference. Latency sums the time from send to delivery.
	Waits           int
	Waited, Latency time.Duration
	// Bytes counts all that it sent, once for each recipient.
	Bytes int
}

func (t *Tally) add(other Tally) {
	t.Sent += other.Sent
	t.Delivered += other.Delivered
	t.Undelivered += other.Undelivered
	t.Violations += other.Violations
	t.EarlyReplies += other.EarlyReplies
	t.Waits += other.Waits
	t.Waited += other.Waited
	t.Latency += other.Latency
	t.Bytes += other.Bytes
}

// Traffic counts the bytes of the members' packets, without what libp2p adds.
type Traffic struct {
	// Meeting is all that was sent before the first statement. After that, Posts
	// are new posts with any history attached, Repair is posts fetched, and
	// Control the rest. These count a packet once for each recipient.
	Meeting, Posts, Repair, Control int
	// Published is Posts with each packet counted once.
	Published int
}

func (t Traffic) total() int { return t.Posts + t.Repair + t.Control }

// Total sums the tallies of all peers.
func (r *Result) Total() Tally {
	var total Tally
	for _, tally := range r.Peers {
		total.add(tally)
	}
	return total
}

func (w *world) result() *Result {
	r := &Result{
		Scenario: w.scenario, Mode: w.mode, Elapsed: w.net.Now().Sub(w.started), Traffic: w.traffic,
		Expectations: w.expectations, Failures: w.failures, options: w.options, story: w.story,
	}
	for _, p := range w.peers {
		tally := p.Tally
		for _, post := range w.sent {
			if p.lives > 0 && !p.left && post.concerns(p) && !p.has(post) {
				tally.Undelivered++
			}
		}
		r.Peers = append(r.Peers, tally)
	}
	return r
}
