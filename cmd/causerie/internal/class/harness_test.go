package class

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
)

// patience only bounds a test that has failed.
const patience = time.Minute

// lesson is a class that is served on loopback.
type lesson struct {
	*Class
	t       testing.TB
	site    *Site
	teacher *client
	stop    func()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLesson(t testing.TB) *lesson { return newLessonWith(t, node.Config{}, "") }

func newLessonWith(t testing.TB, config node.Config, publicURL string) *lesson {
	site, err := Listen("127.0.0.1:0", publicURL, false)
	must(t, err)
	if config.Nick = "teacher"; config.Rooms == nil {
		config.Rooms = []string{"class"}
	}
	c, err := Start(config, func([]chat.Event) {})
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- c.Serve(ctx, site) }()
	l := &lesson{Class: c, t: t, site: site, stop: sync.OnceFunc(func() {
		cancel()
		must(t, <-served)
	})}
	t.Cleanup(l.stop)
	l.teacher = l.client(site.teacherCode)
	return l
}

// awaitShared returns when every member has every seat's posts. A seat shows its
// own post before anyone else has it.
func (l *lesson) awaitShared() {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, s := range l.seats.all() {
		s.member.Drain(ctx)
	}
	must(l.t, ctx.Err())
}

// client stands for a browser that has opened one link.
type client struct {
	t    testing.TB
	http *http.Client
	base string
}

func (l *lesson) client(path string) *client {
	jar, err := cookiejar.New(nil)
	must(l.t, err)
	transport := &http.Transport{}
	l.t.Cleanup(transport.CloseIdleConnections)
	return &client{l.t, &http.Client{Jar: jar, Transport: transport}, "http://" + l.site.Address().String() + "/" + path}
}

func (l *lesson) student() *client { return l.client(l.site.studentCode) }

func (l *lesson) seated(nick string) *client {
	l.t.Helper()
	c := l.student()
	c.do("/seat", named{nick})
	return c
}

type answer struct {
	status int
	body   string
	header http.Header
}

// request sends a GET if body is empty. Its headers are pairs of name and value.
func (c *client) request(path, body string, headers ...string) answer {
	c.t.Helper()
	request, err := http.NewRequest(http.MethodGet, c.base+path, strings.NewReader(body))
	must(c.t, err)
	if body != "" {
		request.Method = http.MethodPost
		request.Header.Set("Content-Type", "application/json")
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := c.http.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(c.t, err)
	return answer{response.StatusCode, string(text), response.Header}
}

func (c *client) post(path string, value any) answer {
	c.t.Helper()
	body, err := json.Marshal(value)
	must(c.t, err)
	return c.request(path, string(body))
}

func (a answer) expect(t testing.TB, status int, words string) {
	t.Helper()
	if a.status != status || !strings.Contains(a.body, words) {
		t.Fatalf("got %d %.300q, want %d with %q", a.status, a.body, status, words)
	}
}

func (c *client) do(path string, value any) {
	c.t.Helper()
	c.post(path, value).expect(c.t, http.StatusOK, "")
}

func (c *client) say(lines ...string) {
	c.t.Helper()
	for _, line := range lines {
		c.do("/line", typed{line})
	}
}

// listen hands on the events of a stream, until it ends or stop is called.
func (c *client) listen(take func(name string, data []byte)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.base+"/events", nil)
	must(c.t, err)
	response, err := c.http.Do(request)
	must(c.t, err)
	var reading sync.WaitGroup
	reading.Go(func() {
		defer response.Body.Close()
		lines, name := bufio.NewScanner(response.Body), ""
		lines.Buffer(nil, 16<<20)
		for lines.Scan() {
			if rest, ok := bytes.CutPrefix(lines.Bytes(), []byte("event: ")); ok {
				name = string(rest)
			} else if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data: ")); ok {
				take(name, data)
			}
		}
	})
	stop = func() {
		cancel()
		reading.Wait()
	}
	c.t.Cleanup(stop)
	return stop
}

// shown is what a page of either kind would show.
type shown struct {
	Items    []item
	State    seatState
	Unseated bool
	End      ending
	Door     door
	People   []person
	Rounds   []round
}

// page follows a stream.
type page struct {
	t     testing.TB
	close func()

	mutex   sync.Mutex
	shown   shown
	changed chan struct{}
}

func (c *client) open() *page {
	p := &page{t: c.t, changed: make(chan struct{})}
	p.close = c.listen(func(name string, data []byte) {
		var next shown
		if err := json.Unmarshal([]byte(`{"`+name+`":`+string(data)+`}`), &next); err != nil {
			c.t.Errorf("%s: %v", name, err)
		}
		p.mutex.Lock()
		defer p.mutex.Unlock()
		switch name {
		case "round":
			p.shown.Items = nil
		case "items":
			p.shown.Items = append(p.shown.Items, next.Items...)
		case "state":
			p.shown.State = next.State
		case "unseated", "end":
			p.shown.Unseated, p.shown.End = next.Unseated, next.End
		case "door":
			p.shown.Door = next.Door
		case "people":
			p.shown.People = next.People
		case "rounds":
			p.shown.Rounds = next.Rounds
		}
		close(p.changed)
		p.changed = make(chan struct{})
	})
	return p
}

func (p *page) await(what string, holds func(shown) bool) shown {
	p.t.Helper()
	for timeout := time.After(patience); ; {
		p.mutex.Lock()
		now, changed := p.shown, p.changed
		p.mutex.Unlock()
		if holds(now) {
			return now
		}
		select {
		case <-changed:
		case <-timeout:
			p.t.Fatalf("the page never showed %s: %+.60v", what, now)
		}
	}
}

func (p *page) awaitText(text string) item {
	p.t.Helper()
	has := func(i item) bool { return i.Text == text }
	items := p.await(text, func(s shown) bool { return slices.ContainsFunc(s.Items, has) }).Items
	return items[slices.IndexFunc(items, has)]
}

func (p *page) awaitRound(number int, what string, holds func(round) bool) round {
	p.t.Helper()
	return p.await(what, func(s shown) bool { return len(s.Rounds) >= number && holds(s.Rounds[number-1]) }).Rounds[number-1]
}

func (s shown) texts() (texts []string) {
	for _, i := range s.Items {
		texts = append(texts, i.Text)
	}
	return texts
}
