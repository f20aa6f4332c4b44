// Package tests tries the real binary, as users and their scripts do.
package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// binary is the path of the causerie under test.
var binary string

// long turns on the tests that take minutes.
var long = os.Getenv("CAUSERIE_TEST_LONG") != ""

func TestMain(m *testing.M) {
	os.Exit(buildAndRun(m))
}

func buildAndRun(m *testing.M) int {
	folder, err := os.MkdirTemp("", "causerie-tests")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(folder)
	binary = filepath.Join(folder, "causerie")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	if output, err := exec.Command("go", "build", "-o", binary, "../cmd/causerie").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "cannot build causerie: %v\n%s", err, output)
		return 1
	}
	return m.Run()
}
