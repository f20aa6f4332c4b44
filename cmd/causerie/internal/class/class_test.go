package class

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/node"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/ordering"
)

// overtake has bob answer a question of alice's that carol holds back.
func overtake(alice, bob, carol *client, question, answer string) {
	carol.say("/hold alice")
	alice.say(question)
	bobs := bob.open()
	defer bobs.close()
	bob.say("/reply " + bobs.awaitText(question).ID + " " + answer)
}

func TestRoundsCountAViolationAndItsCure(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	l := newLessonWith(t, node.Config{Mode: ordering.Raw, Trace: &file}, "")
	alice, bob, carol := l.seated("alice"), l.seated("bob"), l.seated("carol")
	carols, board := carol.open(), l.teacher.open()

	overtake(alice, bob, carol, "1", "2")
	if early := carols.awaitText("2"); early.Violation != ordering.CausalViolation || !slices.Equal(early.Missing, []string{"alice:1"}) {
		t.Errorf("the answer was shown as %+v", early)
	}
	l.teacher.request("/violations/1/1", "").expect(t, http.StatusOK, `{"seat":"carol","early":"bob:1","late":"alice:1","settled":false,`)
	carol.say("/release alice")
	if !carols.awaitText("1").Late {
		t.Error("the question is not marked as late")
	}
	l.teacher.request("/violations/1/1", "").expect(t, http.StatusOK, `"settled":true`)
	l.teacher.request("/violations/1/2", "").expect(t, http.StatusNotFound, "no such violation")
	carol.say("2")
	first := board.awaitRound(1, "all deliveries, compared", func(r round) bool { return len(r.Comparison) == 5 && r.Comparison[0].Deliveries == 9 })
	if first.Posts != 3 || first.Repeats != 1 || first.Violations != 1 || first.Waits != 0 || first.Bytes.Posts == 0 {
		t.Errorf("the first round: %+v", first)
	}
	var modes []string
	for _, c := range first.Comparison[:4] {
		modes = append(modes, fmt.Sprint(c.Mode, " ", c.Violations, c.Waits))
	}
	if want := []string{"raw 1 0", "fifo 1 0", "causal 0 1", "piggyback 0 0"}; !slices.Equal(modes, want) || first.Comparison[4].Orders != 1 || first.Comparison[0].Orders < 2 {
		t.Errorf("violations and waits: got %q, want %q, in %+v", modes, want, first.Comparison)
	}

	l.teacher.do("/round", roundRequest{1})
	overtake(alice, bob, carol, "question", "answer")
	waiting := carols.await("a wait", func(s shown) bool { return len(s.State.Waiting) == 1 })
	if w := waiting.State.Waiting[0]; len(waiting.Items) > 0 || w.Text != "answer" || !slices.Equal(w.Missing, []string{"alice:2"}) {
		t.Errorf("the new round shows %+v", waiting)
	}
	carol.post("/line", typed{"/why bob:2"}).expect(t, http.StatusOK, "It needs alice:2, which is held")
	board.await("who waits", func(s shown) bool { return len(s.People) == 3 && s.People[2].Waiting == 1 })
	carol.say("/release alice")
	carols.await("both in order", func(s shown) bool { return slices.Equal(s.texts(), []string{"question", "answer"}) })
	if second := board.awaitRound(2, "all deliveries", func(r round) bool { return r.Deliveries == 6 }); second.Violations != 0 || second.Waits != 1 || second.Waited <= 0 {
		t.Errorf("the second round: %+v", second)
	}

	download := l.teacher.request("/trace.jsonl", "").body
	l.stop()
	for name, text := range map[string][]byte{"download": []byte(download), "file": file.Bytes()} {
		executions, err := trace.Read([]trace.Source{{Name: name, Text: text}}, trace.Options{})
		must(t, err)
		if found := executions[0].Violations(); len(found) != 1 || found[0].Message.Name != "bob:1" {
			t.Errorf("the trace in the %s has the violations %+v", name, found)
		}
	}
	// The journal keeps less than the members wrote, and must give the same back.
	written := slices.Collect(strings.Lines(file.String()))
	for line := range strings.Lines(download) {
		if !slices.ContainsFunc(written, func(other string) bool { return sameEvent(t, line, other) }) {
			t.Errorf("no member wrote %s", line)
		}
	}
}

