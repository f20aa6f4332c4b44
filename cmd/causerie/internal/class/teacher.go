package class

import (
	"bytes"
	"cmp"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// boardPeriod is how often the teacher's page is brought up to date.
const boardPeriod = 300 * time.Millisecond

type (
	roundRequest struct {
		Step int `json:"step"`
	}
	doorRequest struct {
		Open bool `json:"open"`
	}
)

func (s *server) teacherRoutes() http.Handler {
	c, routes := s.class, http.NewServeMux()
	routes.HandleFunc("GET /{$}", s.serveTeacherPage)
	routes.HandleFunc("GET /events", s.streamBoard)
	routes.HandleFunc("GET /qr.svg", s.serveQR)
	routes.HandleFunc("GET /trace.jsonl", s.serveTrace)
	routes.HandleFunc("GET /violations/{round}/{n}", s.withCrossing(func(w http.ResponseWriter, c crossing) { reply(w, c) }))
	routes.HandleFunc("GET /violations/{round}/{n}/diagram.svg", s.withCrossing(s.serveDiagram))
	routes.HandleFunc("POST /settings", order(c.change))
	routes.HandleFunc("POST /round", order(func(r roundRequest) error { return c.newRound(r.Step) }))
	routes.HandleFunc("POST /remove", order(func(n named) error { return c.remove(n.Nick) }))
	routes.HandleFunc("POST /door", order(func(d doorRequest) error {
		c.seats.setDoor(d.Open)
		return nil
	}))
	return routes
}

// order is an action whose answer is the next board.
func order[In any](do func(In) error) http.HandlerFunc {
	return action(func(_ http.ResponseWriter, _ *http.Request, in In) (struct{}, error) { return struct{}{}, do(in) })
}

func (s *server) serveTeacherPage(w http.ResponseWriter, _ *http.Request) {
	base := s.site.prefix() + "/" + teacherPath
	s.setCookie(w, s.teacherCookie(), s.site.teacherCode, base)
	s.servePage(w, "teacher.html", base)
}

// serveQR draws one of the students' links, and nothing else.
func (s *server) serveQR(w http.ResponseWriter, r *http.Request) {
	links := s.site.Students()
	picture, err := qrSVG(links[max(slices.Index(links, r.FormValue("link")), 0)])
	if err != nil {
		fail(w, err)
		return
	}
	w.Header().Set("Content-Type", svgType)
	_, _ = w.Write(picture)
}

func (s *server) serveTrace(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/jsonl")
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": s.class.room + ".jsonl"}))
	if writeTrace(patientWriter{w}, s.class.journal.all()) != nil {
		panic(http.ErrAbortHandler) // so that a part is not taken for the whole
	}
}

// withCrossing finds the violation that a path names.
func (s *server) withCrossing(serve func(http.ResponseWriter, crossing)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		round, _ := strconv.Atoi(r.PathValue("round")) // 0 is no round
		n, _ := strconv.Atoi(r.PathValue("n"))
		place, found := s.class.rounds.violation(round, n)
		if !found {
			fail(w, refuse(http.StatusNotFound, "there is no such violation"))
			return
		}
		c, err := findCrossing(s.class.journal.all(), place)
		if err != nil {
			fail(w, err)
			return
		}
		serve(w, c)
	}
}

func (s *server) serveDiagram(w http.ResponseWriter, c crossing) {
	var picture bytes.Buffer
	if err := c.draw(&picture, s.class.journal); err != nil {
		fail(w, err)
		return
	}
	w.Header().Set("Content-Type", svgType)
	_, _ = picture.WriteTo(w)
}

// streamBoard sends each part of the teacher's page whenever it has changed.
func (s *server) streamBoard(w http.ResponseWriter, r *http.Request) {
	out, c := newStream(w), s.class
	send(out, "steps", steps)
	way := door{Links: s.site.Students(), Local: s.site.Local()}
	for tick := time.NewTicker(boardPeriod); out.err == nil; {
		c.countBytes()
		way.Open = c.seats.doorOpen()
		sendNew(out, "door", way)
		sendNew(out, "people", c.people())
		sendNew(out, "rounds", c.rounds.all())
		select {
		case <-tick.C:
		case <-out.ping.C:
			out.sendPing()
			way.Links, way.Local = s.site.Students(), s.site.Local() // the machine may have changed network
		case <-r.Context().Done():
			return
		case <-c.ctx.Done():
			send(out, "end", classEnded)
			return
		}
	}
}

// door is how to get in.
type door struct {
	Open  bool     `json:"open"`
	Links []string `json:"links"`
	Local bool     `json:"local"`
}

// person is a seat, or a member in a terminal.
type person struct {
	Name string        `json:"name"`
	Mode ordering.Mode `json:"mode"`
	// Seat is the nick of the seat, and Away says that no page is open on it.
	Seat  string     `json:"seat,omitempty"`
	Away  bool       `json:"away,omitempty"`
	Floor chat.State `json:"floor,omitempty"`
	score
}

// people returns who is here, by name.
func (c *Class) people() []person {
	found := map[string]person{}
	for _, member := range c.teacher.Glance(c.room).Members {
		if member.Present && !member.Self {
			found[member.Name] = person{Name: member.Name, Mode: member.Mode, Floor: member.Floor}
		}
	}
	for name, s := range c.seats.byName() {
		p := found[name]
		p.Name, p.Seat, p.Away, p.score = name, s.nick, !s.watched(), c.rounds.score(s.nick)
		found[name] = p
	}
	people := slices.AppendSeq([]person{}, maps.Values(found))
	slices.SortFunc(people, func(a, b person) int {
		return cmp.Or(cmp.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)), cmp.Compare(a.Name, b.Name))
	})
	return people
}
