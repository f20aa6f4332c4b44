package tests

import (
	"bytes"
	"debug/elf"
	endian "encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

func onlyIfLong(t *testing.T) {
	t.Helper()
	if !long {
		t.Skip("slow: set CAUSERIE_TEST_LONG=1")
	}
}

func (p *process) awaitMessage(phrase string) {
	p.t.Helper()
	p.await(phrase, func(e chat.Event) bool { return strings.Contains(e.Message, phrase) })
}

// busyLaptop has eight networks for containers, whose names do not all tell, a
// VPN with the default route, and five IPv6 addresses.
func (l *lab) busyLaptop(number int) *station {
	l.t.Helper()
	s := l.station()
	s.shell(fmt.Sprintf(`n=16; for name in docker0 br-1 br-2 br-3 Ethernet2 Ethernet3 Ethernet4 Ethernet5; do
			n=$((n+1)); ip link add name $name up type veth peer name end$n; ip link set end$n up; ip address add 172.$n.0.1/16 dev $name
		done
		ip link add name wg0 up type veth peer name far; ip link set far up; ip address add 10.8.%d.2/24 dev wg0; ip route add default dev wg0`, number))
	l.plug(s, "lan", fmt.Sprint("192.168.1.", 20+number))
	s.shell(fmt.Sprintf("for n in 1 2 3 4 5; do ip address add 2600:%d::$n/64 dev lan nodad; done", number))
	return s
}

func TestNetnsDockerAndIPv6DoNotCrowdOutTheRealAddress(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	first := l.busyLaptop(1)
	invite := first.invite("club", "--nick", "alice", "--lan")
	alice := first.join("alice", "club", "--lan")
	if best := alice.ready.Addrs[0]; !strings.HasPrefix(best, "/ip4/192.168.1.21/tcp/") {
		t.Errorf("the first address is %s", best)
	}
	meet(alice, l.on("lan", "192.168.1.30").join("guest", invite))
}

func TestNetnsLANMembersWithManyNetworksMeet(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	meet(l.busyLaptop(1).join("alice", "--lan"), l.busyLaptop(2).join("bob", "--lan"))
}

// skewedBinary returns a causerie whose wall clock is off. Go reads the clock
// past any preloaded library, and no namespace has one of its own, so this
// changes the offset between two epochs that time.Now adds.
func skewedBinary(t *testing.T, skew time.Duration) string {
	t.Helper()
	const from1885To1970 = 2682288000
	content, err := os.ReadFile(binary)
	if err != nil {
		t.Fatal(err)
	}
	file, err := elf.NewFile(bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	symbols, _ := file.Symbols()
	var code []byte
	if i := slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == "time.Now" }); i >= 0 {
		text := file.Section(".text")
		code = content[symbols[i].Value-text.Addr+text.Offset:][:symbols[i].Size]
	}
	at := bytes.Index(code, endian.LittleEndian.AppendUint32(nil, from1885To1970))
	if at < 0 {
		t.Skip("cannot skew the clock with this compiler or processor")
	}
	endian.LittleEndian.PutUint32(code[at:], uint32(from1885To1970+int64(skew.Seconds())))
	// Another process writes it: a file that this one has open for writing is inherited by its forks, and cannot be run.
	path := filepath.Join(t.TempDir(), "causerie")
	write := exec.Command("install", "/dev/stdin", path)
	write.Stdin = bytes.NewReader(content)
	if output, err := write.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return path
}

func TestNetnsClocksThatAreDaysApart(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	relay := startRelay(t, l.on("wan", labRelayIP).command("relay", "--listen", "/ip4/0.0.0.0/udp/4001/quic-v1"))
	var members []*process
	for i, skew := range []time.Duration{100 * time.Hour, -4 * time.Minute} {
		home, router := l.home(i + 1)
		router.firewall("filter", "forward", `oifname "wan" ip daddr != `+labRelayIP+" drop")
		home.program = skewedBinary(t, skew)
		members = append(members, home.join(fmt.Sprint("member", i), "--peer", relay.addr))
		expectReport(t, home.run("doctor", "--peer", relay.addr), 0, "clock is "+[]string{"100h0m ahead of", "4m behind"}[i])
	}
	meet(members...)
	exchange("hello", members...)
}

