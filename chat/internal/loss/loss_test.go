package loss

import (
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

const ann, ben = 1, 2

func gap(first, last uint64) ordering.Gap {
	return ordering.Gap{Stream: ordering.Stream{From: ann}, Span: clock.Span{First: first, Last: last}}
}

// need is for ann's second broadcast, where her first and third are here.
func need() Need {
	return Need{Gap: gap(2, 2), Author: ann, Before: 3, Had: wire.Spans([]uint64{1, 1, 3, 3})}
}

func peer(author wire.AuthorID, has ...uint64) Peer {
	return Peer{Author: author, Status: &wire.Status{Digest: wiretest.Digest(ann, has...)}}
}

// scan looks when it is due.
func (w *Watch) scan(needs []Need, peers ...Peer) []ordering.Gap {
	w.Wake(wiretest.Start)
	return w.Scan(w.Deadline(), needs, peers)
}

func TestAPostIsLostAfterAMinuteOutOfReach(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Need, *Peer)
		lost   bool
	}{
		"nobody has it":                 {func(*Need, *Peer) {}, true},
		"a peer has only later ones":    {func(_ *Need, p *Peer) { *p = peer(ben, 3, 9) }, true},
		"a peer has it":                 {func(_ *Need, p *Peer) { *p = peer(ben, 2, 2) }, false},
		"a peer has it and fails":       {func(_ *Need, p *Peer) { *p = peer(ben, 2, 2); p.Failing = true }, true},
		"a fault makes it fail":         {func(n *Need, p *Peer) { *p = peer(ben, 2, 2); p.Failing, n.Dropped = true, true }, false},
		"it would be refused":           {func(n *Need, p *Peer) { *p = peer(ben, 2, 2); n.Refused = true }, true},
		"it is in flight here":          {func(n *Need, _ *Peer) { n.InFlight.Add(2, 2) }, false},
		"it is in flight at a peer":     {func(_ *Need, p *Peer) { p.Status.InFlight = []*wire.Runs{{Author: ann, Bounds: []uint64{2, 2}}} }, false},
		"its author has it and fails":   {func(_ *Need, p *Peer) { *p = peer(ann, 1, 3); p.Failing = true }, false},
		"the same for a direct message": {func(n *Need, p *Peer) { *p = peer(ann, 1, 3); p.Failing, n.Direct = true, true }, true},
		"its author has forgotten it":   {func(n *Need, p *Peer) { *p, n.Last = peer(ann), 64 }, true},
		"many, and she is away":         {func(n *Need, _ *Peer) { n.Last = 65 }, true},
		"many direct messages":          {func(n *Need, p *Peer) { *p, n.Last, n.Direct = peer(ann), 65, true }, true},
		"she cannot have so many":       {func(n *Need, p *Peer) { *p, n.Last = peer(ann), 65 }, false},
	} {
		var w Watch
		n, p := need(), peer(ben)
		c.change(&n, &p)
		for scans := 1; scans <= 13; scans++ {
			if lost := w.scan([]Need{n}, p); (len(lost) > 0) != (c.lost && scans == 13) {
				t.Errorf("%s: %v after it was first missed, lost: %v", name, time.Duration(scans-1)*ScanPeriod, lost)
			}
		}
	}
}

func TestEachPostHasItsOwnMinute(t *testing.T) {
	var w Watch
	n := need()
	for scans := 1; scans < 30; scans++ {
		p := peer(ben)
		switch scans {
		case 3:
			p = peer(ben, 2, 2)
		case 8:
			n.Last = 5
		case 10:
			w.Wake(wiretest.Start)
			w.Hurry(wiretest.Start)
			w.Scan(w.Prompt(), []Need{n}, nil)
		}
		want := map[int][]ordering.Gap{16: {gap(2, 2)}, 20: {gap(3, 5)}}[scans]
		if lost := w.scan([]Need{n}, p); !slices.Equal(lost, want) {
			t.Fatalf("scan %d loses %v", scans, lost)
		} else if len(lost) > 0 {
			n.First = lost[0].Last + 1
		}
		if n.First > n.Last {
			return
		}
	}
}

