package faults

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

type author string

const self, alice, bob author = "", "alice", "bob"

func (a author) ID() wire.AuthorID          { return uint64(len(a)) }
func (a author) IsSelf() bool               { return a == self }
func (a author) AnswersTo(name string) bool { return strings.EqualFold(name, string(a)) }

func under(rules ...Rule) *Injector[string] {
	in := New[string](rand.New(rand.NewPCG(1, 1)), 0)
	for _, rule := range rules {
		in.Set(rule)
	}
	return in
}

// offer returns what becomes of a post: the copies that arrive, or "kept".
func offer(in *Injector[string], a author, seq uint64) string {
	copies, kept := in.Offer(wiretest.Start, Flight[string]{Post: fmt.Sprint(a, seq), Author: a, Seq: seq, Bytes: 1 << 20})
	if kept {
		return "kept"
	}
	return fmt.Sprint(copies)
}

func posts(flights []Flight[string]) (names []string) {
	for _, f := range flights {
		names = append(names, f.Post)
	}
	return names
}

func TestRulesActOnTheirTargetsAndCountPosts(t *testing.T) {
	for want, rules := range map[string][]Rule{
		"1 1 1, bob 1":             nil,
		"0 0 1, bob 1":             {{Kind: Drop, Target: "ALICE", Left: 2}},
		"2 2 2, bob 2":             {{Kind: Dup, Target: Everybody}},
		"kept 1 1, bob 1":          {{Kind: Hold, Target: "alice", Left: 9}, {Kind: Hold, Target: "Alice", Left: 1}},
		"0 kept kept, bob kept":    {{Kind: Delay, Target: Everybody, Delay: 1}, {Kind: Drop, Target: "alice", Left: 1}},
		"kept kept kept, bob kept": {{Kind: Hold, Target: "alice"}, {Kind: Hold, Target: Everybody, Left: 1}},
	} {
		in := under(rules...)
		if got := fmt.Sprintf("%s %s %s, bob %s", offer(in, alice, 1), offer(in, alice, 2), offer(in, alice, 3), offer(in, bob, 1)); got != want || offer(in, self, 1) != "1" {
			t.Errorf("%+v: got %s, want %s", rules, got, want)
		}
	}
}

func TestOnlyRepairGetsRoundACountedDrop(t *testing.T) {
	in := under(Rule{Kind: Drop, Target: "alice", Left: 2})
	offer(in, alice, 1)
	if !in.Blocks(alice.ID(), 1, false) || in.Blocks(alice.ID(), 1, true) || offer(in, alice, 1) != "1" || !in.Drops(alice) || in.DropsAll(alice) {
		t.Error("a second copy undid the drop, or repair did not")
	}
	in = under(Rule{Kind: Drop, Target: "alice", Chance: 0.25})
	lost := 0
	for range 400 {
		if offer(in, alice, 1) == "0" {
			lost++
		}
	}
	if lost < 70 || lost > 130 || in.Blocks(alice.ID(), 1, false) || in.Drops(bob) || !under(Rule{Kind: Drop, Target: "bob", Chance: 1}).DropsAll(bob) {
		t.Errorf("a quarter of 400 attempts is %d", lost)
	}
}

func TestDelayedPostsArriveByTheirTimes(t *testing.T) {
	in := under(Rule{Kind: Delay, Target: "alice", Delay: 2 * time.Second}, Rule{Kind: Delay, Target: "bob", Delay: time.Second})
	offer(in, alice, 1)
	offer(in, alice, 3)
	offer(in, bob, 1)
	if runs := in.Runs(); in.Deadline() != wiretest.At(time.Second) || !in.Blocks(alice.ID(), 1, true) || !slices.Equal(runs[1].Bounds, []uint64{1, 3}) {
		t.Errorf("the deadline is %v, with %v in flight", in.Deadline(), runs)
	}
	if early, all := in.Due(wiretest.At(time.Second-1)), posts(in.Due(wiretest.At(2*time.Second))); len(early) > 0 || !slices.Equal(all, []string{"bob1", "alice1", "alice3"}) {
		t.Errorf("they arrive as %v", all)
	}
	if !in.Deadline().IsZero() || len(in.Runs()) > 0 || in.bytes != 0 {
		t.Error("something is left in flight")
	}
}

func TestReleaseEndsOnlyItsOwnHold(t *testing.T) {
	in := under(Rule{Kind: Hold, Target: "alice"}, Rule{Kind: Hold, Target: "bob"}, Rule{Kind: Dup, Target: "alice"})
	offer(in, alice, 1)
	offer(in, bob, 1)
	if released, ended := in.Release("alice"); len(released) != 1 || released[0].Copies != 2 || ended != 1 || in.Len() != 1 {
		t.Errorf("released %v and ended %d rules", released, ended)
	}
	if released, ended := in.Clear(); !slices.Equal(posts(released), []string{"bob1"}) || ended != 2 || len(in.InFlight(bob.ID())) > 0 {
		t.Errorf("cleared %v and %d rules", released, ended)
	}
}

func TestTheLimitsHold(t *testing.T) {
	in := under(Rule{Kind: Hold, Target: Everybody})
	for seq := range uint64(100) {
		offer(in, alice, seq+1)
	}
	for n := 0; n < 2000 && in.Set(Rule{Kind: Dup, Target: fmt.Sprint(n)}); {
		n++
	}
	if in.Len() != 64 || len(in.Rules()) != 1024 {
		t.Errorf("%d MiB are in flight, under %d rules", in.Len(), len(in.Rules()))
	}
}
