//go:build unix

package tests

import (
	"strings"
	"testing"
)

// At its end a lesson must still have its point on a screen of the usual size.
func TestDemoLessonsShowTheirPoint(t *testing.T) {
	t.Parallel()
	for lesson, c := range map[string]struct {
		shown  []string
		absent string
	}{
		"fifo --mode fifo": {shown: []string{"I lost my keys.", "I lost my keys.", "I lost my keys.", "Good.", "⚠ before alice:2", "↑ late"}, absent: "carol ↑"},
		"chain --mode raw": {shown: []string{"carol Then I'll", "⚠ before", "⚠ before alice:1", "alice The build"}, absent: "dave ↑"},
		"stable":           {shown: []string{"One.", "+ alice:1, ", " B", "alice:1–2", "alice:1–3", "Five."}, absent: "alice:1–4"},
		"total":            {shown: []string{"⚠ after its turn", "] L", "too late"}, absent: "too early"},
		"values":           {shown: []string{"Classic needs", "light", "gate=open", "gate=open", "gate=open", "gate=shut", "dog=out"}},
		"stamps":           {shown: []string{"with its whole stamp", "Welcome.", "fay Hi.", "Lunch?"}},
		"floor":            {shown: []string{"Floor", "★ alice L", "★ carol L3", "★━━", "asks L2", "■"}},
		"snapshot":         {shown: []string{"consistent cut", "dated [2 0 0]", "inconsistent", "╂", "╂", "╂", "orphan"}},
	} {
		t.Run(lesson, func(t *testing.T) {
			t.Parallel()
			demo := openTerminal(t, newMachine(t).onTerminal(strings.Fields("demo "+lesson)...), 80, 24)
			demo.shows("Space step")
			demo.press("r" + strings.Repeat(" ", 20))
			if display := demo.shows(append(c.shown, "step again")...); c.absent != "" && strings.Contains(display, c.absent) {
				t.Errorf("%q should not be there:\n%s", c.absent, display)
			}
		})
	}
}
