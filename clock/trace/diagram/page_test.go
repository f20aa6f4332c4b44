package diagram_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

func TestPageInChromium(t *testing.T) {
	shared := startBrowser(t)
	for _, c := range []struct {
		name string
		test func(*browser)
	}{
		{"use", usePage}, {"answers", comparePageWithLibrary}, {"violations", browseViolations}, {"stamps", readStamps},
		{"waits", showWaits}, {"markup", openHostilePage}, {"empty", openEmptyPage}, {"large", useLargePage},
	} {
		t.Run(c.name, func(t *testing.T) {
			shared.t = t
			c.test(shared)
		})
	}
}

func (b *browser) show(x *trace.Execution) {
	b.t.Helper()
	b.open(draw(b.t, diagram.HTML, x, diagram.Options{Clock: trace.Vector}))
}

func (b *browser) wantValue(expression, want string) {
	b.t.Helper()
	if got := b.eval(expression); got != want {
		b.t.Errorf("%s\n got %s\nwant %s", expression, got, want)
	}
}

// wantText reads an element as a user would, with white space collapsed.
func (b *browser) wantText(id string, parts ...string) {
	b.t.Helper()
	text := strings.Join(strings.Fields(b.eval(`byId("`+id+`").innerText`)), " ")
	for _, part := range parts {
		if !strings.Contains(text, part) {
			b.t.Errorf("%s reads %q, without %q", id, text, part)
		}
	}
}

func (b *browser) click(site, n int) {
	b.t.Helper()
	at := fmt.Sprintf("view.at(run.event(%d, %d))", site, n)
	b.drag(at, at)
}

func (b *browser) search(text string) {
	b.t.Helper()
	b.press("/")
	b.call("Input.insertText", `{"text":%q}`, text)
}

func usePage(b *browser) {
	b.show(read(b.t, "lunch", lunch))
	b.wantText("violations-panel", "carol.1 gets answer before question (causal)")
	b.click(0, 2)
	b.wantText("event-panel", "alice.2", "3 past", "2 concurrent", "0 future", "[2 2 0]")
	b.screenshot("cones")
	// The shading is there: blue in the past and amber where it is concurrent.
	tint := `(([r, , b]) => (r > b ? "amber" : b > r ? "blue" : "none"))(pen.getImageData(view.x(%v), view.y(%v) + 10, 1, 1).data)`
	b.wantValue(fmt.Sprintf("["+tint+","+tint+"]", 0.5, 0, 4.5, 2), "blue,amber")

	b.eval(`(byId("clock").value = "matrix", byId("clock").dispatchEvent(new Event("change")))`)
	b.wantText("event-panel", "[2 2 0] [1 2 0] [0 0 0]")

	b.press("Escape")
	b.eval(`byId("cut").click()`)
	b.drag("view.handle(1)", "[view.x(2.5), view.y(1)]")
	b.wantText("cut-panel", "Consistent", "frontier [1 1 0]")
	b.drag("view.handle(2)", "[view.x(4.5), view.y(2)]")
	b.wantText("cut-panel", "Inconsistent", "date [1 2 1]", "ORPHANS answer bob.2 → carol.1", "IN FLIGHT question alice.1 → carol.2")
	b.screenshot("cut")
	b.eval(`document.querySelector(".actions button:last-child").click()`)
	b.wantText("cut-panel", "Consistent", "frontier [1 2 1]")

	b.press("Escape")
	b.search("?QUESTION")
	b.wantText("matches", "1 of 2")
	b.press("Enter")
	b.wantText("event-panel", "carol.2")

	b.press("Escape")
	for _, key := range []string{"ArrowRight", "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"} {
		b.press(key)
	}
	b.wantText("now", "3 of 6 · bob.2")
	b.call("Emulation.setEmulatedMedia", `{"features":[{"name":"prefers-color-scheme","value":"dark"}]}`)
	b.eval("readTheme()")
	b.screenshot("step")
	b.call("Emulation.setEmulatedMedia", `{"features":[]}`)
}

// The page has clocks and cuts of its own, which must agree with the library's.
func comparePageWithLibrary(b *browser) {
	x := read(b.t, "random", string(tracetest.Random(3, 4, 60, 3).Chronogram()))
	b.show(x)
	for _, clock := range []trace.Clock{trace.Lamport, trace.Vector, trace.Dependency, trace.Direct, trace.Matrix} {
		dates, _ := x.Dates(clock)
		var want []string
		for _, e := range x.Events() {
			want = append(want, strings.NewReplacer("[[", "[", "]]", "]").Replace(dates[e.Site][e.N-1].String()))
		}
		// The second way is the one for executions too large to tabulate.
		for _, fit := range []bool{true, false} {
			b.eval(fmt.Sprintf(`Object.defineProperty(run, "datesFit", {value: %v, configurable: true})`, fit))
			b.wantValue(fmt.Sprintf(`Array.from(run.order, (e) => run.date(%q, e).join(" "))`, clock), strings.Join(want, ","))
		}
	}
	for i := range 30 {
		var last []trace.Event
		for site := range x.Sites() {
			last = append(last, trace.Event{Site: site, N: (i*(site+3) + site) % (x.Len(site) + 1)})
		}
		cut, _ := x.Cut(last)
		b.wantValue(fmt.Sprintf(`((c) => ["[" + c.date.join(" ") + "]", "[" + c.earlier.join(" ") + "]", c.orphans.size, c.inFlight.length].join(" "))(run.examine(%s))`,
			strings.ReplaceAll(fmt.Sprint(cut.Frontier), " ", ",")), fmt.Sprint(cut.Date, cut.Earlier, len(cut.Orphans), len(cut.InFlight)))
	}
}

