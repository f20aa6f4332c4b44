package class

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat/node"
)

func TestEachCodeOpensOnlyItsOwnRoutes(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice, code := l.seated("alice"), l.site.studentCode
	page := alice.request("", "")
	page.expect(t, http.StatusOK, "Pick a nick")
	if policy := page.header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
	l.client(strings.ToUpper(code[:4])+"%20"+code[4:]+"/").request("", "").expect(t, http.StatusOK, "Pick a nick")

	for _, path := range []string{"/trace.jsonl", "/qr.svg", "/violations/1/1"} {
		alice.request(path, "").expect(t, http.StatusNotFound, "")
	}
	for _, path := range []string{"/settings", "/round", "/remove", "/door"} {
		alice.request(path, "{}").expect(t, http.StatusNotFound, "")
	}
	l.teacher.post("/line", typed{"hello"}).expect(t, http.StatusNotFound, "")
	l.student().post("/line", typed{"hello"}).expect(t, http.StatusForbidden, "no seat")
	alice.request("/line", `{"text": "hello", "nick": "bob"}`).expect(t, http.StatusBadRequest, "unknown field")

	root := l.client("")
	for _, path := range []string{"", code[:15], code + "0", l.site.teacherCode[:25], "teacher", "teacher/events", "static/teacher.html", "static/"} {
		root.request(path, "").expect(t, http.StatusNotFound, "")
	}
	// The teacher's browser goes on without the code, which must not be in the page.
	if strings.Contains(root.request(l.site.teacherCode, "").body, l.site.teacherCode) {
		t.Error("the teacher's page holds its code")
	}
	root.request("teacher", "").expect(t, http.StatusOK, "Download trace")
}

func TestWrongGuessesAreSlowed(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	const more = 2
	began := time.Now()
	for i := range freeGuesses + more + 1 {
		l.client(fmt.Sprint("wrong", i)).request("", "").expect(t, http.StatusNotFound, "no class at this link")
	}
	if took := time.Since(began); took < more*guessPause {
		t.Errorf("the guesses took only %v", took)
	}
	l.seated("patient").say("a right code still works")
}

func TestHostAndOriginAreChecked(t *testing.T) {
	t.Parallel()
	l := newLessonWith(t, node.Config{}, "https://Class.example:443/lab/")
	if want := "https://class.example/lab/" + l.site.studentCode; !slices.Equal(l.site.Students(), []string{want}) {
		t.Errorf("the links are %q, want %q", l.site.Students(), want)
	}
	own := l.site.Address().String()
	for _, test := range []struct {
		host, origin string
		status       int
	}{
		{own, "", 200}, {own, "http://" + own, 200}, {"localhost:9", "http://localhost:9", 200},
		{"class.example", "https://class.example", 200}, {own, "https://class.example", 200},
		{"other.example", "", 403}, {"other.example", "http://other.example", 403}, {"192.0.2.1", "", 403},
		{own, "null", 403}, {own, "http://127.0.0.1:9", 403}, {own, "https://class.example.other.example", 403},
		{"class.example", "http://class.example", 403},
	} {
		if got := l.teacher.request("/door", `{"open": true}`, "Host", test.host, "Origin", test.origin); got.status != test.status {
			t.Errorf("%+v: got %d %s", test, got.status, got.body)
		}
	}
	l.teacher.request("/door", `{"open": true}`, "Content-Type", "text/plain").expect(t, http.StatusUnsupportedMediaType, "application/json")

	for _, prefix := range []string{"", "lab/"} {
		seated := l.client(prefix+l.site.studentCode).post("/seat", named{fmt.Sprint("s", len(prefix))})
		cookie, err := http.ParseSetCookie(seated.header.Get("Set-Cookie"))
		must(t, err)
		if !cookie.Secure || !cookie.HttpOnly || cookie.Path != "/lab/"+l.site.studentCode {
			t.Errorf("the cookie is %v", cookie)
		}
	}
}

