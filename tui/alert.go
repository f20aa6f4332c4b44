package tui

import (
	"fmt"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// ringGap keeps a catch-up from ringing for every post.
const ringGap = 2 * time.Second

// alerts tells a reader who is looking elsewhere that something has come.
type alerts struct {
	write  func(sequence string)
	silent bool
	// pending is the latest call that has not been announced.
	pending string
	rang    time.Time
	// called is set from a call until the reader shows a sign of life, since not
	// every terminal says whether anyone is looking.
	called bool
	title  string
}

// call notes a mention or a direct message.
func (a *alerts) call(post *chat.Event) {
	const mostCells = 120
	where := " in #" + post.Room
	if len(post.To) > 0 {
		where = " to you"
	}
	a.pending, a.called = paint.Cut(paint.Line(post.From+where+": ")+paint.Gist(post), mostCells), true
}

// announce rings if it is time to, and keeps the window's title true.
func (a *alerts) announce(now time.Time, current *room, all []*room) {
	if a.pending != "" && !a.silent && now.Sub(a.rang) >= ringGap {
		a.write(terminal.Notification(a.pending))
		a.pending, a.rang = "", now
	}
	posts, mentions := 0, 0
	for _, r := range all {
		posts, mentions = posts+len(r.unread.posts), mentions+r.unread.mentions
	}
	title := current.title() + " - Causerie"
	switch {
	case mentions > 0 || a.called:
		title = fmt.Sprintf("(@%d) %s", max(mentions, 1), title)
	case posts > 0:
		title = fmt.Sprintf("(%d) %s", posts, title)
	}
	if title != a.title {
		a.title = title
		a.write(terminal.Title(title))
	}
}
