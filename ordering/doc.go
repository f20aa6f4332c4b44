// Package ordering decides when a post that has arrived may be shown.
//
// Receiving a post and delivering it are two events. A Queue stands between
// them at one site: it stamps what the site sends, takes posts in any order,
// any number of times, and hands each out once, when the site's Mode allows.
// Every post carries the same Stamp whatever the mode, so the sites of one
// group may each use a different one and switch at any time.
//
// Each discipline has a file of its own. Begin with causal.go.
//
// The package does no I/O and reads no clock. Sites are small integers that
// the caller assigns; a Queue is not safe for concurrent use.
package ordering
