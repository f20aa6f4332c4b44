//go:build unix

package tests

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/causerie-chat/causerie/chat"
)

func TestNoCommandWaitsForTheTerminalToAnswer(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	// written returns what a command writes, up to a text, where nothing answers.
	written := func(last string, args ...string) []byte {
		command := m.onTerminal(args...)
		tty, err := pty.StartWithSize(command, &pty.Winsize{Cols: 80, Rows: 24})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _, _, _ = command.Process.Kill(), command.Wait(), tty.Close() }()
		var output bytes.Buffer
		for !bytes.Contains(output.Bytes(), []byte(last)) {
			if _, err := io.CopyN(&output, tty, 1); err != nil {
				t.Fatalf("%v after %q", err, output.Bytes())
			}
		}
		return output.Bytes()
	}
	if output := written("\n", "--version"); bytes.Contains(output, []byte("\x1b")) {
		t.Errorf("--version wrote %q", output)
	}
	// Whoever waits for answers ends with this question, which all terminals answer.
	const whereIsTheCursor = "\x1b[6n"
	if output := written("Conversation", "join", "--ephemeral"); bytes.Contains(output, []byte(whereIsTheCursor)) {
		t.Errorf("join wrote %q", output)
	}
}

// tmuxPane is the only pane, 80×24, of a tmux server of the test's own.
type tmuxPane struct {
	*machine
	socket string
}

func (m *machine) inTmux(command ...string) tmuxPane {
	if _, err := exec.LookPath("tmux"); err != nil {
		m.t.Skip("tmux is not installed")
	}
	folder, err := os.MkdirTemp("", "tmux") // the path of a socket must be short
	if err != nil {
		m.t.Fatal(err)
	}
	pane := tmuxPane{m, filepath.Join(folder, "socket")}
	m.t.Cleanup(func() {
		_ = exec.Command("tmux", "-S", pane.socket, "kill-server").Run() // it may have ended
		os.RemoveAll(folder)
	})
	pane.tmux(append([]string{"new-session", "-d", "-x", "80", "-y", "24"}, command...)...)
	return pane
}

func (p tmuxPane) tmux(args ...string) string {
	p.t.Helper()
	command := exec.Command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", p.socket}, args...)...)
	command.Env, command.Dir = p.environment(), p.home
	output, err := command.CombinedOutput()
	if err != nil {
		p.t.Fatalf("tmux %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// until waits for a display that passes a check.
func (p tmuxPane) until(what string, check func(display string) bool) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(30 * time.Millisecond) {
		display := p.tmux("capture-pane", "-p")
		if check(display) {
			return
		}
		if time.Now().After(deadline) {
			p.t.Fatalf("tmux never showed %s:\n%s", what, display)
		}
	}
}

func (p tmuxPane) shows(text string) {
	p.t.Helper()
	p.until(text, func(display string) bool { return strings.Contains(display, text) })
}

func TestInTmuxNoTextDamagesAnotherLine(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	carol := m.inTmux(binary, "join", "--nick", "carol", "--ephemeral")
	alice := m.join("alice")
	carol.shows("1 peer")
	for i, text := range []string{
		"👍🏽", "❤️", "नमस्ते दुनिया, आप कैसे हैं?", "👩‍👩‍👧", "🇫🇷", "1️⃣", "தமிழ் மொழி", "joined\u200d", "\u0301\u00ad\U0001FAE8\U000E0041", "﷽",
	} {
		end := fmt.Sprint("end", i)
		alice.say(strings.Repeat(text+" ", 12) + end + " " + text)
		carol.until(end+" in a whole frame", func(display string) bool {
			lines := strings.Split(display, "\n")
			whole := strings.Contains(display, end) && strings.Contains(lines[0], "#lobby") && strings.Contains(lines[23], "F1 help")
			for _, line := range lines[2:21] {
				whole = whole && strings.HasPrefix(line, "│") && strings.Count(line, "││")+strings.Count(line, "│├") == 1 &&
					(strings.HasSuffix(line, "│") || strings.HasSuffix(line, "┤"))
			}
			return whole
		})
	}
}

func TestInTmuxAnUnmarkedPasteIsOnePost(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	carol := m.inTmux(binary, "join", "--nick", "carol", "--ephemeral")
	alice := m.join("alice")
	carol.shows("1 peer")
	carol.tmux("set-buffer", "/msg alice first\n\tsecond\nthird", ";", "paste-buffer")
	carol.shows("third")
	carol.tmux("send-keys", "Enter")
	alice.awaitText(chat.EventDeliver, "first\n\tsecond\nthird")
}

func TestInTmuxCtrlZSuspendsWhereThereIsAShell(t *testing.T) {
	t.Parallel()
	alone := newMachine(t).inTmux(binary, "join", "--ephemeral")
	alone.shows("F1 help")
	alone.tmux("send-keys", "C-z")
	alone.shows("no shell to return to")

	carol := newMachine(t).inTmux("sh", "-i")
	carol.tmux("send-keys", binary+" join --ephemeral", "Enter")
	carol.shows("F1 help")
	carol.tmux("send-keys", "a draft", "C-z")
	carol.until("the shell", func(display string) bool {
		return strings.Contains(display, "Stopped") || strings.Contains(display, "Suspended")
	})
	if modes := carol.tmux("display-message", "-p", "#{wrap_flag} #{cursor_flag} #{alternate_on}"); modes != "1 1 0\n" {
		t.Errorf("the shell has wrapping, cursor and alternate screen as %q", modes)
	}
	carol.tmux("send-keys", "fg", "Enter")
	carol.shows("› a draft")
	carol.tmux("send-keys", " goes on")
	carol.shows("› a draft goes on")
}
