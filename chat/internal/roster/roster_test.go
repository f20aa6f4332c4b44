package roster

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

const self = wiretest.Author(0)

func start(limits Limits, stored ...*wire.Author) *Roster {
	r := New(self.ID(), limits, stored)
	r.Start(wiretest.Start, self.Key(), nil, "me")
	return r
}

// restart returns the roster that the changes so far would give back.
func restart(r *Roster) *Roster {
	var records []*wire.Author
	changed, _ := r.Changes()
	for _, a := range changed {
		record := a.Record()
		if a.Posted() {
			record.Had = []uint64{1, 1}
		}
		records = append(records, record)
	}
	return start(r.limits, records...)
}

// arrive makes an incarnation of a key present under a nick.
func arrive(t *testing.T, r *Roster, key wiretest.Author, incarnation uint64, nick string) *Author {
	t.Helper()
	a, err := r.Admit(key.Key(), incarnation)
	if err != nil {
		t.Fatal(err)
	}
	r.SetPresent(wiretest.Start, a, true)
	r.Learn(a, nick, nil, 0)
	return a
}

func TestAFullRoomRefusesANewAuthorAndTakesThoseWhoCouldNotKnow(t *testing.T) {
	r := start(DefaultLimits)
	for n := wiretest.Author(1); n <= 16384; n++ {
		if !r.TakesPostsBy(uint64(n)) || r.MayPost(r.Posters()) != (n <= 8192) {
			t.Fatalf("with %d authors, it takes another: %t, and may post: %t", n-1, r.TakesPostsBy(uint64(n)), r.MayPost(r.Posters()))
		}
		a := r.Intern(uint64(n))
		r.AddPost(a, wiretest.Start)
		r.AddPost(a, wiretest.Start)
	}
	if r.TakesPostsBy(99999) || !r.TakesPostsBy(2048) || !r.Overfull(16384) || r.Overfull(16383) || r.Limits().Links() != 17408 || r.Limits().Links()+r.Limits().Mentioned > wire.MaxNames {
		t.Error("the limit is not twice that of the room")
	}
}

func TestTheVisitorWhoHasBeenAwayLongestMakesWay(t *testing.T) {
	r := start(Limits{Posters: 9, Visitors: 5, Mentioned: 9})
	present, written, recent, oldest := arrive(t, r, 1, 0, "a"), arrive(t, r, 2, 0, "b"), arrive(t, r, 3, 0, "c"), arrive(t, r, 4, 0, "d")
	r.SetPresent(wiretest.At(1), written, false)
	r.SetPresent(wiretest.At(2), oldest, false)
	r.SetPresent(wiretest.At(3), recent, false)
	r.Mention(written.ID())
	next := arrive(t, r, 5, 0, "e")
	changed, forgotten := r.Changes()
	if found, _ := r.Find("d"); next.Site() != oldest.Site() || r.ByID(oldest.ID()) != nil || found != nil || len(r.byKey) != 5 ||
		!slices.Equal(forgotten, []*Author{oldest}) || slices.Contains(changed, oldest) || len(changed) != 5 {
		t.Fatalf("the roster has %v", r.Names())
	}
	arrive(t, r, 6, 0, "f")
	if _, err := r.Admit(wiretest.Author(7).Key(), 0); !errors.Is(err, ErrFull) || r.ByID(present.ID()) != present {
		t.Errorf("with nobody to make way: %v", err)
	}
}

func TestMentionsAreBounded(t *testing.T) {
	r := start(DefaultLimits)
	author := arrive(t, r, 1, 0, "alice")
	p := wiretest.Author(1).Posts(1, "a")[0]
	known := p.Bundle
	p.Broadcasts.Set(2, 1)
	b := wiretest.Author(1).Sign(p)[0].Bundle
	for id := range uint64(1024) {
		if r.HasRoomFor(b) != (id < 512) || !r.HasRoomFor(known) || r.Mention(id) == nil {
			t.Fatalf("with %d mentioned, there is room: %t", id, r.HasRoomFor(b))
		}
	}
	if r.Mention(1024) != nil || r.Mention(5) == nil || len(r.Names()) != 2 {
		t.Fatal("the limit is not 1,024")
	}
	if sites := r.MentionAll(b); slices.Min(sites) != wire.NoSite || slices.Max(sites) != author.Site() {
		t.Errorf("with no room the sites are %v", sites)
	}
}

func TestAnIDBelongsToOneKey(t *testing.T) {
	victim := wiretest.Author(1)
	r := start(DefaultLimits, &wire.Author{Id: victim.ID(), Key: wiretest.Author(2).Key()})
	if _, err := r.Admit(victim.Key(), 0); !errors.Is(err, ErrStolenID) {
		t.Error(err)
	}
}

func TestWhatIsLearntIsKept(t *testing.T) {
	r := start(DefaultLimits)
	a, sealKey := arrive(t, r, 1, 0, "old"), make([]byte, wire.SealKeySize)
	r.Changes()
	r.Learn(a, "old", []byte("short"), 0)
	if changes := r.Learn(a, "new", sealKey, 5); !slices.Equal(changes, []Renaming{{a, "old", "new"}}) {
		t.Errorf("the renamings are %v", changes)
	}
	r.Learn(a, "old", []byte(strings.Repeat("x", wire.SealKeySize)), 4)
	r.Learn(r.Self(), "from an old post", nil, 9)
	r.SetIgnored(a, true)
	if a = restart(r).ByID(a.ID()); a.Name() != "new" || !slices.Equal(a.SealKey(), sealKey) || !a.Ignored() || r.Self().Name() != "me" {
		t.Errorf("after a restart: %+v", a)
	}
}