func TestListenRefusesWhatItCannotUse(t *testing.T) {
	for _, text := range []string{"class.example", "ftp://class.example", "https://", "https://u:p@class.example", "https://class.example/?a", "https://class.example/a b", "https://class.example/../a"} {
		if _, err := Listen("127.0.0.1:0", text, false); err == nil || !strings.Contains(err.Error(), "--public-url") {
			t.Errorf("%q: %v", text, err)
		}
	}
	site, err := Listen("", "", false)
	must(t, err)
	defer site.Close()
	if !site.Address().Addr().IsLoopback() || !site.Local() {
		t.Errorf("by default it listens on %v", site.Address())
	}
	for _, address := range []string{"8080", site.Address().String()} {
		if _, err := Listen(address, "", false); err == nil || !strings.Contains(err.Error(), "--http") {
			t.Errorf("%q: %v", address, err)
		}
	}
}

func TestSeatHasOnlyItsCommands(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice := l.seated("alice")
	for _, line := range []string{"/connect x", "/join other", "/part", "/invite", "/quit", "/nick bob", "/search a", "/JOIN other", "/join\tother", "/join\u00a0other", "/ſearch a", "/", "/ quit"} {
		alice.post("/line", typed{line}).expect(t, http.StatusForbidden, "a seat has no command")
	}
	// None of these is a command.
	posts := []string{" /quit", "//quit", "a\n/quit"}
	alice.say(posts...)
	alice.open().await("the posts", func(s shown) bool { return slices.Equal(s.texts(), []string{" /quit", "/quit", "a\n/quit"}) })

	help := alice.post("/line", typed{"/help"})
	for _, name := range allowed {
		help.expect(t, http.StatusOK, "/"+name)
	}
	if got, want := strings.Count(help.body, `\n`)+1, len(allowed); got != want {
		t.Errorf("the help has %d lines for %d commands", got, want)
	}
	alice.post("/line", typed{"/mode sideways"}).expect(t, http.StatusBadRequest, "unknown mode")
}

func TestLinesAreLimited(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice, bob := l.seated("alice"), l.seated("bob")
	alice.say(strings.Repeat("\x01", maxLineBytes))
	for _, size := range []int{maxLineBytes + 1, 2 * maxBodyBytes} {
		alice.post("/line", typed{strings.Repeat("x", size)}).expect(t, http.StatusRequestEntityTooLarge, "up to 4096 bytes")
	}
	var last answer
	for i := 0; i < 100*linesAtOnce && last.status != http.StatusTooManyRequests; i++ {
		last = alice.post("/line", typed{"/faults"})
	}
	last.expect(t, http.StatusTooManyRequests, "too fast")
	bob.say("another seat is not slowed")

	l.journal.mutex.Lock()
	l.journal.weight += maxKeptBytes
	l.journal.mutex.Unlock()
	bob.post("/line", typed{"more"}).expect(t, http.StatusInsufficientStorage, "holds all the posts that it can")
}

func TestStalledBrowserHoldsUpNobody(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	link, err := url.Parse(l.site.Students()[0])
	must(t, err)
	stalled := l.seated("stalled")
	connection, err := net.Dial("tcp", link.Host)
	must(t, err)
	defer connection.Close()
	_, err = fmt.Fprintf(connection, "GET %s/events HTTP/1.1\r\nHost: %s\r\nCookie: %s\r\n\r\n", link.Path, link.Host, stalled.http.Jar.Cookies(link)[0])
	must(t, err)

	// These are far more bytes than the sockets hold: JSON makes six of each.
	const posts = 2 * maxOnScreen
	reader, padding := l.seated("reader").open(), strings.Repeat("<", maxLineBytes)
	for i := range posts {
		must(t, l.Class.teacher.Line(l.room, fmt.Sprint(i, padding)))
		if i%50 == 49 {
			reader.await("all so far", func(s shown) bool { return len(s.Items) == i+1 })
		}
	}
	back := stalled.open()
	back.awaitText(fmt.Sprint(posts-1, padding))
	if kept, _ := l.seats.byName()["stalled"].screen.since(0, 1); len(kept) != maxOnScreen {
		t.Errorf("the seat has kept %d items", len(kept))
	}
	if back.close(); os.Getenv("CAUSERIE_TEST_LONG") != "" {
		l.teacher.open().await("the stalled page dropped", func(s shown) bool { return len(s.People) == 2 && s.People[1].Away })
	}
}
