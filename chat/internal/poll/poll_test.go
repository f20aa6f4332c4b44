package poll

import (
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

type member struct {
	id   wire.AuthorID
	gone bool
}

func (m *member) ID() wire.AuthorID { return m.id }
func (m *member) Name() string      { return "" }
func (m *member) Present() bool     { return !m.gone }

var (
	at      = wiretest.At
	noLinks = slices.Values([][32]byte{})
)

func TestAPollIsRepeatedUntilEachHasAnsweredLeftOrRunOutOfTime(t *testing.T) {
	var all Polls
	leaver := &member{id: 3}
	all.Start(at(0), &Poll{ID: 7, Key: "k"}, []Member{&member{id: 1}, &member{id: 2}, leaver})
	if queries, _ := all.Due(at(0), noLinks); len(queries) != 3 || queries[0].MarkerMs != 0 || all.Deadline() != at(400*time.Millisecond) {
		t.Fatalf("it asks %v", queries)
	}
	first := &wire.Answer{Id: 7}
	all.OnAnswer(1, first)
	all.OnAnswer(1, &wire.Answer{Id: 7})
	all.OnAnswer(2, &wire.Answer{Id: 8})
	leaver.gone = true
	early, _ := all.Due(at(399*time.Millisecond), noLinks)
	if again, _ := all.Due(at(400*time.Millisecond), noLinks); len(early) > 0 || len(again) != 1 || again[0].To != 2 || len(all.Finished(at(5*time.Second-1))) > 0 {
		t.Fatalf("it asks again %v", again)
	}
	if done := all.Finished(at(5 * time.Second)); len(done) != 1 || done[0].Asked[0].Answer != first || done[0].Asked[1].Answer != nil || all.Len() > 0 {
		t.Errorf("finished: %v", done)
	}
}

func TestAStaggeredMarkerLivesAsLongAsItsPoll(t *testing.T) {
	var asker, asked Polls
	asker.Start(at(0), &Poll{ID: 7, Stagger: time.Second, Marker: true}, []Member{&member{id: 1}, &member{id: 2}})
	queries, _ := asker.Due(at(0), noLinks)
	if last := queries[1]; last.AfterMs != 2000 || last.MarkerMs != 7001 || (&Poll{}).Left(at(0)) != 0 {
		t.Fatalf("the last is asked %v", last)
	}
	links := slices.Values([][32]byte{{1}, {2}})
	asked.Owe(at(0), [32]byte{1}, queries[1].Query)
	asked.Owe(at(time.Second), [32]byte{1}, queries[1].Query)
	asked.Owe(at(0), [32]byte{2}, queries[1].Query)
	asked.Forget([32]byte{2})
	if _, debts := asked.Due(at(time.Second), links); len(debts) > 0 || asked.Deadline() != at(2*time.Second) {
		t.Fatalf("the answer is due at %v", asked.Deadline())
	}
	_, debts := asked.Due(at(2*time.Second), links)
	if _, again := asked.Due(at(3*time.Second), links); len(debts) != 1 || debts[0].AfterMs != 0 || debts[0].MarkerMs != 5001 || len(again) > 0 {
		t.Errorf("it owes %v", debts)
	}
}

func TestOpenPollsAreBounded(t *testing.T) {
	var all Polls
	for all.Len() < 100 && !all.Full() {
		all.Start(at(0), &Poll{}, nil)
	}
	if all.Len() != 64 {
		t.Errorf("%d are open", all.Len())
	}
}

func TestANewQueryReplacesTheOneThatIsOwed(t *testing.T) {
	var all Polls
	all.Owe(at(0), [32]byte{1}, &wire.Query{Id: 1, AfterMs: 1000})
	all.Owe(at(0), [32]byte{1}, &wire.Query{Id: 2, AfterMs: 1000})
	if _, debts := all.Due(at(time.Second), slices.Values([][32]byte{{1}})); len(debts) != 1 || debts[0].Id != 2 {
		t.Errorf("it owes %v", debts)
	}
}
