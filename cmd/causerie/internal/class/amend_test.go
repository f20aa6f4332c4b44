package class

import (
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func TestEditsShowInTheirOriginal(t *testing.T) {
	var s screen
	s.add(&chat.Event{Kind: chat.EventDeliver, ID: "a.3", Seq: 3, Edits: "a.1", OriginalRef: "alice:1", Text: "at four"}, 0)
	s.add(&chat.Event{Kind: chat.EventDeliver, ID: "a.1", Seq: 1, Text: "at two", Late: true}, 0)
	s.add(&chat.Event{Kind: chat.EventDeliver, ID: "a.2", Seq: 2, Edits: "a.1", Text: "at three", Late: true}, 0)
	items, next := s.since(0, 0)
	if items[0].Text != "✎ edits alice:1" || items[1].Text != "at four (edited)" {
		t.Errorf("the items are %+v", items)
	}
	s.add(&chat.Event{Kind: chat.EventDeliver, ID: "a.4", Seq: 4, Retracts: "a.1"}, 0)
	if items, _ = s.since(next, 0); *items[0].Amended != (amended{ID: "a.1", Text: "(retracted)"}) {
		t.Errorf("a page is told %+v", items[0].Amended)
	}
}
