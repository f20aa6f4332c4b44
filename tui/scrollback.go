package tui

import (
	"cmp"
	"slices"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	// recentSize and windowSize bound the entries in memory for each room.
	recentSize = 1000
	windowSize = 2000
	pageSize   = 250
	// nearEnd is how close to the end of what is loaded the reader may come
	// before the next page is fetched.
	nearEnd = 120
)

// entry is a post or a notice in a conversation.
type entry struct {
	*chat.Event
	// position and serial order entries. A post has its Position and serial 0;
	// a notice has the position of the post before it.
	position, serial uint64

	unread bool
	// carried holds the posts that came piggybacked on this one.
	carried []*chat.Event
	// unfolded shows those, and all of a long text.
	unfolded bool

	// wrapped is the lines of safe, the text made harmless.
	safe      string
	wrapped   []string
	wrappedTo int
}

func (e *entry) isPost() bool { return e.serial == 0 }

func compareEntries(a, b *entry) int {
	return cmp.Or(cmp.Compare(a.position, b.position), cmp.Compare(a.serial, b.serial))
}

func (e *entry) amend(amendment *entry) {
	e.Amend(amendment.Event)
	e.wrappedTo = 0
}

// wrap keeps its last answer, since a long post is on screen for many frames.
func (e *entry) wrap(text string, width int) []string {
	if e.wrappedTo != width {
		e.safe = paint.Safe(text)
		e.wrapped, e.wrappedTo = paint.Wrap(e.safe, width), width
	}
	return e.wrapped
}

// scrollback is a conversation of any length in bounded memory. The newest
// entries are always at hand. A reader who looks back gets a window of their
// own, which a burst cannot move, and which slides over the stored history.
type scrollback struct {
	recent []*entry
	byID   map[string]*entry
	// last is the latest Position seen, and notices the number of notices.
	last, notices uint64
	// sparse is set for a direct conversation, which has only some positions, and
	// no entries but the recent ones.
	sparse bool
	// ancestors holds, by ID, earlier posts that those in memory answer. One that
	// has been asked for and not found is nil.
	ancestors map[string]*entry

	// window is nil while the reader follows the newest entry.
	window []*entry
	// bottom is the lowest entry on the screen; cut of its lines are below it.
	bottom *entry
	cut    int
}

// entries returns what the reader can move through now.
func (s *scrollback) entries() []*entry {
	if s.window != nil {
		return s.window
	}
	return s.recent
}

// addPost copies the event, so as not to keep its whole batch alive. It returns
// nil for a delivery that a page of history has brought already.
func (s *scrollback) addPost(event *chat.Event) *entry {
	if event.Position <= s.last {
		return nil
	}
	s.last = event.Position
	post := &entry{Event: new(*event), position: event.Position}
	s.name(post)
	if s.add(post); post.Original() != "" {
		s.amend(post)
	} else if post.Late {
		s.bringUpToDate([]*entry{post})
	}
	return post
}

func (s *scrollback) name(post *entry) {
	if s.byID == nil {
		s.byID = map[string]*entry{}
	}
	s.byID[post.ID] = post
}

// amend applies an edit or a retraction to every copy of its original.
func (s *scrollback) amend(amendment *entry) {
	id := amendment.Original()
	for _, e := range slices.Concat(s.window, []*entry{s.byID[id], s.ancestors[id]}) {
		if e != nil && e.isPost() && e.ID == id {
			e.amend(amendment)
		}
	}
}

// bringUpToDate gives posts the amendments that came before they were in memory.
func (s *scrollback) bringUpToDate(posts []*entry) {
	for _, amendment := range s.recent {
		if id := amendment.Original(); id != "" {
			for _, post := range posts {
				if post.ID == id {
					post.amend(amendment)
				}
			}
		}
	}
}

func (s *scrollback) entriesOf(page []chat.Event) []*entry {
	posts := make([]*entry, len(page))
	for i := range page {
		posts[i] = &entry{Event: &page[i], position: page[i].Position}
	}
	s.bringUpToDate(posts)
	return posts
}