// sameEvent compares two lines but for the order of their vectors.
func sameEvent(t *testing.T, a, b string) bool {
	normal := func(line string) string {
		var event chat.Event
		must(t, json.Unmarshal([]byte(line), &event))
		data, err := json.Marshal(event)
		must(t, err)
		return string(data)
	}
	return len(a) == len(b) && normal(a) == normal(b)
}

func TestSettingsReachEverySeat(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	early := l.seated("early")
	early.say("/hold *", "/repair off", "/floor take")
	l.teacher.do("/settings", settings{Mode: ordering.FIFO, Delay: 1.5, Loss: 10})
	for _, c := range []*client{early, l.seated("late")} {
		c.open().await("the settings", func(s shown) bool {
			return s.State.Mode == ordering.FIFO && slices.Equal(s.State.Faults, []string{"delay * 1.5s jitter 1.5s", "drop * 10%"}) && s.State.Speaker == "early"
		})
	}
	l.teacher.do("/round", roundRequest{2})
	early.open().await("the step", func(s shown) bool {
		return s.State.Mode == ordering.Raw && s.State.Step.Counting && s.State.Floor == ""
	})

	for _, bad := range []settings{{}, {Mode: "raw\n/quit"}, {Mode: "raw", Delay: -1}, {Mode: "raw", Delay: 1e9}, {Mode: "raw", Loss: 100}} {
		l.teacher.post("/settings", bad).expect(t, http.StatusBadRequest, "")
	}
	l.teacher.post("/round", roundRequest{len(steps) + 1}).expect(t, http.StatusBadRequest, "steps 1 to")
}

func TestPagesFollowTheFloor(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice, bobs := l.seated("alice"), l.seated("bob").open()
	bobs.await("everyone", func(s shown) bool { return s.State.Present == 3 })
	alice.say("/floor take")
	bobs.await("the speaker", func(s shown) bool { return s.State.Speaker == "alice" })
	alice.say("/floor release")
	bobs.await("no speaker", func(s shown) bool { return s.State.Speaker == "" })
}

func TestPostsInFlightStayInTheirRound(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice, bob := l.seated("alice"), l.seated("bob")
	bob.say("/hold alice")
	alice.say("old")
	alice.open().awaitText("old")
	l.teacher.do("/round", roundRequest{})
	alice.say("new")
	if got := bob.open().await("a post", func(s shown) bool { return len(s.Items) > 0 }).texts(); !slices.Equal(got, []string{"new"}) {
		t.Errorf("the new round shows %q", got)
	}
}

func TestLatecomerGetsTheRoundWithoutViolations(t *testing.T) {
	t.Parallel()
	l := newLessonWith(t, node.Config{Mode: ordering.Raw}, "")
	alice, want := l.seated("alice"), strings.Fields("a b c d e f g h")
	alice.say(want...)
	l.teacher.do("/settings", settings{Mode: ordering.Raw, Delay: 30})
	l.awaitShared()
	got := l.seated("late").open().await("the history", func(s shown) bool { return len(s.Items) == len(want) }).texts()
	if !slices.Equal(got, want) {
		t.Errorf("the latecomer sees %q", got)
	}
}

