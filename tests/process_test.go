package tests

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// patience only bounds a test that has failed: nothing waits for it to pass.
const patience = 60 * time.Second

// machine is one user's folders. Members on it find each other, and no others.
type machine struct {
	t    *testing.T
	home string
	// program is the causerie that it runs.
	program string
}

func newMachine(t *testing.T) *machine {
	return &machine{t, t.TempDir(), binary}
}

func (m *machine) path(names ...string) string {
	return filepath.Join(append([]string{m.home}, names...)...)
}

// environment has the machine's folders, and none of the developer's settings.
func (m *machine) environment() []string {
	variables := slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "CAUSERIE_") })
	return append(variables,
		"XDG_DATA_HOME="+m.path("data"), "XDG_CONFIG_HOME="+m.path("config"), "XDG_RUNTIME_DIR="+m.path("run"))
}

// command returns causerie with some arguments, to be killed when the test ends.
func (m *machine) command(args ...string) *exec.Cmd {
	command := exec.CommandContext(m.t.Context(), m.program, args...)
	command.Env, command.Dir = m.environment(), m.home
	return command
}

// outcome is what a command that has ended left behind.
type outcome struct {
	stdout, stderr string
	status         int
}

// run runs causerie to its end, with some standard input.
func (m *machine) run(input string, args ...string) outcome {
	m.t.Helper()
	return finish(m.t, m.command(args...), input)
}

func finish(t *testing.T, command *exec.Cmd, input string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &stdout, &stderr
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	defer time.AfterFunc(2*patience, func() { _ = command.Process.Kill() }).Stop()
	_ = command.Wait() // the status says all
	return outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// succeed is run for a command that must exit with 0. It returns the output.
func (m *machine) succeed(input string, args ...string) string {
	m.t.Helper()
	result := m.run(input, args...)
	if result.status != 0 {
		m.t.Fatalf("causerie %v exited with %d:\n%s%s", args, result.status, result.stdout, result.stderr)
	}
	return result.stdout
}

// process is a running "causerie join --json".
type process struct {
	t       *testing.T
	nick    string
	command *exec.Cmd
	stdin   io.WriteCloser
	stderr  bytes.Buffer
	exited  chan struct{}
	// ready is its first event.
	ready chat.Event

	mutex   sync.Mutex
	events  []chat.Event
	changed chan struct{}
}

// join starts a member, and waits until it is ready.
func (m *machine) join(nick string, args ...string) *process {
	m.t.Helper()
	return watch(m.t, nick, m.command(append([]string{"join", "--json", "--nick", nick}, args...)...))
}

// gather starts a member for each nick, and waits until they all know each other.
func (m *machine) gather(nicks ...string) []*process {
	m.t.Helper()
	var members []*process
	for _, nick := range nicks {
		members = append(members, m.join(nick))
	}
	meet(members...)
	return members
}

func meet(members ...*process) {
	for _, p := range members {
		p.t.Helper()
		for _, other := range members {
			if other != p {
				p.awaitPeer(other.nick, chat.PeerJoined)
			}
		}
	}
}

// watch starts a command that prints events, and waits for the ready one.
func watch(t *testing.T, nick string, command *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, nick: nick, command: command, exited: make(chan struct{}), changed: make(chan struct{})}
	command.Stderr = &p.stderr
	stdout, err := command.StdoutPipe()
	if err == nil {
		p.stdin, err = command.StdinPipe()
	}
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go p.read(stdout)
	t.Cleanup(p.kill)
	p.ready = p.await("ready", func(e chat.Event) bool { return e.Kind == chat.EventReady })
	return p
}

func (p *process) read(stdout io.Reader) {
	defer close(p.exited)
	lines := bufio.NewReader(stdout)
	// A last line that a kill has cut is no event.
	for line, err := lines.ReadBytes('\n'); err == nil; line, err = lines.ReadBytes('\n') {
		var event chat.Event
		if err := json.Unmarshal(line, &event); err != nil {
			p.t.Errorf("%s printed %q: %v", p.nick, line, err)
		}
		p.mutex.Lock()
		p.events = append(p.events, event)
		close(p.changed)
		p.changed = make(chan struct{})
		p.mutex.Unlock()
	}
	_ = p.command.Wait() // wait reports the status
}

// say types lines.
func (p *process) say(lines ...string) {
	p.t.Helper()
	if _, err := fmt.Fprintln(p.stdin, strings.Join(lines, "\n")); err != nil {
		p.t.Fatalf("%s takes no input: %v", p.nick, err)
	}
}

// do types a command, and returns the event of a kind that answers it.
func (p *process) do(line string, answer chat.EventKind) chat.Event {
	p.t.Helper()
	before := len(p.all())
	p.say(line)
	return p.awaitFrom(before, "an answer to "+line, func(e chat.Event) bool { return e.Kind == answer })
}

// all returns the events so far.
func (p *process) all() []chat.Event {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clip(p.events)
}

// await returns the first event that matches, past or to come.
func (p *process) await(what string, match func(chat.Event) bool) chat.Event {
	p.t.Helper()
	return p.awaitFrom(0, what, match)
}

func (p *process) awaitFrom(next int, what string, match func(chat.Event) bool) chat.Event {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), patience)
	defer cancel()
	for gone := false; ; {
		p.mutex.Lock()
		events, changed := p.events, p.changed
		p.mutex.Unlock()
		for ; next < len(events); next++ {
			if match(events[next]) {
				return events[next]
			}
		}
		if gone {
			p.kill()
			p.t.Fatalf("%s never saw %s. Its last events:\n%s%s", p.nick, what, lastEvents(events), &p.stderr)
		}
		select {
		case <-changed:
		case <-p.exited:
			gone = true
		case <-ctx.Done():
			gone = true
		}
	}
}

func lastEvents(events []chat.Event) string {
	var text strings.Builder
	for _, event := range events[max(len(events)-30, 0):] {
		line, _ := json.Marshal(event) // it came from JSON
		fmt.Fprintf(&text, "%.400s\n", line)
	}
	return text.String()
}

func (p *process) awaitPeer(nick string, state chat.State) {
	p.t.Helper()
	p.await(nick+" "+string(state), func(e chat.Event) bool {
		return e.Kind == chat.EventPeer && e.State == state && (e.Nick == nick || strings.HasPrefix(e.Nick, nick+"#"))
	})
}

// awaitText returns the event of a kind about the post with a text.
func (p *process) awaitText(kind chat.EventKind, text string) chat.Event {
	p.t.Helper()
	return p.await(fmt.Sprintf("%s of %.80q", kind, text), func(e chat.Event) bool { return e.Kind == kind && e.Text == text })
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.t.Fatalf("%s did not exit", p.nick)
	}
	return p.command.ProcessState.ExitCode()
}

// leave ends the input, which must end the member cleanly.
func (p *process) leave() {
	p.t.Helper()
	p.stdin.Close()
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%s exited with %d: %s", p.nick, status, &p.stderr)
	}
}

func (p *process) kill() {
	_ = p.command.Process.Kill() // it may have ended
	<-p.exited
}

// texts returns the texts of the events of one kind.
func texts(events []chat.Event, kind chat.EventKind) []string {
	var found []string
	for _, event := range events {
		if event.Kind == kind {
			found = append(found, event.Text)
		}
	}
	return found
}

// parseEvents reads what "join --json", "run --json" or "log --format json" printed.
func parseEvents(t *testing.T, output string) []chat.Event {
	t.Helper()
	var events []chat.Event
	for line := range strings.Lines(output) {
		var event chat.Event
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		events = append(events, event)
	}
	return events
}
