package faults

import (
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

func TestARuleOnOneAuthorGoesBeforeOneOnEverybody(t *testing.T) {
	all, one := Rule{Kind: Delay, Target: Everybody, Delay: time.Hour}, Rule{Kind: Delay, Target: "alice", Delay: time.Second}
	for _, in := range []*Injector[string]{under(all, one), under(one, all)} {
		if offer(in, alice, 1); !in.Deadline().Equal(wiretest.At(time.Second)) {
			t.Errorf("under %v it is due at %v", in.Rules(), in.Deadline())
		}
	}
}

func TestReleasingEverybodyEndsEveryHold(t *testing.T) {
	in := under(Rule{Kind: Hold, Target: "alice"}, Rule{Kind: Hold, Target: "bob"})
	if _, ended := in.Release(Everybody); ended != 2 || len(in.Rules()) > 0 {
		t.Errorf("%d have ended, and %v are left", ended, in.Rules())
	}
}
