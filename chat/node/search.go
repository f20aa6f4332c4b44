package node

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/causerie-chat/causerie/chat"
)

// pageOfHits is how many posts one /search lists.
const pageOfHits = 20

// Search yields the posts that a search finds in a room, or in all that the node is
// in, newest first. It only reads the storage, so it holds up no delivery.
func (n *Node) Search(ctx context.Context, room string, search chat.Search) iter.Seq2[chat.Event, error] {
	var each []iter.Seq2[chat.Event, error]
	for _, r := range n.allRooms() {
		if r.name == room || search.AllRooms {
			each = append(each, r.history.Find(ctx, search))
		}
	}
	return newestFirst(each)
}

// newestFirst merges sequences that are each newest first, and ends after an error.
func newestFirst(each []iter.Seq2[chat.Event, error]) iter.Seq2[chat.Event, error] {
	type source struct {
		next func() (chat.Event, error, bool)
		head chat.Event
	}
	return func(yield func(chat.Event, error) bool) {
		var sources []*source
		advance := func(s *source) bool {
			head, err, more := s.next()
			if s.head = head; err != nil {
				yield(head, err)
			} else if more {
				sources = append(sources, s)
			}
			return err == nil
		}
		for _, sequence := range each {
			next, stop := iter.Pull2(sequence)
			defer stop()
			if !advance(&source{next: next}) {
				return
			}
		}
		for len(sources) > 0 {
			newest := slices.MaxFunc(sources, func(a, b *source) int { return a.head.Time.Compare(b.head.Time) })
			sources = slices.DeleteFunc(sources, func(s *source) bool { return s == newest })
			if !yield(newest.head, nil) || !advance(newest) {
				return
			}
		}
	}
}

// pager holds the last /search, for its next page.
type pager struct {
	mutex  sync.Mutex
	text   string
	search chat.Search
	found  int
	// next is nil if there is nothing more to find.
	next func() (chat.Event, error, bool)
	stop func()
}

func (r *room) search(text string) error {
	search, err := chat.ParseSearch(text)
	if err != nil && text != "" {
		return err
	}
	p := &r.node.pager
	r.inBackground(func() error {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if text != "" {
			p.end()
			p.text, p.search, p.found = text, search, 0
			p.next, p.stop = iter.Pull2(r.node.Search(r.node.ctx, r.name, search))
		} else if p.next == nil {
			return err
		}
		page, err := p.page()
		if r.node.ctx.Err() != nil {
			return nil
		} else if err == nil {
			r.inform(page)
		}
		return err
	})
	return nil
}

func (p *pager) page() (string, error) {
	var lines []string
	for len(lines) < pageOfHits && p.next != nil {
		post, err, more := p.next()
		if err != nil || !more {
			if p.end(); err != nil {
				return "", err
			}
			break
		}
		where := post.Ref
		if p.search.AllRooms {
			where = "#" + post.Room + " " + where
		}
		lines = append(lines, post.Written.Local().Format("2006-01-02 15:04")+"  "+where+"  "+p.search.Excerpt(&post))
	}
	p.found += len(lines)
	heading := fmt.Sprintf("%d found for %q", p.found, p.text)
	if p.next != nil {
		heading += " so far; /search alone looks further back"
	}
	slices.Reverse(lines)
	return strings.Join(append([]string{heading}, lines...), "\n"), nil
}

func (p *pager) end() {
	if p.next != nil {
		p.stop()
		p.next = nil
	}
}

// close waits for a search that has been cancelled, and releases it.
func (p *pager) close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.end()
}
