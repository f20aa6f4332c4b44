package tui

import (
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/diagram"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

func (d *demo) View() string {
	if advice, small := tooSmall(d.width, d.height); small {
		return advice
	}
	d.theme.Assign(mapped(d.lesson.Peers, func(peer string) chat.MemberView { return chat.MemberView{Name: peer, Present: true} }))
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

// diagramHeight leaves the diagram out where it would squeeze the peers, and
// lowers it to make room for their posts. So that it stays still, it takes no
// account of long captions, and does not grow again.
func (d *demo) diagramHeight() int {
	const leastPane, around = 9, 4
	free := d.height - around
	lanes := min(len(d.lesson.Peers), 6)
	if len(d.lesson.Peers) > lanes {
		lanes = 4 // not all will fit, whatever the height
	}
	const margins = 4 // the borders, and a row of labels above and below
	least := margins + 2*lanes - 1
	if free-least < leastPane {
		return 0
	}
	height := min(max(free*11/20, least), 6*lanes+1, free-leastPane)
	for free-height < d.playback.paneHeight && height > least {
		height = max(height-max(lanes-1, 1), least) // a row less between each two lanes
	}
	if free-height < d.playback.paneHeight && lanes > 1 {
		return least - 2 // the labels go between the lanes
	}
	return height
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
	lines = append(lines, d.figures()...)
	for i, line := range lines {
		lines[i] = " " + t.Accent.On("▌") + " " + line
	}
	return lines
}

func (d *demo) figures() []string {
	if d.playback.figures == "" {
		return nil
	}
	return shorten(paint.Wrap(paint.Line(d.playback.figures), d.width-4), 2, d.width-4)
}

// status shows the last action, and what the modes played so far came to.
func (d *demo) status(width int) string {
	t := d.theme
	var results []string
	for _, mode := range ordering.Modes() {
		if violations, ok := d.results[mode]; ok {
			results = append(results, t.Strong.On(string(mode))+" "+verdict(t, violations, 0))
		}
	}
	for len(results) > 1 && paint.Width(strings.Join(results, "   ")) > width {
		results = results[1:]
	}
	action, summary := t.Faint.On(paint.Line(d.playback.action)), strings.Join(results, "   ")
	switch {
	case d.playback.ended && d.playback.figures == "":
		return summary
	case paint.Width(action+summary)+2 > width:
		return paint.Cut(action, width)
	default:
		return paint.Spread(action, summary, width)
	}
}

func (d *demo) drawDiagram(height int) []string {
	names := d.playback.names
	section, _ := diagramSection(&d.playback.diagram, diagram.Frame{
		Theme: d.theme, Names: names, Watched: names, Focus: d.visibleNames(),
		Lamport: d.playback.shownMode == ordering.Total, Width: d.width - paint.Margin, Height: height - 2,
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