func TestWhatAnotherHasLostIsLostAtOnce(t *testing.T) {
	var w Watch
	n, direct, p := need(), need(), peer(ben)
	n.Last, direct.Direct = 9, true
	p.Status.Lost = []*wire.Runs{{Author: ann, Bounds: []uint64{1, 4}}}
	if lost := w.scan([]Need{n}, p, peer(3, 2, 2)); len(lost) > 0 {
		t.Errorf("%v is lost, though a third has it", lost)
	}
	if lost := w.scan([]Need{n, direct}, p); !slices.Equal(lost, []ordering.Gap{gap(2, 4)}) {
		t.Errorf("lost: %v", lost)
	}
}

func stamped(from int, at clock.Lamport, vector ...uint64) *ordering.Post {
	return &ordering.Post{From: from, Stamp: ordering.Stamp{Lamport: at, Broadcasts: vector}}
}

func TestAbsentPostsAreThoseNeededAndNeitherHereNorLost(t *testing.T) {
	queue := ordering.New(ordering.Config{Mode: ordering.Raw})
	queue.Receive(stamped(ann, 2, 0, 2))
	queue.SetMode(ordering.Causal)
	waiting := stamped(ben, 9, 0, 6, 1)
	waiting.Directs = clock.Sparse{{From: ann, To: 0, Count: 1}, {From: ann, To: ben, Count: 7}}
	queue.Receive(waiting)
	queue.Receive(stamped(ann, 4, 0, 4))
	queue.Lose(gap(5, 5))
	direct, promised := gap(1, 1), gap(2, 2)
	direct.Direct, promised.From = true, ben
	want := []ordering.Gap{gap(1, 1), gap(3, 3), gap(6, 6), direct, promised}
	if got := Absent(queue, 0, map[ordering.Stream]uint64{{From: ben}: 2}); !slices.Equal(got, want) {
		t.Errorf("absent: %v", got)
	}
}

func noneShed(int) bool { return false }

func TestOnlyStampsThatCannotAllBeTrueMakeAKnot(t *testing.T) {
	message := func(vector ...uint64) *ordering.Post {
		p := stamped(ann, 1, vector...)
		p.To, p.Directs = []int{0}, clock.Sparse{{From: ann, To: 0, Count: 1}}
		return p
	}
	for name, c := range map[string]struct {
		earlier *ordering.Post
		want    string
	}{
		"an honest broadcast":                  {stamped(ann, 1, 0, 1, 0, 1), ""},
		"one that waits for more":              {stamped(ann, 1, 0, 1, 0, 2), ""},
		"a later one":                          {stamped(ann, 6, 0, 1, 1), "the post"},
		"an honest direct message":             {message(0, 0, 0, 1), ""},
		"a direct message with another past":   {message(0, 0, 0, 0, 1), "the other"},
		"a direct message that waits for more": {message(0, 0, 0, 2), "the other"},
	} {
		queue, p := ordering.New(ordering.Config{}), stamped(ben, 5, 0, 1, 1, 1)
		p.Directs = c.earlier.Directs
		queue.Receive(c.earlier)
		if queue.Receive(p); Knot(queue, p, noneShed) == p {
			t.Errorf("%s: the post goes first while more may come", name)
		}
		queue.Receive(stamped(3, 1, 0, 0, 0, 1, 1))
		if got := map[*ordering.Post]string{p: "the post", c.earlier: "the other"}[Knot(queue, p, noneShed)]; got != c.want {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestAKnotDoesNotWaitForWhatIsShed(t *testing.T) {
	queue, p := ordering.New(ordering.Config{}), stamped(ben, 5, 0, 2, 1)
	queue.Receive(stamped(ann, 6, 0, 1, 1))
	queue.Receive(p)
	if Knot(queue, p, func(site int) bool { return site == ann }) != p || Knot(queue, p, func(site int) bool { return site == ben }) != nil {
		t.Error("the post must go first just when ann's second has no room")
	}
}