// insert puts stored posts in their places in a sparse conversation.
func (s *scrollback) insert(stored []chat.Event) {
	for _, post := range s.entriesOf(stored) {
		if i, found := slices.BinarySearchFunc(s.recent, post, compareEntries); !found {
			s.name(post)
			s.recent, s.last = slices.Insert(s.recent, i, post), max(s.last, post.position)
		}
	}
	if s.window != nil && len(stored) > 0 {
		s.window = slices.Clone(s.recent)
	}
}

func (s *scrollback) addNotice(event *chat.Event) {
	s.notices++
	s.add(&entry{Event: new(*event), position: s.last, serial: s.notices})
}

func (s *scrollback) add(e *entry) {
	if len(s.recent) >= recentSize {
		if oldest := s.recent[0]; s.byID[oldest.ID] == oldest {
			delete(s.byID, oldest.ID)
		}
		s.recent = s.recent[1:]
	}
	s.recent = append(s.recent, e)
}

// find returns the post with an ID, if it is in memory.
func (s *scrollback) find(id string) *entry {
	if post := s.byID[id]; post != nil {
		return post
	}
	if i := slices.IndexFunc(s.window, func(e *entry) bool { return e.isPost() && e.ID == id }); i >= 0 {
		return s.window[i]
	}
	return s.ancestors[id]
}

// holds reports whether the reader can be taken to a Position without a page of history.
func (s *scrollback) holds(position uint64) bool {
	return s.sparse || spans(s.recent, position) || spans(s.window, position)
}

func spans(entries []*entry, position uint64) bool {
	return len(entries) > 0 && firstPosition(entries) <= position && position <= entries[len(entries)-1].position
}

// moveTo makes a page of history the window, if it holds a Position.
func (s *scrollback) moveTo(page []chat.Event, position uint64) bool {
	posts := s.entriesOf(page)
	if !spans(posts, position) {
		return false
	}
	s.window, s.bottom, s.cut = posts, posts[0], 0
	return true
}

// index returns the place of e among the entries, or of the nearest one.
func (s *scrollback) index(e *entry) int {
	i, _ := slices.BinarySearchFunc(s.entries(), e, compareEntries)
	return min(i, len(s.entries())-1)
}

// detach gives the reader a window on what is on the screen now.
func (s *scrollback) detach() {
	if s.window == nil && len(s.recent) > 0 {
		s.window = slices.Clone(s.recent)
		s.bottom, s.cut = s.window[len(s.window)-1], 0
	}
}

// follow returns the reader to the newest entry.
func (s *scrollback) follow() { s.window, s.bottom, s.cut = nil, nil, 0 }

// showsNewest reports whether the reader is at the very end.
func (s *scrollback) showsNewest() bool {
	return s.window == nil || s.cut == 0 && compareEntries(s.bottom, s.recent[len(s.recent)-1]) >= 0
}

// firstPosition returns the Position of the first post that entries hold, or
// would hold next.
func firstPosition(entries []*entry) uint64 {
	if entries[0].isPost() {
		return entries[0].position
	}
	return entries[0].position + 1
}

// slide extends the window if the entries on view, from top to bottom, are near
// one of its ends. If that takes a page of history, it returns the Position to
// ask before.
func (s *scrollback) slide(top, bottom *entry) (before uint64) {
	if end := s.window[len(s.window)-1]; len(s.window)-s.index(bottom) <= nearEnd {
		if end.position+1 < firstPosition(s.recent) && !s.sparse {
			return end.position + 1 + pageSize
		}
		s.extendDown(s.recent)
	}
	if first := firstPosition(s.window); s.index(top) < nearEnd && first > 1 && !s.sparse {
		return first
	}
	return 0
}

// addPage joins a page of history to whichever end of the window it touches.
func (s *scrollback) addPage(page []chat.Event) {
	if s.window == nil || len(page) == 0 {
		return
	}
	posts := s.entriesOf(page)
	switch first, end := firstPosition(s.window), s.window[len(s.window)-1]; {
	case posts[len(posts)-1].position+1 == first:
		s.window = paint.Head(append(posts, s.window...), windowSize)
	case posts[0].position <= end.position+1:
		s.extendDown(posts)
	}
}

func (s *scrollback) extendDown(entries []*entry) {
	from, found := slices.BinarySearchFunc(entries, s.window[len(s.window)-1], compareEntries)
	if found {
		from++
	}
	s.window = paint.Tail(append(s.window, paint.Head(entries[from:], pageSize)...), windowSize)
}
