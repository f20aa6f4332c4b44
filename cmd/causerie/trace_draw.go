package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

var diagramFormats = map[string]func(io.Writer, *trace.Execution, diagram.Options) error{
	"text": diagram.Text, "svg": diagram.SVG, "html": diagram.HTML, "tikz": diagram.TikZ,
}

// formatOf goes by the flag, or else by the ending of the output file.
func formatOf(flag, path string) string {
	byEnding := map[string]string{".svg": "svg", ".html": "html", ".htm": "html", ".tex": "tikz", ".tikz": "tikz"}
	return cmp.Or(strings.ToLower(flag), byEnding[strings.ToLower(filepath.Ext(path))], "text")
}

// drawFlags says what to draw.
type drawFlags struct {
	clock, protocol, time string
	cut, sites            []string
	violation, limit      int
}

func (in *traceInput) drawCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "draw FILE...",
		Short: "Draw a space-time diagram as text, SVG, TikZ or an interactive page",
		Long: `Draw a space-time diagram: as text for the terminal, as SVG for slides, as TikZ
for LaTeX, or as one HTML page that needs no network. On the page you can click
an event to see its past and future, see one violation alone, drag a cut, switch
clocks, search, and step through time.`,
		Example: `  causerie trace draw run.jsonl
  causerie trace draw run.jsonl --out run.html
  causerie trace draw run.jsonl --violation 3 --out why.svg
  causerie trace draw exercise.txt --protocol matrix --format tikz
  causerie trace draw exercise.txt --clock lamport --cut P1.1,P2.2,P3.0 --out cut.svg`,
		Args: cobra.MinimumNArgs(1),
	}
	var f drawFlags
	flags := command.Flags()
	format := flags.String("format", "", "text, svg, tikz or html (default: by the ending of --out, or text)")
	out := flags.StringP("out", "o", "", "write to this `file`")
	flags.StringVar(&f.clock, "clock", "", clockChoices("stamp", "none")+" (default: stamp for a recording, or vector)")
	flags.StringSliceVar(&f.cut, "cut", nil, "draw the cut that ends with these `events`")
	flags.StringVar(&f.protocol, "protocol", "", "show the stamps and waits of "+protocolChoices)
	flags.IntVar(&f.violation, "violation", 0, "draw only what makes violation `N`, as trace check numbers them")
	flags.StringSliceVar(&f.sites, "sites", nil, "draw only the sites with these `names`")
	flags.StringVar(&f.time, "time", "", "draw only the events with Lamport times in this `range`, such as 100-150")
	flags.IntVar(&f.limit, "limit", 2000, "the most events in an SVG or TikZ drawing")
	for _, other := range []string{"sites", "time", "protocol"} {
		command.MarkFlagsMutuallyExclusive("violation", other)
	}
	command.RunE = in.run(func(c traceCall) error {
		chosen := formatOf(*format, *out)
		if diagramFormats[chosen] == nil {
			return badInput(fmt.Errorf("there is no format %q: choose tikz, text, svg or html", *format))
		}
		if flags.Changed("violation") && f.violation < 1 {
			return badInput(errors.New("violations count from 1"))
		}
		x, err := c.one(c.args)
		if err != nil {
			return err
		}
		options, err := c.diagramOptions(x, f)
		if err == nil && (chosen == "svg" || chosen == "tikz") {
			err = f.checkSize(x, options.Only)
		}
		if err != nil {
			return badInput(err)
		}
		// Output is buffered, so what fails here is what was asked for.
		return c.writeTo(*out, func(w io.Writer) error { return badInput(diagramFormats[chosen](w, x, options)) })
	})
	return command
}

func (c traceCall) diagramOptions(x *trace.Execution, f drawFlags) (options diagram.Options, err error) {
	if options.Clock, options.Stamps, err = f.dates(x); err != nil {
		return options, err
	}
	if options.Only, err = f.selection(x); err != nil {
		return options, err
	}
	if f.protocol != "" {
		if options.Play, err = c.play(x, f.protocol); err != nil {
			return options, err
		}
	}
	if len(f.cut) == 0 {
		return options, nil
	}
	events, err := c.findEvents(x, f.cut)
	if err != nil {
		return options, err
	}
	cut, err := x.Cut(events)
	options.Cut = &cut
	return options, err
}

// dates shows the stamps of a recording beside any clock, so that neither can
// be taken for the other.
func (f drawFlags) dates(x *trace.Execution) (chosen trace.Clock, stamps bool, err error) {
	stamps = slices.ContainsFunc(x.Events(), func(e trace.Event) bool {
		_, found := x.Stamp(e)
		return found
	})
	if f.clock == "" && (stamps || f.protocol != "") {
		return "", stamps, nil
	}
	switch chosen, err = traceClock(cmp.Or(f.clock, string(trace.Vector)), "stamp", "none"); {
	case chosen == "none":
		return "", false, nil
	case chosen == "stamp" && !stamps && f.protocol == "":
		return "", false, errors.New("only a recording has stamps of its own; --protocol gives them to a chronogram")
	case chosen == "stamp":
		return "", stamps, nil
	}
	return chosen, stamps, err
}

// selection returns nil for the whole execution.
func (f drawFlags) selection(x *trace.Execution) (*diagram.Selection, error) {
	if f.violation > 0 {
		violations := x.Violations()
		if f.violation > len(violations) {
			return nil, fmt.Errorf("there is no violation %d: trace check finds %d", f.violation, len(violations))
		}
		return diagram.SelectViolation(x, violations[f.violation-1]), nil
	}
	if len(f.sites) == 0 && f.time == "" {
		return nil, nil
	}
	for _, name := range f.sites {
		if !slices.Contains(x.Sites(), name) {
			return nil, fmt.Errorf("there is no site %q: the sites are %s", name, strings.Join(x.Sites(), ", "))
		}
	}
	from, to, err := timeRange(f.time)
	if err != nil {
		return nil, err
	}
	selection, times := &diagram.Selection{}, x.LamportTimes()
	for _, e := range x.Events() {
		if time := times[e.Site][e.N-1]; from <= time && time <= to && (len(f.sites) == 0 || slices.Contains(f.sites, x.Sites()[e.Site])) {
			selection.Events = append(selection.Events, e)
		}
	}
	if selection.Events == nil {
		return nil, errors.New("--sites and --time leave no event to draw")
	}
	return selection, nil
}

// timeRange reads FROM-TO, where either end may be left out, or one time.
func timeRange(text string) (from, to int, err error) {
	first, last, isRange := strings.Cut(text, "-")
	if !isRange {
		last = first
	}
	from, badFrom := strconv.Atoi(cmp.Or(first, "1"))
	to, badTo := strconv.Atoi(cmp.Or(last, strconv.Itoa(math.MaxInt)))
	if badFrom != nil || badTo != nil || from > to {
		return 0, 0, fmt.Errorf("--time %q is not a range of Lamport times, such as 100-150", text)
	}
	return from, to, nil
}

func (f drawFlags) checkSize(x *trace.Execution, only *diagram.Selection) error {
	events := x.Events()
	if only != nil {
		events = only.Events
	}
	if len(events) == 0 || len(events) <= f.limit {
		return nil
	}
	times := x.LamportTimes()
	first, last := events[0], events[len(events)-1]
	return fmt.Errorf("%d events are too many for one picture (--limit is %d): use --format html, or draw a part with "+
		"--violation, --sites or --time (Lamport times here run from %d to %d)", len(events), f.limit, times[first.Site][first.N-1], times[last.Site][last.N-1])
}
