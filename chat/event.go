package chat

import (
	"time"

	"github.com/causerie-chat/causerie/ordering"
)

// maxListed is how many posts or members one event names.
const maxListed = 16

// EventKind says what happened.
type EventKind string

// The kinds of event, with the fields that each sets beside the common four.
const (
	EventReady    EventKind = "ready"    // Member, Addrs, Mode, Private
	EventPeer     EventKind = "peer"     // Member, Nick, State
	EventNick     EventKind = "nick"     // Member, Nick, Was: a member's name has changed
	EventSend     EventKind = "send"     // the fields of a post
	EventReceive  EventKind = "receive"  // the fields of a post, Via
	EventWait     EventKind = "wait"     // ID, Ref, Missing, Awaiting
	EventDeliver  EventKind = "deliver"  // the fields of a post and of a delivery
	EventConflict EventKind = "conflict" // the fields of a post whose number its author used twice, Message
	EventMode     EventKind = "mode"     // Mode
	EventValue    EventKind = "value"    // Key, Value, From, Lamport: the answer to /get
	EventFloor    EventKind = "floor"    // State, Lamport, Message
	EventSnapshot EventKind = "snapshot" // State, Missing, Orphans, Cut, Awaiting, Message
	EventInfo     EventKind = "info"     // Message; about lost posts also State, Missing and their author as Member
	EventError    EventKind = "error"    // Message
)

// State is what a peer, floor, snapshot or info event reports.
type State string

// The states of a peer, of the floor, of a snapshot and of missing posts.
const (
	PeerJoined State = "joined"
	PeerLeft   State = "left"

	FloorRequested State = "requested"
	FloorGranted   State = "granted"
	FloorReleased  State = "released"

	SnapshotConsistent   State = "consistent"
	SnapshotInconsistent State = "inconsistent"

	PostsLost State = "lost"
)

// Via is the way by which a post arrived.
type Via string

// The ways by which a post can arrive.
const (
	ViaLive      Via = "live"
	ViaRepair    Via = "repair"
	ViaPiggyback Via = "piggyback"
)

// Event is something that happened at one member. Its JSON form is a line of
// "causerie join --json" and of a trace file. Text fields are exactly what
// other people sent: pass them through Printable before they reach a terminal.
type Event struct {
	Kind EventKind `json:"event"`
	At   string    `json:"at"`
	Room string    `json:"room"`
	Time time.Time `json:"time"`

	// ID names a post at every member. Ref names it for people: "alice:2" or
	// "alice>bob:1".
	ID      string   `json:"id,omitempty"`
	Ref     string   `json:"ref,omitempty"`
	From    string   `json:"from,omitempty"`
	To      []string `json:"to,omitempty"`
	Text    string   `json:"text,omitempty"`
	Subject string   `json:"subject,omitempty"`
	ReplyTo string   `json:"reply_to,omitempty"`
	// Edits or Retracts is the ID of an earlier post by the same author, which
	// this one replaces with its Text, or hides.
	Edits    string `json:"edits,omitempty"`
	Retracts string `json:"retracts,omitempty"`
	// Action marks a post written with /me.
	Action bool `json:"action,omitempty"`
	// Written is the time on the author's own wall clock. It orders nothing.
	Written time.Time `json:"written,omitzero"`
	Lamport uint64    `json:"lamport,omitempty"`
	// Vector counts the broadcasts in the post's past, and Matrix the direct
	// messages, by author and then recipient.
	Vector Counts `json:"vector,omitzero"`
	Matrix Matrix `json:"matrix,omitempty"`
	// Key and Value are set on a post that writes a shared value. Its Text is
	// the command.
	Key   string `json:"key,omitempty"`
	Value string `json:"value,omitempty"`

	Via Via `json:"via,omitempty"`
	// Carrier is the ID of the post on which a piggybacked post came.
	Carrier string `json:"carrier,omitempty"`

	Violation ordering.Violation `json:"violation,omitempty"`
	// Missing lists, by ref, the first posts that a wait needs, that a
	// violation overtook, or that a snapshot found in flight.
	Missing []string `json:"missing,omitzero"`
	// Awaiting lists the members whose promise or answer has not come.
	Awaiting []string `json:"awaiting,omitempty"`
	Orphans  []string `json:"orphans,omitempty"`
	// Cut has a row for each member in a snapshot: under its own name the
	// broadcasts that it had sent, and under another's those that it had delivered
	// without a gap.
	Cut Matrix `json:"cut,omitempty"`
	// Late marks a delivery that an earlier one had overtaken.
	Late bool `json:"late,omitempty"`
	// Ignored marks a delivery that /ignore hides from the reader.
	Ignored bool `json:"ignored,omitempty"`

	// Member identifies a member whatever its nick. The ID of each of its
	// posts is this, a full stop, and the post's Seq.
	Member  string   `json:"member,omitempty"`
	Nick    string   `json:"nick,omitempty"`
	Was     string   `json:"was,omitempty"`
	State   State    `json:"state,omitempty"`
	Addrs   []string `json:"addrs,omitempty"`
	Private bool     `json:"private,omitempty"`
	Mode    string   `json:"mode,omitempty"`
	Message string   `json:"message,omitempty"`

	// Own marks a post written by the member at which the event happened.
	Own bool `json:"-"`
	// Seq is a post's place among all the posts of its author, from 1.
	Seq uint64 `json:"-"`
	// Position is the place of a delivery or a conflict in this member's
	// history, from 1.
	Position uint64 `json:"-"`
	// OriginalRef is what the author calls the post that this one edits or retracts.
	OriginalRef string `json:"-"`
	// Amendment is the edit or retraction of this post that counts. A History
	// sets it; whoever follows live events calls Amend.
	Amendment *Event `json:"-"`
	// The last send event of a bundle says what history travels with it: how many
	// posts and bytes, and the refs with which the first attached bundles start.
	Attached                     []string `json:"-"`
	AttachedPosts, AttachedBytes int      `json:"-"`
}
