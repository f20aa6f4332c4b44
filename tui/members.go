package tui

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// commonFaults returns the faults that act on everyone's posts, such as "delay 5s".
func commonFaults(view *chat.View) []string {
	var common []string
	for _, fault := range view.Faults {
		if kind, settings, found := strings.Cut(fault, " *"); found {
			common = append(common, kind+settings)
		}
	}
	return common
}

// ownFaults returns the faults that name a member.
func ownFaults(view *chat.View, member chat.MemberView) []string {
	own := slices.Clone(member.Faults)
	for _, fault := range commonFaults(view) {
		if i := slices.Index(own, fault); i >= 0 {
			own = slices.Delete(own, i, i+1)
		}
	}
	return own
}

// commonFaultNotes says once what acts on everyone, and how much it keeps back.
func commonFaultNotes(t *paint.Theme, view *chat.View) []string {
	var notes []string
	for _, fault := range commonFaults(view) {
		notes = append(notes, t.Warn.On("↯ all: "+paint.Line(fault)))
	}
	inFlight := 0
	for _, member := range view.Members {
		if len(ownFaults(view, member)) == 0 {
			inFlight += member.InFlight
		}
	}
	if len(notes) > 0 && inFlight > 0 {
		notes = append(notes, t.Warn.On(fmt.Sprintf("⋯ %d in flight", inFlight)))
	}
	return notes
}

// countedAlone reports whether a member's posts in flight are counted under its
// name, and not by commonFaultNotes.
func countedAlone(view *chat.View, member chat.MemberView) bool {
	return member.InFlight > 0 && (len(ownFaults(view, member)) > 0 || len(commonFaults(view)) == 0)
}

// memberNotes says what acts on one member's posts.
func memberNotes(t *paint.Theme, view *chat.View, member chat.MemberView) []string {
	var notes []string
	for _, fault := range ownFaults(view, member) {
		notes = append(notes, t.Warn.On("↯ "+paint.Line(fault)))
	}
	if countedAlone(view, member) {
		notes = append(notes, t.Warn.On(fmt.Sprintf("⋯ %d in flight", member.InFlight)))
	}
	if member.Ignored {
		notes = append(notes, t.Faint.On("ignored"))
	}
	return notes
}

// memberLines gives each member a line with its mode, and one for each note.
func memberLines(t *paint.Theme, view *chat.View, members []chat.MemberView, width int) []string {
	var lines []string
	for _, member := range members {
		dot, name, state := t.Good.On("●"), t.Who(member.Name), string(member.Mode)
		switch {
		case member.Self:
			name += t.Faint.On(" (you)")
		case !member.Present:
			dot, state = t.Faint.On("○"), "away"
		}
		lines = append(lines, paint.Spread(dot+" "+name, t.Faint.On(state), width))
		for _, note := range memberNotes(t, view, member) {
			lines = append(lines, "  "+note)
		}
	}
	return lines
}

// memberList fits the members into height lines. In a crowd only those with
// notes keep their own lines, and the others present are listed by name.
func memberList(t *paint.Theme, view *chat.View, width, height int) []string {
	if len(view.Members) <= height {
		if lines := memberLines(t, view, view.Members, width); len(lines) <= height {
			return lines
		}
	}
	var lines, names []string
	for _, member := range view.Members {
		if !member.Present || member.Self {
			continue
		}
		if len(memberNotes(t, view, member)) == 0 {
			names = append(names, t.Who(member.Name))
		} else if own := memberLines(t, view, []chat.MemberView{member}, width); len(lines)+len(own) < height {
			lines = append(lines, own...)
		} else {
			names = append(names, t.Who(member.Name)+t.Warn.On("↯"))
		}
	}
	return append(lines, flowInto(t, names, " ", width, height-len(lines))...)
}

// memberCount says how many members are present, and how many are away.
func memberCount(r *room) string {
	here := r.peers() + 1
	if len(r.view.Members) > here {
		return fmt.Sprintf("%d of %d", here, len(r.view.Members))
	}
	return fmt.Sprint(here)
}

// memberStrip stands in for the sidebar on a narrow screen.
func memberStrip(t *paint.Theme, r *room, width int) string {
	parts := append(paint.Head(floorQueue(t, &r.view), 1), commonFaultNotes(t, &r.view)...)
	var plain []string
	for _, member := range r.view.Members {
		if !member.Present && !member.Self {
			continue
		}
		part := t.Who(member.Name)
		if !r.quiet {
			part += fmt.Sprint(" ", r.view.Clock.Get(member.Name))
		}
		if notes := memberNotes(t, &r.view, member); len(notes) > 0 {
			parts = append(parts, part+" "+strings.Join(notes, " "))
		} else {
			plain = append(plain, part)
		}
	}
	return strings.Join(flowInto(t, append(parts, plain...), t.Faint.On(" · "), width, 1), "")
}

// floorQueue lists the requests for the floor with their Lamport times, in the
// order in which they are granted.
func floorQueue(t *paint.Theme, view *chat.View) []string {
	var queue []string
	for i, request := range view.FloorQueue {
		mark := t.Faint.On("☆ ")
		if i == 0 && slices.ContainsFunc(view.Members, func(m chat.MemberView) bool { return m.Floor == chat.FloorGranted }) {
			mark = t.Accent.On("★ ")
		}
		queue = append(queue, mark+t.Who(request.Name)+t.Faint.On(" "+paint.Lamport(request.N)))
	}
	return queue
}

// stableCounts returns how many of each author's posts everyone present is
// known to have: the least entry of each column of the who-has-what matrix.
func stableCounts(view *chat.View) map[string]uint64 {
	least, holders, present := map[string]uint64{}, map[string]int{}, 0
	for _, member := range view.Members {
		if !member.Present {
			continue
		}
		present++
		for _, has := range member.Has {
			if holders[has.Name]++; holders[has.Name] == 1 || has.N < least[has.Name] {
				least[has.Name] = has.N
			}
		}
	}
	maps.DeleteFunc(least, func(author string, _ uint64) bool { return holders[author] < present })
	return least
}
