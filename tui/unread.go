package tui

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// unreadMost is as far as unread posts are counted.
const unreadMost = 9999

// unread says how far a conversation has been read, and what has come since.
type unread struct {
	// read is the Position of the latest post that has been on the screen.
	read  uint64
	posts []unreadPost
	// mentions counts those of the posts that call for the reader.
	mentions int
	// uncounted is set if there are more than posts holds.
	uncounted bool
}

type unreadPost struct {
	position uint64
	mention  bool
}

func (u *unread) any() bool { return len(u.posts) > 0 || u.uncounted }

func (u *unread) add(post *chat.Event) {
	if len(u.posts) == unreadMost {
		u.uncounted = true
		return
	}
	mention := callsReader(post)
	if u.posts = append(u.posts, unreadPost{post.Position, mention}); mention {
		u.mentions++
	}
}

func (u *unread) readTo(position uint64) {
	for u.read = max(u.read, position); len(u.posts) > 0 && u.posts[0].position <= u.read; u.posts = u.posts[1:] {
		if u.posts[0].mention {
			u.mentions--
		}
	}
}

func (u *unread) count() string {
	if u.uncounted {
		return fmt.Sprint(len(u.posts), "+")
	}
	return fmt.Sprint(len(u.posts))
}

// callsReader reports whether a post names its reader, or is addressed to them.
func callsReader(post *chat.Event) bool {
	return len(post.To) > 0 || mentionIndex(post.Current(), post.At) >= 0
}

// isNews reports whether a post is worth counting in a conversation. A direct
// message counts in its own.
func (r *room) isNews(post *chat.Event) bool {
	return !post.Own && !post.Ignored && post.Original() == "" && post.Current() != "" && (len(post.To) > 0) == r.isDirect()
}

// countUnread marks a post as new. The first of a run is where the reader is
// taken on coming back.
func (r *room) countUnread(post *entry) {
	if !r.isNews(post.Event) {
		return
	}
	if !r.unread.any() && !r.catchingUp {
		r.marker = post.position
	}
	post.unread = true
	r.unread.add(post.Event)
}

// missed reports whether a post was written while the member was away, be it
// before the screen started or while the machine slept.
func (r *room) missed(post *chat.Event, started time.Time) bool {
	const longAgo = time.Minute
	if a := r.arrival(post.ID); !r.seenBefore || post.Own || (a != nil && a.receipt.Via == chat.ViaLive) {
		return false
	}
	return post.Written.Before(started) || post.Time.Sub(post.Written) > longAgo
}

// readMarks has, by room and then by conversation, the Position read up to. The
// room's own conversation is "", and a direct one is its nicks.
type readMarks map[string]map[string]uint64

func (s *screen) readMarks() readMarks {
	marks := readMarks{}
	for _, r := range s.rooms {
		if marks[r.name] == nil {
			marks[r.name] = map[string]uint64{}
		}
		if marks[r.name][r.partners()] = s.find(r.name).log.last; r.unread.any() {
			marks[r.name][r.partners()] = r.unread.read
		}
	}
	return marks
}

// open adds a room with its stored posts, and the direct conversations that were
// open or have something new. Without marks, all that is stored counts as read.
func (s *screen) open(stored storedRoom) *room {
	home := newRoom(stored.room)
	s.rooms = append(s.rooms, home)
	if !s.checked(home, stored.page) {
		return home
	}
	var last uint64
	if n := len(stored.posts); n > 0 {
		last = stored.posts[n-1].Position
	}
	home.unread.read, home.seenBefore = last, stored.marks != nil
	for _, partners := range slices.Sorted(maps.Keys(stored.marks)) {
		r := home
		if partners != "" {
			r = s.direct(home, strings.Split(partners, ","))
		}
		r.unread.read = min(stored.marks[partners], last) // the store may have been restored
	}
	if read := home.unread.read; last > 0 && stored.posts[0].Position > read+1 {
		home.marker, home.unread.uncounted = read+1, true
	}
	for i := range stored.posts {
		post := &stored.posts[i]
		home.addStored(post)
		if len(post.To) > 0 && (s.findDirect(home, post.Others()) != nil || (post.Position > home.unread.read && !post.Ignored)) {
			s.direct(home, post.Others()).addStored(post)
		}
	}
	return home
}

func (r *room) addStored(event *chat.Event) {
	if post := r.log.addPost(event); post != nil && post.position > r.unread.read {
		r.countUnread(post)
	}
}
