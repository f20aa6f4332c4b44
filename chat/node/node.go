// Package node runs members on a real network and a real disk: it is the thin
// loop between package chat, package p2p and a data folder.
package node

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/store"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p"
)

// Config says who a node is, and where it may look for company.
type Config struct {
	Nick string
	// Rooms holds names and invites. The first is where Feed starts.
	Rooms []string
	// Reopen also joins the rooms that the member was in when it last ran with
	// Reopen. Rooms may then be empty, and if there are none the room is DefaultRoom.
	Reopen bool
	// Mode, if empty, is the one last used in each room, or else causal.
	Mode ordering.Mode
	// Data is the folder for the key and the history. Empty keeps nothing.
	Data string
	// Listen, Peers, LAN, LocalDir and Log are as in p2p.Config.
	Listen, Peers []string
	LAN           bool
	LocalDir      string
	Log           *slog.Logger
	// Trace, if not nil, gets every event as a line of JSON, invites left out.
	Trace io.Writer
	// Notices are said in the first room at the start, as info events.
	Notices []string
	// Follow, if not nil, runs in a goroutine for each room, and ranges over the
	// lengths that its history reaches. The room is not closed until Follow has seen
	// the last. An error ends the node.
	Follow func(history chat.History, lengths iter.Seq[uint64]) error

	// among is set for a guest.
	among *guests
}

// ErrBadInput is wrapped by errors about a nick, room, invite or address that
// cannot be used.
var ErrBadInput = errors.New("bad input")

type inputError struct{ error }

func (e inputError) Is(target error) bool { return target == ErrBadInput }

// Node is one person's presence in some rooms. It is safe for concurrent use.
type Node struct {
	config Config
	folder store.Folder
	unlock func() error
	key    ed25519.PrivateKey
	host   *p2p.Host
	events *eventQueue
	guests guests
	pager  pager

	ctx  context.Context
	stop context.CancelCauseFunc
	// pending counts searches and dials, which answer after their line is taken.
	pending pendingRequests
	closed  chan struct{}
	err     error

	// joining is held while the set of rooms changes; mutex, only briefly.
	joining sync.Mutex
	mutex   sync.Mutex
	rooms   []*room
	current *room
	// joinFailed is set after a /join that failed.
	joinFailed atomic.Bool
	// connected is set once /connect has named a peer.
	connected atomic.Bool
}

// Start opens the data folder and joins the rooms. It waits for no peer.
func Start(config Config) (*Node, error) {
	if err := chat.CheckNick(config.Nick); err != nil {
		return nil, inputError{err}
	}
	n := &Node{config: config, folder: store.Folder(config.Data), closed: make(chan struct{})}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	n.events = newEventQueue(config.Trace, n.stop)
	go n.shutDown()
	n.joining.Lock()
	err := n.start()
	n.joining.Unlock()
	if err != nil {
		go func() {
			for range n.Events() { // nobody else will read them
			}
		}()
		n.Close()
		return nil, err
	}
	return n, nil
}

func (n *Node) start() error {
	if len(n.config.Rooms) == 0 && !n.config.Reopen {
		return inputError{errors.New("no room to join")}
	}
	network := p2p.Config{
		Listen: n.config.Listen, Peers: slices.Clone(n.config.Peers), LAN: n.config.LAN, LocalDir: n.config.LocalDir, Log: n.config.Log,
	}
	notes, err := resolveAll(n.folder, n.config.Rooms)
	if err != nil {
		return err
	}
	joined, forgotten := n.joinedBefore(notes)
	if len(notes)+len(joined) == 0 {
		if notes, err = resolveAll(n.folder, []string{DefaultRoom}); err != nil {
			return err
		}
	}
	for _, note := range slices.Concat(notes, joined) {
		if network.Peers = append(network.Peers, note.Peers...); len(network.Listen) == 0 {
			network.Listen = note.Listen
		}
	}
	if err = n.loadIdentity(); err != nil {
		return err
	}
	if network.Key = n.key; n.config.among != nil {
		network.Group = &n.config.among.network
	}
	if n.host, err = newHost(network); err != nil {
		return err
	}
	for _, note := range notes {
		if _, err := n.enter(note); err != nil {
			return err
		}
	}
	// A room that was not asked for must not keep the member out of the others.
	for _, note := range joined {
		_, err := n.enter(note)
		forgotten = errors.Join(forgotten, err)
	}
	if len(n.rooms) == 0 {
		return forgotten
	}
	if n.current = n.rooms[0]; forgotten != nil {
		n.current.inform("Not all your rooms could be reopened: " + forgotten.Error())
	}
	n.saveJoined()
	for _, notice := range n.config.Notices {
		n.current.inform(notice)
	}
	return nil
}

