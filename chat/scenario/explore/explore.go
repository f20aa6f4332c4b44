// Package explore tries every order in which a scenario's posts can arrive.
//
// The scenario's lines are typed in the order written, and a wait holds back
// those after it. Between any two, a post that has been sent may reach any
// member that it is for, once. Nothing is lost and nothing is repaired, so the
// statements that only steer the network are left out. Each member is a real
// ordering.Queue.
//
// Two facts keep the search small. An arrival at one member makes no difference
// to the others until that member next acts, so it is tried only then or after
// the last line. And members that have been through different arrivals are often
// in the same state, from which the search goes on only once.
package explore

import (
	"cmp"
	"context"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
)

// DefaultLimit is enough for any six posts among three peers several times over.
const DefaultLimit = 10_000_000

// Options say how to explore.
type Options struct {
	// Mode, if set, overrides the scenario's mode statements.
	Mode ordering.Mode
	// Limit bounds the steps that the search may take. Zero means DefaultLimit.
	Limit int
}

// Report is what a search found. An outcome is the final delivery sequences of
// all members together.
type Report struct {
	Mode     ordering.Mode `json:"mode"`
	Outcomes int           `json:"outcomes"`
	// Violating counts the outcomes in which some delivery is a violation.
	Violating int `json:"violating"`
	// Complete is false if the limit was reached. The counts are then lower bounds.
	Complete bool `json:"complete"`

	// Schedule is the text of a scenario that reaches a violation in the fewest
	// steps, or empty if none was found.
	Schedule string `json:"-"`

	program       *program
	limit, states int
	samples       []outcome
}

// Run explores a scenario. If the scenario cannot be played on any network, as
// when it waits for a post that nobody sends, the error is a *scenario.Error.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*Report, error) {
	program, err := compile(ctx, s, options.Mode)
	if err != nil {
		return nil, err
	}
	limit := cmp.Or(options.Limit, DefaultLimit)
	model := newModel(program)

	model.budget = budget{ctx: ctx, left: limit}
	census := newCensus(model)
	census.visit(0, 0)
	report := &Report{
		Mode: program.mode, Outcomes: len(census.outcomes), Violating: census.violating, Complete: !model.spent(),
		program: program, limit: limit, states: len(census.seen), samples: census.samples,
	}
	if report.Violating > 0 || !report.Complete {
		model.budget = budget{ctx: ctx, left: limit}
		if moves := shortestViolation(model); moves != nil {
			report.Schedule = program.schedule(moves)
			report.Outcomes, report.Violating = max(report.Outcomes, 1), max(report.Violating, 1)
		}
	}
	return report, ctx.Err()
}

// budget is the work that a search may still do.
type budget struct {
	ctx     context.Context
	left    int
	charges int
}

func (b *budget) charge(steps int) {
	b.left -= steps
	if b.charges++; b.charges%1024 == 0 && b.ctx.Err() != nil {
		b.left = -1
	}
}

func (b *budget) spent() bool { return b.left < 0 }
