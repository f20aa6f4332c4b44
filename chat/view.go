package chat

import (
	"time"

	"github.com/causerie-chat/causerie/ordering"
)

// View is a copy of what a member knows at one moment, for drawing. Its size
// and cost do not depend on the length of the history.
type View struct {
	Room, Nick string
	Private    bool
	Mode       ordering.Mode
	Repair     bool
	Topic      string
	// Values lists the shared values by key, under the protocol named by
	// LightValues.
	Values      []Value
	LightValues bool

	// Members lists this member first, then those present, then the absent
	// authors, each group by name.
	Members []MemberView
	// Faults describes the injected faults in force, as /faults does.
	Faults []string
	// FloorQueue has the Lamport time of each request for the floor, in the order
	// in which they are granted.
	FloorQueue Counts

	// Clock and Directs are the member's causal past: the vector and the
	// matrix that its next post will carry. Delivered is the gapless prefix of
	// each author's broadcasts that it has delivered.
	Clock, Delivered Counts
	Directs          Matrix

	// Waiting holds the earliest of WaitingCount posts that are received and
	// not delivered, with Missing and Awaiting as they stand now and the Time
	// of their arrival.
	Waiting      []Event
	WaitingCount int

	// One's own posts with a Seq up to Shared have reached someone else, and up
	// to Stable every member present.
	Shared, Stable uint64
	// Fetched of Fetched+Behind posts have come in the current catch-up.
	Fetched, Behind uint64
	// Deliveries counts the entries in the member's history.
	Deliveries uint64
	// Rejected counts the packets dropped as malformed or wrongly signed.
	Rejected uint64
}

// MemberView is one member as another sees it.
type MemberView struct {
	Name          string
	Self, Present bool
	Mode          ordering.Mode
	Ignored       bool
	// Faults are those that act on this author's posts, in short: "delay 5s".
	// InFlight counts the posts that they keep back.
	Faults   []string
	InFlight int
	// Has is this member's row of the who-has-what matrix: how many of each
	// author's posts it is known to have, without a gap.
	Has Counts
	// Floor is FloorGranted, FloorRequested or empty.
	Floor State
}

// Value is a shared value with the write that set it.
type Value struct {
	Key, Value string
	From       string
	Lamport    uint64
}

// Column is what one discipline would have made of a member's recent arrivals.
type Column struct {
	Mode ordering.Mode
	// Delivered holds deliver events, each with the Time at which this
	// discipline would have shown the post. Waiting is what it would still hold.
	Delivered, Waiting []Event
	// Waited is the sum of the time between arrival and delivery.
	Waited time.Duration
}
