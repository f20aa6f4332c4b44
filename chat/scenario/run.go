package scenario

import (
	"context"
	"errors"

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
	var over transport = simulated{}
	if options.Libp2p {
		hosts := newLoopback()
		defer hosts.closeAll()
		over = hosts
	}
	w := newWorld(scenario, options, over)
	if err := w.begin(ctx); err != nil {
		return nil, err
	}
	for _, s := range scenario.Statements {
		err := w.perform(ctx, s)
		if failure, ok := errors.AsType[*Error](err); ok && failure.Fatal {
			return w.result(), nil
		} else if err != nil && !ok {
			return nil, err
		}
	}
	if err := w.settle(ctx); err != nil {
		return nil, err
	}
	return w.result(), nil
}
