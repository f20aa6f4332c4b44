package trace_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/clock/trace"
)

// readAll names the texts f1, f2, and so on, and joins the warnings.
func readAll(options trace.Options, texts ...string) (all []*trace.Execution, warnings string, err error) {
	var sources []trace.Source
	for i, text := range texts {
		sources = append(sources, trace.Source{Name: fmt.Sprint("f", i+1), Text: []byte(text)})
	}
	options.Warn = func(warning string) { warnings += warning + "\n" }
	all, err = trace.Read(sources, options)
	return all, warnings, err
}

// readWarned reads one execution, and wants warnings with the given parts, or
// none if there are none.
func readWarned(t testing.TB, options trace.Options, texts []string, parts ...string) *trace.Execution {
	t.Helper()
	all, warnings, err := readAll(options, texts...)
	if err != nil || len(all) != 1 {
		t.Fatalf("got %d executions and the error %v", len(all), err)
	}
	if len(parts) == 0 && warnings != "" {
		t.Errorf("unexpected warnings: %s", warnings)
	}
	wantParts(t, warnings, parts...)
	return all[0]
}

func read(t testing.TB, texts ...string) *trace.Execution {
	t.Helper()
	return readWarned(t, trace.Options{}, texts)
}

func wantParts(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}

func wantRefusal(t *testing.T, options trace.Options, text string, parts ...string) {
	t.Helper()
	if _, _, err := readAll(options, text); err == nil {
		t.Errorf("accepted %.200q", text)
	} else {
		wantParts(t, err.Error(), parts...)
	}
}

func want[T any](t testing.TB, what string, got, wanted T) {
	t.Helper()
	if !reflect.DeepEqual(got, wanted) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, wanted)
	}
}

func find(t testing.TB, x *trace.Execution, name string) trace.Event {
	t.Helper()
	e, err := x.Find(name)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// outline gives each site and the labels of its events.
func outline(x *trace.Execution) (sites []string) {
	for site, name := range x.Sites() {
		var labels []string
		for n := 1; n <= x.Len(site); n++ {
			labels = append(labels, x.Label(trace.Event{Site: site, N: n}))
		}
		sites = append(sites, name+": "+strings.Join(labels, "; "))
	}
	return sites
}

// faults gives each violation as "receive message kind overtaken…".
func faults(x *trace.Execution) (found []string) {
	for _, v := range x.Violations() {
		words := []string{x.EventName(v.Message.Receive), v.Message.Name, map[bool]string{true: "fifo", false: "causal"}[v.FIFO]}
		for _, m := range v.Overtaken {
			words = append(words, m.Name)
		}
		found = append(found, strings.Join(words, " "))
	}
	return found
}

// readQuietly takes any warnings.
func readQuietly(t testing.TB, text string) *trace.Execution {
	t.Helper()
	return readWarned(t, trace.Options{}, []string{text}, "")
}
