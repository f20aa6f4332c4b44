// Package chat is one member of one room, as a state machine.
//
// Lines, packets and ticks go into a Member. Flush saves what changed to its
// Storage, and returns the packets to send and the events to show. A Member
// starts no goroutine and is handed its time and randomness, so the same code
// runs over libp2p (package node) and on virtual time (package scenario).
//
// A post travels one way, through these files:
//
//	commands.go → send.go → checkpoint.go ⇒ receive.go → injector.go → (package ordering) → deliver.go
//
// Beside that path, presence.go tells others what this member has, repair.go
// and serve.go move what is missing, and values.go, floor.go and snapshot.go
// build on the order that results.
package chat
