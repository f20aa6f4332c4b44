package tui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// A direct conversation is a room of its own on the screen, after its home: the
// room whose member sends and stores its messages.

func (r *room) isDirect() bool { return len(r.with) > 0 }

// partners writes the others in a direct conversation as /msg takes them.
func (r *room) partners() string { return strings.Join(r.with, ",") }

func (r *room) title() string {
	if r.isDirect() {
		return "✉ " + list(r.with)
	}
	return "#" + paint.Line(r.name)
}

// home returns the room that has the member's clock, arrivals and diagram.
func (s *screen) home() *room { return cmp.Or(s.find(s.room.name), s.room) }

func (s *screen) findDirect(home *room, with []string) *room {
	for _, r := range s.rooms {
		if r.name == home.name && r.isDirect() {
			if r.settleNames(); slices.Equal(r.with, with) {
				return r
			}
		}
	}
	return nil
}

// direct returns the conversation with some members, which it opens if need be.
func (s *screen) direct(home *room, with []string) *room {
	if r := s.findDirect(home, with); r != nil {
		return r
	}
	r := newRoom(home.name)
	r.with, r.log.sparse, r.unread.read = with, true, home.unread.read
	r.setView(home.view)
	at := slices.Index(s.rooms, home)
	for at < len(s.rooms) && s.rooms[at].name == home.name {
		at++
	}
	s.rooms = slices.Insert(s.rooms, at, r)
	return r
}

// startQuery carries out /query, and returns what is wrong with it, if anything.
func (s *screen) startQuery(arguments []string) (problem string) {
	home := s.home()
	switch {
	case len(arguments) == 0:
		s.enter(home)
		return ""
	case len(arguments) > 1:
		return "Write /query NICK, or /query NICK,NICK with no spaces."
	}
	var with []string
	for nick := range strings.SplitSeq(arguments[0], ",") {
		i := slices.IndexFunc(home.view.Members, func(m chat.MemberView) bool { return !m.Self && strings.EqualFold(m.Name, nick) })
		if i < 0 {
			return "Nobody else here is called " + nick + "; Tab completes nicks."
		}
		with = append(with, home.view.Members[i].Name)
	}
	slices.Sort(with)
	s.enter(s.direct(home, slices.Compact(with)))
	return ""
}

func (s *screen) closeDirect() {
	closing := s.room
	s.enter(s.home())
	closing.earlier.stop()
	s.rooms = slices.DeleteFunc(s.rooms, func(r *room) bool { return r == closing })
}

// underDirectMessage returns a direct message that the next line in a room's own
// conversation may be meant to answer: a recent one, with no post of the reader's since.
func (r *room) underDirectMessage() *entry {
	const recent = 10
	for _, e := range slices.Backward(paint.Tail(r.log.recent, recent)) {
		switch {
		case e.Own || r.isDirect():
			return nil
		case e.isPost() && len(e.To) > 0 && !r.omits(e):
			return e
		}
	}
	return nil
}
