package tui

import (
	"context"
	"sync"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// Lesson is a script for several peers that the demo can play more than once.
type Lesson struct {
	Title string
	Peers []string
	// Modes lists the modes in which to play it at the start. Several make a
	// quick tour; an empty mode stands for the script's own.
	Modes []ordering.Mode
	// Open starts the peers afresh. The demo closes one stage before it opens
	// the next.
	Open func(ctx context.Context, mode ordering.Mode) (Stage, error)
}

// Stage is one playing of a lesson. Next and Step are called in turn; the other
// methods are called from any goroutine, and must answer while Step is waiting.
type Stage interface {
	// Events carries the events of all peers, and closes with the stage.
	Events() <-chan []PeerEvent
	// Next returns the cue that Step would carry out, or false at the end.
	Next() (Cue, bool)
	// Step carries out one cue. After an error the script can still go on.
	Step(ctx context.Context) error
	// Line types a line as a peer.
	Line(peer, line string) error
	// View returns what a peer knows, or an error if it is not running.
	View(peer string) (chat.View, error)
	Close() error
}

// PeerEvent is an event at one of a lesson's peers.
type PeerEvent struct {
	Peer string
	chat.Event
}

// Cue is one statement of a script, as the audience is told of it. One that
// has neither field, such as a wait, is carried out with the one before.
type Cue struct {
	Caption string
	// Action says what is done, as in "crash bob".
	Action string
	// Urgent marks a cue that races a timer, and so cannot wait for the audience.
	Urgent bool
}

// stageSlot makes sure that one stage at most is open, and none in the end.
type stageSlot struct {
	mu    sync.Mutex
	stage Stage
}

func (s *stageSlot) open(ctx context.Context, lesson Lesson, mode ordering.Mode) (Stage, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return nil, err // a later playing has been asked for
	}
	if err := s.clear(); err != nil {
		return nil, err
	}
	stage, err := lesson.Open(ctx, mode)
	if err == nil {
		s.stage = stage
	}
	return stage, err
}

func (s *stageSlot) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.clear()
}

func (s *stageSlot) clear() error {
	stage := s.stage
	if s.stage = nil; stage == nil {
		return nil
	}
	return stage.Close()
}
