package tests

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// withRelease returns one machine twice: running a release, and running today's
// program. It also returns the folder of the release's source.
func withRelease(t *testing.T) (released, today *machine, source string) {
	source = os.Getenv("CAUSERIE_TEST_RELEASE")
	if source == "" {
		t.Skip("needs a release built from git history: run .ci/promises")
	}
	t.Parallel()
	today = newMachine(t)
	return &machine{t, today.home, filepath.Join(source, "causerie")}, today, source
}

func TestReleaseLessonsPassAndKeepTheirEventFields(t *testing.T) {
	released, today, source := withRelease(t)
	lessons, _ := filepath.Glob(filepath.Join(source, "scripts", "*.scenario"))
	if len(lessons) == 0 {
		t.Fatal("the release has no lessons")
	}
	fields := func(m *machine) map[string]bool {
		found := map[string]bool{}
		for _, mode := range ordering.Modes() {
			for line := range strings.Lines(m.succeed("", append([]string{"run", "--json", "--mode", string(mode)}, lessons...)...)) {
				var event map[string]json.RawMessage
				if err := json.Unmarshal([]byte(line), &event); err != nil {
					t.Fatal(err)
				}
				for field := range event {
					found[string(event["event"])+" "+field] = true
				}
			}
		}
		return found
	}
	kept := fields(today)
	for _, field := range slices.Sorted(maps.Keys(fields(released))) {
		if !kept[field] {
			t.Errorf("no event has %s any more", field)
		}
	}
}

func TestReleaseCommandsAndFlagsRemain(t *testing.T) {
	released, today, _ := withRelease(t)
	subcommands := regexp.MustCompile(`(?m)^  ([a-z]+) `)
	flags := regexp.MustCompile(`(?m)^ +((?:-\w, )?--[a-z-]+)`)
	checked := 0
	for commands := [][]string{{}}; len(commands) > 0; commands = commands[1:] {
		help := append(slices.Clone(commands[0]), "--help")
		was, is := released.succeed("", help...), today.succeed("", help...)
		for _, flag := range flags.FindAllStringSubmatch(was, -1) {
			if checked++; !strings.Contains(is, flag[1]+" ") {
				t.Errorf("causerie %v has lost %s", commands[0], flag[1])
			}
		}
		_, list, _ := strings.Cut(was, "Available Commands:\n")
		list, _, _ = strings.Cut(list, "\n\n")
		for _, name := range subcommands.FindAllStringSubmatch(list, -1) {
			if !strings.Contains(is, name[0]) {
				t.Errorf("causerie %v has lost %s", commands[0], name[1])
			}
			commands = append(commands, append(slices.Clone(commands[0]), name[1]))
		}
	}
	chatCommands := regexp.MustCompile(`(?m)^/[a-z]+ `)
	was, is := released.join("old").do("/help", chat.EventInfo), today.join("new").do("/help", chat.EventInfo)
	for _, name := range chatCommands.FindAllString(was.Message, -1) {
		if checked++; !strings.Contains(is.Message, "\n"+name) {
			t.Errorf("%s is gone", name)
		}
	}
	if checked < 100 {
		t.Errorf("only %d flags and commands were found in the release's help", checked)
	}
}

// inBothKindsOfRoom runs a test in the open room, and in a private one that the
// release has made for alice.
func inBothKindsOfRoom(t *testing.T, test func(t *testing.T, released, today *machine, room string)) {
	t.Run("open", func(t *testing.T) {
		released, today, _ := withRelease(t)
		test(t, released, today, "lobby")
	})
	t.Run("private", func(t *testing.T) {
		released, today, _ := withRelease(t)
		invite := regexp.MustCompile(`causerie1[a-z2-7]+`).FindString(released.succeed("", "invite", "club", "--nick", "alice"))
		test(t, released, today, invite)
	})
}

func TestReleaseFoldersOpenWhole(t *testing.T) {
	inBothKindsOfRoom(t, func(t *testing.T, released, today *machine, room string) {
		writeEveryKindOfRecord(released, room)
		for _, nick := range []string{"alice", "bob", "carol"} {
			history := func(m *machine) []chat.Event {
				return parseEvents(t, m.succeed("", "log", room, "--data", nick, "--format", "json"))
			}
			if was, is := history(released), history(today); len(was) < 5 || !reflect.DeepEqual(was, is) {
				t.Errorf("%s's history was\n%sand is\n%s", nick, lastEvents(was), lastEvents(is))
			}
		}

		carol := today.join("carol", room, "--data", "carol")
		if topic := carol.do("/topic", chat.EventValue).Value; topic != "Food" {
			t.Errorf("the topic is %q", topic)
		}
		if why := carol.do("/why", chat.EventInfo).Message; !strings.Contains(why, "bob:2") || !strings.Contains(why, "It needs alice:") {
			t.Errorf("the waiting post is explained as %q", why)
		}
		bob := today.join("bob", room, "--data", "bob")
		carol.awaitText(chat.EventDeliver, "waiting answer")
		if got := texts(carol.all(), chat.EventDeliver); !slices.Equal(got, []string{"held question", "waiting answer"}) {
			t.Errorf("after the upgrade carol is shown %q", got)
		}
		carol.say("/msg bob again")
		if next := bob.awaitText(chat.EventDeliver, "again"); next.Ref != "carol>bob:2" || next.Violation != "" {
			t.Errorf("carol's next message is %+v", next)
		}
		dave := today.join("dave", room)
		dave.awaitText(chat.EventDeliver, "waiting answer")
		for _, version := range []string{"first version", "second version"} {
			dave.await(version, func(e chat.Event) bool { return e.Text == version && e.Kind != chat.EventReceive })
		}
	})
}

