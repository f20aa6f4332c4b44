package bench

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/goccy/go-json"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// processes are members as scripts run them: "causerie join --json" on pipes.
type processes struct {
	company
	commands []*exec.Cmd
	inputs   []io.WriteCloser
}

func startProcesses(t *trial, count int, hear heard) (group, error) {
	g := &processes{company: company{trial: t, hear: hear}}
	home, err := os.MkdirTemp(t.folder, "home")
	for i := 0; i < count && err == nil; i++ {
		err = g.add(home)
	}
	if err == nil {
		err = g.meet()
	}
	if err != nil {
		return nil, errors.Join(err, g.close())
	}
	return g, nil
}

// member returns the command for a member that shares nothing with the user's own.
func (t *trial) member(home, nick string) *exec.Cmd {
	command := exec.CommandContext(t.ctx, t.Binary, "join", room, "--json", "--nick", nick, "--data", filepath.Join(home, nick))
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "CAUSERIE_") })
	command.Env = append(command.Env, "XDG_RUNTIME_DIR="+home, "XDG_CONFIG_HOME="+home)
	command.Stderr = os.Stderr
	return command
}

func startPiped(command *exec.Cmd) (io.WriteCloser, io.Reader, error) {
	input, err := command.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	output, err := command.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	return input, output, command.Start()
}

func (g *processes) add(home string) error {
	nick, take := g.admit()
	command := g.trial.member(home, nick)
	input, output, err := startPiped(command)
	if err != nil {
		return err
	}
	g.commands, g.inputs = append(g.commands, command), append(g.inputs, input)
	g.readers.Go(func() {
		// The members share the machine with this reader, so it parses no more than it needs.
		for lines := newLineScanner(output); lines.Scan(); {
			if line := lines.Bytes(); !bytes.HasPrefix(line, []byte(`{"event":"receive"`)) {
				var event struct {
					Event      chat.EventKind
					From, Text string
					State      chat.State
					Violation  ordering.Violation
				}
				if json.Unmarshal(line, &event) != nil {
					event.Event = chat.EventError
				}
				take(&chat.Event{Kind: event.Event, From: event.From, Text: event.Text, State: event.State, Violation: event.Violation})
			}
		}
	})
	return nil
}

func (g *processes) post(peer int, lines ...string) error {
	_, err := io.WriteString(g.inputs[peer], strings.Join(lines, "\n")+"\n")
	return err
}

func (g *processes) close() error {
	for _, input := range g.inputs {
		input.Close()
	}
	problems := []error{g.verdict()}
	for _, command := range g.commands {
		problems = append(problems, command.Wait())
	}
	return errors.Join(problems...)
}

// newLineScanner empties a pipe in one read.
func newLineScanner(pipe io.Reader) *bufio.Scanner {
	lines := bufio.NewScanner(pipe)
	lines.Buffer(make([]byte, 128<<10), 0)
	return lines
}
