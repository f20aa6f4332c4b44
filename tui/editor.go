package tui

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
)

func (s *screen) edit() {
	text := s.input.Text()
	s.handOver(func(keyboard io.Reader, display io.Writer) (err error) {
		text, err = runEditor(text, keyboard, display)
		return err
	}, func(err error) {
		if err != nil {
			s.flash = fmt.Sprintf("The editor failed (%v); check $EDITOR. Your text is kept.", err)
			return
		}
		s.input.SetText(text)
		s.flash = "Enter sends this; Ctrl-X edits it again."
	})
}

// runEditor opens text in the user's editor, through a file that only they can
// read, and returns what they saved.
func runEditor(text string, keyboard io.Reader, display io.Writer) (string, error) {
	file, err := os.CreateTemp("", "causerie-*.txt")
	if err != nil {
		return "", err
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return "", err
	}
	editor := cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR")))
	words := editorCommand(runtime.GOOS, editor, file.Name())
	command := exec.Command(words[0], words[1:]...)
	command.Stdin, command.Stdout, command.Stderr = keyboard, display, os.Stderr
	if err := command.Run(); err != nil {
		return "", err
	}
	saved, err := os.ReadFile(file.Name())
	return strings.TrimRight(strings.TrimPrefix(string(saved), "\uFEFF"), "\r\n"), err
}

var (
	quotedPart = regexp.MustCompile(`"([^"]*)"|'([^']*)'`)
	quotedWord = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|\S)+`)
)

// editorCommand returns the command that opens a file. $EDITOR may hold
// arguments and quotes, so the shell reads it, as git has it do. On Windows,
// where a backslash is no escape, only the quotes count.
func editorCommand(system, editor, path string) []string {
	program, rest := cutSpacedPath(editor)
	switch {
	case system != "windows" && program != "":
		return []string{"/bin/sh", "-c", `"$0"` + rest + ` "$1"`, program, path}
	case system != "windows":
		return []string{"/bin/sh", "-c", cmp.Or(editor, "vi") + ` "$1"`, "sh", path}
	case editor == "":
		program = "notepad"
	}
	var words []string
	if program != "" {
		words = append(words, program)
	}
	for _, word := range quotedWord.FindAllString(rest, -1) {
		words = append(words, quotedPart.ReplaceAllString(word, "$1$2"))
	}
	return append(words, path)
}

// cutSpacedPath splits off the path of a program that has spaces and no quotes,
// such as one under "Program Files", if the line starts with one.
func cutSpacedPath(line string) (program, rest string) {
	for end := len(line); strings.Contains(line[:end], " "); end = strings.LastIndex(line[:end], " ") {
		if _, err := exec.LookPath(line[:end]); err == nil {
			return line[:end], line[end:]
		}
	}
	return "", line
}
