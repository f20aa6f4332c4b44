package scenario

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/p2p/sim"
)

// realDelay is more than a packet takes over libp2p on loopback.
const realDelay = 10 * time.Millisecond

// Compare runs a scenario in each of ordering.Modes, on the same arrivals at the
// same times, and returns the results in that order.
//
// Separate runs would not do: a settle or a wait takes longer in one mode than in
// another, and so would a hold that spans it. Here each statement starts when
// the slowest mode is ready for it, and a post has the same luck in each network.
//
// The options' Mode is not used. OnEvent is given one whole run after another,
// each in a room named after its mode and the options' Room.
func Compare(ctx context.Context, scenario *Scenario, options Options) ([]*Result, error) {
	unwatched := Options{Seed: options.Seed, Conditions: options.Conditions, Room: options.Room}
	if options.Libp2p {
		if len(scenario.Peers) > maxRealPeers {
			_, err := Run(ctx, scenario, options) // refuses at once
			return nil, err
		}
		unwatched.Conditions.Delay += realDelay
	}
	results, starts, err := runInStep(ctx, scenario, unwatched)
	if err != nil {
		return nil, err
	}
	for i, mode := range ordering.Modes() {
		if options.Libp2p || options.OnEvent != nil || options.OnStatement != nil {
			if results[i], err = runOver(ctx, scenario, options.in(mode), sameLuck{}, starts); err != nil {
				return nil, err
			}
		}
		if keepsOwnPace(scenario, mode) {
			results[i].caveat = "In total mode the same posts were sent later: a speaker cannot answer a post until it is shown."
		}
		if err := results[i].recheckAlone(ctx); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func (o Options) in(mode ordering.Mode) Options {
	o.Mode, o.Room = mode, strings.TrimSuffix(string(mode)+"-"+o.Room, "-")
	o.compared = true
	return o
}

// keepsOwnPace tells a run that the others do not wait for. Total mode shows a
// post only once all have heard of it. If a conversation went at that pace, hardly
// a reply could overtake its parent in any mode, and that is what it is run to count.
func keepsOwnPace(scenario *Scenario, mode ordering.Mode) bool {
	return mode == ordering.Total && scenario.isConversation()
}

// runInStep simulates all modes together, and returns with their results the
// time at which each statement started.
func runInStep(ctx context.Context, scenario *Scenario, options Options) ([]*Result, []time.Duration, error) {
	var players []*player
	for _, mode := range ordering.Modes() {
		players = append(players, &player{world: newWorld(scenario, options.in(mode), sameLuck{})})
	}
	inEachMode := func(step func(*player) error) error {
		var group errgroup.Group
		for _, p := range players {
			group.Go(func() error { return step(p) })
		}
		return group.Wait()
	}
	if err := inEachMode(func(p *player) error { return p.begin(ctx) }); err != nil {
		return nil, nil, err
	}
	starts := make([]time.Duration, len(scenario.Statements))
	for i, s := range scenario.Statements {
		for _, p := range players {
			// An expectation looks at the moment at which its own mode's wait ended.
			if s.Verb != Expect && s.Verb != Note && !p.stopped && !keepsOwnPace(scenario, p.mode) {
				starts[i] = max(starts[i], p.elapsed())
			}
		}
		if err := inEachMode(func(p *player) error { return p.play(ctx, s, starts[i]) }); err != nil {
			return nil, nil, err
		}
	}
	results := make([]*Result, len(players))
	err := inEachMode(func(p *player) (err error) {
		results[slices.Index(players, p)], err = p.finish(ctx)
		return err
	})
	return results, starts, err
}

// recheckAlone clears the failures of a run if they come only of the comparison's
// timing: a scenario's expectations are written for its own.
func (r *Result) recheckAlone(ctx context.Context) error {
	if len(r.Failures) == 0 {
		return nil
	}
	options := r.options
	options.OnEvent, options.OnStatement, options.compared = nil, nil, false
	alone, err := Run(ctx, r.Scenario, options)
	if err == nil && len(alone.Failures) == 0 {
		r.caveat = fmt.Sprintf("In %s mode, line %d of %s holds in a run of that mode alone, but not at the times that all modes share here.",
			r.Mode, r.Failures[0].Line, chat.Printable(r.Scenario.Name))
		r.Failures = nil
	}
	return err
}

// sameLuck is a simulator on which a post's delay and loss depend only on the
// seed, the post and its recipient. In one stream of random numbers, they would
// depend on how many other packets the mode had sent.
type sameLuck struct{ simulated }

func (l sameLuck) send(w *world, from *peer, recipients []*peer, packet chat.Packet) error {
	if packet.Kind != chat.PacketPosts {
		return l.simulated.send(w, from, recipients, packet)
	}
	conditions := w.net.Conditions
	defer func() { w.net.Conditions = conditions }()
	for _, to := range recipients {
		route := uint64(from.index*MaxPeers + to.index)
		trial := sim.New[struct{}](rand.NewPCG(w.options.Seed, route<<32|uint64(from.Sent)).Uint64(), l.epoch())
		trial.Conditions = conditions
		for range trial.Send(from.index, to.index, struct{}{}) {
			arrival, _ := trial.Due()
			trial.Next(arrival)
			w.net.Conditions = sim.Conditions{Delay: arrival.Sub(l.epoch())}
			w.carry(from, to, from.wrap(to, packet))
		}
	}
	return nil
}
