package diagram

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
	"github.com/muesli/termenv"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

var (
	question = chat.Event{ID: "a.1", Ref: "alice:1", From: "alice", Vector: chat.Counts{{Name: "alice", N: 1}}}
	answer   = chat.Event{ID: "b.1", Ref: "bob:1", From: "bob", Vector: chat.Counts{{Name: "alice", N: 1}, {Name: "bob", N: 1}}}
)

func atCarol(kind chat.EventKind, post chat.Event) *chat.Event {
	post.Kind, post.At = kind, "carol"
	return &post
}

func draw(d *Diagram, width, height, back int) ([]string, int) {
	picture := d.Draw(Frame{
		Theme: paint.NewTheme(termenv.Ascii, true), Names: []string{"alice", "bob", "carol"}, Watched: []string{"carol"},
		Width: width, Height: height, Back: back,
	})
	return picture.Lines, picture.Back
}

// lanes returns each member's marks in order, with runs of a wait as one "═".
func lanes(d *Diagram) string {
	lines, _ := draw(d, 76, 13, 0)
	var all []string
	for _, line := range lines {
		if name, lane, _ := strings.Cut(ansi.Strip(line), " "); name != "" {
			marks := []rune(strings.NewReplacer("─", "", "▸", "", " ", "", "╲", "", "┃", "").Replace(lane))
			all = append(all, name+" "+string(slices.Compact(marks)))
		}
	}
	return strings.Join(all, ", ")
}

func TestOneMemberWorksOutTheOthersFromStamps(t *testing.T) {
	var d Diagram
	for _, step := range []struct {
		event *chat.Event
		want  string
	}{
		{atCarol(chat.EventReceive, answer), "alice , bob ●, carol ○"},
		{atCarol(chat.EventWait, answer), "alice , bob ●, carol ○═"},
		{atCarol(chat.EventReceive, question), "alice ●, bob ◇●, carol ○═○═"},
		{atCarol(chat.EventDeliver, question), "alice ●, bob ◇●, carol ○═○◆═"},
		{atCarol(chat.EventDeliver, answer), "alice ●, bob ◇●, carol ○═○◆═◆"},
	} {
		if d.Add(step.event); lanes(&d) != step.want {
			t.Fatalf("after %s of %s: got %q, want %q", step.event.Kind, step.event.Ref, lanes(&d), step.want)
		}
	}
	if first := d.marks([]string{"carol"})[0]; first.event.Ref != "alice:1" {
		t.Errorf("the first mark is %s: the question arrived last, but was sent first", first.event.Ref)
	}
}

func TestAViolationIsMarkedAndStampsAreShown(t *testing.T) {
	var d Diagram
	early := atCarol(chat.EventDeliver, answer)
	early.Violation = ordering.CausalViolation
	d.Add(atCarol(chat.EventReceive, answer))
	d.Add(early)
	lines, _ := draw(&d, 76, 13, 0)
	picture := ansi.Strip(strings.Join(lines, "\n"))
	for _, want := range []string{"○✗", "bob:1 [1 1 0]", "bob:1 too early"} {
		if !strings.Contains(picture, want) {
			t.Errorf("no %q in\n%s", want, picture)
		}
	}
}

func TestAPiggybackedPostComesFromItsCarrier(t *testing.T) {
	var d Diagram
	carried := atCarol(chat.EventReceive, question)
	carried.Via, carried.Carrier = chat.ViaPiggyback, answer.ID
	d.Add(carried)
	d.Add(atCarol(chat.EventReceive, answer))
	marks := d.marks([]string{"carol"})
	if receipt := marks[len(marks)-2]; receipt.event != carried || receipt.cause.lane != "bob" {
		t.Errorf("%s comes from %s", receipt.event.Ref, receipt.cause.lane)
	}
}

func TestALongRunIsWindowedAndFitsAnyFrame(t *testing.T) {
	var d Diagram
	for i := range uint64(1000) {
		from := []string{"alice", "日本語の名前がとても長い人", "bob", "dave"}[i%4]
		post := chat.Event{ID: fmt.Sprint(i), Ref: fmt.Sprint(from, ":", i), From: from, Vector: chat.Counts{{Name: from, N: i + 1}}}
		d.Add(atCarol(chat.EventReceive, post))
		d.Add(atCarol(chat.EventDeliver, post))
	}
	for _, size := range [][3]int{{36, 2, 0}, {56, 7, 3}, {57, 12, 9999}, {200, 50, 0}} {
		lines, back := draw(&d, size[0], size[1], size[2])
		if len(lines) != size[1] || back > window || slices.ContainsFunc(lines, func(l string) bool { return paint.Width(l) != size[0] }) {
			t.Errorf("%v: back %d in\n%s", size, back, strings.Join(lines, "\n"))
		}
	}
}
