package class

import (
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// round is what happened between two clearings of the screens.
type round struct {
	Number int `json:"number"`
	// Step is its step of the game, from 1, or 0.
	Step     int      `json:"step"`
	Settings settings `json:"settings"`
	// Changed is set if it had posts under other settings too.
	Changed bool `json:"changed"`

	Posts int `json:"posts"`
	// SeatPosts are those of them that Bytes accounts for.
	SeatPosts int     `json:"seatPosts"`
	Bytes     traffic `json:"bytes"`
	// Repeats counts the posts of a number that had been said.
	Repeats int `json:"repeats"`
	outcome
	Comparison []comparison `json:"comparison"`
}

// outcome is how posts fared at the seats.
type outcome struct {
	Deliveries int `json:"deliveries"`
	Violations int `json:"violations"`
	// Waits counts the posts that were held back, and Waited sums their seconds.
	Waits  int     `json:"waits"`
	Waited float64 `json:"waited"`
}

// traffic is bytes sent, in posts and in all other packets.
type traffic struct {
	Posts uint64 `json:"posts"`
	Other uint64 `json:"other"`
}

// score is one seat's part in the current round.
type score struct {
	Violations int `json:"violations"`
	// Latest is the number, in the round, of its latest violation.
	Latest  int `json:"latest"`
	Waiting int `json:"waiting"`
	// since says when each waiting post, by id, arrived.
	since map[string]time.Time
}

// rounds keeps the counts. A post belongs to the round in which the class first
// saw it, and only the current round counts its deliveries.
type rounds struct {
	start time.Time

	mutex      sync.Mutex
	past       []round
	now        round
	violations [][]int // for each round, their places in the journal
	roundOf    map[string]int
	scores     map[string]*score // by nick
	numbers    map[int]bool
}

func newRounds(start time.Time, first settings) *rounds {
	r := &rounds{start: start, roundOf: map[string]int{}}
	r.begin(0, first)
	return r
}

// begin reuses the number of a round in which nothing was said.
func (r *rounds) begin(step int, s settings) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.now.Posts > 0 {
		r.past = append(r.past, r.now)
	}
	r.now = round{Number: len(r.past) + 1, Step: step, Settings: s}
	r.violations = append(r.violations[:len(r.past)], nil)
	r.scores, r.numbers = map[string]*score{}, map[int]bool{}
}

func (r *rounds) change(to settings) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.now.Changed = r.now.Changed || r.now.Posts > 0 && to != r.now.Settings
	r.now.Settings = to
}

// roundFor returns the round of an event. It is 0 for a post from before the class.
func (r *rounds) roundFor(event *chat.Event) int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.roundForLocked(event)
}

func (r *rounds) roundForLocked(event *chat.Event) int {
	if number, known := r.roundOf[event.ID]; known {
		return number
	}
	if event.Kind != chat.EventSend && event.Kind != chat.EventReceive {
		return r.now.Number
	}
	// The author's clock may be wrong, so it is believed only of a fetched post.
	if event.Via == chat.ViaRepair && event.Written.Before(r.start) {
		r.roundOf[event.ID] = 0
		return 0
	}
	r.roundOf[event.ID] = r.now.Number
	r.now.Posts++
	if number, err := strconv.Atoi(strings.TrimSpace(event.Text)); err == nil && len(event.To) == 0 {
		if r.numbers[number] {
			r.now.Repeats++
		}
		r.numbers[number] = true
	}
	return r.now.Number
}

// count takes an event of a seat with its place in the journal, and returns its round.
func (r *rounds) count(nick string, event *chat.Event, place int) int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	number := r.roundForLocked(event)
	if number != r.now.Number {
		return number
	}
	s := r.scores[nick]
	if s == nil {
		s = &score{since: map[string]time.Time{}}
		r.scores[nick] = s
	}
	switch event.Kind {
	case chat.EventReady:
		*s = score{since: map[string]time.Time{}} // the nick may have been a removed seat's
	case chat.EventSend:
		r.now.SeatPosts++
	case chat.EventWait:
		if _, waits := s.since[event.ID]; !waits {
			s.since[event.ID] = event.Time
		}
	case chat.EventDeliver:
		r.countDelivery(s, event, place)
	}
	s.Waiting = len(s.since)
	return number
}

func (r *rounds) countDelivery(s *score, event *chat.Event, place int) {
	r.now.Deliveries++
	if since, waited := s.since[event.ID]; waited {
		delete(s.since, event.ID)
		r.now.addWait(event.Time.Sub(since))
	}
	if event.Violation != "" {
		list := &r.violations[len(r.past)]
		*list = append(*list, place)
		r.now.Violations++
		s.Violations, s.Latest = s.Violations+1, len(*list)
	}
}

// addWait leaves out a wait that ended in the step in which it began.
func (o *outcome) addWait(wait time.Duration) {
	if wait > 0 {
		o.Waits, o.Waited = o.Waits+1, o.Waited+wait.Seconds()
	}
}

func (r *rounds) addBytes(sent traffic) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.now.Bytes.Posts += sent.Posts
	r.now.Bytes.Other += sent.Other
}

func (r *rounds) setComparison(number int, modes []comparison) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if number == r.now.Number {
		r.now.Comparison = modes
	} else {
		r.past[number-1].Comparison = modes
	}
}

// only returns the events about posts of a round, in place.
func (r *rounds) only(number int, events []chat.Event) []chat.Event {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.DeleteFunc(events, func(e chat.Event) bool { return r.roundOf[e.ID] != number })
}

func (r *rounds) current() round {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.now
}

func (r *rounds) all() []round {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return append(slices.Clone(r.past), r.now)
}

func (r *rounds) score(nick string) (s score) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if found := r.scores[nick]; found != nil {
		s = *found
	}
	return s
}

// violation returns the place in the journal of the nth of a round. Both count from 1.
func (r *rounds) violation(round, n int) (place int, found bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if round < 1 || round > len(r.violations) || n < 1 || n > len(r.violations[round-1]) {
		return 0, false
	}
	return r.violations[round-1][n-1], true
}
