package tui

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func TestAnEditorMayHaveSpacesInItsPath(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the editor is a shell script")
	}
	program := filepath.Join(t.TempDir(), "my  editor (x86)")
	if err := os.WriteFile(program, []byte("#!/bin/sh\nprintf '%s|' \"$@\"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	for editor, want := range map[string]string{
		program:                        "a file|",
		program + " --wait":            "--wait|a file|",
		`"` + program + `" -c 'set a'`: "-c|set a|a file|",
		`'` + program + `' --x="y z"`:  "--x=y z|a file|",
	} {
		for _, system := range []string{"linux", "windows"} {
			words := editorCommand(system, editor, "a file")
			if got, err := exec.Command(words[0], words[1:]...).Output(); string(got) != want {
				t.Errorf("on %s, %s was given %q (%v), want %q", system, editor, got, err, want)
			}
		}
	}
}

func TestOnWindowsABackslashIsNoEscape(t *testing.T) {
	for editor, want := range map[string][]string{
		``:                                     {"notepad", "f"},
		`C:\bin\vim.exe -n`:                    {`C:\bin\vim.exe`, "-n", "f"},
		`"C:\Users\O'Neil B\code.cmd"  --wait`: {`C:\Users\O'Neil B\code.cmd`, "--wait", "f"},
	} {
		if got := editorCommand("windows", editor, "f"); !slices.Equal(got, want) {
			t.Errorf("%s gives %q", editor, got)
		}
	}
}
