package diagram

import (
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func TestACutPassesWhereEachMemberNotedItsState(t *testing.T) {
	one := chat.Counts{{Name: "alice", N: 1}}
	for name, c := range map[string]struct {
		snapshot chat.Event
		want     string
	}{
		"all inside":  {chat.Event{Cut: chat.Matrix{"alice": one, "carol": one}}, "alice ●╂, bob , carol ○◆╂"},
		"in flight":   {chat.Event{Cut: chat.Matrix{"alice": one, "carol": nil}}, "alice ●╂, bob , carol ╂○◆"},
		"an orphan":   {chat.Event{Cut: chat.Matrix{"alice": nil, "carol": one}, Orphans: []string{"alice:1"}}, "alice ╂●, bob , carol ○◆╂"},
		"all outside": {chat.Event{Cut: chat.Matrix{"alice": nil, "bob": nil, "carol": nil}}, "alice ╂●, bob ╂, carol ╂○◆"},
	} {
		var d Diagram
		d.Add(atCarol(chat.EventReceive, question))
		d.Add(atCarol(chat.EventDeliver, question))
		d.Add(atCarol(chat.EventSnapshot, c.snapshot))
		if got := lanes(&d); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
