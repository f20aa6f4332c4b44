package node

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/multiformats/go-multiaddr"

	"github.com/causerie-chat/causerie/chat"
)

const dialTimeout = 15 * time.Second

// pendingRequests counts the requests that have not been answered yet.
type pendingRequests struct {
	mutex sync.Mutex
	open  int
	idle  chan struct{}
}

func (e *pendingRequests) add(count int) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.open += count; e.open == 0 && e.idle != nil {
		close(e.idle)
		e.idle = nil
	} else if e.open > 0 && e.idle == nil {
		e.idle = make(chan struct{})
	}
}

func (e *pendingRequests) wait(ctx context.Context) {
	e.mutex.Lock()
	idle := e.idle
	e.mutex.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-ctx.Done():
		}
	}
}

// perform carries out the commands that a member cannot.
func (r *room) perform(requests []chat.Request) error {
	handlers := map[string]func(string) error{
		"join": r.join, "private": r.makePrivate, "part": r.part, "connect": r.connect, "invite": r.invite, "search": r.search, "quit": r.quitAll,
	}
	var problems []error
	for _, request := range requests {
		problems = append(problems, r.finishRequest(handlers[request.Command](request.Argument)))
	}
	return errors.Join(problems...)
}

func (r *room) finishRequest(err error) error {
	if err != nil {
		r.emit(chat.Event{Kind: chat.EventError, Message: err.Error()})
	}
	r.node.pending.add(-1)
	return err
}

// inBackground does slow work without holding up the line that asked for it.
func (r *room) inBackground(work func() error) {
	r.node.pending.add(1)
	go func() { _ = r.finishRequest(work()) }()
}

func (r *room) quitAll(string) error {
	r.inform("Goodbye")
	r.node.stop(nil)
	return nil
}

func (r *room) join(text string) error {
	_, err := r.node.join(text, false)
	return err
}

func (r *room) makePrivate(name string) error {
	entered, err := r.node.join(name, true)
	if err != nil {
		return err
	}
	return entered.invite("")
}

// join makes a room the current one. With private, a name that stands for no
// private room yet gets a new one.
func (n *Node) join(text string, private bool) (_ *room, err error) {
	defer func() { n.joinFailed.Store(err != nil) }()
	n.joining.Lock()
	defer n.joining.Unlock()
	if n.ctx.Err() != nil {
		return nil, errClosed
	}
	note, err := resolve(n.folder, text)
	if err != nil {
		return nil, err
	}
	before, _ := n.room(note.Name)
	switch {
	case !private || len(note.Secret) > 0:
	case before != nil && len(before.note.Secret) > 0: // an ephemeral member has no notes
		note = before.note
	default:
		note = newPrivateNote(note.Name)
	}
	entered, err := n.enter(note)
	if err != nil {
		return nil, err
	}
	n.saveJoined()
	n.mutex.Lock()
	n.current = entered
	n.mutex.Unlock()
	if entered == before {
		entered.inform("You are in #" + entered.name)
	}
	for _, addr := range note.Peers {
		// The room warns of those that stay out of reach.
		go n.dial(addr) //nolint:errcheck // see above
	}
	return entered, nil
}

func (r *room) part(name string) error {
	n := r.node
	n.joining.Lock()
	defer n.joining.Unlock()
	if n.ctx.Err() != nil {
		return errClosed
	}
	if name == "" {
		name = r.name
	}
	leaving, err := n.room(canonicalName(name))
	if err != nil {
		return err
	}
	if len(n.allRooms()) == 1 {
		return errors.New("this is your only room: /join another first, or /quit")
	}
	n.mutex.Lock()
	n.rooms = slices.DeleteFunc(n.rooms, func(other *room) bool { return other == leaving })
	if n.current == leaving {
		n.current = n.rooms[len(n.rooms)-1]
	}
	current := n.current
	n.mutex.Unlock()
	err = leaving.close()
	n.saveJoined()
	current.inform("You have left #" + leaving.name)
	return err
}

func (r *room) connect(addr string) error {
	if _, err := multiaddr.NewMultiaddr(addr); err != nil {
		return r.node.dial(addr) // which says what is wrong, at once
	}
	r.node.connected.Store(true)
	r.inform("Dialling " + addr)
	r.inBackground(func() error {
		err := r.node.dial(addr)
		if err == nil {
			r.inform("Connected to " + addr)
		}
		return err
	})
	return nil
}

func (n *Node) dial(addr string) error {
	ctx, cancel := context.WithTimeout(n.ctx, dialTimeout)
	defer cancel()
	return n.host.Connect(ctx, addr)
}

func (r *room) invite(string) error {
	addrs := inviteAddrs(r.node.host.Addrs(), r.node.config.Peers, r.note.Peers)
	text, err := invite{room: r.note.Room(), addrs: addrs}.encode()
	if err != nil {
		return err
	}
	about := "Whoever has this invite can read and post in #" + r.name
	if len(r.note.Secret) == 0 {
		about = "#" + r.name + " is open to all who know its name, and this invite says where to find it"
	}
	if onlyLoopback(addrs) {
		about += ". It works on this machine only; for others, start with --lan, --listen or --peer"
	}
	r.inform(about + ":\ncauserie join " + text)
	return nil
}
