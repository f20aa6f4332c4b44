package tui

import (
	"fmt"
	"slices"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// lines returns the lines of the entry at an index.
func (p printer) lines(i int) []string {
	entries := p.room.log.entries()
	if i == 0 {
		return p.entry(entries[0], nil)
	}
	return p.entry(entries[i], entries[i-1])
}

// conversation returns the last height lines down to where the reader is, and
// the entries that they show. It lays out nothing above them.
func (p printer) conversation(height int) (lines []string, shown []*entry) {
	log := &p.room.log
	i, cut := len(log.entries())-1, 0
	if log.window != nil {
		i, cut = log.index(log.bottom), log.cut
	}
	for ; i >= 0 && len(lines) < height; i-- {
		own := p.lines(i)
		lines = slices.Concat(paint.Head(own, len(own)-cut), lines)
		shown, cut = append(shown, log.entries()[i]), 0
	}
	return paint.Tail(lines, height), shown
}

// scroll moves the reader up by some lines, or down if they are negative.
func (p printer) scroll(up, height int) {
	log := &p.room.log
	if log.detach(); log.window == nil {
		return
	}
	p.shift(up)
	if lines, _ := p.conversation(height); len(lines) < height {
		p.shift(len(lines) - height)
	}
	if log.showsNewest() && p.room.selected == nil {
		log.follow()
	}
}

func (p printer) shift(up int) {
	log := &p.room.log
	i, cut := log.index(log.bottom), log.cut+up
	for i > 0 && cut >= len(p.lines(i)) && cut > 0 {
		cut -= len(p.lines(i))
		i--
	}
	for cut < 0 && i < len(log.window)-1 {
		i++
		cut += len(p.lines(i))
	}
	log.bottom, log.cut = log.window[i], max(min(cut, len(p.lines(i))), 0)
}

// reveal scrolls just far enough to show the start of an entry.
func (p printer) reveal(e *entry, height int) {
	log := &p.room.log
	target, bottom := log.index(e), log.index(log.bottom)
	if target >= bottom {
		log.bottom, log.cut, bottom = e, 0, target
	}
	above := -log.cut
	for i := target; i <= bottom; i++ {
		above += len(p.lines(i))
	}
	p.scroll(max(above-height, 0), height)
}

// place is a post to take the reader to: the first unread, or a search's hit.
type place struct {
	position uint64
	hit      bool
}

// seekUnread takes a reader who was following to what is new.
func (r *room) seekUnread() {
	if r.unread.any() && r.log.window == nil {
		r.seek = place{position: r.marker}
	}
}

// arrive goes to the place sought, if it is in memory. It puts the first unread
// post at the top, and a hit, selected, a little lower.
func (p printer) arrive(height int) {
	r, log := p.room, &p.room.log
	if r.seek.position == 0 || !log.holds(r.seek.position) {
		return
	}
	if !spans(log.window, r.seek.position) {
		log.follow()
		log.detach()
	}
	sought := r.seek
	if r.seek = (place{}); log.window == nil {
		return
	}
	i := log.index(&entry{position: sought.position})
	below := height
	if log.bottom, log.cut = log.window[i], 0; sought.hit {
		r.selected, log.bottom.unfolded, below = log.bottom, true, height*2/3
	}
	p.scroll(len(p.lines(i))-below, height)
}

// waiting returns the section that lists the posts held back, in at most
// height lines.
func (p printer) waiting(now time.Time, height int) paint.Section {
	view := &p.room.view
	section := paint.Section{Title: p.Warn.On(fmt.Sprintf("Waiting (%d)", view.WaitingCount))}
	if p.stamps {
		section.Note = p.Faint.On("/why explains · /skip gives up")
	}
	for i := range paint.Head(view.Waiting, height) {
		section.Lines = append(section.Lines, p.waitingPost(&view.Waiting[i], now)...)
	}
	section.Lines = paint.Head(section.Lines, height)
	return section
}

func (p printer) waitingPost(post *chat.Event, now time.Time) []string {
	what := p.Name(post.From).On(paint.Line(post.Ref))
	if p.stamps && !p.room.quiet {
		what += " " + p.Faint.On(paint.Stamp(post, p.room.names))
	}
	if !p.room.hides(&entry{Event: post}) {
		what += " " + paint.Gist(post)
	}
	need := "awaits its turn"
	switch {
	case len(post.Missing) > 0:
		need = "needs " + firstRefs(post.Missing, 2)
	case len(post.Awaiting) > 0:
		need = "awaits " + list(post.Awaiting)
	}
	age := p.Faint.On(elapsed(now.Sub(post.Time)))
	switch both := p.Warn.On(need) + "  " + age; {
	case p.width-paint.Width(both) > min(paint.Width(what), 40):
		return []string{paint.Spread(what, both, p.width)}
	case paint.Width(both) <= p.width+1:
		return []string{what, paint.Spread(p.Warn.On(need), age, p.width)}
	default:
		return append([]string{what}, p.Warn.Wrap(need, p.width)...)
	}
}