// writeEveryKindOfRecord leaves the folders alice, bob and carol with posts,
// direct messages, a value and a fork, and carol's with a waiting post.
func writeEveryKindOfRecord(m *machine, room string) {
	m.t.Helper()
	start := func(nick string) *process { return m.join(nick, room, "--data", nick) }
	alice, bob, carol := start("alice"), start("bob"), start("carol")
	meet(alice, bob, carol)
	alice.say("/topic Food", "/msg carol psst", "Lunch?")
	bob.awaitText(chat.EventDeliver, "Lunch?")
	bob.say("/reply alice:2 Yes!")
	carol.awaitText(chat.EventDeliver, "Yes!")
	carol.say("/msg bob sealed")
	bob.awaitText(chat.EventDeliver, "sealed")

	alice.leave()
	if err := os.CopyFS(m.path("backup"), os.DirFS(m.path("alice"))); err != nil {
		m.t.Fatal(err)
	}
	// With the others gone, each copy uses the next number without knowing of the other.
	apart := &machine{m.t, m.t.TempDir(), m.program}
	bob.leave()
	carol.leave()
	apart.succeed("second version\n", "join", room, "--nick", "alice", "--data", m.path("backup"))
	apart.succeed("first version\n", "join", room, "--nick", "alice", "--data", m.path("alice"))
	bob, carol = start("bob"), start("carol")
	for _, copied := range []struct {
		folder, text string
		shownAs      chat.EventKind
	}{{"backup", "second version", chat.EventDeliver}, {"alice", "first version", chat.EventConflict}} {
		alice = m.join("alice", room, "--data", copied.folder)
		bob.awaitText(copied.shownAs, copied.text)
		carol.awaitText(copied.shownAs, copied.text)
		if copied.folder == "backup" {
			alice.leave()
		}
	}
	alice.awaitText(chat.EventConflict, "second version")

	carol.do("/hold alice", chat.EventInfo)
	alice.say("held question")
	bob.awaitText(chat.EventDeliver, "held question")
	bob.say("waiting answer")
	carol.await("a wait", func(e chat.Event) bool { return e.Kind == chat.EventWait && e.Ref == "bob:2" })
	carol.kill()
	alice.leave()
	bob.leave()
}

func TestReleaseMembersShareARoomWithNewOnes(t *testing.T) {
	inBothKindsOfRoom(t, func(t *testing.T, released, today *machine, room string) {
		alice, bob := released.join("alice", room), today.join("bob", room)
		meet(alice, bob)
		pairs := [][2]*process{{alice, bob}, {bob, alice}}
		for _, mode := range ordering.Modes() {
			alice.do("/mode "+string(mode), chat.EventMode)
			bob.do("/mode "+string(mode), chat.EventMode)
			for _, pair := range pairs {
				from, to, tag := pair[0], pair[1], " "+pair[0].nick+" "+string(mode)
				from.say("hello"+tag, "/msg "+to.nick+" psst"+tag)
				to.awaitText(chat.EventDeliver, "psst"+tag)
				from.awaitText(chat.EventDeliver, "psst"+tag)
				to.awaitText(chat.EventDeliver, "hello"+tag)
			}
		}
		for _, pair := range pairs {
			from, to := pair[0], pair[1]
			to.do("/drop "+from.nick+" 1", chat.EventInfo)
			from.say("/set " + from.nick + " dropped")
			if via := to.awaitText(chat.EventReceive, "/set "+from.nick+" dropped").Via; via != chat.ViaRepair {
				t.Errorf("%s got the dropped post by %s", to.nick, via)
			}
			if read := to.do("/get "+from.nick+" fresh", chat.EventValue); read.Value != "dropped" || len(read.Awaiting) > 0 {
				t.Errorf("%s reads %+v", to.nick, read)
			}
			if cut := to.do("/snapshot", chat.EventSnapshot); cut.State != chat.SnapshotConsistent || len(cut.Awaiting) > 0 {
				t.Errorf("%s finds %+v", to.nick, cut)
			}
			to.say("/floor take")
			to.await("the floor", func(e chat.Event) bool { return e.State == chat.FloorGranted })
			to.say("/floor release")
		}

		// Each newcomer catches up from a member of the other version alone.
		bob.leave()
		carol := today.join("carol", room)
		carol.awaitText(chat.EventDeliver, "/set bob dropped")
		alice.leave()
		dave := released.join("dave", room)
		dave.awaitText(chat.EventDeliver, "/set bob dropped")
		if got, want := texts(dave.all(), chat.EventDeliver), texts(carol.all(), chat.EventDeliver); len(got) != 12 || !slices.Equal(got, want) {
			t.Errorf("dave is shown %q, and carol %q", got, want)
		}
		for _, p := range []*process{alice, bob, carol, dave} {
			for _, e := range p.all() {
				if e.Kind == chat.EventError || strings.HasPrefix(e.Message, "Dropped a packet") {
					t.Errorf("%s reports %q", p.nick, e.Message)
				}
			}
		}
	})
}
