// Package soak plays random scenarios through real members, and judges their
// events by an oracle of plain sets that shares no code with package ordering.
//
// A seed decides a whole trial: who takes part and in which modes, what they
// type, the faults, crashes and partitions, who leaves for good or loses a store,
// the limits, and how bad the network is.
package soak

import (
	"context"
	"fmt"
	"strings"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// Failure is a trial in which a member did what the oracle forbids.
type Failure struct {
	Seed uint64
	// Line is the statement during which it happened.
	Line    int
	Problem string
	// Scenario is the trial's text. Its first comments say how to run it.
	Scenario string
}

func (f *Failure) Error() string {
	return fmt.Sprintf("seed %d, line %d: %s", f.Seed, f.Line, f.Problem)
}

// Coverage counts what trials have put to the oracle, to show that they are not
// passing for want of anything to judge.
type Coverage struct {
	Posts, Deliveries, Violations, Restarts, Grants, Snapshots, Orphans int
	// Lost counts posts declared lost, Forks posts that used a number again, and
	// Refusals first posts in a full room.
	Lost, Forks, Refusals int
	// MissingBases counts the members that got a short stamp whose base they lacked.
	MissingBases int
}

// Add sums another trial into c.
func (c *Coverage) Add(other Coverage) {
	c.Posts += other.Posts
	c.Deliveries += other.Deliveries
	c.Violations += other.Violations
	c.Restarts += other.Restarts
	c.Grants += other.Grants
	c.Snapshots += other.Snapshots
	c.Orphans += other.Orphans
	c.Lost += other.Lost
	c.Forks += other.Forks
	c.Refusals += other.Refusals
	c.MissingBases += other.MissingBases
}

// Trial plays the scenario of one seed. The error is a *Failure unless ctx ended.
func Trial(ctx context.Context, seed uint64) (Coverage, error) {
	return trial(ctx, seed, func(o *oracle, event scenario.Event) { o.observe(event) })
}

// trial lets a test come between the members and the oracle.
func trial(ctx context.Context, seed uint64, report func(*oracle, scenario.Event)) (coverage Coverage, err error) {
	text, options, limits := generate(seed)
	o := newOracle(limits)
	defer func() {
		if cause := recover(); cause != nil {
			o.failf("panic: %v", cause)
		}
		if coverage, err = o.coverage, ctx.Err(); err == nil && o.problem != "" {
			err = &Failure{Seed: seed, Line: o.problemLine, Problem: o.problem, Scenario: text}
		}
	}()
	s, err := scenario.Parse("soak", []byte(text))
	if err != nil {
		o.failf("%v", err)
		return
	}
	options.OnStatement, options.OnEvent = o.before, func(event scenario.Event) { report(o, event) }
	if result, err := scenario.Run(ctx, s, options); err != nil {
		o.failf("%v", err)
	} else if len(result.Failures) > 0 {
		o.failf("%s", strings.TrimSpace(result.Failures[0].Message))
	}
	return
}