func TestSeatsJoinAPrivateRoomAndLeaveOutItsHistory(t *testing.T) {
	t.Parallel()
	config := node.Config{Nick: "teacher", Data: t.TempDir(), Rooms: []string{"club"}}
	invitation, err := node.Invite(config, "club")
	must(t, err)
	lastWeek, err := node.Start(config)
	must(t, err)
	go func() {
		for range lastWeek.Events() { // they must be read
		}
	}()
	must(t, lastWeek.Line("club", "last week"))
	must(t, lastWeek.Close())

	l := newLessonWith(t, config, "")
	alice := l.seated("alice")
	alice.say("causerie join " + invitation.Text)
	got := alice.open().await("a post", func(s shown) bool { return len(s.Items) > 0 }).Items[0]
	if got.From != "alice" || got.Vector.Get("teacher") != 1 {
		t.Errorf("the first post shown is %+v", got)
	}
	if strings.Contains(l.teacher.request("/trace.jsonl", "").body, invitation.Text) {
		t.Error("the trace holds the invite")
	}
}

func TestSeatOutlivesItsConnections(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	alice, bob, board := l.seated("alice"), l.seated("bob"), l.teacher.open()
	first := alice.open()
	bob.say("before")
	first.awaitText("before")
	board.await("alice here", func(s shown) bool { return len(s.People) == 2 && !s.People[0].Away })
	first.close()
	board.await("alice away", func(s shown) bool { return s.People[0].Away })
	bob.say("meanwhile")

	alice.post("/seat", named{"other"}).expect(t, http.StatusOK, `"alice"`)
	oldest := alice.open()
	oldest.await("both", func(s shown) bool { return slices.Equal(s.texts(), []string{"before", "meanwhile"}) })
	var newest *page
	for range maxStreamsPerSeat {
		newest = alice.open()
	}
	oldest.await("its end", func(s shown) bool { return s.End == tooManyTabs })
	l.stop()
	newest.await("the end", func(s shown) bool { return s.End == classEnded })
}

func TestDoorNicksAndRemoval(t *testing.T) {
	t.Parallel()
	l := newLesson(t)
	zoe, board := l.student(), l.teacher.open()
	zoe.open().await("no seat", func(s shown) bool { return s.Unseated })
	zoe.post("/seat", named{" Zoë  Ann "}).expect(t, http.StatusOK, "Zoë_Ann")
	for _, taken := range []string{"ZOË_ANN", "Zoe\u0308 Ann", "Teacher", "ｔｅａｃｈｅｒ"} {
		l.student().post("/seat", named{taken}).expect(t, http.StatusConflict, "already called")
	}
	for _, unfit := range []string{"", " ", "a:b", "<b>", "a\u202eb", strings.Repeat("x", 33)} {
		l.student().post("/seat", named{unfit}).expect(t, http.StatusBadRequest, "nick")
	}

	l.teacher.do("/door", doorRequest{false})
	board.await("a closed door", func(s shown) bool { return len(s.Door.Links) == 1 && !s.Door.Open })
	l.student().post("/seat", named{"late"}).expect(t, http.StatusForbidden, "door is closed")
	zoe.say("still here")
	zoes := zoe.open()
	zoes.awaitText("still here")
	l.awaitShared()

	l.teacher.do("/remove", named{"Zoë_Ann"})
	zoes.await("its end", func(s shown) bool { return s.End == seatRemoved })
	zoe.post("/line", typed{"hello?"}).expect(t, http.StatusForbidden, "no seat")
	zoe.post("/seat", named{"again"}).expect(t, http.StatusForbidden, "door is closed")
	board.await("nobody", func(s shown) bool { return len(s.People) == 0 })
	l.teacher.post("/remove", named{"Zoë_Ann"}).expect(t, http.StatusBadRequest, "no seat is called")
	l.teacher.do("/door", doorRequest{true})
	l.seated("Zoë_Ann").open().awaitText("still here")
}

func TestSeatsAreLimited(t *testing.T) {
	r := newRoster()
	for i := range maxSeats {
		_, err := r.reserve(fmt.Sprint("s", i))
		must(t, err)
	}
	if _, err := r.reserve("more"); err == nil || !strings.Contains(err.Error(), "seats are taken") {
		t.Errorf("one seat too many: %v", err)
	}
	r.free("S0")
	_, err := r.reserve("more")
	must(t, err)
}
