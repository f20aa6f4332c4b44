package tests

import (
	"bytes"
	"crypto/sha256"
	"debug/elf"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func TestInstalledVersion(t *testing.T) {
	m := newMachine(t)
	line := regexp.MustCompile(`^causerie version (devel|v\d\S+) \(go.+, ` + runtime.GOOS + "/" + runtime.GOARCH + `\)\n$`)
	for _, argument := range []string{"--version", "version"} {
		if output := m.succeed("", argument); !line.MatchString(output) {
			t.Errorf("%s printed %q", argument, output)
		}
	}
}

func TestInstalledCompletion(t *testing.T) {
	m := newMachine(t)
	for typed, want := range map[string]string{"de": "demo", "demo ov": "overtake", "run --mode ": "causal", "log --format ": "mbox", "log --di": "--direct"} {
		offered := m.succeed("", append([]string{"__complete"}, strings.Split(typed, " ")...)...)
		if !slices.Contains(strings.Fields(offered), want) {
			t.Errorf("after %q, %s is not offered:\n%s", typed, want, offered)
		}
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := m.succeed("", "completion", shell); !strings.Contains(script, "__complete") {
			t.Errorf("the script for %s never asks the program:\n%s", shell, script)
		}
	}
}

func needInstalled(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
}

// toolOutput runs a build tool, for as long as it takes.
func toolOutput(t *testing.T, folder string, variables []string, words ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir, command.Env, command.Stderr = folder, append(os.Environ(), variables...), &stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", words, err, output, &stderr)
	}
	return string(output)
}

// checkSums compares SHA256SUMS with the files beside it, and returns their names.
func checkSums(t *testing.T, folder string) (names []string) {
	t.Helper()
	sums, err := os.ReadFile(filepath.Join(folder, "SHA256SUMS"))
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(sums)) {
		sum, name, _ := strings.Cut(strings.TrimSpace(line), "  ")
		content, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil || fmt.Sprintf("%x", sha256.Sum256(content)) != sum {
			t.Errorf("wrong checksum for %s (%v)", name, err)
		}
		names = append(names, name)
	}
	return names
}

// recordingGo stands in for the compiler: its "program" says how it was called.
const recordingGo = `#!/bin/sh
call="$GOOS/$GOARCH cgo=$CGO_ENABLED $*"
while [ "$1" != -o ]; do shift; done
echo "$call" >"$2"
`

func TestInstallArchivesHoldEachTarget(t *testing.T) {
	needInstalled(t, "sh", "tar", "zip", "unzip")
	tools, out := t.TempDir(), filepath.Join(t.TempDir(), "new folder")
	if err := os.WriteFile(filepath.Join(tools, "go"), []byte(recordingGo), 0o700); err != nil {
		t.Fatal(err)
	}
	path := []string{"PATH=" + tools + string(os.PathListSeparator) + os.Getenv("PATH")}
	toolOutput(t, "..", path, "sh", "scripts/release.sh", "-o", out, "-v", "v1.2.3")
	if names := checkSums(t, out); len(names) != 6 {
		t.Errorf("the archives are %q", names)
	}
	for _, system := range []string{"linux", "darwin", "windows"} {
		for _, processor := range []string{"amd64", "arm64"} {
			name := "causerie_v1.2.3_" + system + "_" + processor
			extract := []string{"tar", "-xzOf", name + ".tar.gz", name + "/causerie"}
			if system == "windows" {
				extract = []string{"unzip", "-p", name + ".zip", name + "/causerie.exe"}
			}
			call := toolOutput(t, out, nil, extract...)
			if !strings.HasPrefix(call, system+"/"+processor+" cgo=0 build") || !strings.Contains(call, "=v1.2.3 ") {
				t.Errorf("%s was built by %s", name, call)
			}
		}
	}
	if result := finish(t, exec.Command("sh", "../scripts/release.sh", "-o", out, "linux"), ""); result.status != 2 || !strings.Contains(result.stderr, "linux/amd64") {
		t.Errorf("a wrong target gave status %d: %s", result.status, result.stderr)
	}
}

