package tui

import (
	"slices"

	"github.com/causerie-chat/causerie/chat"
)

func (s *screen) printer() printer { return newPrinter(s.theme, s.room, s.textWidth) }

// scroll moves the view up by some lines, or down if they are negative.
func (s *screen) scroll(up int) {
	switch s.pane {
	case conversationPane:
		s.room.seek = place{}
		s.printer().scroll(up, s.textHeight)
	case threadsPane:
		s.moveSelection(-up)
	case searchPane:
		s.results.move(-up)
	case comparePane, diagramPane:
		s.offset = max(s.offset+up, 0) // these start from their ends
	default:
		s.offset = max(s.offset-up, 0)
	}
}

// nudge is an arrow key: it moves the selection where there can be one.
func (s *screen) nudge(step int) {
	if s.pane == conversationPane {
		s.moveSelection(step)
	} else {
		s.scroll(-step)
	}
}

// moveSideways is ← or →: it scrolls a view that is wide, and otherwise folds.
func (s *screen) moveSideways(step int) {
	switch s.pane {
	case diagramPane:
		s.scroll(-step)
	case clocksPane:
		s.column = max(s.column+step, 0)
	default:
		s.fold(step < 0)
	}
}

// selectable lists the posts that can be answered, in the order on the screen.
func (s *screen) selectable() []*entry {
	posts := slices.Clone(s.room.log.entries())
	if s.pane == threadsPane {
		posts = posts[:0]
		for _, row := range s.room.threadRows() {
			posts = append(posts, row.post)
		}
	}
	return slices.DeleteFunc(posts, func(e *entry) bool {
		return e == nil || e.Kind != chat.EventDeliver || s.room.omits(e)
	})
}

// moveSelection starts from the lowest post on the screen. Moving down from
// the newest post of the conversation ends the selection.
func (s *screen) moveSelection(step int) {
	r, posts := s.room, s.selectable()
	if len(posts) == 0 {
		return
	}
	at := slices.Index(posts, r.selected)
	switch {
	case at >= 0:
		at += step
	case s.pane == conversationPane && r.log.window != nil:
		at, _ = slices.BinarySearchFunc(posts, r.log.bottom, compareEntries)
		at = min(at, len(posts)-1)
	default:
		at = len(posts) - 1
	}
	if at >= len(posts) && s.pane == conversationPane {
		s.back()
		return
	}
	s.choose(posts[max(min(at, len(posts)-1), 0)])
}

func (s *screen) choose(post *entry) {
	s.room.selected, post.unread = post, false
	s.room.log.detach()
	s.printer().reveal(post, s.textHeight)
}

// fold hides or shows what hangs on the selected post: its replies in the
// thread view, the history that it carried, and the rest of a long text.
func (s *screen) fold(hide bool) {
	r := s.room
	if r.selected == nil {
		return
	}
	wasUnfolded := r.selected.unfolded
	r.selected.unfolded = !hide && (len(r.selected.carried) > 0 || len(r.selected.wrapped) > longPost)
	if s.pane != threadsPane {
		s.choose(r.selected)
		return
	}
	rows := r.threadRows()
	at := slices.IndexFunc(rows, func(row threadRow) bool { return row.post == r.selected })
	switch {
	case !hide:
		delete(r.folded, r.selected.ID)
	case at < 0 || wasUnfolded:
	case len(rows[at].replies) > 0 && !r.folded[r.selected.ID]:
		r.folded[r.selected.ID] = true
	case rows[at].parent != nil && rows[at].parent.post != nil:
		s.choose(rows[at].parent.post)
	}
}
