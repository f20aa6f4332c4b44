package scenario_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// Each file in testdata is something that happens to a room over a term.
func TestRoomsSurviveATerm(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join("testdata", "*.scenario"))
	if len(paths) == 0 {
		t.Fatal("no scenarios")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			result, err := scenario.Run(t.Context(), parse(t, string(text)), scenario.Options{Seed: 1, Conditions: steady})
			if err != nil {
				t.Fatal(err)
			}
			if len(result.Failures) > 0 || result.Expectations == 0 {
				t.Errorf("%v\n%s", result.Failures, result.Account(0))
			}
		})
	}
}
