package chat

import "github.com/causerie-chat/causerie/chat/internal/wire"

// MaxText is the most bytes of text in one post.
const MaxText = wire.MaxText

// What others can make a member keep in memory. docs/trust.md says what happens
// at each limit.
const (
	maxAuthors = 1024
	// maxVisitors bounds the members that have never posted, and maxRumoured the
	// authors known only from other people's stamps.
	maxVisitors = 1024
	maxRumoured = 1024

	maxWaitingPosts      = 8192 // for each author
	maxWaitingBytes      = 16 << 20
	maxWaitingBytesInAll = 256 << 20
	maxGaps              = 1024 // in each author's log
	maxInFlightBytes     = 64 << 20

	// A member refuses to add a key of its own past maxValues, and forgets the
	// oldest write past maxValuesKept.
	maxValues      = 1024
	maxValuesKept  = 4096
	maxUnapplied   = 1024
	maxHeldLines   = 1024
	maxFaults      = 1024
	maxOpenQueries = 64

	piggybackBudget = 96 << 10
	// windowSize is how many arrivals the compare view and /why look back on.
	windowSize = 256
	// maxListed is how many posts or members one event names.
	maxListed = 16
)
