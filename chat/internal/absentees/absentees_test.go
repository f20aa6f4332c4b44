package absentees

import (
	"slices"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire/wiretest"
)

type author struct {
	site    int
	present bool
}

func (a *author) Site() int     { return a.site }
func (a *author) Present() bool { return a.present }

func coming(authors ...Author) func() []Author { return func() []Author { return authors } }

func TestAnAbsentAuthorIsAwaitedJustWhileItsPostsAreComing(t *testing.T) {
	var list List
	left, old, here := &author{site: 1}, &author{site: 2}, &author{site: 3, present: true}
	list.Add(left)
	list.Add(here)
	if await, forget := list.Update(wiretest.Start, coming(old, here, old)); !slices.Equal(await, []int{2}) || !slices.Equal(forget, []int{1}) {
		t.Errorf("await %v and forget %v", await, forget)
	}
	if _, forget := list.Update(wiretest.Start, coming(old)); len(forget) > 0 || list.Stale(wiretest.Start) {
		t.Errorf("forget %v", forget)
	}
	if list.Invalidate(); !list.Stale(wiretest.Start) {
		t.Error("the list is not stale")
	}
	if _, forget := list.Update(wiretest.Start, coming()); !slices.Equal(forget, []int{2}) || list.Any() {
		t.Errorf("forget %v", forget)
	}
}

func TestFormerCompanyIsAwaitedUntilItIsBackOrTimeIsUp(t *testing.T) {
	for _, returns := range []bool{false, true} {
		var list List
		former, until := &author{site: 1}, wiretest.At(time.Second)
		list.Add(former)
		list.KeepUntil(until)
		if list.Update(wiretest.Start, coming()); !list.Any() || list.Deadline() != until || !list.Stale(until) {
			t.Fatal("the wait ended at once")
		}
		if former.present = returns; returns {
			until = wiretest.Start
		}
		if _, forget := list.Update(until, coming()); list.Any() || (len(forget) == 0) != returns {
			t.Errorf("returns: %t, and forget %v", returns, forget)
		}
	}
}
