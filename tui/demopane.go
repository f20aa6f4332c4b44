package tui

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func (d *demo) panes(height int) []string {
	peers := d.visiblePeers()
	dense := false
	for i, peer := range peers {
		dense = dense || d.peerPane(peer, i, false).height(height) > height
	}
	var panes [][]string
	for i, peer := range peers {
		panes = append(panes, d.drawPane(peer, d.peerPane(peer, i, dense), height))
	}
	return paint.Beside(panes...)
}

// neededPaneHeight returns the height at which every pane shows all that it has,
// even with figures under the caption.
func (d *demo) neededPaneHeight() (height int) {
	if _, small := tooSmall(d.width, d.height); small {
		return 0
	}
	for i, peer := range d.visiblePeers() {
		height = max(height, d.peerPane(peer, i, true).height(d.height/2))
	}
	return height + len(d.figures())
}

// peerPane lays out what one peer has been shown, and under that its state.
type peerPane struct {
	printer
	running bool
}

// peerPane returns the pane at some place from the left.
func (d *demo) peerPane(peer string, place int, dense bool) peerPane {
	r := d.playback.rooms[peer]
	if dense && !d.playback.changed {
		// The status line says what the script did, so its acknowledgment can go.
		brief := *r
		brief.log.recent = slices.DeleteFunc(slices.Clone(r.log.recent), func(e *entry) bool {
			return e.Kind == chat.EventInfo && !strings.Contains(e.Message, "\n")
		})
		r = &brief
	}
	p := newPrinter(d.theme, r, paint.Share(d.width, d.paneCount(), place)-paint.Margin)
	p.dense = dense && !p.stamps
	p.tallest = max(d.height/8, 3) // the order of posts matters here, not the whole of each
	return peerPane{p, d.playback.running[peer]}
}

// height returns the lines that the pane needs, or any number above limit.
func (p peerPane) height(limit int) int {
	lines, _ := p.conversation(limit)
	return len(lines) + frameHeight(p.state(limit))
}

// frameHeight counts the lines of a pane that are not its conversation.
func frameHeight(state []paint.Section) int {
	height := 2
	for _, section := range state {
		height += 1 + len(section.Lines)
	}
	return height
}

func (d *demo) drawPane(peer string, p peerPane, height int) []string {
	t, view := d.theme, &p.room.view
	main := paint.Section{Title: t.Who(peer)}
	switch {
	case p.running && view.Mode != d.playback.shownMode:
		main.Note = t.Accent.On(string(view.Mode))
	case p.running:
		main.Note = t.Faint.On(paint.Vector(view.Clock, p.room.names))
	case d.playback.running != nil:
		main.Note = t.Warn.On("offline")
	}
	state := p.state(height)
	free := height - frameHeight(state)
	lines, _ := p.conversation(free + 1)
	if main.Lines = paint.Tail(lines, free); len(lines) > free {
		main.Title += t.Faint.On(" ↑") // there is more above
	}
	border := t.Border
	if d.typingAs >= 0 && d.lesson.Peers[d.typingAs] == peer {
		border = t.Accent
	}
	return paint.Box(border, p.width+paint.Margin, height, append([]paint.Section{main}, state...)...)
}

// state lists what waits at a peer, its queue for the floor, its matrix, its
// shared values and its faults, as far as they leave a line for the posts.
func (p peerPane) state(height int) []paint.Section {
	if !p.running {
		return nil
	}
	view, most := &p.room.view, max(height/3, 2)
	var sections []paint.Section
	if view.WaitingCount > 0 {
		sections = append(sections, p.waiting(time.Now(), max(height/2, 2)))
	}
	add := func(title string, items []string) {
		if len(items) > 0 {
			sections = append(sections, paint.Section{Title: p.Strong.On(title), Lines: oneALine(p.Theme, items, p.width, most)})
		}
	}
	add("Floor", floorQueue(p.Theme, view))
	protocol := "Classic"
	if view.LightValues {
		protocol = "Light"
	}
	add(protocol+" values", valueLines(p.Theme, view, p.width))
	add("Matrix ✉", p.matrixRows())
	for _, note := range append(p.unstableNote(), p.linkNotes()...) {
		sections = append(sections, paint.Section{Title: note})
	}
	for frameHeight(sections) >= height {
		sections = sections[:len(sections)-1]
	}
	return sections
}

// matrixRows writes the direct messages in the peer's past: a row for each
// sender, with a column for each recipient.
func (p peerPane) matrixRows() []string {
	if len(p.room.names) > paint.WidestVector {
		return nil
	}
	var rows []string
	for _, from := range slices.Sorted(maps.Keys(p.room.view.Directs)) {
		rows = append(rows, paint.Spread(p.Who(from)+p.Faint.On(" to"), paint.Vector(p.room.view.Directs[from], p.room.names), p.width))
	}
	return rows
}

// unstableNote counts, in piggyback mode, the posts that the peer would attach.
func (p peerPane) unstableNote() []string {
	view := &p.room.view
	if view.Mode != ordering.Piggyback || len(view.Members) == 0 {
		return nil
	}
	var unstable uint64
	stable := stableCounts(view)
	for _, has := range view.Members[0].Has { // the first member is the peer itself
		unstable += has.N - stable[has.Name]
	}
	if unstable == 0 {
		return nil
	}
	return []string{p.Faint.On(fitting(p.width-2, count(unstable, "post")+" not stable", fmt.Sprint(unstable, " not stable")))}
}

// linkNotes says whose posts are kept from the peer.
func (p peerPane) linkNotes() []string {
	view, width := &p.room.view, p.width-2
	notes := commonFaultNotes(p.Theme, view)
	for _, member := range view.Members {
		switch name, faults := paint.Line(member.Name), ownFaults(view, member); {
		case countedAlone(view, member):
			notes = append(notes, p.Warn.On(fitting(width,
				fmt.Sprintf("⋯ %d in flight from %s", member.InFlight, name), fmt.Sprintf("⋯ %d from %s", member.InFlight, name))))
		case len(faults) > 0:
			notes = append(notes, p.Faint.On("↯ "+name+": "+list(faults)))
		}
	}
	return notes
}
