package class

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

func (s *server) studentBase() string { return s.site.prefix() + "/" + s.site.studentCode }

func (s *server) studentRoutes() http.Handler {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { s.servePage(w, "student.html", s.studentBase()) })
	routes.HandleFunc("GET /events", s.streamSeat)
	routes.HandleFunc("POST /seat", action(s.sit))
	routes.HandleFunc("POST /line", action(s.takeLine))
	return routes
}

type named struct {
	Nick string `json:"nick"`
}

// sit gives a browser a seat, unless it has one.
func (s *server) sit(w http.ResponseWriter, r *http.Request, wanted named) (named, error) {
	own := s.seatOf(r)
	if own == nil {
		var err error
		if own, err = s.class.sit(wanted.Nick); err != nil {
			return named{}, err
		}
		if r.Context().Err() != nil { // without the cookie, the seat would only block its nick
			return named{}, s.class.remove(own.nick)
		}
		s.setCookie(w, seatCookie, own.token, s.studentBase())
	}
	return named{own.nick}, nil
}

type typed struct {
	Text string `json:"text"`
}

// takeLine returns the member's answer, which is empty for a post.
func (s *server) takeLine(_ http.ResponseWriter, r *http.Request, line typed) (typed, error) {
	own := s.seatOf(r)
	switch {
	case own == nil:
		return typed{}, refuse(http.StatusForbidden, "you have no seat: reload the page to take one")
	case s.class.journal.full():
		return typed{}, refuse(http.StatusInsufficientStorage, "this class holds all the posts that it can: the teacher must start a new one")
	}
	answer, err := own.take(line.Text)
	return typed{answer}, err
}

// streamSeat sends a page "unseated", or else "round" to clear it, "items" to
// add, and "state", until "end".
func (s *server) streamSeat(w http.ResponseWriter, r *http.Request) {
	out, own := newStream(w), s.seatOf(r)
	if own == nil {
		send(out, "unseated", true)
		return
	}
	ctx, done := own.watch()
	defer done()
	var (
		round, place, revision int
		state                  seatState
		stateAt                time.Time
		due                    = time.NewTimer(0)
	)
	for out.err == nil {
		changed, latest, now := own.screen.changed(), own.screen.currentRevision(), s.class.rounds.current()
		if now.Number != round {
			round, place = now.Number, 0
			send(out, "round", round)
		}
		var items []item
		if items, place = own.screen.since(place, round); len(items) > 0 {
			send(out, "items", items)
		}
		if time.Since(stateAt) >= state.life(latest != revision) {
			state, stateAt, revision = s.class.stateOf(own, now), time.Now(), latest
			sendNew(out, "state", state)
		}
		due.Reset(state.life(latest != revision) - time.Since(stateAt))
		select {
		case <-changed:
		case <-due.C:
		case <-out.ping.C:
			out.sendPing()
		case <-r.Context().Done():
			return
		case <-ctx.Done():
			why, _ := errors.AsType[ending](context.Cause(ctx))
			send(out, "end", why)
			return
		}
	}
}

// seatState is what a student's page shows beside the conversation.
type seatState struct {
	Nick    string        `json:"nick"`
	Mode    ordering.Mode `json:"mode"`
	Faults  []string      `json:"faults"`
	Present int           `json:"present"`
	Step    *step         `json:"step"`
	// Clock is the seat's vector, and Delivered what it has shown of that.
	Clock        chat.Counts `json:"clock"`
	Delivered    chat.Counts `json:"delivered"`
	Waiting      []item      `json:"waiting"`
	WaitingCount int         `json:"waitingCount"`
	// Floor is the seat's own state, and Speaker the member who has the floor.
	Floor   chat.State `json:"floor"`
	Speaker string     `json:"speaker"`
}

// life is how long a page keeps a state before it gets the next. States grow
// with the room, so they are spaced to match. The page follows plain deliveries
// by itself, but some changes come with no event, such as who has the floor.
func (s seatState) life(revised bool) time.Duration {
	short := max(100*time.Millisecond, time.Duration(s.Present)*5*time.Millisecond)
	if revised || s.WaitingCount > 0 || s.Speaker != "" {
		return short
	}
	return 10 * short
}

func (c *Class) stateOf(s *seat, now round) seatState {
	view := s.member.Glance(c.room)
	state := seatState{
		Nick: view.Nick, Mode: view.Mode, Faults: view.Faults, Step: stepOf(now.Step),
		Clock: view.Clock, Delivered: view.Delivered, WaitingCount: view.WaitingCount,
	}
	if !view.Repair {
		state.Faults = append(state.Faults, "repair off")
	}
	const maxWaitingShown = 20
	for _, event := range view.Waiting {
		if !event.Ignored && len(state.Waiting) < maxWaitingShown {
			state.Waiting = append(state.Waiting, itemOf(&event))
		}
	}
	for _, member := range view.Members {
		if member.Present {
			state.Present++
		}
		if member.Self {
			state.Floor = member.Floor
		}
		if member.Floor == chat.FloorGranted {
			state.Speaker = member.Name
		}
	}
	return state
}
