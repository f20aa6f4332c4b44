package register

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
)

const self, alice, bob = 1, 2, 3

func write(author wire.AuthorID, at clock.Lamport, key, value string) *wire.Post {
	p := &wire.Post{Author: author, Content: &wire.Content{Key: key, Value: value}}
	p.Lamport = at
	return p
}

func empty(light bool) *Register { return New(self, light, map[string]*wire.Write{}) }

func never(*wire.Post) bool  { return false }
func always(*wire.Post) bool { return true }

func TestCopiesConvergeInAnyOrder(t *testing.T) {
	writes := []*wire.Post{write(alice, 1, "k", "z"), write(alice, 2, "k", "y"), write(bob, 2, "k", "forked"), write(bob, 2, "k", "winner")}
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		random.Shuffle(len(writes), reflect.Swapper(writes))
		r := empty(true)
		for _, p := range writes {
			r.Received(p)
		}
		if got := r.Get("k").Value; got != "winner" || r.Apply(writes[0]) != 0 {
			t.Fatalf("k is %q", got)
		}
	}
}

func TestClassicWaitsForThePastAndLightDoesNot(t *testing.T) {
	answer := write(bob, 7, "answer", "yes")
	light, classic := empty(true), empty(false)
	if light.Received(answer) != 7 || light.Delivered(answer, wiretest.Start) != 0 || len(light.Pending()) > 0 {
		t.Error("light did not apply the write on receipt")
	}
	classic.Received(answer)
	classic.Delivered(answer, wiretest.Start)
	if classic.ApplyReady(wiretest.Start, never) != 0 || classic.Get("answer") != nil || len(classic.Pending()) != 1 {
		t.Error("classic applied a write before its past")
	}
	if classic.ApplyReady(wiretest.At(time.Second), always) != 7 || classic.Cost().Waited != time.Second || len(classic.Pending()) > 0 {
		t.Errorf("classic did not apply it afterwards: %+v", classic.Cost())
	}
	own := write(self, 8, "own", "at once")
	if classic.Received(own) != 8 || classic.Delivered(own, wiretest.Start) != 0 || len(classic.Pending()) > 0 || classic.Cost().Writes != 1 {
		t.Error("the member's own write waited, or was counted")
	}
}

func TestTextsAreNoWrites(t *testing.T) {
	r, text := empty(false), &wire.Post{Author: bob, Content: &wire.Content{Text: "hello"}}
	text.Lamport = 3
	if r.Received(text)+r.Delivered(text, wiretest.Start) != 0 || len(r.Keys())+len(r.Pending())+r.Cost().Writes > 0 {
		t.Errorf("the register has %v", r.Keys())
	}
}

func TestSwitchingToLightAppliesAllThatWasReceived(t *testing.T) {
	r := empty(false)
	r.Delivered(write(bob, 2, "shown", "1"), wiretest.Start)
	if latest := r.UseLight([]*wire.Post{write(bob, 3, "waiting", "2")}); latest != 3 || !slices.Equal(r.Changes(), []string{"shown", "waiting"}) {
		t.Errorf("the keys are %v", r.Keys())
	}
	if r.UseClassic(); r.Light() || len(r.Changes())+len(r.Pending()) > 0 {
		t.Error("something was left over")
	}
}

func TestAFreshReadTakesTheNewestSoundAnswerAndStoresNothing(t *testing.T) {
	r := empty(true)
	r.Received(write(alice, 5, "k", "local"))
	answers := []*wire.Write{nil, {Value: "newer", Lamport: 6}, {Value: "older", Lamport: 4}, {Lamport: 9}, {Value: strings.Repeat("x", 4097), Lamport: 9}}
	if got := r.Newest("k", answers).Value; got != "newer" || r.Get("k").Value != "local" {
		t.Errorf("read %.10q", got)
	}
}

func TestTheLimitsHold(t *testing.T) {
	r := empty(false)
	for n := range clock.Lamport(1030) {
		r.Delivered(write(bob, 1030-n, fmt.Sprint(1030-n), "v"), wiretest.Start)
	}
	if latest := r.ApplyReady(wiretest.Start, never); latest != 6 || len(r.Pending()) != 1024 || !r.HasRoomFor("new") {
		t.Errorf("%d writes wait, and the latest applied is %d", len(r.Pending()), latest)
	}
	for n := clock.Lamport(1); n <= 4098; n++ {
		if r.Apply(write(bob, n, fmt.Sprint(n), "v")); n == 1024 && (r.HasRoomFor("new") || !r.HasRoomFor("1")) {
			t.Error("a full register takes a new key, or refuses an old one")
		}
		if n == 4096 {
			r.Changes()
		}
	}
	if changes := r.Changes(); len(r.Keys()) != 4096 || r.Get("2") != nil || !slices.Equal(changes, []string{"1", "2", "4097", "4098"}) {
		t.Errorf("%d keys are kept, and %v changed", len(r.Keys()), changes)
	}
}

func TestTheCostCountsWhatEachProtocolNeeds(t *testing.T) {
	r, p := empty(false), write(bob, 200, "k", "v")
	p.Broadcasts, p.Directs = clock.Vector{0, 1, 300}, clock.Sparse{{From: 1, To: 2, Count: 1}}
	if r.Received(p); r.Cost() != (Cost{Writes: 1, ClassicBytes: 2 + 9 + 10 + 3, LightBytes: 10}) {
		t.Errorf("%+v", r.Cost())
	}
}