// moveEach changes the address of each member's station in turn, since the
// member with the lower ID leads a pair and the other follows.
func moveEach(t *testing.T, stations []*station, members []*process) {
	t.Helper()
	meet(members...)
	for i, s := range stations {
		exchange(fmt.Sprint("before ", i), members...)
		began := time.Now()
		s.shell(fmt.Sprintf(`route=$(ip route show default); set -- $(ip -4 -o address show scope global)
			ip -4 address flush dev $2; ip address add ${4%%.*}.%d/24 dev $2; [ -z "$route" ] || ip route add $route`, 50+i))
		exchange(fmt.Sprint("after ", i), members...)
		took := time.Since(began).Round(100 * time.Millisecond)
		t.Logf("the chat stopped for %v", took)
		if took > 12*time.Second { // a keep-alive times out after 14 s
			t.Error("the change was not noticed")
		}
	}
}

func TestNetnsChatGoesOnAfterAChangeOfAddress(t *testing.T) {
	onlyIfLong(t)
	t.Parallel()
	for name, flags := range map[string][]string{"TCP": {"--lan"}, "QUIC": {"--lan", "--listen", "/ip4/0.0.0.0/udp/4001/quic-v1"}, "firewall": {"--lan"}} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			a, b := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
			if name == "firewall" {
				a.firewall("filter", "input", "th dport != 5353 ct state new drop")
			}
			moveEach(t, []*station{a, b}, []*process{a.join("alice", flags...), b.join("bob", flags...)})
		})
	}
	for _, name := range []string{"relay", "router"} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t)
			relay := startRelay(t, l.on("wan", labRelayIP).command("relay"))
			movers := map[string][]*station{}
			var members []*process
			for i, nick := range []string{"alice", "bob"} {
				home, router := l.home(i + 1)
				router.firewall("filter", "forward", `oifname "wan" ip daddr != `+labRelayIP+" drop")
				movers["relay"], movers["router"] = append(movers["relay"], home), append(movers["router"], router)
				members = append(members, home.join(nick, "--peer", relay.addr))
			}
			moveEach(t, movers[name], members)
		})
	}
}

func TestNetnsSilentConnectionIsGivenUp(t *testing.T) {
	onlyIfLong(t)
	t.Parallel()
	l := newLab(t)
	a, b := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
	alice := a.join("alice", "--listen", "/ip4/0.0.0.0/tcp/4001")
	meet(alice, b.join("bob", "--peer", alice.ready.Addrs[0]))
	b.firewall("filter", "input", "drop")
	began := time.Now()
	for a.shell("ss -Htn state established") != "" {
		if time.Sleep(250 * time.Millisecond); time.Since(began) > 30*time.Second {
			t.Fatal("the connection outlives the keep-alive")
		}
	}
	t.Logf("it was given up after %v", time.Since(began).Round(time.Second))
}

func TestNetnsLANMembersMeetOnceAFirewallPromptIsAnswered(t *testing.T) {
	onlyIfLong(t)
	t.Parallel()
	l := newLab(t)
	a, b := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
	for _, hook := range []string{"input", "output"} {
		a.firewall("filter", hook, "meta l4proto { tcp, udp } th dport != 5353 drop")
	}
	alice, bob := a.join("alice", "--lan"), b.join("bob", "--lan")
	time.Sleep(80 * time.Second) // longer than a peer that was heard of once is dialled
	a.shell("nft flush ruleset")
	meet(alice, bob)
}

func TestNetnsDoctorCountsOnlyOtherMachines(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	here := l.on("lan", "10.0.0.2")
	here.dropMulticast("10.0.0.2")
	here.join("alice", "--lan")
	expectReport(t, here.run("doctor", "--lan"), 1, "the network drops multicast", "Windows firewall", "Local Network")
}

