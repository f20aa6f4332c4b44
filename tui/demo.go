package tui

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/composer"
	"github.com/causerie-chat/causerie/tui/internal/paint"
	"github.com/causerie-chat/causerie/tui/internal/terminal"
)

// Demo plays a lesson on the whole terminal, with its peers side by side,
// until the user leaves or ctx is done.
func Demo(ctx context.Context, lesson Lesson) error {
	ctx, stop := context.WithCancel(ctx)
	d := newDemo(ctx, paint.Detect(), lesson)
	err := terminal.Run(ctx, d, false)
	stop()
	return cmp.Or(err, d.failure, d.stageSlot.close())
}

// demo is the Bubble Tea model of a lesson being played.
type demo struct {
	ctx           context.Context
	theme         *paint.Theme
	lesson        Lesson
	stageSlot     stageSlot
	width, height int
	failure       error

	playback *playback
	// playing is set while the script goes on by itself. Touring is set while
	// it hurries through the lesson's modes, of which tour holds those to come.
	playing, touring bool
	tour             []ordering.Mode
	// results holds the number of violations in each mode that has been played to the end.
	results map[ordering.Mode]int

	// typingAs is the index of the peer that the user has taken over, or -1.
	typingAs int
	input    *composer.Composer
	// first is the index of the leftmost peer on the screen.
	first        int
	largeDiagram bool
}

func newDemo(ctx context.Context, theme *paint.Theme, lesson Lesson) *demo {
	return &demo{
		ctx: ctx, theme: theme, lesson: lesson, input: composer.New(), typingAs: -1,
		playing: true, touring: len(lesson.Modes) > 1, tour: lesson.Modes, results: map[ordering.Mode]int{},
	}
}

func (d *demo) Init() tea.Cmd { return d.continueTour() }

func (d *demo) continueTour() tea.Cmd {
	var mode ordering.Mode
	if len(d.tour) > 0 {
		mode, d.tour = d.tour[0], d.tour[1:]
	}
	return d.replay(mode)
}

// replay starts the lesson from the top on new peers.
func (d *demo) replay(mode ordering.Mode) tea.Cmd {
	if d.playback != nil {
		d.playback.cancel()
	}
	p := newPlayback(d.ctx, d.lesson.Peers, mode)
	d.playback = p
	return p.do(func() tea.Msg {
		stage, err := d.stageSlot.open(p.ctx, d.lesson, mode)
		return opened{stage, err}
	})
}

func (d *demo) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		d.width, d.height, d.playback.paneHeight = msg.Width, msg.Height, 0
	case terminal.BackgroundMsg:
		*d.theme = *paint.ThemeFor(msg.Dark)
	case tea.KeyMsg:
		return d, d.key(msg)
	case playbackMsg:
		if msg.playback == d.playback {
			return d, d.handle(msg.what)
		}
	}
	return d, nil
}

func (d *demo) handle(msg tea.Msg) tea.Cmd {
	p := d.playback
	switch msg := msg.(type) {
	case opened:
		if d.failure = msg.err; msg.err != nil {
			return tea.Quit
		}
		p.begin(msg.stage)
		return tea.Batch(d.watch(0), p.step())
	case stageUpdate:
		if !msg.open {
			return tea.Quit // the stage has broken down, and closing it says why
		}
		if p.record(msg); p.ended && !p.changed {
			d.results[p.shownMode] = p.violations
		}
		p.paneHeight = max(p.paneHeight, d.neededPaneHeight())
		return d.watch(fastPoll)
	case cueDone:
		return d.cueDone(msg)
	case pauseOver:
		if int(msg) == p.steps && d.playing {
			return d.advance()
		}
	case lineResult:
		if msg.err != nil && d.input.Empty() {
			d.input.SetText(msg.typed)
		}
		return p.do(p.outbox.pop())
	}
	return nil
}

func (d *demo) watch(timeout time.Duration) tea.Cmd {
	return d.playback.watch(d.visiblePeers(), timeout)
}

// cueDone goes on with a step, or at its end sets the time of the next.
func (d *demo) cueDone(c cueDone) tea.Cmd {
	p := d.playback
	if c.err != nil {
		d.playing, d.touring, d.tour = false, false, nil
	}
	if more := p.advance(c); more != nil {
		return more
	}
	if p.stepsQueued > 0 && !p.ended {
		p.stepsQueued--
		return p.step()
	}
	if p.ended && len(d.tour) == 0 {
		d.playing, d.touring = false, false
	}
	step := pauseOver(p.steps)
	return p.do(tea.Tick(d.pause(), func(time.Time) tea.Msg { return step }))
}

