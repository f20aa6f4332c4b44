package scenario

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// ErrClosed is returned by a Stage that has been closed.
var ErrClosed = errors.New("the stage is closed")

// Stage plays a scenario on real libp2p peers, a statement at a time. Between
// statements the peers go on running. Its methods are safe for concurrent use,
// and all but Step answer at once even while a Step is waiting.
type Stage struct {
	scenario *Scenario
	hosts    *loopback
	events   chan []Event
	// life ends with Close or a breakdown, and done is closed after that.
	life context.Context
	end  context.CancelCauseFunc
	done chan struct{}

	stepping sync.Mutex
	// next is the index of the next statement. Tasks alone touch it.
	next int
}

// Open starts a scenario's first peers and returns once they have met. It takes
// the options' Libp2p as set and replaces their OnEvent. The context bounds
// only the opening; the caller must Close the stage.
func Open(ctx context.Context, scenario *Scenario, options Options) (*Stage, error) {
	s := &Stage{scenario: scenario, hosts: newLoopback(), events: make(chan []Event), done: make(chan struct{})}
	s.life, s.end = context.WithCancelCause(context.Background())
	reported := make(chan Event)
	options.Libp2p, options.OnEvent = true, func(event Event) { reported <- event }
	go batch(reported, s.events)

	opened := make(chan error)
	go func() {
		defer close(s.done)
		defer s.hosts.closeAll()
		defer close(reported)
		w := newWorld(scenario, options, s.hosts)
		err := w.begin(ctx)
		opened <- err
		for err == nil {
			err = w.advance(s.life, w.net.Now().Add(time.Hour))
		}
		s.end(err)
	}()
	if err := <-opened; err != nil {
		<-s.done
		return nil, err
	}
	return s, nil
}

// batch passes events on without ever making their source wait.
func batch(in <-chan Event, out chan<- []Event) {
	defer close(out)
	var backlog []Event
	for {
		ready := out
		if len(backlog) == 0 {
			ready = nil
		}
		select {
		case ready <- backlog:
			backlog = nil
		case event, open := <-in:
			if !open {
				return
			}
			backlog = append(backlog, event)
		}
	}
}

// Events returns all peers' events, in order and in batches. They are kept
// until they are read. The channel is closed with the stage.
func (s *Stage) Events() <-chan []Event { return s.events }

// do runs a task on the stage's goroutine and waits for it.
func (s *Stage) do(work func(*world) error) error {
	finished := make(chan error, 1)
	select {
	case s.hosts.tasks <- func(w *world) { finished <- work(w) }:
	case <-s.done:
	}
	select {
	case err := <-finished:
		return err
	case <-s.done:
		return context.Cause(s.life)
	}
}

// Upcoming returns the statements still to be carried out, without those that
// are for other modes than the present one.
func (s *Stage) Upcoming() (statements []Statement) {
	_ = s.do(func(w *world) error { // a closed stage has none
		for _, statement := range s.scenario.Statements[s.next:] {
			if statement.Applies(w.mode) {
				statements = append(statements, statement)
			}
		}
		return nil
	})
	return statements
}

// Step carries out the first upcoming statement and returns it, or io.EOF if
// there is none. If the statement fails, the error is an *Error and the next
// Step goes on from the one after. If ctx ends during a wait, a sleep or a
// settle, the next Step takes that statement again.
func (s *Stage) Step(ctx context.Context) (statement Statement, err error) {
	s.stepping.Lock()
	defer s.stepping.Unlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	err = s.do(func(w *world) error {
		for ; s.next < len(s.scenario.Statements); s.next++ {
			if statement = s.scenario.Statements[s.next]; statement.Applies(w.mode) {
				return s.perform(ctx, w, statement)
			}
		}
		statement = Statement{}
		return io.EOF
	})
	return statement, err
}

func (s *Stage) perform(ctx context.Context, w *world, statement Statement) error {
	// To stop halfway through any other statement would leave half a peer.
	repeatable := statement.Verb == Wait || statement.Verb == Sleep || statement.Verb == Settle
	if err := ctx.Err(); err != nil {
		return err
	}
	if !repeatable {
		ctx = s.life
	}
	err := w.perform(ctx, statement)
	if !repeatable || ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
		s.next++
	}
	return err
}

// at runs a task on a peer that is running.
func (s *Stage) at(nick string, work func(*world, *peer) error) error {
	return s.do(func(w *world) error {
		p := w.named[nick]
		if p == nil || p.member == nil {
			return fmt.Errorf("%s is not running", nick)
		}
		return work(w, p)
	})
}

// Line types a line as one of the scenario's peers. If the member refuses it,
// there is an error event as well as the error.
func (s *Stage) Line(peerName, line string) error {
	return s.at(peerName, func(w *world, p *peer) error { return errors.Join(w.line(s.life, p, line)) })
}

// View returns what a peer knows, or an error if it has stopped or is yet to join.
func (s *Stage) View(peerName string) (view chat.View, err error) {
	err = s.at(peerName, func(_ *world, p *peer) error {
		view = p.member.View()
		return nil
	})
	return view, err
}

// Compare returns what each mode would have made of a peer's recent arrivals.
func (s *Stage) Compare(peerName string) (columns []chat.Column, err error) {
	err = s.at(peerName, func(_ *world, p *peer) error {
		columns = p.member.Compare()
		return nil
	})
	return columns, err
}

// History returns a page of a peer's deliveries, as chat.History.Page does.
func (s *Stage) History(peerName string, before uint64, limit int) (events []chat.Event, err error) {
	err = s.at(peerName, func(_ *world, p *peer) (err error) {
		events, err = chat.NewHistory(p.disk, p.key).Page(before, limit)
		return err
	})
	return events, err
}

// Close stops the peers and waits until they have gone. It returns the error
// that had already stopped them, if one had.
func (s *Stage) Close() error {
	s.end(ErrClosed)
	<-s.done
	if err := context.Cause(s.life); !errors.Is(err, ErrClosed) {
		return err
	}
	return nil
}
