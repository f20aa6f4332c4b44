// Package class is the front end for a classroom. It hosts a member, called a
// seat, for each student's browser, and serves a page for the students and one
// for the teacher.
//
//	browser ⇄ guard, server ⇄ seat ⇄ node ⇄ the room
//	                           │ events
//	                           ├─ screen   what its own page shows
//	                           ├─ rounds   what the teacher's page counts
//	                           └─ journal  the trace, and diagrams from it
//
// Pages read those parts at their own pace, so no browser can hold up a member.
package class

import (
	"cmp"
	"context"
	"io"
	"os"
	"runtime/debug"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/ordering"
)

// Class is a room with seats. It is safe for concurrent use.
type Class struct {
	// teacher is an ordinary member. It has no faults, so it sees each post
	// first, and other members find the seats through it.
	teacher *node.Node
	room    string
	trace   io.Writer

	seats   *roster
	rounds  *rounds
	journal *journal

	// control is held while seats are given the settings, so that none that is
	// just sitting down misses a change.
	control sync.Mutex

	ctx   context.Context
	stop  context.CancelFunc
	tasks sync.WaitGroup
}

// Start starts the teacher's member in the first room of config, and hands its
// events to report. The seats start in config.Mode, and share config.Trace. The
// caller must go on to Serve.
func Start(config node.Config, report func([]chat.Event)) (*Class, error) {
	if config.Trace != nil {
		config.Trace = &sharedWriter{destination: config.Trace}
	}
	// The seats fill the heap, and by default Go would let it grow to twice that.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	first := settings{Mode: cmp.Or(config.Mode, ordering.Causal)}
	// In piggyback or total mode, the teacher would add to the bytes of every round.
	config.Mode = ordering.Causal
	teacher, err := node.Start(config)
	if err != nil {
		return nil, err
	}
	c := &Class{
		teacher: teacher, room: teacher.Rooms()[0], trace: config.Trace,
		seats:   newRoster(),
		rounds:  newRounds(time.Now(), first),
		journal: newJournal(),
	}
	c.ctx, c.stop = context.WithCancel(context.Background())
	c.tasks.Go(func() { c.followTeacher(report) })
	c.tasks.Go(c.keepComparing)
	return c, nil
}

// end closes every seat and then the teacher's member. It returns why that
// member ended, if it did so by itself.
func (c *Class) end() error {
	c.stop()
	var leaving sync.WaitGroup
	for _, s := range c.seats.close() {
		leaving.Go(func() { s.leave(classEnded) })
	}
	leaving.Wait()
	err := c.teacher.Close()
	c.tasks.Wait()
	return err
}

func (c *Class) followTeacher(report func([]chat.Event)) {
	defer c.stop()
	for events := range c.teacher.Events() {
		for _, event := range events {
			c.rounds.roundFor(&event)
			c.seats.follow(&event)
			c.journal.add(&c.journal.teacher, &event)
		}
		report(events)
	}
}

// sit gives a student a seat.
func (c *Class) sit(typed string) (*seat, error) {
	nick, err := c.seats.reserve(typed)
	if err != nil {
		return nil, err
	}
	member, err := c.teacher.Guest(nick, c.rounds.current().Settings.Mode, c.trace)
	if err != nil {
		c.seats.free(nick)
		return nil, err
	}
	s := newSeat(nick, member, c.room)
	go s.follow(c.rounds, c.journal)
	// Faults that scrambled the history would count violations that the others never had.
	s.catchUp(c.teacher.Glance(c.room).Delivered)

	c.control.Lock()
	defer c.control.Unlock()
	s.obey(c.rounds.current().Settings.lines())
	if !c.seats.add(s) {
		s.leave(classEnded)
		return nil, classEnded
	}
	return s, nil
}

func (c *Class) remove(nick string) error {
	c.countBytes()
	s, err := c.seats.remove(nick)
	if err == nil {
		s.leave(seatRemoved)
	}
	return err
}

// change gives every seat new settings, within the round.
func (c *Class) change(to settings) error {
	if err := to.check(); err != nil {
		return err
	}
	c.control.Lock()
	defer c.control.Unlock()
	c.rounds.change(to)
	for _, s := range c.seats.all() {
		s.obey(to.lines())
	}
	return nil
}

// newRound clears the screens and starts a step of the game or, given 0, a free
// round with the settings as they are.
func (c *Class) newRound(stepNumber int) error {
	step := stepOf(stepNumber)
	if step == nil && stepNumber != 0 {
		return badRequest("the game has steps 1 to %d", len(steps))
	}
	c.control.Lock()
	defer c.control.Unlock()
	c.countBytes()
	last := c.rounds.current()
	next := last.Settings
	if step != nil {
		next = step.Settings
	}
	c.rounds.begin(stepNumber, next)
	go c.compare(last, time.Now())
	for _, s := range c.seats.all() {
		s.obey(next.lines())
		if s.member.Glance(c.room).Members[0].Floor != "" {
			s.obey([]string{"/floor release"})
		}
	}
	return nil
}

// countBytes charges the current round with what the seats have sent since it
// was last called.
func (c *Class) countBytes() {
	for _, s := range c.seats.all() {
		c.rounds.addBytes(s.newlySent())
	}
}

// sharedWriter lets several members write their whole lines to one trace.
type sharedWriter struct {
	mutex       sync.Mutex
	destination io.Writer
}

func (w *sharedWriter) Write(lines []byte) (int, error) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.destination.Write(lines)
}