// pause is how long a step stays on the screen. A tour must be over in ten
// seconds, so it lingers only on what it is there to show.
func (d *demo) pause() time.Duration {
	p := d.playback
	switch {
	case !d.touring:
		return 700*time.Millisecond + time.Duration(len(strings.Fields(p.stepCaption)))*200*time.Millisecond
	case p.ended:
		return 1500 * time.Millisecond
	case p.action == "":
		return 900 * time.Millisecond
	default:
		return 450 * time.Millisecond
	}
}

// advance plays the next step, or starts again after the last.
func (d *demo) advance() tea.Cmd {
	switch p := d.playback; {
	case p.ended && len(d.tour) > 0:
		return d.continueTour()
	case p.ended:
		return d.replay(p.mode)
	case p.busy:
		return nil
	default:
		return p.step()
	}
}

func (d *demo) key(key tea.KeyMsg) tea.Cmd {
	switch {
	case key.Type == tea.KeyCtrlZ:
		return terminal.Exec(terminal.Suspend, func(error) tea.Msg { return nil })
	case key.Type == tea.KeyCtrlL:
		return tea.ClearScreen
	case d.typingAs >= 0:
		return d.typeAsPeer(key)
	}
	if key.Type == tea.KeyRunes && len(key.Runes) > 1 && !key.Paste {
		// Keys pressed in quick succession come as one.
		return tea.Batch(d.key(tea.KeyMsg{Type: key.Type, Runes: key.Runes[:1]}), d.key(tea.KeyMsg{Type: key.Type, Runes: key.Runes[1:]}))
	}
	switch name := strings.ToLower(key.String()); name {
	case "q", "ctrl+c":
		return tea.Quit
	case " ", "pgdown": // a presenter's remote sends Page Down
		d.control(false)
		if d.playback.busy {
			d.playback.stepsQueued++
		}
		return d.advance()
	case "p", "enter":
		if d.control(!d.playing); d.playing {
			return d.advance()
		}
	case "m", "f2":
		d.control(true)
		return d.replay(nextMode(d.playback.shownMode))
	case "r":
		d.control(false)
		return d.replay(d.playback.mode)
	case "d", "f4":
		d.largeDiagram = !d.largeDiagram
	case "left":
		d.first = max(d.first-1, 0)
	case "right":
		d.first = min(d.first+1, len(d.lesson.Peers)-d.paneCount())
	case "tab":
		d.takeOver(d.first)
	case "1", "2", "3", "4", "5", "6", "7", "8", "9":
		d.takeOver(int(name[0] - '1'))
	}
	return nil
}

// control ends the tour: from the first key on, the user sets the pace.
func (d *demo) control(playing bool) { d.playing, d.touring, d.tour = playing, false, nil }

func (d *demo) takeOver(peer int) {
	if peer < len(d.lesson.Peers) {
		d.control(false)
		d.typingAs, d.largeDiagram = peer, false
		d.first = min(max(d.first, peer+1-d.paneCount()), peer)
	}
}

func (d *demo) typeAsPeer(key tea.KeyMsg) tea.Cmd {
	p, peers := d.playback, len(d.lesson.Peers)
	peer := d.lesson.Peers[d.typingAs]
	switch name := composer.Name(key); {
	case name == "esc":
		d.typingAs = -1
	case name == "ctrl+c":
		if d.input.Take() == "" {
			return tea.Quit
		}
	case name == "tab" && d.input.Empty():
		d.takeOver((d.typingAs + 1) % peers)
	case name == "shift+tab" && d.input.Empty():
		d.takeOver((d.typingAs + peers - 1) % peers)
	case name == "enter" && p.stage != nil:
		if line := d.input.Take(); strings.TrimSpace(line) != "" {
			p.changed = true
			return p.do(p.outbox.push(outgoing{to: peer, line: line, typed: line}))
		}
	default:
		d.input.Key(key, func(line string) []string { return chat.Complete(p.rooms[peer].view, line) })
	}
	return nil
}

func (d *demo) paneCount() int {
	const narrowestPane = 20
	n := len(d.lesson.Peers)
	if n > 4 {
		return min(max(d.width/26, 3), n) // room to read matters more than one more peer
	}
	return min(max(d.width/narrowestPane, 1), n)
}

// visiblePeers lists the peers that have a pane, and visibleNames their nicks now.
func (d *demo) visiblePeers() []string { return d.visible(d.lesson.Peers) }
func (d *demo) visibleNames() []string { return d.visible(d.playback.names) }

func (d *demo) visible(all []string) []string {
	first := min(d.first, len(all)-d.paneCount())
	return slices.Clone(all[first:][:d.paneCount()])
}
