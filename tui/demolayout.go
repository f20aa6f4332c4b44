package tui

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/diagram"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func (d *demo) View() string {
	if advice, small := tooSmall(d.width, d.height); small {
		return advice
	}
	top := append([]string{d.header()}, d.captions()...)
	bottom := d.footer()
	free := d.height - len(top) - len(bottom)

	var body []string
	switch drawn := d.diagramHeight(); {
	case d.largeDiagram:
		body = d.drawDiagram(free)
	case drawn == 0:
		body = d.panes(free)
	default:
		body = append(d.panes(free-drawn), d.drawDiagram(drawn)...)
	}
	return strings.Join(slices.Concat(top, body, bottom), "\n")
}

// diagramHeight leaves the diagram out where it would squeeze the peers. It
// takes no account of long captions, so that the diagram stays still.
func (d *demo) diagramHeight() int {
	const leastPane, around = 9, 4
	free := d.height - around
	lanes := min(len(d.lesson.Peers), 6)
	least := 2*lanes + 3
	if free-least < leastPane {
		return 0
	}
	return min(max(free*11/20, least), 6*lanes+1, free-leastPane)
}

func (d *demo) header() string {
	t := d.theme
	modes := modeTabs(t, d.playback.shownMode)
	if paint.Width(modes)+paint.Width(d.lesson.Title)+3 > d.width {
		modes = modeBadge(t, d.playback.shownMode)
	}
	return paint.Spread(" "+t.Accent.On(paint.Line(d.lesson.Title)), modes+" ", d.width)
}

// captions keeps a line spare on a tall screen, so that the panes stay still.
func (d *demo) captions() []string {
	t, playback, width := d.theme, d.playback, d.width-4
	text, ink, height := playback.caption, t.Strong, min(d.height/15, 2)
	switch {
	case playback.stage == nil:
		text, ink = fmt.Sprintf("Starting %s on this machine…", count(len(d.lesson.Peers), "real peer")), t.Faint
	case playback.stepError != nil && playback.changed:
		text, ink = "Your lines took the lesson another way: "+playback.stepError.Error(), t.Warn
	case playback.stepError != nil:
		text, ink = playback.stepError.Error(), t.Bad
	case text == "":
		text, ink = fmt.Sprintf("Step %d", playback.steps), t.Faint
	}
	lines := ink.Wrap(paint.Safe(text), width)
	height = min(max(height, len(lines)), d.height/5)
	lines = append(paint.Block(lines, width, height), d.status(width))
	for i, line := range lines {
		lines[i] = " " + t.Accent.On("▌") + " " + line
	}
	return lines
}

// status shows the last action, and what the modes played so far came to.
func (d *demo) status(width int) string {
	t := d.theme
	var results []string
	for _, mode := range ordering.Modes() {
		if violations, ok := d.results[mode]; ok {
			results = append(results, t.Strong.On(string(mode))+" "+verdict(t, violations, width))
		}
	}
	for len(results) > 1 && paint.Width(strings.Join(results, "   ")) > width {
		results = results[1:]
	}
	action, summary := t.Faint.On(paint.Line(d.playback.action)), strings.Join(results, "   ")
	switch {
	case d.playback.ended:
		return summary
	case paint.Width(action+summary)+2 > width:
		return paint.Cut(action, width)
	default:
		return paint.Spread(action, summary, width)
	}
}

func (d *demo) panes(height int) []string {
	peers := d.visiblePeers()
	var panes [][]string
	for i, peer := range peers {
		panes = append(panes, d.pane(peer, paint.Share(d.width, len(peers), i), height))
	}
	return paint.Beside(panes...)
}

// pane draws what one peer has been shown, what waits there, and its faults.
func (d *demo) pane(peer string, width, height int) []string {
	t, r := d.theme, d.playback.rooms[peer]
	p, border := newPrinter(t, r, width-paint.Margin), t.Border
	p.tallest = max(height/4, 3) // the order of posts matters here, not the whole of each
	if d.typingAs >= 0 && d.lesson.Peers[d.typingAs] == peer {
		border = t.Accent
	}
	main := paint.Section{Title: t.Who(peer)}
	var below []paint.Section
	if d.playback.running[peer] {
		main.Note = d.paneNote(r)
		below = paneState(p, height)
	} else if d.playback.running != nil {
		main.Note = t.Warn.On("offline")
	}
	free := height - 2
	for _, section := range below {
		free -= 1 + len(section.Lines)
	}
	main.Lines, _ = p.conversation(free)
	return paint.Box(border, width, height, append([]paint.Section{main}, below...)...)
}

func (d *demo) paneNote(r *room) string {
	note := d.theme.Faint.On(paint.Vector(r.view.Clock, r.names))
	if r.view.Mode != d.playback.shownMode {
		note = d.theme.Accent.On(string(r.view.Mode))
	}
	return note
}

// paneState lists what waits at a peer, then in a rule each its floor, faults
// and shared values.
func paneState(p printer, height int) []paint.Section {
	var sections []paint.Section
	if p.room.view.WaitingCount > 0 {
		sections = append(sections, p.waiting(time.Now(), max(height/3, 2)))
	}
	var notes []string
	for _, member := range p.room.view.Members {
		switch name := paint.Line(member.Name); {
		case member.Self:
			notes = append(notes, floorNotes(p.Theme, member.Floor)...)
		case member.InFlight > 0:
			notes = append(notes, p.Warn.On(fitting(p.width-2,
				fmt.Sprintf("⋯ %d in flight from %s", member.InFlight, name), fmt.Sprintf("⋯ %d from %s", member.InFlight, name))))
		case len(member.Faults) > 0:
			notes = append(notes, p.Faint.On("↯ "+name+": "+list(member.Faults)))
		}
	}
	for _, note := range paint.Head(append(notes, valueLines(p.Theme, &p.room.view)...), height/3) {
		sections = append(sections, paint.Section{Title: note})
	}
	return sections
}

func (d *demo) drawDiagram(height int) []string {
	names := d.playback.names
	section, _ := diagramSection(&d.playback.diagram, diagram.Frame{
		Theme: d.theme, Names: names, Watched: names, Width: d.width - paint.Margin, Height: height - 2,
	})
	return paint.Box(d.theme.Border, d.width, height, section)
}

func (d *demo) footer() []string {
	t := d.theme
	if d.typingAs >= 0 {
		keys := choices(t, d.input, d.width)
		if keys == "" {
			keys = hints(t, d.width, hint{"Enter", "send"}, hint{"Esc", "back to the lesson"}, hint{"Tab", "next peer, or complete"})
		}
		return append(prompt(t, d.input, paint.Line(d.lesson.Peers[d.typingAs]), "a post, or a command such as /delay * 2s", d.width, 2), keys)
	}
	step, play := hint{"Space", "step"}, hint{"p", "play"}
	if d.playing {
		play.action = "pause"
	}
	if d.playback.ended && !d.playing {
		step.action = "step again"
	}
	all := []hint{step, play, {"m", "next mode"}, {"q", "quit"}, {"Tab", "take over"}, {"d", "diagram"}, {"r", "restart"}}
	if hidden := len(d.lesson.Peers) - d.paneCount(); hidden > 0 {
		all = slices.Insert(all, 3, hint{"←→", fmt.Sprint(hidden, " more")})
	}
	return []string{hints(t, d.width, all...)}
}