func TestOnlyThosePresentOrWithPostsHoldANick(t *testing.T) {
	r := start(DefaultLimits)
	visitor := arrive(t, r, 1, 0, "ben")
	r.SetPresent(wiretest.Start, visitor, false)
	if found, _ := r.Find("BEN"); found != visitor || visitor.Name() != "ben" || visitor.FullName() == "ben" {
		t.Fatal("a visitor with no namesake cannot be written to")
	}
	ben := arrive(t, r, 2, 0, "ben")
	if found, _ := r.Find("ben"); found != ben || ben.Name() != "ben" || visitor.Name() != visitor.FullName() {
		t.Fatalf("the names are %v", r.Names())
	}
	if changes := r.AddPost(visitor, wiretest.Start); len(changes) != 1 || changes[0].Author != ben {
		t.Errorf("a second holder renames %v", changes)
	}
	if found, candidates := r.Find("ben"); found != nil || len(candidates) != 2 {
		t.Error("it guessed between two keys")
	}
	if changes := r.SetPresent(wiretest.Start, ben, false); len(changes) != 1 || visitor.Name() != "ben" {
		t.Errorf("the names are %v", r.Names())
	}
	if other := arrive(t, r, 3, 0, "ME"); r.Self().Name() != "me" || other.Name() == "ME" {
		t.Errorf("the names are %v", r.Names())
	}
}

func TestNamesakesWithOneSuffixGetTheirWholeID(t *testing.T) {
	record := func(id uint64) *wire.Author {
		return &wire.Author{Id: id, Key: []byte{byte(id)}, Nick: "ben", Had: []uint64{1, 1}}
	}
	r := start(DefaultLimits, record(1), record(2))
	r.Mention(0xabcd << 48)
	anonymous, _ := r.Find("#abcd")
	if _, candidates := r.Find("ben#"); len(candidates) > 0 {
		t.Error("an empty suffix fits everyone")
	}
	if found, _ := r.Find("ben#0000000000000002"); found != r.ByID(2) || found.Name() != "ben#0000000000000002" || anonymous == nil {
		t.Errorf("the names are %v", r.Names())
	}
}

func TestAChoiceIsRememberedUntilAnotherKeyTakesTheNick(t *testing.T) {
	r := start(DefaultLimits)
	first, second := arrive(t, r, 1, 0, "ben"), arrive(t, r, 2, 0, "ben")
	r.AddPost(first, wiretest.Start)
	r.AddPost(second, wiretest.Start)
	r.Choose(first)
	r.Choose(second)
	r = restart(r)
	living := arrive(t, r, 2, 1, "ben")
	if found, _ := r.Find("ben"); found == nil || r.Living(found) != living {
		t.Fatal("the choice did not outlast a restart and a wiped store")
	}
	arrive(t, r, 3, 0, "ben")
	if found, _ := r.Find("ben"); found != nil {
		t.Error("the choice outlasted the arrival of a third ben")
	}
}

func TestAKeyIsReachedAtItsLivingIncarnation(t *testing.T) {
	r := start(DefaultLimits)
	learn := func(incarnation uint64, written time.Duration) *Author {
		a, _ := r.Admit(wiretest.Author(1).Key(), incarnation)
		r.Learn(a, "alice", nil, 0)
		r.AddPost(a, wiretest.At(written))
		return a
	}
	newer, older := learn(1, -time.Hour), learn(2, -2*time.Hour)
	if found, _ := r.Find("alice"); found != newer || r.Living(older) != newer {
		t.Error("of two that were never met, it is not the last to write")
	}
	living := arrive(t, r, 1, 3, "alice")
	if late := learn(4, time.Hour); r.Living(late) != living || r.Living(living) != living || living.Name() != "alice" {
		t.Errorf("it is not the one that is present: %v", r.Names())
	}
	r.SetPresent(wiretest.Start, living, false)
	if r = restart(r); r.Living(r.ByID(newer.ID())).ID() != living.ID() {
		t.Error("after a restart it is not the last to have been present")
	}
	if former, _ := r.Admit(self.Key(), 9); r.Living(former) != r.Self() {
		t.Error("the member does not know its own former self")
	}
}

func TestOnlyAVisitorMakesWayAndInWhateverOrderTheyCame(t *testing.T) {
	r := start(Limits{Posters: 9, Visitors: 3, Mentioned: 9})
	r.Intern(7)
	oldest, recent := arrive(t, r, 1, 0, "a"), arrive(t, r, 2, 0, "b")
	r.SetPresent(wiretest.At(1), oldest, false)
	r.SetPresent(wiretest.At(2), recent, false)
	if next := arrive(t, r, 3, 0, "c"); next.Site() != oldest.Site() {
		t.Errorf("site %d has made way, want %d", next.Site(), oldest.Site())
	}
}

func TestAVisitorWhoReturnsToAFullRoomKeepsItsPlace(t *testing.T) {
	r := start(Limits{Posters: 9, Visitors: 3, Mentioned: 9})
	other, visitor := arrive(t, r, 1, 0, "a"), arrive(t, r, 2, 0, "b")
	r.SetPresent(wiretest.Start, other, false)
	if arrive(t, r, 2, 0, "b") != visitor || r.ByID(other.ID()) != other {
		t.Errorf("the roster has %v", r.Names())
	}
}