func TestNetnsDoctorTriesWhatJoinDoes(t *testing.T) {
	onlyIfLong(t)
	t.Parallel()
	l := newLab(t)
	here, there := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
	relay := startRelay(t, there.command("relay", "--max-members", "1"))
	there.join("bob", "--lan", "--peer", relay.addr)
	// This takes long enough for bob to have the relay's one place.
	expectReport(t, here.run("doctor", "--lan", "--listen", "/ip4/127.0.0.1/tcp/0"), 1, "listens on no network beyond loopback")
	expectReport(t, here.run("doctor", "--peer", relay.addr), 1, "will not serve this machine: it is full")
}

// labCommands returns the lines of the manual's recipe for a closed class.
func labCommands(t *testing.T) (commands []string) {
	t.Helper()
	manual, err := os.ReadFile("../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`(?m)^causerie (.*?) +# (?:the teacher|each student)`).FindAllStringSubmatch(string(manual), -1) {
		commands = append(commands, match[1])
	}
	if len(commands) != 3 {
		t.Fatalf("the recipe is %q", commands)
	}
	return commands
}

func TestNetnsClosedClassAsTheManualHasIt(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	commands := labCommands(t)
	desk, laptop := l.on("lan", "10.0.0.2"), l.on("lan", "10.0.0.3")
	desk.dropMulticast("10.0.0.2")
	laptop.dropMulticast("10.0.0.3")
	invite := strings.TrimSpace(desk.run(strings.Fields(commands[0])...).stdout)
	start := func(s *station, nick, line string) *process {
		line = strings.NewReplacer("INVITE", invite, "NAME", nick).Replace(line)
		return watch(t, nick, s.command(append(strings.Fields(line), "--json")...))
	}
	teacher, student := start(desk, "teacher", commands[1]), start(laptop, "ada", commands[2])
	teacher.nick = teacher.ready.At
	meet(teacher, student)
	exchange("hello", teacher, student)
}

// withMounts makes a command run in a mount namespace that a script has prepared.
func withMounts(t *testing.T, script string, command *exec.Cmd) *exec.Cmd {
	t.Helper()
	if output, err := exec.Command("unshare", "-rm", "sh", "-ec", script).CombinedOutput(); err != nil {
		t.Skipf("this system allows no such mount namespace: %v: %s", err, output)
	}
	command.Args = slices.Concat([]string{"unshare", "-rm", "sh", "-ec", script + `; exec "$@"`, "sh"}, command.Args)
	command.Path, command.Err = exec.LookPath("unshare")
	return command
}

func TestReadOnlyHome(t *testing.T) {
	t.Parallel()
	m, temporary := newMachine(t), t.TempDir()
	command := func(args ...string) *exec.Cmd {
		command := m.command(args...)
		command.Env = append(command.Env, "HOME="+m.home, "XDG_RUNTIME_DIR=", "XDG_CACHE_HOME=", "TMPDIR="+temporary)
		return withMounts(t, fmt.Sprintf("mount -t tmpfs -o ro none '%s'", m.home), command)
	}
	expectReport(t, finish(t, command("join"), ""), 1, "read-only", "--data", "--ephemeral")
	meet(watch(t, "alice", command("join", "--json", "--ephemeral", "--nick", "alice")),
		watch(t, "bob", command("join", "--json", "--ephemeral", "--nick", "bob")))
	expectReport(t, finish(t, command("doctor", "--ephemeral"), ""), 0, "lists 2 members")
}

func TestDataFolderOnANetworkFileSystemIsAWarning(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	mounts := fmt.Sprintf("/dev/a / ext4 rw 0 0\nserver:/home %[1]s nfs4 rw 0 0\n/dev/b %[1]s/my\\040disk ext4 rw 0 0\n", m.home)
	if err := os.MkdirAll(m.path("my disk"), 0o700); err != nil {
		t.Fatal(err)
	}
	script := fmt.Sprintf("mount -t tmpfs none /proc; mkdir /proc/self; printf %%s '%s' > /proc/self/mounts", mounts)
	const warning = "is on a network file system"
	for _, command := range []string{"join", "doctor"} {
		expectReport(t, finish(t, withMounts(t, script, m.command(command)), ""), 0, warning)
		if local := finish(t, withMounts(t, script, m.command(command, "--data", "my disk/chat")), ""); strings.Contains(local.stdout, warning) {
			t.Errorf("on a local disk, %s says:\n%s", command, local.stdout)
		}
	}
}
