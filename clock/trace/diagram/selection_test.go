package diagram_test

import (
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

// recordedLunch has its members out of the order of their names.
const recordedLunch = `{"event":"ready","at":"carol"}
{"event":"ready","at":"bob"}
{"event":"send","at":"alice","id":"a.1","ref":"alice:1","text":"Lunch?","vector":{"alice":1}}
{"event":"deliver","at":"bob","id":"a.1"}
{"event":"send","at":"bob","id":"b.1","ref":"bob:1","text":"Yes!","vector":{"alice":1,"bob":1}}
{"event":"deliver","at":"carol","id":"b.1"}
{"event":"deliver","at":"carol","id":"a.1"}`

func wantIn(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in\n%s", part, text)
		}
	}
}

func TestStampsAreThoseOfTheScreen(t *testing.T) {
	x := read(t, "chat", recordedLunch)
	wantIn(t, draw(t, diagram.Text, x, diagram.Options{Stamps: true}), "bob.2    [1 1 0]  bob:1", "the posts of alice, bob, carol")
	both := diagram.Options{Stamps: true, Clock: trace.Vector}
	wantIn(t, draw(t, diagram.Text, x, both), "stamp [1 1 0]  clock [0 2 1]", "clock counts events")
	wantIn(t, draw(t, diagram.SVG, x, both), ">stamp [1 1 0]<", ">clock [0 2 1]<")
	wantIn(t, draw(t, diagram.SVG, x, diagram.Options{Stamps: true, Compact: true}), ">[0 1 1]<")
}

func TestAViolationIsDrawnAlone(t *testing.T) {
	x := read(t, "f", "A: x !q !other\nidle: ?other ?q\nB: y ?q z !a\nC: ?other ?a ?q")
	got := draw(t, diagram.Text, x, diagram.Options{Clock: trace.Lamport, Only: diagram.SelectViolation(x, x.Violations()[2])})
	want := `A    B     C
●──┬─────╮ ┊  A.2  2  !q
┊  ╰▶●   │ ┊  B.2  3  ?q
┊    ●──╮│ ┊  B.4  5  !a
┊    ┊  ╰┼▶●  C.2  6  ?a  ⚠ overtakes q
┊    ┊   ╰▶●  C.3  7  ?q  late

Shown: 5 of 12 events, at 3 of 4 sites.
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

// The events that are selected must prove the violation without the others.
func TestASelectionHoldsItsViolation(t *testing.T) {
	for seed := range uint64(10) {
		x := read(t, "f", string(tracetest.Random(seed, 6, 150, 8).Chronogram()))
		for _, v := range x.Violations() {
			only, lines := diagram.SelectViolation(x, v), make([]string, len(x.Sites()))
			for _, e := range x.Events() {
				for _, chosen := range only.Events {
					if chosen == e {
						lines[e.Site] += " " + x.Label(e)
					}
				}
			}
			for site, name := range x.Sites() {
				lines[site] = name + ":" + lines[site]
			}
			found := false
			for _, again := range read(t, "f", strings.Join(lines, "\n")).Violations() {
				found = found || again.Message.Name == v.Message.Name && again.Message.Receive.Site == v.Message.Receive.Site
			}
			if !found {
				t.Fatalf("seed %d: %v is no violation in %q", seed, v.Message, lines)
			}
			wantIn(t, draw(t, diagram.SVG, x, diagram.Options{Only: only}), "too early")
		}
	}
}

func TestEveryFormatDrawsAnyPart(t *testing.T) {
	for seed := range uint64(30) {
		x := read(t, "f", string(tracetest.Random(seed, 4, 30, 4).WithoutMessagesToSelf().Chronogram()))
		play, err := x.Deliver(trace.Protocols()[seed%3])
		must(t, err)
		cut, err := x.Cut([]trace.Event{{Site: 0, N: 1}, {Site: 1}, {Site: 2, N: x.Len(2)}, {Site: 3, N: 1}})
		must(t, err)
		only := &diagram.Selection{}
		for i, e := range x.Events() {
			if e.Site != int(seed%5) && i%4 != 0 && i < int(seed) {
				only.Events = append(only.Events, e)
			}
		}
		for _, options := range []diagram.Options{{Only: only, Cut: &cut, Clock: trace.Matrix}, {Only: only, Play: play}} {
			for mark, got := range map[string]string{
				"  P": draw(t, diagram.Text, x, options), "<g>": draw(t, diagram.SVG, x, options), `\node[caption`: draw(t, diagram.TikZ, x, options),
			} {
				if mark == "  P" {
					_, got, _ = strings.Cut(got, "\n") // the names of the sites
				}
				if strings.Count(got, mark) != len(only.Events) || strings.Contains(got, "NaN") {
					t.Fatalf("seed %d: want %d events in\n%s", seed, len(only.Events), got)
				}
			}
		}
	}
}

func TestWaitsAreDrawn(t *testing.T) {
	x := read(t, "f", "A: !a !b !c\nB: ?b ?a\nC: ?c")
	play, err := x.Deliver(trace.BroadcastProtocol)
	must(t, err)
	options := diagram.Options{Play: play}
	wantIn(t, draw(t, diagram.Text, x, options), "?b waits for a", "?a frees b", "?c waits for a, b  ✕ never delivered", "!a  ✕ never reached C")
	if svg := draw(t, diagram.SVG, x, options); strings.Count(svg, `stroke-width="9"`) != 3 || strings.Contains(svg, "too early") {
		t.Errorf("want two waits and their key, and no violation:\n%s", svg)
	}
	wantIn(t, draw(t, diagram.TikZ, x, options), `\draw[wait] (3,1) -- (4.35,1) node[delivery] {};`, `\draw[wait] (4,2) -- (4.8,2);`)
}

func TestLattice(t *testing.T) {
	lattice, err := diagram.NewLattice(read(t, "f", "A: a !m\nB: b ?m"))
	must(t, err)
	var text, tikz strings.Builder
	must(t, lattice.Text(&text))
	wantIn(t, text.String(), "  4     [2 2]\n  3     [2 1]\n  2  [2 0]  [1 1]\n  1  [1 0]  [0 1]\n  0     [0 0]\n", "7 consistent cuts")
	must(t, lattice.TikZ(&tikz))
	if wantIn(t, tikz.String(), `\draw (c1-1) -- (c2-1);`); strings.Count(tikz.String(), `\draw`) != 8 {
		t.Errorf("want 8 lines in\n%s", tikz.String())
	}
	if _, err := diagram.NewLattice(read(t, "f", "A:"+strings.Repeat(" a", 300))); err == nil {
		t.Error("301 cuts were drawn")
	}
}
