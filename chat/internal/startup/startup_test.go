package startup

import (
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

const grace = 2 * time.Second

var at = wiretest.At

func TestHowLongAFirstPostWaitsToMeetTheRoom(t *testing.T) {
	for name, c := range map[string]struct {
		stored, dialing bool
		room            Room
		want            time.Duration
	}{
		"no sign of anyone":             {false, false, Room{}, grace},
		"a dial is under way":           {false, true, Room{}, 10 * time.Second},
		"a link has yet to speak":       {false, false, Room{Expected: true}, 10 * time.Second},
		"a new member has heard one":    {false, true, Room{Heard: true, Expected: true}, 0},
		"a stored one expects more":     {true, false, Room{Heard: true, Expected: true}, 10 * time.Second},
		"a stored one is still dialing": {true, true, Room{Heard: true}, grace},
		"a stored one has met all":      {true, false, Room{Heard: true}, 0},
	} {
		s := New(at(0), grace, c.stored)
		s.SetDialing(c.dialing)
		s.Defer("hello")
		if c.want > 0 && (s.Ready(at(c.want-1), c.room, 0) != nil || s.Deadline() != at(c.want)) {
			t.Errorf("%s: it waits until %v", name, s.Deadline())
		}
		if len(s.Ready(at(c.want), c.room, 0)) != 1 || !s.Deadline().IsZero() || s.Deferred() > 0 {
			t.Errorf("%s: it still waits after %v", name, c.want)
		}
		if !New(at(0), 0, c.stored).WaitUntil(at(0), c.room, 0).IsZero() {
			t.Errorf("%s: it waits with no grace", name)
		}
	}
}

func TestTheMeetingEndsOnlyOnceSomeoneIsMetOrAPostIsOut(t *testing.T) {
	for name, c := range map[string]struct {
		before func(*Startup)
		waits  bool
	}{
		"nobody came in time": {func(s *Startup) { s.Meet(at(grace), Room{}) }, true},
		"all were met":        {func(s *Startup) { s.Meet(at(0), Room{Heard: true}) }, false},
		"a post is out":       {(*Startup).Posted, false},
		"it is leaving":       {(*Startup).Leave, false},
	} {
		s := New(at(0), grace, true)
		if c.before(s); s.WaitUntil(at(grace), Room{Expected: true}, 0).IsZero() == c.waits {
			t.Errorf("%s: want a wait for a new link: %t", name, c.waits)
		}
	}
}

func TestAStoredMemberWaitsOnceForItsOwnLaterPosts(t *testing.T) {
	s := New(at(0), 0, true)
	if New(at(0), 0, false).OnClaim(at(0), 5, 0) || s.OnClaim(at(0), 3, 3) || !s.OnClaim(at(0), 5, 3) || s.OnClaim(at(time.Second), 4, 3) {
		t.Fatal("the wait starts on the wrong claim")
	}
	if s.WaitUntil(at(0), Room{}, 4) != at(time.Minute) || !s.WaitUntil(at(0), Room{}, 5).IsZero() {
		t.Error("it does not wait just until it has them")
	}
	for elapsed := time.Duration(0); elapsed < 10*time.Minute; elapsed += 59 * time.Second {
		s.Progress(at(elapsed))
	}
	if until := s.WaitUntil(at(9*time.Minute), Room{}, 4); until != at(10*time.Minute) {
		t.Errorf("with steady progress it waits until %v", until)
	}
	s = New(at(0), 0, true)
	s.OnClaim(at(0), 5, 3)
	if s.Progress(at(time.Minute)); !s.WaitUntil(at(time.Minute), Room{}, 3).IsZero() {
		t.Error("a wait that was over began again")
	}
}

func TestDeferredLinesAreBounded(t *testing.T) {
	s := New(at(0), grace, false)
	for n := 0; n < 2000 && s.Defer("line"); {
		n++
	}
	if s.Deferred() != 1024 {
		t.Errorf("%d lines wait", s.Deferred())
	}
}
