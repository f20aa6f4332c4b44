package diagram_test

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
	"github.com/causerie-chat/causerie/clock/trace/internal/tracetest"
)

const (
	lunch  = "alice: !question ?answer\nbob: ?question !answer\ncarol: ?answer ?question"
	markup = `</script><img src=x onerror="window.hacked=1"><!-- & ]]>`
)

func read(t testing.TB, name, text string) *trace.Execution {
	t.Helper()
	all, err := trace.Read([]trace.Source{{Name: name, Text: []byte(text)}}, trace.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return all[0]
}

// hostile has markup and control characters in every name and text.
func hostile(t *testing.T) *trace.Execution {
	text, _ := json.Marshal(markup + "\x1b[2J\x00\uFFFF")
	return read(t, markup, fmt.Sprintf(`{"event":"send","at":%[1]s,"id":%[1]s,"text":%[1]s}
{"event":"deliver","at":"b","id":%[1]s}`, text))
}

func draw(t testing.TB, format func(io.Writer, *trace.Execution, diagram.Options) error, x *trace.Execution, options diagram.Options) string {
	t.Helper()
	var out strings.Builder
	if err := format(&out, x, options); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTextShowsACutAndWhatIsLost(t *testing.T) {
	x := read(t, "f", "A: !a !b ?c\nB: ?a !c")
	cut, _ := x.Cut([]trace.Event{{Site: 0, N: 0}, {Site: 1, N: 1}})
	got := draw(t, diagram.Text, x, diagram.Options{Cut: &cut})
	want := `A      B
○────╮ ┊  A.1  !a
○    │ ┊  A.2  !b  ✕ never received
┊    ╰▶●  B.1  ?a  ⚠ orphan
┊ ╭────○  B.2  !c
○◀╯    ┊  A.3  ?c

inconsistent cut: ● inside, ○ outside
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTextAccountsForEveryMessage(t *testing.T) {
	for seed := range uint64(40) {
		run := tracetest.Random(seed, 4, 80, 12)
		x := read(t, "f", string(run.Chronogram()))
		text := draw(t, diagram.Text, x, diagram.Options{})
		if shown := strings.Count(text, "▶") + strings.Count(text, "◀") + strings.Count(text, "←"); shown != x.Stats().Messages {
			t.Fatalf("%d of %d messages are shown:\n%s", shown, x.Stats().Messages, text)
		}
	}
}

func TestSVGKeepsTextAsText(t *testing.T) {
	x := hostile(t)
	for _, clock := range trace.Clocks() {
		decoder := xml.NewDecoder(strings.NewReader(draw(t, diagram.SVG, x, diagram.Options{Clock: clock})))
		var text string
		for token, err := decoder.Token(); !errors.Is(err, io.EOF); token, err = decoder.Token() {
			if err != nil {
				t.Fatal(err)
			}
			switch token := token.(type) {
			case xml.CharData:
				text += string(token)
			case xml.StartElement:
				if !slices.Contains(strings.Fields("svg title g rect path circle text"), token.Name.Local) {
					t.Errorf("there is an element %s", token.Name.Local)
				}
			}
		}
		if !strings.Contains(text, markup) {
			t.Errorf("the text is lost: %s", text)
		}
	}
	if text := draw(t, diagram.Text, x, diagram.Options{Clock: trace.History}); strings.ContainsAny(text, "\x1b\x00") {
		t.Errorf("control characters in %q", text)
	}
}

// curve is an arrow of an SVG: its start, control point and end.
type curve [6]float64

// xAt returns where a curve passes a height, to within a step.
func (c curve) xAt(y float64) float64 {
	for t := 0.0; ; t += 0.001 {
		along := func(i int) float64 { return (1-t)*(1-t)*c[i] + 2*t*(1-t)*c[i+2] + t*t*c[i+4] }
		if along(1) >= y || t > 1 {
			return along(0)
		}
	}
}

func TestSVGDrawsOvertakingAsCrossingArrows(t *testing.T) {
	for _, text := range []string{lunch, "A: !a !b\nB: ?b ?a"} {
		svg := draw(t, diagram.SVG, read(t, "f", text), diagram.Options{})
		svg, _, _ = strings.Cut(svg, "<g>") // the messages, without the legend
		var overtaken, overtaker curve
		for _, path := range regexp.MustCompile(`d="M([^Q"]*)Q([^"]*)".*dasharray="(.*?)"`).FindAllStringSubmatch(svg, -1) {
			var c curve
			if _, err := fmt.Sscan(path[1]+" "+path[2], &c[0], &c[1], &c[2], &c[3], &c[4], &c[5]); err != nil {
				t.Fatal(err)
			}
			if path[3] != "none" {
				overtaken = c
			} else if c[5] > overtaker[5] {
				overtaker = c
			}
		}
		top, bottom := overtaker[1], min(overtaker[5], overtaken[5])
		if overtaken.xAt(top) >= overtaker.xAt(top) || overtaken.xAt(bottom) <= overtaker.xAt(bottom) {
			t.Errorf("%v does not cross %v", overtaken, overtaker)
		}
	}
}

func TestPageNeedsNoNetwork(t *testing.T) {
	page := draw(t, diagram.HTML, read(t, "f", lunch), diagram.Options{})
	if found := regexp.MustCompile(`https?:|src=|href=|url\(|@import`).FindString(page); found != "" {
		t.Errorf("the page has %q", found)
	}
}
