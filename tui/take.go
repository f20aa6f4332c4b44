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

// take is one playing of a lesson. It goes by beats: a beat is a caption, an
// action, or a caption with its action, and then whatever waits follow.
type take struct {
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
	// changed is set once the user has typed, after which the result is theirs
	// and not the lesson's.
	changed bool

	// beats counts the beats begun, and owed those asked for during the last.
	beats, owed int
	busy, ended bool
	// caption stays until the next; fresh is the caption of this beat, if any.
	caption, fresh, action string
	trouble                error
}

// report is a message about a take, which is dropped if another has begun.
type report struct {
	take *take
	what tea.Msg
}

type opened struct {
	stage Stage
	err   error
}

// scene is one reading of the stage. Views lacks the peers that are not running.
type scene struct {
	batches [][]PeerEvent
	open    bool
	views   map[string]chat.View
}

// cued says that a cue has been carried out, and what comes next.
type cued struct {
	err  error
	next Cue
	more bool
}

// due says that the pause after a beat, given by its number, is over.
type due int

func newTake(ctx context.Context, peers []string, mode ordering.Mode) *take {
	t := &take{mode: mode, shownMode: mode, rooms: map[string]*room{}, busy: true}
	t.ctx, t.cancel = context.WithCancel(ctx)
	t.names = slices.Clone(peers)
	for _, peer := range peers {
		t.rooms[peer] = newRoom(peer)
	}
	return t
}

func (t *take) do(work tea.Cmd) tea.Cmd {
	if work == nil {
		return nil
	}
	return func() tea.Msg { return report{t, work()} }
}

func (t *take) begin(stage Stage) { t.stage, t.outbox.send = stage, stage.Line }

func (t *take) watch(peers []string, patience time.Duration) tea.Cmd {
	return t.do(func() tea.Msg {
		s := scene{views: map[string]chat.View{}}
		s.batches, s.open = gather(t.ctx, t.stage.Events(), nil, patience)
		for _, peer := range peers {
			if view, err := t.stage.View(peer); err == nil {
				s.views[peer] = view
			}
		}
		return s
	})
}

func (t *take) record(s scene) {
	for _, batch := range s.batches {
		for i := range batch {
			t.recordEvent(batch[i].Peer, &batch[i].Event)
		}
	}
	var modes []ordering.Mode
	t.running = map[string]bool{}
	for peer, view := range s.views {
		t.running[peer] = true
		t.rooms[peer].endReading()
		t.rooms[peer].setView(view)
		t.rooms[peer].names = t.names
		modes = append(modes, view.Mode)
	}
	if modes = slices.Compact(modes); len(modes) == 1 {
		t.shownMode = modes[0]
	}
}

func (t *take) recordEvent(peer string, event *chat.Event) {
	t.diagram.Add(event)
	switch {
	case event.Kind == chat.EventDeliver && event.Violation != "":
		t.violations++
	case event.Kind == chat.EventNick && event.Nick == event.At:
		if i := slices.Index(t.names, event.Was); i >= 0 {
			t.names[i] = event.Nick
		}
		t.diagram.Rewrite(renaming{event.Was: event.Nick}.post)
	case event.Kind == chat.EventPeer && t.beats <= 1:
		return // the peers meeting before the lesson
	}
	t.rooms[peer].record(event, true)
}

// beat begins the next beat. Answers to earlier commands make way for posts.
func (t *take) beat() tea.Cmd {
	for _, r := range t.rooms {
		r.log.recent = slices.DeleteFunc(r.log.recent, func(e *entry) bool { return e.Kind == chat.EventInfo || e.Kind == chat.EventMode })
	}
	t.beats++
	t.busy, t.fresh, t.action, t.trouble = true, "", "", nil
	return t.do(func() tea.Msg { return t.peek(nil) })
}

func (t *take) peek(err error) cued {
	next, more := t.stage.Next()
	return cued{err, next, more}
}

// advance carries out the next cue if it belongs to this beat, and otherwise
// ends the beat and returns nil.
func (t *take) advance(c cued) tea.Cmd {
	t.trouble, t.ended = c.err, !c.more
	startsAnother := c.next.Caption != "" && t.fresh+t.action != "" || c.next.Action != "" && t.action != ""
	if t.ended || c.err != nil || startsAnother && !c.next.Urgent {
		t.busy = false
		return nil
	}
	if c.next.Caption != "" {
		t.fresh = strings.TrimSpace(t.fresh + " " + c.next.Caption)
		t.caption = t.fresh
	}
	t.action = cmp.Or(c.next.Action, t.action)
	return t.do(func() tea.Msg { return t.peek(t.stage.Step(t.ctx)) })
}
