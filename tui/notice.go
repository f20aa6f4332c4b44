package tui

import (
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// notice returns the lines of an entry that is not a post.
func (p printer) notice(e *entry) []string {
	ink, sign := p.Faint, "·"
	switch {
	case e.Kind == chat.EventError:
		ink, sign = p.Bad, "!"
	case e.State == chat.PeerJoined:
		sign = "→"
	case e.State == chat.PeerLeft:
		sign = "←"
	case e.Kind == chat.EventValue || e.Kind == chat.EventSnapshot || strings.Contains(e.Message, "\n"):
		ink = "" // an answer to read, not a mere acknowledgement
	}
	gutter := p.gutter(e, ink.On(sign))
	if p.clock == "" {
		gutter = ink.On(sign) + " "
	}
	width, text := p.width-paint.Width(gutter), noticeText(e.Event)
	if e.Kind == chat.EventSnapshot && !p.stamps {
		text = p.briefSnapshot(e.Event)
	}
	lines := e.wrap(text, width)
	lines = paint.Linked(e.safe, lines, ink.On)
	if p.clock != "" && len(longestWord(text)) > width {
		lines = append(lines, p.Accent.On("F7")+p.Faint.On(" or ")+p.Accent.On("Ctrl-V")+p.Faint.On(" copies this in one piece"))
	}
	return paint.Hang(gutter, lines)
}

// briefSnapshot words a snapshot for a narrow pane.
func (p printer) briefSnapshot(snapshot *chat.Event) string {
	var date chat.Counts
	for member, row := range snapshot.Cut {
		date = append(date, chat.Count{Name: member, N: row.Get(member)})
	}
	text := string(snapshot.State) + " cut"
	if snapshot.State == chat.SnapshotConsistent && len(p.room.names) <= paint.WidestVector {
		text += "\ndated " + paint.Vector(date, p.room.names)
	}
	if len(snapshot.Orphans) > 0 {
		text += "\norphan: " + firstRefs(snapshot.Orphans, 2)
	}
	if len(snapshot.Missing) > 0 {
		text += "\nin flight: " + firstRefs(snapshot.Missing, 2)
	}
	if len(snapshot.Awaiting) > 0 {
		text += "\nleft out: " + list(snapshot.Awaiting)
	}
	return text
}

func noticeText(event *chat.Event) string {
	if event.Message != "" && event.Text == "" {
		return event.Message
	}
	// Describe begins with a sign, and the gutter has one already.
	_, text, _ := strings.Cut(chat.Describe(*event), " ")
	return text
}

func longestWord(text string) string {
	longest := ""
	for word := range strings.FieldsSeq(text) {
		if len(word) > len(longest) {
			longest = word
		}
	}
	return longest
}
