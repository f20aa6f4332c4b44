package class

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/ordering"
)

func TestDiagramShowsTheChainAndNobodyElse(t *testing.T) {
	t.Parallel()
	l := newLessonWith(t, node.Config{Mode: ordering.Raw}, "")
	alice, bob, carol, dave, erin := l.seated("alice"), l.seated("bob"), l.seated("carol"), l.seated("dave"), l.seated("erin")
	erin.say("hello")
	daves, carols := dave.open(), carol.open()
	carols.awaitText("hello")
	dave.say("/hold alice")
	carol.say("/hold alice")
	alice.say("<i>first</i>")
	bob.open().awaitText("<i>first</i>")
	bob.say("/msg dave a secret")
	daves.awaitText("a secret")
	dave.say("third")
	carols.awaitText("third")

	picture := l.teacher.request("/violations/1/2/diagram.svg", "")
	for _, words := range []string{">alice<", ">bob<", ">carol<", ">dave<", "&lt;i&gt;first", "third"} {
		picture.expect(t, http.StatusOK, words)
	}
	for _, words := range []string{"erin", "teacher", "secret", "<i>"} {
		if strings.Contains(picture.body, words) {
			t.Errorf("the diagram holds %q", words)
		}
	}
}

func TestDiagramOfATotalViolation(t *testing.T) {
	t.Parallel()
	l := newLessonWith(t, node.Config{Mode: ordering.Raw}, "")
	alice, bob, carol := l.seated("alice"), l.seated("bob"), l.seated("carol")
	carols := carol.open()
	bob.say("/hold alice")
	carol.say("/hold alice", "/mode total")
	alice.say("early")
	bob.say("one", "two", "three")
	carols.await("three posts", func(s shown) bool { return len(s.Items)+s.State.WaitingCount == 3 && s.State.WaitingCount > 0 })
	carol.say("/skip", "/release alice")
	if got := carols.awaitText("early").Violation; got != ordering.TotalViolation {
		t.Fatalf("the violation is %q", got)
	}
	l.teacher.request("/violations/1/1", "").expect(t, http.StatusOK, `"early":"bob:3","late":"alice:1","settled":true,"total":true`)
	for _, words := range []string{">carol<", "early", "three"} {
		l.teacher.request("/violations/1/1/diagram.svg", "").expect(t, http.StatusOK, words)
	}
}

// The class has a terminal with a seat's nick, a seat that is removed and
// taken again, and direct messages. The trace tools count its violations anew.
func TestEveryViolationCanBeDrawn(t *testing.T) {
	t.Parallel()
	l := newLessonWith(t, node.Config{Mode: ordering.Raw}, "")
	nicks, random := []string{"ann", "ben", "cy", "dee"}, rand.New(rand.NewPCG(1, 2))
	var seats []*client
	for _, nick := range nicks {
		seats = append(seats, l.seated(nick))
	}
	terminal, err := node.Start(node.Config{Nick: "dee", Rooms: []string{l.room}, Peers: l.Class.teacher.Addrs()})
	must(t, err)
	defer terminal.Close()
	go func() {
		for range terminal.Events() { // they must be read
		}
	}()
	// Ann holds nothing back, so each post has been sent once she has it.
	anns := seats[0].open()
	anns.await("everyone", func(s shown) bool { return s.State.Present == len(seats)+2 })
	// Each is drawn at once, when what it overtook may be on its way, and at the end.
	drawn := 0
	drawNew := func() {
		for ; drawn < l.rounds.current().Violations; drawn++ {
			l.teacher.request(fmt.Sprintf("/violations/1/%d/diagram.svg", drawn+1), "").expect(t, http.StatusOK, "stroke-dasharray")
		}
	}
	for i := range 40 {
		author, text := random.IntN(len(seats)+1), fmt.Sprint("post ", i)
		switch {
		case i == 20:
			l.teacher.do("/remove", named{"cy"})
			seats[2] = l.seated("cy")
			continue
		case author == len(seats):
			must(t, terminal.Line(l.room, text))
		case author > 1 && i%4 == 0:
			seats[author].say("/msg ann,ben " + text)
		default:
			seats[author].say(text)
		}
		anns.awaitText(text)
		drawNew()
		seats[1+random.IntN(len(seats)-1)].say([]string{"/hold * next 1", "/hold * next 2", "/release * reverse"}[random.IntN(3)])
	}
	for _, c := range seats {
		c.say("/clear")
	}
	for i, c := range seats {
		c.say(fmt.Sprint("end ", i))
	}
	for _, c := range seats {
		c.open().await("every post", func(s shown) bool {
			last := slices.DeleteFunc(s.texts(), func(text string) bool { return !strings.HasPrefix(text, "end") })
			return len(last) == len(seats) && len(s.State.Clock) > 0 && slices.Equal(s.State.Clock, s.State.Delivered)
		})
	}

	drawn = 0
	drawNew()
	executions, err := trace.Read([]trace.Source{{Name: "class", Text: []byte(l.teacher.request("/trace.jsonl", "").body)}}, trace.Options{})
	must(t, err)
	if found := len(executions[0].Violations()); found != drawn || drawn < 10 {
		t.Errorf("the teacher's page counts %d violations, and its trace has %d", drawn, found)
	}
}
