package class

import (
	"context"
	"crypto/rand"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
)

// catchUpPatience is how long a new seat may fetch history before it opens anyway.
const catchUpPatience = 3 * time.Second

// ending is why a page's stream stops for good, in words for the student.
type ending string

const (
	classEnded  ending = "The class has ended."
	seatRemoved ending = "The teacher has removed your seat. Reload to take another."
	tooManyTabs ending = "Your seat is open in other tabs. Reload to use this one."
)

func (e ending) Error() string { return string(e) }

// seat is one student's member. It lives on whether or not a browser is there.
type seat struct {
	// token is the secret in the student's cookie.
	nick, token string
	member      *node.Node
	room        string
	pace        *rate.Limiter
	screen      screen
	// ctx ends with the seat, and its cause is an ending.
	ctx context.Context
	end context.CancelCauseFunc

	mutex    sync.Mutex
	memberID string
	// delivered counts broadcasts.
	delivered uint64
	sent      traffic
	// streams holds the way to end each open page's stream, oldest first.
	streams []*context.CancelCauseFunc
}

func newSeat(nick string, member *node.Node, room string) *seat {
	s := &seat{nick: nick, token: rand.Text(), member: member, room: room, pace: rate.NewLimiter(linesPerSecond, linesAtOnce)}
	s.ctx, s.end = context.WithCancelCause(context.Background())
	return s
}

// follow hands out the member's events until it ends.
func (s *seat) follow(rounds *rounds, journal *journal) {
	defer s.end(classEnded)
	var self witness
	for events := range s.member.Events() {
		for _, event := range events {
			s.note(&event)
			place := journal.add(&self, &event)
			s.screen.add(&event, rounds.count(s.nick, &event, place))
		}
		s.screen.announce()
	}
}

func (s *seat) note(event *chat.Event) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case event.Kind == chat.EventReady:
		s.memberID = event.Member
	case event.Kind == chat.EventDeliver && len(event.To) == 0:
		s.delivered++
	}
}

func (s *seat) id() string {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.memberID
}

// catchUp waits until the seat has delivered as many broadcasts as a vector counts.
func (s *seat) catchUp(history chat.Counts) {
	var wanted uint64
	for _, count := range history {
		wanted += count.N
	}
	for patience := time.After(catchUpPatience); ; {
		changed := s.screen.changed()
		s.mutex.Lock()
		done := s.delivered >= wanted
		s.mutex.Unlock()
		if done {
			return
		}
		select {
		case <-changed:
		case <-patience:
			return
		}
	}
}

// take carries out a student's line, and returns the member's answer.
func (s *seat) take(line string) (string, error) {
	if !s.pace.Allow() {
		return "", refuse(http.StatusTooManyRequests, "too fast: a seat sends up to %d lines a second", linesPerSecond)
	}
	if answer, err := vet(line); answer != "" || err != nil {
		return answer, err
	}
	events, err := s.member.Ask(s.room, line)
	if err != nil {
		return "", badRequest("%s", chat.Printable(err.Error()))
	}
	return answerIn(events), nil
}

// obey carries out the teacher's lines. The student is not told of their
// answers or errors: the page shows their effect.
func (s *seat) obey(lines []string) { _, _ = s.member.Ask(s.room, lines...) }

// newlySent returns the bytes sent since it was last called.
func (s *seat) newlySent() traffic {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	before := s.sent
	s.sent = traffic{
		Posts: s.member.Sent(s.room, chat.PacketPosts),
		Other: s.member.Sent(s.room, chat.PacketRepair) + s.member.Sent(s.room, chat.PacketControl),
	}
	return traffic{s.sent.Posts - before.Posts, s.sent.Other - before.Other}
}

// watch registers a page's stream, and returns a context that ends with it. The
// newest always gets in: after a change of network, the older ones are dead.
func (s *seat) watch() (ctx context.Context, done func()) {
	ctx, end := context.WithCancelCause(s.ctx)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.streams = append(s.streams, &end); len(s.streams) > maxStreamsPerSeat {
		(*s.streams[0])(tooManyTabs)
		s.streams = s.streams[1:]
	}
	return ctx, func() {
		end(nil)
		s.mutex.Lock()
		defer s.mutex.Unlock()
		s.streams = slices.DeleteFunc(s.streams, func(other *context.CancelCauseFunc) bool { return other == &end })
	}
}

func (s *seat) watched() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.streams) > 0
}

func (s *seat) leave(why ending) {
	s.end(why)
	_ = s.member.Close() // it has no disk, and the teacher's member reports a broken trace
}