func skipUnlessBuilding(t *testing.T) {
	if !long {
		t.Skip("builds the whole program again: set CAUSERIE_TEST_LONG=1")
	}
}

// runInstalled runs a program for a new user, in an empty folder.
func runInstalled(t *testing.T, program string, args ...string) string {
	t.Helper()
	m := newMachine(t)
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Env = t.TempDir(), append(m.environment(), "HOME="+m.home)
	result := finish(t, command, "")
	if result.status != 0 {
		t.Fatalf("%s %v exited with %d:\n%s%s", program, args, result.status, result.stdout, result.stderr)
	}
	return result.stdout
}

func checkInstalledDemo(t *testing.T, program string) {
	t.Helper()
	output := runInstalled(t, program, "demo")
	raw, causal, _ := strings.Cut(output, "causal mode · libp2p")
	if !strings.Contains(raw, "⚠") || !strings.Contains(causal, "none failed") || strings.Contains(causal, "⚠") {
		t.Errorf("the demo should show a violation in raw mode and none in causal mode:\n%s", output)
	}
}

func TestInstallFromAnArchive(t *testing.T) {
	skipUnlessBuilding(t)
	needInstalled(t, "sh", "tar")
	if !slices.Contains([]string{"linux", "darwin"}, runtime.GOOS) || !slices.Contains([]string{"amd64", "arm64"}, runtime.GOARCH) {
		t.Skip("there is no tar archive for this system")
	}
	out, name := t.TempDir(), "causerie_v1.2.3_"+runtime.GOOS+"_"+runtime.GOARCH
	toolOutput(t, "..", nil, "sh", "scripts/release.sh", "-o", out, "-v", "v1.2.3", runtime.GOOS+"/"+runtime.GOARCH)
	if names := checkSums(t, out); !slices.Equal(names, []string{name + ".tar.gz"}) {
		t.Fatalf("the archives are %q", names)
	}
	toolOutput(t, out, nil, "tar", "-xzf", name+".tar.gz")
	program := filepath.Join(out, name, "causerie")
	if version := runInstalled(t, program, "--version"); !strings.HasPrefix(version, "causerie version v1.2.3 ") {
		t.Errorf("--version printed %q", version)
	}
	if runtime.GOOS == "linux" {
		checkStatic(t, program)
	}
	checkInstalledDemo(t, program)
}

func checkStatic(t *testing.T, program string) {
	t.Helper()
	file, err := elf.Open(program)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP || p.Type == elf.PT_DYNAMIC }) {
		t.Error("the program is dynamically linked")
	}
}

func TestInstallFromAFreshCopy(t *testing.T) {
	skipUnlessBuilding(t)
	needInstalled(t, "git")
	if _, err := os.Stat("../.git"); err != nil {
		t.Skip("not in a git checkout")
	}
	source, bin := t.TempDir(), t.TempDir()
	for name := range strings.SplitSeq(strings.TrimSuffix(toolOutput(t, "..", nil, "git", "ls-files", "-z"), "\x00"), "\x00") {
		content, err := os.ReadFile(filepath.Join("..", name))
		if errors.Is(err, fs.ErrNotExist) {
			continue // deleted, and not yet committed
		}
		copied := filepath.Join(source, name)
		if err := errors.Join(err, os.MkdirAll(filepath.Dir(copied), 0o700), os.WriteFile(copied, content, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	toolOutput(t, source, []string{"GOBIN=" + bin}, "go", "install", "./cmd/causerie")
	// The program must need nothing from where it was built.
	if err := os.RemoveAll(source); err != nil {
		t.Fatal(err)
	}
	checkInstalledDemo(t, filepath.Join(bin, filepath.Base(binary)))
}
