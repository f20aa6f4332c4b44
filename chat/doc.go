// Package chat is one member of one room, as a state machine.
//
// Lines, packets and ticks go into a Member. Flush saves what changed to its
// Storage, and returns the packets to send and the events to show. A Member
// starts no goroutine and is handed its time and randomness, so the same code
// runs over libp2p (package node) and on virtual time (package scenario).
//
// The rules live in small parts under internal, each with its own state. The
// Member routes between them, and puts their decisions into words. A post
// travels one way, through these files:
//
//	line.go → send.go → save.go ⇒ receive.go → (package ordering) → deliver.go
//
// docs/architecture.md follows it through the parts.
package chat
