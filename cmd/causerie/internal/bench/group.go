package bench

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/cmd/causerie/internal/baseline"
)

const room = "bench"

// group is some peers that have met: members, or bare gossipsub hosts.
type group interface {
	post(peer int, lines ...string) error
	// close reports anything that was wrong with what they delivered.
	close() error
}

// heard is told of each post that reaches a peer from another.
type heard func(peer int, text string)

// kind is a way to start a group.
type kind struct {
	name  string
	start func(t *trial, count int, hear heard) (group, error)
}

var (
	bare      = kind{"bare gossipsub", startBare}
	stored    = kind{"members, stored on disk", membersKind(true)}
	ephemeral = kind{"members, ephemeral", membersKind(false)}
	piped     = kind{"join --json processes, stored", startProcesses}
)

type bareGroup struct{ *baseline.Network }

func startBare(t *trial, count int, hear heard) (group, error) {
	network, err := baseline.Start(t.ctx, count, func(peer int, data []byte) { hear(peer, string(data)) })
	return bareGroup{network}, err
}

func (g bareGroup) post(peer int, lines ...string) error {
	for _, line := range lines {
		if err := g.Publish(peer, []byte(line)); err != nil {
			return err
		}
	}
	return nil
}

func (g bareGroup) close() error { return g.Close() }

// auditor checks one member's deliveries by their texts, and by its own flags.
type auditor struct {
	next    map[int]int
	wrong   *atomic.Int64
	present atomic.Int64
}

func (a *auditor) take(event *chat.Event, self string, hear func(text string)) {
	switch {
	case event.Kind == chat.EventPeer && event.State == chat.PeerJoined:
		a.present.Add(1)
	case event.Kind == chat.EventPeer:
		a.present.Add(-1)
	case event.Kind == chat.EventError || event.Kind == chat.EventConflict:
		a.wrong.Add(1)
	case event.Kind == chat.EventDeliver && event.From != self:
		author, n := parseText(event.Text)
		if n != a.next[author] || event.Violation != "" {
			a.wrong.Add(1)
		}
		a.next[author] = n + 1
		hear(event.Text)
	}
}

// company is what members and processes have in common.
type company struct {
	trial    *trial
	hear     heard
	auditors []*auditor
	wrong    atomic.Int64
	readers  sync.WaitGroup
}

// admit returns the nick of the next peer, and what takes its events.
func (c *company) admit() (nick string, take func(*chat.Event)) {
	peer, a := len(c.auditors), &auditor{next: map[int]int{}, wrong: &c.wrong}
	c.auditors = append(c.auditors, a)
	nick = fmt.Sprint("p", peer)
	hear := func(text string) { c.hear(peer, text) }
	return nick, func(event *chat.Event) { a.take(event, nick, hear) }
}

func (c *company) meet() error {
	return c.trial.until(func() bool {
		for _, a := range c.auditors {
			if int(a.present.Load()) < len(c.auditors)-1 {
				return false
			}
		}
		return true
	})
}

func (c *company) verdict() error {
	c.readers.Wait()
	if wrong := c.wrong.Load(); wrong > 0 {
		return fmt.Errorf("%d deliveries were out of order or wrong", wrong)
	}
	return nil
}

// members are nodes in this process.
type members struct {
	company
	nodes  []*node.Node
	listen []string
}

// mostOverTCP members open 9,900 sockets, and a process may not have many more. A
// larger group uses QUIC, with one socket each.
const mostOverTCP = 100

func membersKind(onDisk bool) func(*trial, int, heard) (group, error) {
	return func(t *trial, count int, hear heard) (group, error) {
		g := &members{company: company{trial: t, hear: hear}}
		wave := count
		if count > mostOverTCP {
			g.listen = []string{"/ip4/127.0.0.1/udp/0/quic-v1"}
			wave = 10 // too many handshakes at once in one process all time out
		}
		var err error
		for n := 1; n <= count && err == nil; n++ {
			if _, err = g.add(onDisk); err == nil && (n%wave == 0 || n == count) {
				err = g.meet()
			}
		}
		if err != nil {
			return nil, errors.Join(err, g.close())
		}
		return g, nil
	}
}

// add starts one more member, which dials the first.
func (g *members) add(onDisk bool) (n *node.Node, err error) {
	nick, take := g.admit()
	config := node.Config{Nick: nick, Rooms: []string{room}, Listen: g.listen}
	if len(g.nodes) > 0 {
		config.Peers = g.nodes[0].Addrs()[:1]
	}
	if onDisk {
		if config.Data, err = os.MkdirTemp(g.trial.folder, nick); err != nil {
			return nil, err
		}
	}
	if n, err = node.Start(config); err != nil {
		return nil, err
	}
	g.nodes = append(g.nodes, n)
	g.readers.Go(func() {
		for events := range n.Events() {
			for i := range events {
				take(&events[i])
			}
		}
	})
	return n, nil
}

func (g *members) post(peer int, lines ...string) error {
	return g.nodes[peer].Feed(g.trial.ctx, lines...)
}

func (g *members) close() error {
	problems := make([]error, len(g.nodes))
	var closing sync.WaitGroup
	for i, n := range g.nodes {
		if n != nil {
			closing.Go(func() { problems[i] = n.Close() })
		}
	}
	closing.Wait()
	return errors.Join(append(problems, g.verdict())...)
}