// The page selects for itself, and must choose what the library does.
func browseViolations(b *browser) {
	x := read(b.t, "lab", string(tracetest.Random(2, 10, 1500, 12).Chronogram()))
	b.show(x)
	violations := x.Violations()
	if len(violations) <= 50 {
		b.t.Fatalf("%d violations fit on one page of the list", len(violations))
	}
	b.eval(`document.querySelector(".row").click()`)
	for i, v := range violations[:52] {
		var want []string
		for _, e := range diagram.SelectViolation(x, v).Events {
			want = append(want, x.EventName(e)+fmt.Sprint(x.Vector(e)))
		}
		slices.Sort(want)
		b.wantValue(`Array.from(run.order, (e) => run.name(e) + run.date("vector", e)).sort()`, strings.Join(want, ","))
		b.wantText("excerpt", fmt.Sprintf("%d of %d · %s gets %s", i+1, len(violations), x.EventName(v.Message.Receive), v.Message.Name))
		b.press("n")
	}
	b.screenshot("violation")
	b.press("Escape")
	b.wantValue(`[run.size, byId("excerpt").hidden]`, "1500,true")
}

func readStamps(b *browser) {
	x := read(b.t, "chat", recordedLunch)
	b.open(draw(b.t, diagram.HTML, x, diagram.Options{Stamps: true}))
	b.wantText("key", "It counts the posts of alice, bob, carol")
	b.eval(`(byId("clock").value = "vector", byId("clock").dispatchEvent(new Event("change")))`)
	b.click(1, 2)
	b.wantText("event-panel", "POST’S STAMP [1 1 0] VECTOR CLOCK [0 2 1]")
	b.wantText("key", "counts events")

	// With bob left out, the answer still follows the question.
	only := &diagram.Selection{Events: []trace.Event{{Site: 2, N: 1}, {Site: 0, N: 1}, {Site: 0, N: 2}}}
	b.open(draw(b.t, diagram.HTML, x, diagram.Options{Stamps: true, Only: only}))
	b.wantText("excerpt", "3 of 5 events, at 2 of 3 sites")
	b.click(0, 1)
	b.wantText("event-panel", "carol.1", "1 past", "[1 1 0]")
	b.screenshot("sites")
}

func showWaits(b *browser) {
	x := read(b.t, "lunch", lunch)
	play, err := x.Deliver(trace.BroadcastProtocol)
	must(b.t, err)
	b.open(draw(b.t, diagram.HTML, x, diagram.Options{Play: play}))
	b.wantText("violations-panel", "1 WAIT", "carol.1 gets answer before question (delivered at carol.2)")
	b.click(2, 2)
	b.wantText("event-panel", "has [1 1 0]")
	b.screenshot("waits")
}

func openHostilePage(b *browser) {
	b.show(hostile(b.t))
	b.click(0, 1)
	b.press("c")
	b.screenshot("markup")
	b.wantText("event-panel", markup)
	b.wantValue(`[document.querySelector("h1").textContent, document.images.length, window.hacked]`, markup+",0,")
}

func openEmptyPage(b *browser) {
	b.show(read(b.t, "empty", "A:\nB:"))
	for _, key := range []string{"ArrowRight", "c", "+"} {
		b.press(key)
	}
	b.screenshot("empty")
	b.wantText("summary", "2 sites · 0 events")
}

func useLargePage(b *browser) {
	run := tracetest.Random(1, 8, 100_000, 1)
	x := read(b.t, "large", string(run.Chronogram()))
	b.show(x)
	middle := 50_000
	for !run.Steps[middle].Sends {
		middle++
	}
	b.search(fmt.Sprint("!m", middle))
	e := trace.Event{Site: run.Steps[middle].Site, N: run.Steps[middle].N}
	b.wantText("event-panel", run.Name(middle), fmt.Sprint(x.Vector(e)))
	b.screenshot("large")
	b.press("Escape")
	b.press("c")
	b.wantText("cut-panel", "Consistent")
	const timed = `((start) => (%s, Math.round(performance.now() - start)))(performance.now())`
	b.t.Logf("milliseconds to select: %s, to move a cut: %s, to paint: %s, to paint all: %s",
		b.eval(fmt.Sprintf(timed, "select(50000)")), b.eval(fmt.Sprintf(timed, "setCut(straightCut(9000))")),
		b.eval(fmt.Sprintf(timed, "paint(), pen.getImageData(0, 0, 1, 1)")), b.eval(fmt.Sprintf(timed, "view.zoom(0), paint(), pen.getImageData(0, 0, 1, 1)")))
	b.screenshot("large-whole")
}
