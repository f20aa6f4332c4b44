package p2p

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	ma "github.com/multiformats/go-multiaddr"
)

var errClosed = errors.New("the network has been closed")

// Config says who a host is and where it may look for company.
type Config struct {
	// Key is the host's identity.
	Key ed25519.PrivateKey
	// Listen holds multiaddrs. If it is empty the host listens for TCP and QUIC
	// on loopback, or on all interfaces if LAN is set or one of Peers is on
	// another machine. The port then follows from Key, if that port is free,
	// so that the host's addresses outlive a restart.
	Listen []string
	// Peers holds the full multiaddrs of members and relays that the user
	// named. They are dialled for as long as the host runs.
	Peers []string
	// LAN turns on discovery by mDNS.
	LAN bool
	// LocalDir is the folder in which the user's hosts on this machine find
	// each other, usually [DefaultLocalDir]. Empty turns that off.
	LocalDir string
	// Group, if not nil, links the host in memory to the others that have it.
	Group *Group
	// Log takes the host's diagnostics. Nil discards them.
	Log *slog.Logger
}

// Host is one identity on the network. Its methods are safe for concurrent use.
type Host struct {
	config Config
	log    *slog.Logger
	gate   *gate
	stack  stack
	gossip *pubsub.PubSub
	lan    *lanDiscovery
	turns  chan struct{} // holds a token for each dial whose turn it is

	ctx      context.Context
	cancel   context.CancelFunc
	close    func() error
	watchers sync.WaitGroup // goroutines that end with ctx
	services []io.Closer
	widen    sync.Once

	mu         sync.Mutex // guards what follows, and every room, neighbour and target
	closing    bool
	rooms      map[string]*Room
	neighbours map[peer.ID]*neighbour
	targets    map[peer.ID]*target
	direct     []ma.Multiaddr    // where the host listens
	warnings   map[string]string // by subject: what a room joined later must still hear
}

// New starts a host. It does not wait for any peer.
func New(config Config) (*Host, error) {
	listen, err := parseListen(config.Listen)
	if err != nil {
		return nil, err
	}
	h := &Host{
		config:     config,
		log:        cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
		gate:       new(gate),
		turns:      make(chan struct{}, dialTurns),
		rooms:      map[string]*Room{},
		neighbours: map[peer.ID]*neighbour{},
		targets:    map[peer.ID]*target{},
		warnings:   map[string]string{},
	}
	h.lan = &lanDiscovery{host: h, expected: map[peer.ID]bool{}}
	open := config.LAN || slices.ContainsFunc(listen, func(route ma.Multiaddr) bool { return !isLoopback(route) })
	named := make([]address, len(config.Peers))
	for i, text := range config.Peers {
		if named[i], err = parseAddress(text); err != nil {
			return nil, err
		}
		open = open || !isLoopback(named[i].route)
	}
	h.gate.open.Store(open)
	if h.stack, err = newStack(config.Key, agentPrefix, h.gate, memberConnections); err != nil {
		return nil, err
	}
	h.ctx, h.cancel = context.WithCancel(context.Background())
	h.close = sync.OnceValue(h.shutDown)
	if err := h.start(listen); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, each := range named {
		h.name(each, forever)
	}
	return h, nil
}

func (h *Host) start(listen []ma.Multiaddr) (err error) {
	if h.gossip, err = newGossip(h); err != nil {
		return err
	}
	if err := h.relayForMembers(); err != nil {
		return err
	}
	h.stack.SetStreamHandler(linkProtocol, h.answer)
	h.stack.SetStreamHandler(twinProtocol, h.hearOfTwin)
	h.stack.Network().Notify(&network.NotifyBundle{
		ConnectedF:    func(_ network.Network, conn network.Conn) { go h.meet(conn) },
		DisconnectedF: func(_ network.Network, conn network.Conn) { go h.part(conn) },
	})
	if err := h.listen(listen); err != nil {
		return err
	}
	h.refreshAddresses()
	if err := h.punchHoles(); err != nil {
		return err
	}
	h.watchers.Go(h.followAddresses)
	return nil
}

// Addrs returns the full multiaddrs at which others can reach the host, most
// useful first. They include a way through each relay in use.
func (h *Host) Addrs() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	var relayed []ma.Multiaddr
	for _, id := range slices.Sorted(maps.Keys(h.neighbours)) {
		if h.neighbours[id].isRelay && h.targets[id] != nil {
			for _, route := range h.targets[id].named {
				relayed = append(relayed, route.Encapsulate(through(id)))
			}
		}
	}
	// One way through a relay works from anywhere. More must not crowd out the direct ones.
	first := min(len(relayed), 1)
	return fullAddresses(h.stack.ID(), slices.Concat(relayed[:first], h.direct, relayed[first:]))
}

// Connect dials a full multiaddr and reports the outcome of the first attempt.
// Whatever that is, the peer is treated from then on like one of Config.Peers.
func (h *Host) Connect(ctx context.Context, addr string) error {
	named, err := parseAddress(addr)
	if err != nil {
		return err
	}
	if named.id == h.stack.ID() {
		return errors.New("that is this member's own address")
	}
	if h.ctx.Err() != nil {
		return errClosed
	}
	if !isLoopback(named.route) {
		h.widen.Do(h.leaveLoopback)
	}
	h.mu.Lock()
	h.name(named, forever)
	h.targets[named.id].warned = true // the caller is about to be told
	h.mu.Unlock()
	if relay, ok := named.relay(); ok {
		if err := h.dial(ctx, relay.id); err != nil {
			return fmt.Errorf("cannot reach the relay at %s: %w", relay.route, err)
		}
	}
	if err := h.dial(ctx, named.id); err != nil {
		return fmt.Errorf("cannot reach %s: %w", named.route, err)
	}
	return nil
}

func (h *Host) leaveLoopback() {
	if h.gate.open.Swap(true) || len(h.config.Listen) > 0 {
		return
	}
	if err := h.listen(nil); err != nil {
		h.warn("listen", fmt.Sprintf("Members on other machines cannot dial this one: %v.", err))
	}
	h.refreshAddresses()
}

// warn tells every room, now or when it is joined, until the warning is withdrawn.
func (h *Host) warn(subject, sentence string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.warnings[subject] == sentence {
		return
	}
	h.log.Warn(sentence)
	h.warnings[subject] = sentence
	for _, room := range h.rooms {
		room.warn(sentence)
	}
}

func (h *Host) withdraw(subject string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.warnings, subject)
}

// Close leaves every room, as [Room.Close] does, and stops the host.
func (h *Host) Close() error { return h.close() }

func (h *Host) shutDown() error {
	h.mu.Lock()
	h.closing = true
	rooms := slices.Collect(maps.Values(h.rooms))
	h.mu.Unlock()
	var leaving sync.WaitGroup
	for _, room := range rooms {
		leaving.Go(room.close)
	}
	leaving.Wait()
	h.cancel()
	h.watchers.Wait()
	// Services go last, or identify would tell every peer of each one's going.
	err := h.stack.Close()
	for _, service := range h.services {
		err = errors.Join(err, service.Close())
	}
	return err
}

// sleep reports whether d passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// nudge wakes whoever waits on a channel of capacity one.
func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