func newHost(config p2p.Config) (*p2p.Host, error) {
	host, err := p2p.New(config)
	if errors.Is(err, p2p.ErrBadAddress) {
		return nil, inputError{err}
	}
	return host, err
}

func (n *Node) loadIdentity() (err error) {
	if n.folder == "" {
		_, n.key, err = ed25519.GenerateKey(nil)
		return err
	}
	if n.unlock, err = n.folder.Lock(); err != nil {
		return err
	}
	n.key, err = n.folder.EnsureKey()
	return err
}

// shutDown waits for the end, whatever causes it, and puts everything away.
func (n *Node) shutDown() {
	<-n.ctx.Done()
	n.joining.Lock()
	defer n.joining.Unlock()
	var problems []error
	if cause := context.Cause(n.ctx); !errors.Is(cause, context.Canceled) {
		problems = append(problems, cause)
	}
	n.events.liftLimit()
	n.pager.close()
	for _, r := range n.allRooms() {
		problems = append(problems, r.close())
	}
	if n.host != nil {
		problems = append(problems, n.host.Close())
	}
	if n.unlock != nil {
		problems = append(problems, n.unlock())
	}
	n.err = errors.Join(problems...)
	close(n.closed)
	n.events.close()
}

// Close says goodbye in every room and returns what Err would. Events must
// still be read until that channel closes.
func (n *Node) Close() error {
	n.stop(nil)
	<-n.closed
	return n.err
}

// Err returns why the node ended. It is nil while the node runs, and after
// /quit or Close.
func (n *Node) Err() error {
	select {
	case <-n.closed:
		return n.err
	default:
		return nil
	}
}

// Events returns the events of all rooms, in batches. The channel closes when
// the node ends. While it is not read, the node stops reading the network.
func (n *Node) Events() <-chan []chat.Event { return n.events.out }

// Addrs returns the full multiaddrs at which others can reach the node.
func (n *Node) Addrs() []string { return n.host.Addrs() }

// Rooms returns the names of the rooms, in the order in which they were joined.
func (n *Node) Rooms() []string {
	var names []string
	for _, r := range n.allRooms() {
		names = append(names, r.name)
	}
	return names
}

func (n *Node) allRooms() []*room {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	return slices.Clone(n.rooms)
}

func (n *Node) room(name string) (*room, error) {
	for _, r := range n.allRooms() {
		if r.name == name {
			return r, nil
		}
	}
	return nil, fmt.Errorf("you are not in #%s", name)
}

// Line takes a line typed in a room. An error is also emitted as an event.
func (n *Node) Line(room, line string) error {
	_, err := n.Ask(room, line)
	return err
}

// Ask takes lines as Line does, and also returns the events that they gave at
// once. Those are emitted too, and must not be changed.
func (n *Node) Ask(room string, lines ...string) ([]chat.Event, error) {
	r, err := n.room(room)
	if err != nil {
		return nil, err
	}
	return r.takeLines(lines)
}

// Sent returns the bytes of the packets of a kind that the member of a room has
// sent. A packet counts once, however many it is for.
func (n *Node) Sent(room string, kind chat.PacketKind) (bytes uint64) {
	if r, err := n.room(room); err == nil {
		r.inspect(func(*chat.Member) { bytes = r.sent[kind] })
	}
	return bytes
}

// View returns what the member of a room knows. It is empty for a room that
// the node is not in.
func (n *Node) View(room string) (view chat.View) {
	if r, err := n.room(room); err == nil {
		r.inspect(func(m *chat.Member) { view = m.View() })
	}
	return view
}

// Glance is View at less cost, as chat.Member.Glance is.
func (n *Node) Glance(room string) (view chat.View) {
	if r, err := n.room(room); err == nil {
		r.inspect(func(m *chat.Member) { view = m.Glance() })
	}
	return view
}

// Compare returns a room's recent arrivals under every discipline.
func (n *Node) Compare(room string) (columns []chat.Column) {
	if r, err := n.room(room); err == nil {
		r.inspect(func(m *chat.Member) { columns = m.Compare() })
	}
	return columns
}

// History returns a page of a room's history, as chat.History.Page does.
func (n *Node) History(room string, before uint64, limit int) ([]chat.Event, error) {
	r, err := n.room(room)
	if err != nil {
		return nil, err
	}
	return r.history.Page(before, limit)
}
