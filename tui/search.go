package tui

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// hitsAhead is how far a search runs ahead of its reader.
const hitsAhead = 100

// search is a reading of the stored history, beside the screen. It rests while
// nobody takes what it has found. A nil search has ended and found nothing.
type search struct {
	found  chan chat.Event
	cancel context.CancelFunc
	// err is the goroutine's, and becomes failure when found closes.
	err, failure error
	ended        bool
}

// search returns nil if the session cannot search.
func (f *feed) search(room string, want chat.Search) *search {
	session, ok := f.session.(searcher)
	if !ok {
		return nil
	}
	ctx, cancel := context.WithCancel(f.ctx)
	s := &search{found: make(chan chat.Event, hitsAhead), cancel: cancel}
	go func() {
		defer f.wake()
		defer close(s.found)
		for post, err := range session.Search(ctx, room, want) {
			if s.err = err; err != nil {
				return
			}
			select {
			case s.found <- post:
				f.wake()
			case <-ctx.Done():
				return
			}
		}
	}()
	return s
}

func (s *search) running() bool { return s != nil && !s.ended }

// take returns up to most of the posts found, without waiting.
func (s *search) take(most int) (posts []chat.Event) {
	for s.running() && len(posts) < most {
		select {
		case post, open := <-s.found:
			if !open {
				s.failure = s.err
				s.stop()
				return posts
			}
			posts = append(posts, post)
		default:
			return posts
		}
	}
	return posts
}

func (s *search) stop() {
	if s != nil {
		s.cancel()
		s.ended = true
	}
}

// results is what /search has found so far, newest first.
type results struct {
	*search
	text     string
	want     chat.Search
	hits     []chat.Event
	selected int
}

// startSearch carries out /search, and returns what is wrong with it, if anything.
func (s *screen) startSearch(text string) (problem string) {
	if text != "" || s.results.search == nil {
		want, err := chat.ParseSearch(text)
		if err != nil {
			return "Cannot search: " + err.Error() + "."
		}
		s.results.stop()
		s.results = results{search: s.feed.search(s.room.name, want), text: text, want: want}
	}
	s.show(searchPane)
	return ""
}

func (r *results) move(down int) { r.selected = max(min(r.selected+down, len(r.hits)-1), 0) }

// wanted returns how many more hits the reader may soon need.
func (r *results) wanted() int { return r.selected + hitsAhead - len(r.hits) }

// collect takes in what the searches have found, and starts those that the
// conversation on the screen needs.
func (s *screen) collect() {
	s.results.hits = append(s.results.hits, s.results.take(s.results.wanted())...)
	r := s.room
	if r.earlier != nil && r.earlier.failure != nil {
		s.checked(r, page{err: r.earlier.failure})
		r.earlier.failure = nil
	}
	switch {
	case r.isDirect():
		if r.earlier == nil {
			r.earlier = s.feed.search(r.name, chat.Search{With: r.with})
		}
		if r.log.insert(r.earlier.take(recentSize)); len(r.log.recent) >= recentSize {
			r.earlier.stop()
		}
	case r.earlier.running():
		r.addAncestors(r.earlier.take(recentSize))
	case s.pane == threadsPane:
		if ids := r.absentParents(); len(ids) > 0 {
			r.earlier = s.feed.search(r.name, chat.Search{Ancestors: ids})
		}
	}
}

// jump goes to the selected hit, in its conversation.
func (s *screen) jump() {
	if len(s.results.hits) == 0 {
		return
	}
	hit := s.results.hits[s.results.selected]
	r := s.find(hit.Room)
	if r == nil {
		s.flash = "You have left #" + hit.Room + "."
		return
	}
	if len(hit.To) > 0 {
		r = s.direct(r, hit.Others())
		r.log.insert([]chat.Event{hit})
	}
	s.enter(r)
	s.show(conversationPane)
	r.seek = place{position: hit.Position, hit: true}
}

func (r *results) section(t *paint.Theme, width, height int) paint.Section {
	section := paint.Section{Title: t.Strong.On("Search: " + paint.Line(r.text)), Note: t.Faint.On(fmt.Sprint(len(r.hits), " found"))}
	switch {
	case r.running() && r.wanted() > 0:
		section.Note += t.Warn.On(", searching…")
	case r.running():
		section.Note += t.Faint.On(" so far")
	case r.failure != nil:
		section.Note = t.Bad.On(paint.Cut(paint.Line(r.failure.Error()), width/2))
	case len(r.hits) == 0:
		section.Lines = t.Faint.Wrap("No post has all these words. in:all looks in all your rooms.", width)
	}
	first := r.selected - r.selected%max(height, 1)
	for i := range paint.Head(r.hits[first:], height) {
		hit, lead := &r.hits[first+i], " "
		if first+i == r.selected {
			lead = t.Badge.On("▶")
		}
		parts := []string{lead, t.Faint.On(hit.Written.Local().Format(fitting(width/4, "2006-01-02 15:04", time.DateOnly)))}
		if r.want.AllRooms {
			parts = append(parts, t.Accent.On("#"+paint.Line(hit.Room)))
		}
		if parts = append(parts, t.Who(hit.From)); len(hit.To) > 0 {
			parts = append(parts, t.Accent.On("✉"))
		}
		text := paint.Line(r.want.Excerpt(hit))
		section.Lines = append(section.Lines, strings.Join(append(parts, highlight(text, r.want.Words, t.Alert)), " "))
	}
	return section
}

// highlight inks each of some words wherever it stands in a line, in any case.
func highlight(line string, words []string, ink paint.Ink) string {
	var inked strings.Builder
	for line != "" {
		i := slices.IndexFunc(words, func(word string) bool { return len(word) <= len(line) && strings.EqualFold(line[:len(word)], word) })
		_, size := utf8.DecodeRuneInString(line)
		if i < 0 {
			inked.WriteString(line[:size])
		} else {
			size = len(words[i])
			inked.WriteString(ink.On(line[:size]))
		}
		line = line[size:]
	}
	return inked.String()
}
