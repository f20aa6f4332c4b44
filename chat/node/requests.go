package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/multiformats/go-multiaddr"

	"github.com/causerie-chat/causerie/chat"
)

const (
	dialTimeout = 15 * time.Second
	maxFound    = 20
)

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
		"join": r.join, "part": r.part, "connect": r.connect, "invite": r.invite, "search": r.search, "quit": r.quitAll,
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

func (r *room) join(text string) (err error) {
	n := r.node
	defer func() { n.joinFailed.Store(err != nil) }()
	n.joining.Lock()
	defer n.joining.Unlock()
	if n.ctx.Err() != nil {
		return errClosed
	}
	note, err := resolve(n.folder, text)
	if err != nil {
		return err
	}
	before, _ := n.room(note.Name)
	entered, err := n.enter(note)
	if err != nil {
		return err
	}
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
	return nil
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

func (r *room) search(text string) error {
	wanted := strings.ToLower(text)
	r.inBackground(func() error {
		var found []string
		count := 0
		for event, err := range r.history.All() {
			if err != nil || r.node.ctx.Err() != nil {
				return err
			}
			if !event.Ignored && strings.Contains(strings.ToLower(event.Subject+"\n"+event.Text), wanted) {
				count++
				found = append(found[max(len(found)-maxFound+1, 0):], describeFind(event, wanted))
			}
		}
		heading := fmt.Sprintf("%d found for %q", count, text)
		if count > maxFound {
			heading += fmt.Sprintf("; the last %d", maxFound)
		}
		r.inform(strings.Join(append([]string{heading}, found...), "\n"))
		return nil
	})
	return nil
}

// describeFind gives the line of a post that holds the text sought.
func describeFind(event chat.Event, wanted string) string {
	const shownRunes = 200
	lines := strings.Split(strings.TrimSpace(event.Subject+"\n"+event.Text), "\n")
	line := lines[max(slices.IndexFunc(lines, func(line string) bool { return strings.Contains(strings.ToLower(line), wanted) }), 0)]
	return fmt.Sprintf("%s  %s  %.*s", event.Written.Local().Format("2006-01-02 15:04"), event.Ref, shownRunes, line)
}
