//go:build unix

package tests

import (
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/charmbracelet/x/vt"
	"github.com/creack/pty"

	"github.com/causerie-chat/causerie/chat"
)

// What a terminal sends for some keys.
const (
	keyF2, keyF3, keyPageUp = "\x1bOQ", "\x1bOR", "\x1b[5~"
	keyCtrlC, keyCtrlN      = "\x03", "\x0e"
	keyCtrlU, keyCtrlV      = "\x15", "\x16"
	keyCtrlX                = "\x18"
)

// terminal is causerie on a pseudo-terminal, with an emulator for its display.
type terminal struct {
	t       *testing.T
	command *exec.Cmd
	tty     *os.File
	exited  chan struct{}

	mutex    sync.Mutex
	emulator *vt.Emulator
}

// onTerminal returns causerie for a terminal that has all colours.
func (m *machine) onTerminal(args ...string) *exec.Cmd {
	command := m.command(args...)
	command.Env = append(command.Env, "TERM=xterm-256color", "COLORTERM=truecolor", "NO_COLOR=", "CI=", "VISUAL=")
	return command
}

func openTerminal(t *testing.T, command *exec.Cmd, width, height int, setUp ...func(*vt.Emulator)) *terminal {
	t.Helper()
	term := &terminal{t: t, command: command, exited: make(chan struct{}), emulator: vt.NewEmulator(width, height)}
	for _, change := range setUp {
		change(term.emulator)
	}
	var err error
	if term.tty, err = pty.StartWithSize(command, &pty.Winsize{Cols: uint16(width), Rows: uint16(height)}); err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(term.tty, term.emulator) }() // the answers to the program's queries
	go func() {
		defer close(term.exited)
		_, _ = io.Copy(term, term.tty) // it ends in an error when the program does
		_ = command.Wait()             // wait reports the status
	}()
	t.Cleanup(func() {
		_ = command.Process.Kill() // it may have ended
		<-term.exited
		term.tty.Close()
	})
	return term
}

func (term *terminal) Write(data []byte) (int, error) {
	term.mutex.Lock()
	defer term.mutex.Unlock()
	return term.emulator.Write(data)
}

func (term *terminal) display() string {
	term.mutex.Lock()
	defer term.mutex.Unlock()
	return term.emulator.String()
}

func (term *terminal) press(keys string) {
	term.t.Helper()
	if _, err := io.WriteString(term.tty, keys); err != nil {
		term.t.Fatal(err)
	}
}

func (term *terminal) enter(line string) { term.press(line + "\r") }
func (term *terminal) paste(text string) { term.press("\x1b[200~" + text + "\x1b[201~") }

// shows waits until texts are on the display in this order, reading line by
// line and taking any run of spaces as one. It returns the display.
func (term *terminal) shows(texts ...string) string {
	term.t.Helper()
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = regexp.QuoteMeta(text)
	}
	wanted := regexp.MustCompile(strings.Join(quoted, ".*"))
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		display := term.display()
		if wanted.MatchString(strings.Join(strings.Fields(display), " ")) {
			return display
		}
		if time.Now().After(deadline) {
			term.t.Fatalf("the screen never showed %q:\n%s", texts, display)
		}
	}
}

// ends checks that the program exits with 0 and gives the terminal back.
func (term *terminal) ends() {
	term.t.Helper()
	select {
	case <-term.exited:
	case <-time.After(patience):
		term.t.Fatal("it did not exit")
	}
	if status := term.command.ProcessState.ExitCode(); status != 0 || term.emulator.IsAltScreen() || term.emulator.CursorHidden() {
		term.t.Errorf("status %d, alternate screen %t, cursor hidden %t:\n%s",
			status, term.emulator.IsAltScreen(), term.emulator.CursorHidden(), term.emulator)
	}
}

