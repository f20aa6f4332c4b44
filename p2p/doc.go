// Package p2p moves bytes between the members of a room over libp2p. It knows
// nothing of posts: signing, ordering, repair and secrecy belong to its caller.
//
// A [Host] is one identity on the network and a [Room] is its membership of one
// group. The members of a room form a full mesh. Each pair shares a link, a
// long-lived stream that carries direct packets and news of other members, and
// broadcasts travel by gossipsub.
//
// Delivery is best effort. Nothing is dropped while links stay up and readers
// keep reading, but a packet in flight when a link breaks is lost, and packets
// may overtake one another or, if broadcast, arrive twice.
//
// A host stays on loopback until its [Config] says otherwise, and never
// contacts a server that the user did not name.
package p2p
