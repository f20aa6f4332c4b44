package tui

import (
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
)

// answeredAtLength lists the commands whose answers need the conversation. The
// others leave a view open, and answer on the bottom line.
var answeredAtLength = []string{"/help", "/who", "/why", "/faults", "/search", "/invite", "/private", "/get", "/values", "/snapshot"}

// submit is Enter. It carries out the commands that are about the screen, and
// hands the rest to the member.
func (s *screen) submit() tea.Cmd {
	r, typed := s.room, s.input.Take()
	words := strings.Fields(typed)
	if len(words) == 0 {
		if s.pane == searchPane {
			s.jump()
		}
		return nil
	}
	line := outgoing{to: r.name, line: typed, typed: typed, from: r}
	command, alone := strings.ToLower(words[0]), len(words) == 1
	_, searches := s.feed.session.(searcher)
	isText := !strings.HasPrefix(typed, "/") || strings.HasPrefix(typed, "//")
	s.justPosted = false
	switch {
	case isText:
		if dm := r.underDirectMessage(); dm != nil && r.selected == nil && !s.confirmed(toRoom) {
			return s.refuse(typed, "Enter again posts this to the whole room; Ctrl-R answers "+dm.From+" directly.")
		}
		if line.answering = r.selected; r.selected != nil {
			line.line = "/reply " + r.selected.ID + " " + strings.TrimPrefix(typed, "/")
		} else if r.isDirect() {
			line.line = "/msg " + r.partners() + " " + strings.TrimPrefix(typed, "/")
		}
		r.marker = 0
	case command == "/help" && alone:
		s.show(helpPane)
		return nil
	case command == "/query":
		return s.refuse(typed, s.startQuery(words[1:]))
	case command == "/search" && searches:
		return s.refuse(typed, s.startSearch(strings.TrimSpace(typed[len(words[0]):])))
	case command == "/edit" && alone && r.selected != nil:
		s.input.SetText(editLine(r.selected))
		return nil
	case command == "/edit" && r.selected != nil && !mayBeRef(words[1]):
		line.line = command + " " + r.selected.Ref + typed[len(words[0]):]
	case (command == "/why" || command == "/retract") && alone && r.selected != nil:
		line.line = command + " " + r.selected.Ref
	case r.isDirect() && (command == "/me" || command == "/thread"):
		return s.refuse(typed, command+" would go to the whole room; /query alone goes back there.")
	case r.isDirect() && command == "/part" && alone:
		s.closeDirect()
		return nil
	case command == "/quit" && !s.mayQuit():
		return s.refuse(typed, s.flash)
	case command == "/join" && len(words) == 2 && s.find(roomNamed(words[1])) != nil:
		s.enter(s.find(roomNamed(words[1])))
		return nil
	case command == "/join" || command == "/private":
		s.joining = true
	}
	if s.pane == helpPane || s.pane == searchPane || slices.Contains(answeredAtLength, command) {
		s.show(conversationPane)
	}
	s.justPosted = isText || slices.Contains([]string{"/msg", "/reply", "/me", "/thread"}, command)
	if r.selected = nil; line.answering != nil && r.unread.any() {
		s.flash = "Your answer goes to the end; you keep your place among the unread posts."
	} else {
		r.log.follow()
	}
	return s.outbox.push(line)
}

// mayBeRef reports whether a word ends in a digit, as every ref and id does.
func mayBeRef(word string) bool { return strings.TrimRight(word, "0123456789") != word }

func roomNamed(word string) string { return strings.ToLower(strings.TrimPrefix(word, "#")) }

// refuse gives a line back with the reason, if there is one.
func (s *screen) refuse(typed, problem string) tea.Cmd {
	if problem != "" {
		s.input.SetText(typed)
		s.flash = problem
	}
	return nil
}

// question is something that the user confirms by pressing a key again.
type question int

const (
	noQuestion question = iota
	toRoom
	toQuit
)

// confirmed reports whether the key before this one asked the same question.
func (s *screen) confirmed(q question) bool {
	s.question = q
	return s.lastQuestion == q
}

// mayQuit asks first if a draft in another conversation would be lost.
func (s *screen) mayQuit() bool {
	for _, r := range s.rooms {
		if r != s.room && r.draft != "" && !s.confirmed(toQuit) {
			s.flash = "Your draft in " + r.title() + " is not sent. The same key again quits."
			return false
		}
	}
	return true
}

func editLine(post *entry) string { return "/edit " + post.Ref + " " + post.Current() }

// offerEdit makes the first ↑ after a post an edit of it. The next arrow goes on
// as if there had been no offer. It reports whether it took the key.
func (s *screen) offerEdit(key string) bool {
	offered := s.offer
	if s.offer = ""; offered != "" && s.input.Text() == offered && (key == "down" || key == "up" && !strings.Contains(offered, "\n")) {
		s.input.SetText("")
		return false
	}
	if key != "up" || !s.justPosted || !s.input.Empty() || len(s.outbox.queue) > 0 {
		return false
	}
	own := func(e *chat.Event) bool { return e.Own && e.Key == "" && e.Original() == "" }
	if slices.ContainsFunc(s.room.view.Waiting, func(e chat.Event) bool { return own(&e) }) {
		return false // the last post is not on the screen yet
	}
	for _, e := range slices.Backward(s.room.log.recent) {
		if e.isPost() && own(e.Event) && !s.room.omits(e) {
			s.offer, s.flash = editLine(e), "Enter replaces your last post; ↑ again goes to earlier lines."
			s.input.SetText(s.offer)
			return true
		}
	}
	return false
}
