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
	"github.com/causerie-chat/causerie/tui/internal/diagram"
)

// playback is one playing of a lesson. It goes by steps: a step is a caption, an
// action, or a caption with its action, and then whatever waits follow.
type playback struct {
	ctx    context.Context
	cancel context.CancelFunc
	stage  Stage
	outbox outbox
	// mode is the mode asked for, and shownMode the one that the peers are in.
	mode, shownMode ordering.Mode

	rooms   map[string]*room
	running map[string]bool
	// names orders the entries of stamps in every pane alike.
	names      []string
	diagram    diagram.Diagram
	violations int
	// paneHeight is the most lines that a peer's pane has needed.
	paneHeight int
	// changed is set once the user has typed, after which the result is theirs
	// and not the lesson's.
	changed bool

	// steps counts the steps begun, and stepsQueued those asked for during the last.
	steps, stepsQueued int
	busy, ended        bool
	// caption stays until the next; stepCaption is the caption of this step, if any.
	caption, stepCaption, action string
	stepError                    error
	// figures is the answer to an action that asks what something has cost.
	figures string
}

// playbackMsg is a message about a playback, which is dropped if another has begun.
type playbackMsg struct {
	playback *playback
	what     tea.Msg
}

type opened struct {
	stage Stage
	err   error
}

// stageUpdate is what the stage has to tell at one moment. Of the peers
// asked, views lacks those that are not running.
type stageUpdate struct {
	batches [][]PeerEvent
	open    bool
	asked   []string
	views   map[string]chat.View
}

// cueDone says that a cue has been carried out, and what comes next.
type cueDone struct {
	err  error
	next Cue
	more bool
}

// pauseOver says that the pause after a step, given by its number, is over.
type pauseOver int

func newPlayback(ctx context.Context, peers []string, mode ordering.Mode) *playback {
	p := &playback{mode: mode, shownMode: mode, rooms: map[string]*room{}, busy: true}
	p.ctx, p.cancel = context.WithCancel(ctx)
	p.names, p.diagram.Observers = slices.Clone(peers), len(peers)
	for _, peer := range peers {
		p.rooms[peer] = newRoom(peer)
	}
	return p
}

func (p *playback) do(work tea.Cmd) tea.Cmd {
	if work == nil {
		return nil
	}
	return func() tea.Msg { return playbackMsg{p, work()} }
}

func (p *playback) begin(stage Stage) { p.stage, p.outbox.send = stage, stage.Line }

func (p *playback) watch(peers []string, timeout time.Duration) tea.Cmd {
	return p.do(func() tea.Msg {
		s := stageUpdate{asked: peers, views: map[string]chat.View{}}
		s.batches, s.open = gather(p.ctx, p.stage.Events(), nil, timeout)
		for _, peer := range peers {
			if view, err := p.stage.View(peer); err == nil {
				s.views[peer] = view
			}
		}
		return s
	})
}

func (p *playback) record(s stageUpdate) {
	for _, batch := range s.batches {
		for i := range batch {
			p.recordEvent(batch[i].Peer, &batch[i].Event)
		}
	}
	for _, peer := range s.asked {
		if _, runs := s.views[peer]; p.running[peer] && !runs {
			p.diagram.Stop(p.rooms[peer].view.Nick)
		}
	}
	var modes []ordering.Mode
	p.running = map[string]bool{}
	for peer, view := range s.views {
		p.running[peer] = true
		p.rooms[peer].endUpdate()
		p.rooms[peer].setView(view)
		p.rooms[peer].names = p.names
		modes = append(modes, view.Mode)
	}
	if modes = slices.Compact(modes); len(modes) == 1 {
		p.shownMode = modes[0]
	}
}

func (p *playback) recordEvent(peer string, event *chat.Event) {
	p.diagram.Add(event)
	switch {
	case event.Kind == chat.EventDeliver && event.Violation != "":
		p.violations++
	case event.Kind == chat.EventNick && event.Nick == event.At:
		if i := slices.Index(p.names, event.Was); i >= 0 {
			p.names[i] = event.Nick
		}
		p.diagram.Rewrite(renaming{event.Was: event.Nick}.post)
	case event.Kind == chat.EventPeer && p.steps <= 1:
		return // the peers meeting before the lesson
	case event.Kind == chat.EventInfo && (p.action == peer+" › /values" || p.action == peer+" › /stamps"):
		// The figures are on the last line. It is too long for a pane, so it goes under the caption.
		p.figures = event.Message[strings.LastIndex(event.Message, "\n")+1:]
		return
	}
	p.rooms[peer].record(event, true)
}

// dropNotices takes from every pane the notices for which drop is true.
func (p *playback) dropNotices(drop func(*entry) bool) {
	for _, r := range p.rooms {
		r.log.recent = slices.DeleteFunc(r.log.recent, func(e *entry) bool { return !e.isPost() && drop(e) })
	}
}

// step begins the next step. Answers to earlier commands make way for posts.
func (p *playback) step() tea.Cmd {
	p.dropNotices(func(e *entry) bool { return e.Kind == chat.EventInfo || e.Kind == chat.EventMode })
	p.steps++
	p.busy, p.stepCaption, p.action, p.figures, p.stepError = true, "", "", "", nil
	return p.do(func() tea.Msg { return p.peek(nil) })
}

func (p *playback) peek(err error) cueDone {
	next, more := p.stage.Next()
	return cueDone{err, next, more}
}

// advance carries out the next cue if it belongs to this step, and otherwise
// ends the step and returns nil.
func (p *playback) advance(c cueDone) tea.Cmd {
	p.stepError, p.ended = c.err, !c.more
	startsAnother := c.next.Caption != "" && p.stepCaption+p.action != "" || c.next.Action != "" && p.action != ""
	if p.ended || c.err != nil || startsAnother && !c.next.Urgent {
		p.busy = false
		return nil
	}
	if c.next.Caption != "" {
		p.stepCaption = strings.TrimSpace(p.stepCaption + " " + c.next.Caption)
		p.caption = p.stepCaption
	}
	if c.next.Action != "" && p.action == "" && p.stepCaption != "" {
		p.dropNotices(func(*entry) bool { return true }) // the lesson has moved on
	}
	p.action = cmp.Or(c.next.Action, p.action)
	return p.do(func() tea.Msg { return p.peek(p.stage.Step(p.ctx)) })
}
