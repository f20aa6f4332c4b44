package chat_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// Each file in testdata/format1 is what alice sent bob in the first release: her
// status, a page of repair, a bundle with attached history and a direct
// message, a query and pulses. The files never change.
var format1Rooms = map[string]chat.Room{
	"open.packets":    {Name: "lobby"},
	"private.packets": {Name: "club", Secret: []byte(strings.Repeat("s", 32))},
}

func TestFormat1PacketsAreUnderstood(t *testing.T) {
	for name, room := range format1Rooms {
		text, err := os.ReadFile(filepath.Join("testdata", "format1", name))
		if err != nil {
			t.Fatal(err)
		}
		w := newWorld(t)
		w.room, w.starts = room, 2 // which gives bob the incarnation that alice wrote to
		alice, bob := &seat{key: keyFrom("alice")}, w.newSeat("bob")
		bob.key = keyFrom("bob")
		bob.start(0)
		bob.say("/mode " + string(ordering.Piggyback))
		bob.link(alice, true)
		for line := range strings.Lines(string(text)) {
			var route string
			var data []byte
			if _, err := fmt.Sscanf(line, "%s %x", &route, &data); err != nil {
				t.Fatal(err)
			}
			bob.member.Packet(w.now, map[string]chat.Key{"direct": alice.address()}[route], data)
			bob.flush()
		}
		bob.sees("one", "two", "carried", "sealed", "last")
		if view := bob.member.View(); view.Rejected > 0 || len(view.Values) != 1 || !view.Members[1].Present {
			t.Errorf("%s leaves bob with %+v", name, view)
		}
	}
}
