package scenario

import (
	"context"
	"errors"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
)

// Options say how to run a scenario. The zero value is a perfect simulated
// network that takes no time.
type Options struct {
	// Libp2p puts each peer on a real host on loopback, in real time.
	Libp2p bool
	// Mode, if set, overrides the scenario's mode statements.
	Mode ordering.Mode
	// Seed decides all that is random. On the simulator, runs with the same
	// options give the same events.
	Seed uint64
	// Conditions act on every packet once the first peers have met.
	Conditions sim.Conditions
	// Room is "lobby" if empty.
	Room string

	// OnEvent, if set, is given every peer's events in the order in which they
	// happen, and OnStatement each statement just before it is carried out.
	OnEvent     func(Event)
	OnStatement func(Statement, Inspector)

	// compared is set in the runs of Compare.
	compared bool
}

// Inspector returns what a peer knows, if it is running. It may be used only
// during the call that it was passed to.
type Inspector func(peer string) (view chat.View, running bool)

// Event is an event at one of a scenario's peers.
type Event struct {
	// Peer is the peer's name in the scenario, which /nick does not change.
	Peer string `json:"-"`
	chat.Event
}

// Run plays a scenario to its end, or to a statement that it cannot get past.
// Either way it returns a Result, with the statements that failed. An error
// means that the run itself broke down or that ctx ended.
func Run(ctx context.Context, scenario *Scenario, options Options) (*Result, error) {
	return runOver(ctx, scenario, options, simulated{}, nil)
}

// runOver uses the simulator unless the options ask for libp2p. It starts no
// statement before its time in starts, if that is given.
func runOver(ctx context.Context, scenario *Scenario, options Options, over transport, starts []time.Duration) (*Result, error) {
	if options.Libp2p {
		hosts := newLoopback()
		defer hosts.closeAll()
		over = hosts
	}
	p := player{world: newWorld(scenario, options, over)}
	if err := p.begin(ctx); err != nil {
		return nil, err
	}
	for i, s := range scenario.Statements {
		var start time.Duration
		if starts != nil {
			start = starts[i]
		}
		if err := p.play(ctx, s, start); err != nil {
			return nil, err
		}
	}
	return p.finish(ctx)
}

// player takes a world through a scenario.
type player struct {
	*world
	// stopped is set by a statement that the run cannot get past.
	stopped bool
	// slipped is how far real hosts have fallen behind the times given to play.
	// Later times move by as much, to keep the intervals between them.
	slipped time.Duration
}

func (p *player) elapsed() time.Duration { return p.net.Now().Sub(p.started) }

// play carries out a statement, no sooner than start after the peers met. A
// start of 0 means at once. The error is a breakdown, not a failed statement.
func (p *player) play(ctx context.Context, s Statement, start time.Duration) error {
	if p.stopped {
		return nil
	}
	switch early := start + p.slipped - p.elapsed(); {
	case start == 0:
	case early > 0:
		if err := p.sleep(ctx, early); err != nil {
			return err
		}
	case p.options.Libp2p:
		p.slipped -= early
	}
	err := p.perform(ctx, s)
	if failure, ok := errors.AsType[*Error](err); ok {
		p.stopped = failure.Fatal
		return nil
	}
	return err
}

func (p *player) finish(ctx context.Context) (*Result, error) {
	if !p.stopped {
		if err := p.settle(ctx); err != nil {
			return nil, err
		}
	}
	return p.result(), nil
}
