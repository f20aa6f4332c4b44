package p2p

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	ma "github.com/multiformats/go-multiaddr"
)

// How long a peer is dialled depends on how we know of it.
const (
	forever       = 100 * 365 * 24 * time.Hour
	lostFor       = time.Hour // a member whose link broke without a goodbye
	rememberedFor = 10 * time.Minute
	heardFor      = time.Minute // from a member, a relay, mDNS or the local folder
)

const (
	dialTimeout   = 15 * time.Second
	shortestPause = 100 * time.Millisecond
	longestPause  = 8 * time.Second
	warnAfter     = 2 * time.Second
	maxRoutes     = 16 // to one peer
	maxTargets    = 4096
	dialTurns     = 2
)

// target is a peer that we want a connection with.
type target struct {
	named   []ma.Multiaddr // routes from the user
	heard   []ma.Multiaddr // the latest routes from anyone else
	chosen  bool           // the user named it, so it may serve as our relay
	isRelay bool           // it has turned out to be a causerie relay
	until   time.Time
	wake    chan struct{}
	again   func() // abandons the present round of attempts
	running bool
	warned  bool
	untried bool  // some way to it has not failed yet
	served  bool  // it has been our relay before
	failure error // of the latest attempt
}

func (t *target) isPermanent() bool { return time.Until(t.until) > lostFor }

// tryNewWay has the target dialled at once, by a route or relay that is new.
func (t *target) tryNewWay() {
	t.untried = true
	nudge(t.wake)
}

// startAgain abandons the dial under way, in which libp2p would not repeat a
// route that has failed, and the pauses that have grown.
func (t *target) startAgain() {
	if t.running {
		t.untried = true
		t.again()
	}
}

// name records an address that the user gave, and the relay in it if any.
func (h *Host) name(named address, patience time.Duration) {
	if relay, ok := named.relay(); ok {
		h.name(relay, patience)
		named.route = through(relay.id)
	}
	if named.id == h.stack.ID() {
		return // as when a member joins by its own invite
	}
	h.gate.name(named.route)
	t := h.target(named.id, patience)
	t.chosen = true
	if !slices.ContainsFunc(t.named, named.route.Equal) {
		t.named = append(t.named, named.route)
		t.tryNewWay()
	}
	if n := h.neighbours[named.id]; n != nil {
		h.considerAsRelay(n)
	}
	h.pursue(named.id)
}

// want asks for a connection with a peer that the user did not name.
func (h *Host) want(id peer.ID, routes []ma.Multiaddr, patience time.Duration) {
	if id == h.stack.ID() || h.config.Group.has(id) || len(h.targets) >= maxTargets && h.targets[id] == nil {
		return
	}
	t := h.target(id, patience)
	for _, route := range slices.Backward(routes[:min(len(routes), maxRoutes)]) {
		if h.gate.allows(route) && !slices.ContainsFunc(t.heard, route.Equal) {
			t.heard = slices.Insert(t.heard[:min(len(t.heard), maxRoutes-1)], 0, route)
			t.tryNewWay()
		}
	}
	h.pursue(id)
}

func (h *Host) target(id peer.ID, patience time.Duration) *target {
	t := h.targets[id]
	if t == nil {
		t = &target{wake: make(chan struct{}, 1), untried: true}
		h.targets[id] = t
	}
	if until := time.Now().Add(patience); until.After(t.until) {
		t.until = until
	}
	return t
}

// release stops dialling a member that has said goodbye, unless the user named it.
func (h *Host) release(id peer.ID) {
	delete(h.lan.expected, id)
	if t := h.targets[id]; t != nil && !t.isPermanent() {
		t.until = time.Time{}
	}
}

// pursue starts dialling a target, unless that is needless or under way.
func (h *Host) pursue(id peer.ID) {
	if t := h.targets[id]; t != nil && !t.running && h.stillWanted(id, t) {
		ctx, cancel := context.WithCancel(h.ctx)
		t.running, t.again = true, cancel
		go func() {
			defer cancel()
			h.redial(ctx, id, t)
		}()
	}
}

func (h *Host) stillWanted(id peer.ID, t *target) bool {
	if h.closing || h.stack.Network().Connectedness(id) != network.NotConnected {
		return false
	}
	if time.Now().After(t.until) {
		delete(h.targets, id)
		return false
	}
	return true
}

// redial pauses for a quarter of the time that it has been failing, so a short
// break is mended quickly and a long one costs little.
func (h *Host) redial(ctx context.Context, id peer.ID, t *target) {
	began := time.Now()
	for h.beginAttempt(ctx, id, t) {
		if err := h.attempt(ctx, id, t); err != nil && ctx.Err() == nil {
			h.log.Debug("dial failed", "peer", id, "err", err)
			h.noteFailure(id, t, err, time.Since(began))
		}
		pause := min(max(time.Since(began)/4, shortestPause), longestPause)
		select {
		case <-time.After(pause/2 + rand.N(pause)):
		case <-t.wake:
		case <-ctx.Done():
		}
	}
}

func (h *Host) beginAttempt(ctx context.Context, id peer.ID, t *target) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	select {
	case <-t.wake:
	default:
	}
	if ctx.Err() != nil {
		t.running = false
		h.pursue(id)
		return false
	}
	t.running = h.stillWanted(id, t)
	return t.running
}

