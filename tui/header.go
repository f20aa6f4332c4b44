package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func modeBadge(t *paint.Theme, mode ordering.Mode) string {
	return t.Badge.On("▸" + string(mode) + "◂")
}

// modeTabs lists the modes, with the one in force marked.
func modeTabs(t *paint.Theme, current ordering.Mode) string {
	line := ""
	for _, mode := range ordering.Modes() {
		if mode == current {
			line += modeBadge(t, mode)
		} else {
			line += t.Faint.On(" " + string(mode) + " ")
		}
	}
	return line
}

// header names the room, the mode and who is there. What does not fit is
// dropped, least important first; whether the room is open always stays.
func (s *screen) header() []string {
	t, view := s.theme, &s.room.view
	access := t.Faint.On("open")
	if view.Private {
		access = t.Good.On("private")
	}
	left := " " + t.Accent.On(paint.Cut("#"+paint.Line(s.room.name), s.width/5)) + " " + access + "  " + paint.Cut(t.Who(view.Nick), s.width/5)

	peers := t.Faint.On(count(s.room.peers(), "peer"))
	if view.Rejected > 0 {
		peers = t.Bad.On(fmt.Sprintf("%d rejected", view.Rejected)) + t.Faint.On(" · ") + peers
	}
	if !view.Repair {
		peers = t.Warn.On("repair off") + t.Faint.On(" · ") + peers
	}
	placed := peers + t.Faint.On(" · "+paint.Line(s.reach))
	tabs, badge := modeTabs(t, view.Mode), modeBadge(t, view.Mode)

	if s.quiet {
		// Only a mode that a reader would not expect is worth a word.
		if badge = t.Faint.On(string(view.Mode) + " mode"); view.Mode == ordering.Causal {
			badge = ""
		}
		tabs = badge
	}

	line := paint.Spread(left, badge+" ", s.width)
	for _, choice := range [][2]string{{tabs, placed}, {tabs, peers}, {badge, placed}, {badge, peers}} {
		middle, right := choice[0], choice[1]+" "
		if free := s.width - paint.Width(left) - paint.Width(right); free >= paint.Width(middle)+2 {
			line = left + paint.Centre(middle, free) + right
			break
		}
	}
	if len(s.rooms) < 2 {
		return []string{line}
	}
	return []string{s.roomTabs(), line}
}

// roomTabs lists the rooms with their unread posts, and how many name the reader.
func (s *screen) roomTabs() string {
	t := s.theme
	var tabs []string
	for _, r := range s.rooms {
		name := r.title()
		switch {
		case r == s.room:
			tabs = append(tabs, t.Badge.On(" "+name+" "))
		case r.unread.mentions > 0 && r.unread.mentions == len(r.unread.posts):
			tabs = append(tabs, t.Alert.On(" "+name+" @"+r.unread.count()+" "))
		case r.unread.mentions > 0:
			tabs = append(tabs, t.Alert.On(fmt.Sprintf(" %s •%s @%d ", name, r.unread.count(), r.unread.mentions)))
		case r.unread.any():
			tabs = append(tabs, t.Strong.On(" "+name+" •"+r.unread.count()+" "))
		default:
			tabs = append(tabs, t.Faint.On(" "+name+" "))
		}
	}
	keys := hints(t, s.width, hint{"^N ^P", "rooms"}) + " "
	first := 0
	for current := slices.Index(s.rooms, s.room); first < current && paint.Width(strings.Join(tabs[first:current+1], "")+keys) >= s.width; {
		first++
	}
	return paint.Spread(strings.Join(tabs[first:], ""), keys, s.width)
}
