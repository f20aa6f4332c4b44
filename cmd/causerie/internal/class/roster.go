package class

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/causerie-chat/causerie/chat"
)

// roster knows who has a seat, and decides who gets one.
type roster struct {
	mutex   sync.Mutex
	byToken map[string]*seat
	// reserved holds the folded nicks of the seats, those that are starting included.
	reserved map[string]bool
	// present has the name of each member, by id, as the teacher's member sees it.
	present            map[string]string
	teacher            string
	doorClosed, closed bool
}

func newRoster() *roster {
	return &roster{byToken: map[string]*seat{}, reserved: map[string]bool{}, present: map[string]string{}}
}

// fold makes equal the nicks that people would take for the same.
func fold(name string) string {
	nick, _, _ := strings.Cut(name, "#")
	return cases.Fold().String(norm.NFKC.String(nick))
}

// follow takes an event of the teacher's member.
func (r *roster) follow(event *chat.Event) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.teacher = event.At
	switch {
	case event.State == chat.PeerLeft:
		delete(r.present, event.Member)
	case event.State == chat.PeerJoined, event.Kind == chat.EventNick && r.present[event.Member] != "":
		r.present[event.Member] = event.Nick
	}
}

// reserve makes a nick of what a student typed, and keeps it from all others.
func (r *roster) reserve(typed string) (string, error) {
	nick := norm.NFC.String(strings.Join(strings.Fields(typed), "_"))
	if err := chat.CheckNick(nick); err != nil {
		return "", badRequest("%v", err)
	}
	folded := fold(nick)
	same := func(name string) bool { return fold(name) == folded }
	r.mutex.Lock()
	defer r.mutex.Unlock()
	switch {
	case r.doorClosed || r.closed:
		return "", refuse(http.StatusForbidden, "the door is closed: ask the teacher to open it")
	case len(r.reserved) >= maxSeats:
		return "", refuse(http.StatusForbidden, "all %d seats are taken", maxSeats)
	case r.reserved[folded] || same(r.teacher) || slices.ContainsFunc(slices.Collect(maps.Values(r.present)), same):
		return "", refuse(http.StatusConflict, "someone here is already called %s: pick another nick", nick)
	}
	r.reserved[folded] = true
	return nick, nil
}

func (r *roster) free(nick string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	delete(r.reserved, fold(nick))
}

// add reports false if the class has ended meanwhile.
func (r *roster) add(s *seat) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if !r.closed {
		r.byToken[s.token] = s
	}
	return !r.closed
}

func (r *roster) remove(nick string) (*seat, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for token, s := range r.byToken {
		if s.nick == nick {
			delete(r.byToken, token)
			delete(r.reserved, fold(nick))
			delete(r.present, s.id())
			return s, nil
		}
	}
	return nil, badRequest("no seat is called %.40q", nick)
}

// find returns nil if the token is that of no seat.
func (r *roster) find(token string) *seat {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.byToken[token]
}

func (r *roster) all() []*seat {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return slices.Collect(maps.Values(r.byToken))
}

// byName returns the seats under the names that the teacher's member has for
// them, which have a suffix if a terminal has taken the same nick.
func (r *roster) byName() map[string]*seat {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	seats := map[string]*seat{}
	for _, s := range r.byToken {
		name, met := r.present[s.id()]
		if !met {
			name = s.nick
		}
		seats[name] = s
	}
	return seats
}

func (r *roster) setDoor(open bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.doorClosed = !open
}

func (r *roster) doorOpen() bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return !r.doorClosed
}

// close lets nobody else in, and returns those who are.
func (r *roster) close() []*seat {
	r.mutex.Lock()
	r.closed = true
	r.mutex.Unlock()
	return r.all()
}