// attempt dials a target. A route learnt meanwhile joins in at once, instead of
// waiting seconds for the silent ones to time out.
func (h *Host) attempt(ctx context.Context, id peer.ID, t *target) error {
	defer h.awaitTurn(t)()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for {
		outcome := make(chan error, 1)
		go func() { outcome <- h.dial(ctx, id) }()
		select {
		case err := <-outcome:
			return err
		case <-t.wake:
		}
	}
}

// awaitTurn paces dials. When a hundred members that start together each dial
// all the others at once, every handshake times out and is begun again. A turn
// also ends by itself, so that routes that never answer do not hold up the rest.
func (h *Host) awaitTurn(t *target) (end func()) {
	h.mu.Lock()
	chosen, limit := t.chosen, 200*time.Millisecond
	if slices.ContainsFunc(t.heard, isLoopback) {
		limit = 3 * time.Second
	}
	h.mu.Unlock()
	if chosen {
		return func() {}
	}
	h.turns <- struct{}{}
	end = sync.OnceFunc(func() { <-h.turns })
	time.AfterFunc(limit, end)
	return end
}

// noteFailure speaks once of a named peer that has never answered. Later
// absences show as a member leaving.
func (h *Host) noteFailure(id peer.ID, t *target, cause error, failing time.Duration) {
	h.mu.Lock()
	t.failure, t.untried = cause, len(t.wake) > 0
	due := failing >= warnAfter && t.isPermanent() && !t.warned && h.neighbours[id] == nil
	t.warned = t.warned || due
	routes := slices.Clone(t.named)
	h.mu.Unlock()
	if !due {
		return
	}
	advice := "causerie doctor --peer with that address says more"
	if !slices.ContainsFunc(routes, func(route ma.Multiaddr) bool { return !isLoopback(route) }) {
		advice = "if it is on another machine, it needs --lan to have an address that works from here"
	}
	h.warn(string(id), fmt.Sprintf("Cannot reach %s: %v. Still trying; %s.", describe(id, routes), cause, advice))
}

func describe(id peer.ID, routes []ma.Multiaddr) string {
	if direct := slices.IndexFunc(routes, isTransport); direct >= 0 {
		return address{id, routes[direct]}.String()
	}
	return "a member behind a relay"
}

// dial makes one attempt, by every route that we know and every relay that we use.
func (h *Host) dial(ctx context.Context, id peer.ID) error {
	h.mu.Lock()
	var routes []ma.Multiaddr
	if t := h.targets[id]; t != nil {
		routes = slices.Concat(t.named, t.heard)
	}
	for _, n := range h.neighbours {
		if n.helping && n.isRelay && n.id != id {
			routes = append(routes, through(n.id))
		}
	}
	h.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	// libp2p's own back-off starts at five seconds. Forcing a direct dial would
	// skip it too, but would rule out relays.
	h.stack.Network().(*swarm.Swarm).Backoff().Clear(id)
	if err := h.stack.Connect(ctx, peer.AddrInfo{ID: id, Addrs: routes}); err != nil {
		return explainDial(err)
	}
	if !slices.ContainsFunc(h.stack.Network().ConnsToPeer(id), func(conn network.Conn) bool { return h.meet(conn) != nil }) {
		return errors.New("it hung up, or is not a Causerie peer")
	}
	return nil
}

// dialError puts in a few words what libp2p reports in a line for each route.
type dialError struct {
	reason string
	cause  error
}

func (e dialError) Error() string { return e.reason }
func (e dialError) Unwrap() error { return e.cause }

// dialReasons is searched in order, the most telling first. It goes by text
// because several causes cross a relay or a handshake, and have no type.
var dialReasons = []struct{ sign, reason string }{
	{"peer id mismatch", "another peer answers at that address"},
	{"NO_RESERVATION", "the relay answers, but that member is not connected to it"},
	{"PERMISSION_DENIED", "that member relays only for the members of its rooms"},
	{"RESOURCE_LIMIT_EXCEEDED", "the relay is full"},
	{"certificate has expired or is not yet valid", "its clock is over an hour ahead of this machine's, and with its version only TCP works then"},
	{"refused", "nothing is listening at that port"},
	{"no route to host", "that machine is off, or a firewall rejects the connection"},
	{"timeout", "no answer in time"},
	{"deadline exceeded", "no answer in time"},
	{"unreachable", "this machine has no route to that network"},
	{"failed to negotiate", "what answers there is not a Causerie peer"},
	{"error opening hop stream", "its relay cannot be reached"},
	{"no good addresses", "its name does not resolve, or it is this machine's own address"},
}

// tellingPart leaves out what this machine answered at its own addresses, if the
// peer has others: a refusal on loopback says nothing of a peer elsewhere.
func tellingPart(err error) error {
	var afar []error
	if failed, ok := errors.AsType[*swarm.DialError](err); ok {
		for _, each := range failed.DialErrors {
			if !isLoopback(each.Address) && currentAttachments().find(ipOf(each.Address)) < 0 {
				afar = append(afar, each.Cause)
			}
		}
	}
	return cmp.Or(errors.Join(afar...), err)
}

func explainDial(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	text := tellingPart(err).Error()
	for _, each := range dialReasons {
		if strings.Contains(text, each.sign) {
			return dialError{each.reason, err}
		}
	}
	return dialError{strings.Join(strings.Fields(text), " "), err}
}
