package floor

import (
	"testing"
	"time"

	"github.com/causerie-chat/causerie/clock"
)

const self = 2

var noStrangers time.Time

func asking(at clock.Lamport) *Floor {
	f := New(self)
	f.Take(at)
	return f
}

func TestTheFloorGoesToTheEarliestRequestThatAllHaveAnswered(t *testing.T) {
	for name, c := range map[string]struct {
		peers []Peer
		want  Change
	}{
		"alone":                       {nil, Granted},
		"answered":                    {[]Peer{{Author: 1, Clock: 5}}, Granted},
		"one has not answered":        {[]Peer{{Author: 1, Clock: 5}, {Author: 3, Clock: 4}}, Unchanged},
		"an earlier request":          {[]Peer{{Author: 3, Clock: 9, Request: 4}}, Unchanged},
		"a later request":             {[]Peer{{Author: 1, Clock: 9, Request: 6}}, Granted},
		"a tie with a lesser author":  {[]Peer{{Author: 1, Clock: 5, Request: 5}}, Unchanged},
		"a tie with a greater author": {[]Peer{{Author: 3, Clock: 5, Request: 5}}, Granted},
		"an earlier one, relayed":     {[]Peer{{Author: 1, Clock: 5, Relayed: []Request{{3, 4}}}}, Unchanged},
		"an old one of our own":       {[]Peer{{Author: 1, Clock: 5, Relayed: []Request{{self, 1}, {3, 0}}}}, Granted},
		"relayed, but since released": {[]Peer{{Author: 1, Clock: 5, Relayed: []Request{{3, 4}}}, {Author: 3, Clock: 5}}, Granted},
	} {
		f := asking(5)
		if got := f.Step(c.peers, noStrangers); got != c.want || f.Held() != (c.want == Granted) {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
		if again := f.Step(c.peers, noStrangers); again != Unchanged {
			t.Errorf("%s: a second step gives %d", name, again)
		}
	}
}

func TestNothingIsGrantedWhileAStrangerMayHaveIt(t *testing.T) {
	f, until := asking(1), time.Unix(10, 0)
	if f.Step(nil, until) != Unchanged || f.Deadline() != until {
		t.Errorf("held: %t, with the deadline %v", f.Held(), f.Deadline())
	}
	if f.Step(nil, noStrangers) != Granted || !f.Deadline().IsZero() {
		t.Error("the floor was not granted afterwards")
	}
}

func TestAnEarlierRequestFromAcrossAPartitionTakesTheFloorBack(t *testing.T) {
	f := asking(5)
	f.Step(nil, noStrangers)
	if f.Step([]Peer{{Author: 1, Clock: 9, Request: 3}}, noStrangers) != Revoked || f.Held() || f.Requested() != 5 {
		t.Error("the later request kept the floor, or lost its place")
	}
	if f.Release(); f.Step(nil, noStrangers) != Unchanged || len(f.Queue(nil)) > 0 {
		t.Error("a request outlived its release")
	}
}

func TestOnlyTheEarliestRequestsAreRelayedAndEachCountsOnce(t *testing.T) {
	peers := []Peer{{Author: 99, Relayed: []Request{{7, 1}}}, {Author: 98, Relayed: []Request{{7, 1}}}}
	if queue := New(self).Queue(peers); len(queue) != 1 {
		t.Errorf("the queue is %v", queue)
	}
	for i := range 20 {
		peers = append(peers, Peer{Author: uint64(10 + i), Request: clock.Lamport(30 - i)})
	}
	if relayed := Relay(peers); len(relayed) != 16 || relayed[0] != (Request{29, 11}) || Reply(peers[2]) != 30 {
		t.Errorf("relayed: %v", relayed)
	}
}
