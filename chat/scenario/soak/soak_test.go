package soak

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

func Example() {
	_, err := Trial(context.Background(), 1)
	fmt.Println(err)
	// Output: <nil>
}

func TestMembersAgreeWithTheOracle(t *testing.T) {
	var total Coverage
	for seed := range uint64(200) {
		coverage, err := Trial(t.Context(), seed)
		if failure, ok := errors.AsType[*Failure](err); ok {
			t.Fatalf("%v\n%s", failure, failure.Scenario)
		}
		total.Add(coverage)
	}
	if min(total.Violations, total.Restarts, total.Grants, total.Snapshots, total.Orphans, total.Lost, total.Forks, total.Refusals, total.MissingBases) < 10 {
		t.Errorf("the trials try too little: %+v", total)
	}
}

// TestTheOracleCatchesWrongMembers passes off honest members as faulty ones, by
// changing their events on the way.
func TestTheOracleCatchesWrongMembers(t *testing.T) {
	type event = scenario.Event
	delivery := func(e event) bool { return e.Kind == chat.EventDeliver }
	for _, fault := range []struct {
		complaint string
		tamper    func(e event) []event
	}{
		{"as violation", func(e event) []event { e.Violation = ""; return []event{e} }},
		{"twice", func(e event) []event { return []event{e, e}[:1+count(delivery(e))] }},
		{"waiting for nothing", func(e event) []event { return []event{e}[count(delivery(e) && !e.Own):] }},
		{"never delivers", func(e event) []event { return []event{e}[count(e.Peer == "erin" && e.ID != "" && !e.Own):] }},
		{"causal mode delivers", func(e event) []event { e.Mode = strings.Replace(e.Mode, "raw", "causal", 1); return []event{e} }},
		{"whose author was present", func(e event) []event { return []event{e}[count(e.State == chat.PeerLeft):] }},
		{"is stamped", func(e event) []event { e.Matrix = nil; return []event{e} }},
		{"finds the cut", func(e event) []event { e.Orphans = nil; return []event{e} }},
		{"in flight", func(e event) []event { e.Missing = nil; return []event{e} }},
		{"is granted the floor", func(e event) []event {
			if e.State == chat.FloorRequested {
				e.State = chat.FloorGranted
			}
			return []event{e}
		}},
	} {
		caught := false
		for seed := uint64(0); seed < 500 && !caught; seed++ {
			_, err := trial(t.Context(), seed, func(o *oracle, e event) {
				for _, tampered := range fault.tamper(e) {
					o.observe(tampered)
				}
			})
			caught = err != nil && strings.Contains(err.Error(), fault.complaint)
		}
		if !caught {
			t.Errorf("no trial complained of %q", fault.complaint)
		}
	}
}

func count(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