func TestScreenShowsAWaitAndOneKeyEndsIt(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	carol := openTerminal(t, m.onTerminal("join", "--nick", "carol"), 100, 30)
	carol.shows("#lobby open carol", "▸causal◂", "Nobody else is here")
	members := m.gather("alice", "bob")
	alice, bob := members[0], members[1]
	carol.shows("2 peers · this machine")

	carol.enter("/hold alice")
	carol.shows("↯ hold")
	alice.say("Lunch at noon?")
	bob.awaitText(chat.EventDeliver, "Lunch at noon?")
	bob.say("Yes! 🎉 好")
	carol.shows("Waiting (1)", "Yes! 🎉 好", "needs alice:1")

	carol.press(keyF2 + keyF2 + keyF2)
	carol.shows("▸raw◂", "Yes! 🎉 好", "⚠ causal violation: shown before alice:1")
	carol.enter("/release alice")
	carol.shows("Yes!", "Lunch at noon?", "↑ late")
	carol.press(keyF3)
	carol.shows("Compare", "⚠ 1 violation", "✓ in order")
	carol.enter("/quit")
	carol.ends()
}

func TestScreenTakesPastesAndEditedPosts(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	alice := m.join("alice")
	command := m.onTerminal("join", "--nick", "carol")
	command.Env = append(command.Env, `EDITOR=printf '%s\n' ' and' more >>`)
	carol := openTerminal(t, command, 60, 15)
	carol.shows("1 peer")

	carol.paste("two\r\n\tlines")
	carol.enter("")
	alice.awaitText(chat.EventDeliver, "two\n\tlines")
	carol.shows("two carol:1 [0 1] ✓✓")

	carol.paste(strings.Repeat("x", chat.MaxText) + " too long")
	carol.enter("")
	carol.shows("64 KiB", "›", "long")
	carol.press(keyCtrlU + "begun" + keyCtrlX)
	carol.shows("› begun and more")
	// Leaving at once must not lose the post.
	carol.enter("")
	carol.press(keyCtrlC)
	alice.awaitText(chat.EventDeliver, "begun and\nmore")
	carol.ends()
}

func TestScreenPagesStoredHistoryAndOpensRooms(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.succeed("the first post\n"+strings.Repeat("filler\n", 1300)+"the last post\n", "join", "--nick", "carol", "--json")
	carol := openTerminal(t, m.onTerminal("join", "--nick", "carol"), 80, 120)
	carol.shows("the last post")
	for deadline := time.Now().Add(patience); !strings.Contains(carol.display(), "the first post"); time.Sleep(20 * time.Millisecond) {
		if carol.press(keyPageUp); time.Now().After(deadline) {
			t.Fatalf("scrolling stops at:\n%s", carol.display())
		}
	}

	carol.enter("/join annex\rhello annex\r/invite")
	carol.shows("#annex open", "hello annex", "copies this in one piece")
	carol.press(keyCtrlV)
	display := strings.ReplaceAll(carol.shows("Any key returns"), "\n", "")
	invite := regexp.MustCompile(`causerie join (\S+?) *Copied`).FindStringSubmatch(display)
	if invite == nil {
		t.Fatalf("no invite in %q", display)
	}
	carol.press(keyCtrlC)
	newMachine(t).join("guest", invite[1]).awaitText(chat.EventDeliver, "hello annex")
	carol.shows("guest joined")
	carol.press(keyCtrlN)
	carol.shows("#lobby open", "the last post")
}

func TestScreenFollowsTheSizeOfTheTerminalAndEndsOnASignal(t *testing.T) {
	t.Parallel()
	carol := openTerminal(t, newMachine(t).onTerminal("join", "--nick", "carol", "--ephemeral"), 60, 15)
	if display := carol.shows("Conversation", "F1 help"); strings.Contains(display, "Members") {
		t.Errorf("a sidebar at 60 columns:\n%s", display)
	}
	carol.mutex.Lock()
	carol.emulator.Resize(120, 40)
	carol.mutex.Unlock()
	if err := pty.Setsize(carol.tty, &pty.Winsize{Cols: 120, Rows: 40}); err != nil {
		t.Fatal(err)
	}
	carol.shows("Members", "Clock", "Arrivals")
	if err := carol.command.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	carol.ends()
}
