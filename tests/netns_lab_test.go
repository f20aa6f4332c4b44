package tests

import (
	"bufio"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// lab is a set of network namespaces with no way out. They belong to a user
// namespace of their own, so root is not needed, and each lives as long as a
// process that ends with the test.
type lab struct {
	t        *testing.T
	switches *station // holds the bridges
	cables   int
}

// station is a machine with a network stack of its own.
type station struct {
	*machine
	holder  string // the process whose namespace it is
	program string // the causerie that it runs
}

func newLab(t *testing.T) *lab {
	t.Helper()
	for _, tool := range []string{"unshare", "nsenter", "ip", "ss", "nft"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("network namespaces need Linux and %s: %v", tool, err)
		}
	}
	const probe = "ip link add name br type bridge && ip link add name v0 type veth peer name v1 && " +
		"nft 'add table ip t; add chain ip t c { type nat hook postrouting priority 100; }; add rule ip t c masquerade'"
	if output, err := exec.Command("unshare", "-rn", "sh", "-c", probe).CombinedOutput(); err != nil {
		t.Skipf("this system allows no network namespace with a bridge and NAT: %v: %s", err, output)
	}
	return &lab{t: t, switches: hold(t, "unshare", "-rn")}
}

func hold(t *testing.T, enter ...string) *station {
	t.Helper()
	holder := exec.Command(enter[0], append(enter[1:], "sh", "-c", "ip link set lo up && echo && exec cat")...)
	input, err := holder.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	output, err := holder.StdoutPipe()
	if err == nil {
		err = holder.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		input.Close()
		_ = holder.Wait()
	})
	if _, err := bufio.NewReader(output).ReadByte(); err != nil {
		t.Fatalf("%v made no namespace: %v", enter, err)
	}
	return &station{newMachine(t), strconv.Itoa(holder.Process.Pid), binary}
}

// station returns a machine that has only loopback.
func (l *lab) station() *station {
	l.t.Helper()
	return hold(l.t, l.switches.inside("unshare", "-n")...)
}

// plug connects s to a network, which is made on first use.
func (l *lab) plug(s *station, network, ip string) *station {
	l.t.Helper()
	l.cables++
	l.switches.shell(fmt.Sprintf(`ip link show dev %[1]s || ip link add name %[1]s up type bridge mcast_snooping 0
		ip link add name cable%[2]d up master %[1]s type veth peer name %[1]s netns %[3]s`, network, l.cables, s.holder))
	s.shell(fmt.Sprintf("ip address add %s/24 dev %[2]s; ip link set dev %[2]s up", ip, network))
	return s
}

// on returns a new machine on a network.
func (l *lab) on(network, ip string) *station {
	l.t.Helper()
	return l.plug(l.station(), network, ip)
}

// home makes the network 10.0.number.0/24 behind a router that, like those in
// homes, shows one address on the network "wan" and lets only replies in. It
// returns a machine there, and the router.
func (l *lab) home(number int) (inside, router *station) {
	l.t.Helper()
	network := fmt.Sprint("home", number)
	router = l.plug(l.on("wan", fmt.Sprint("198.18.0.", 100+number)), network, fmt.Sprintf("10.0.%d.1", number))
	router.shell(`echo 1 > /proc/sys/net/ipv4/ip_forward; ip route add default dev wan`)
	router.firewall("nat", "postrouting", `oifname "wan" masquerade`)
	router.firewall("filter", "input", `iifname "wan" drop`)
	router.firewall("filter", "forward", `iifname "wan" ct state new drop`)
	inside = l.on(network, fmt.Sprintf("10.0.%d.2", number))
	inside.shell(fmt.Sprintf("ip route add default via 10.0.%d.1", number))
	return inside, router
}

func (s *station) inside(args ...string) []string {
	return slices.Concat([]string{"nsenter", "-t", s.holder, "-U", "-n", "--preserve-credentials"}, args)
}

func (s *station) shell(script string) string {
	s.t.Helper()
	args := s.inside("sh", "-ec", script)
	output, err := exec.Command(args[0], args[1:]...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return string(output)
}

func (s *station) firewall(kind, hook, rule string) {
	s.t.Helper()
	s.shell(fmt.Sprintf("nft 'add table inet lab; add chain inet lab %[1]s_%[2]s { type %[1]s hook %[2]s priority 0; }; add rule inet lab %[1]s_%[2]s %[3]s'", kind, hook, rule))
}

// dropMulticast keeps mDNS from arriving from other machines.
func (s *station) dropMulticast(ownIP string) {
	s.t.Helper()
	s.firewall("filter", "input", "ip saddr != "+ownIP+" ip daddr 224.0.0.0/4 drop")
	s.firewall("filter", "input", "ip6 daddr ff02::fb drop")
}

// command is that of the machine, in the station's namespace.
func (s *station) command(args ...string) *exec.Cmd {
	command := s.machine.command()
	command.Args = s.inside(append([]string{s.program}, args...)...)
	command.Path, command.Err = exec.LookPath(command.Args[0])
	return command
}

func (s *station) run(args ...string) outcome {
	s.t.Helper()
	return finish(s.t, s.command(args...), "")
}

func (s *station) join(nick string, args ...string) *process {
	s.t.Helper()
	return watch(s.t, nick, s.command(append([]string{"join", "--json", "--nick", nick}, args...)...))
}

func (s *station) invite(args ...string) string {
	s.t.Helper()
	result := s.run(append([]string{"invite"}, args...)...)
	if result.status != 0 {
		s.t.Fatalf("invite: %s", result.stderr)
	}
	return strings.TrimSpace(result.stdout)
}

// counted returns the packets that the firewall's one counter has seen.
func (s *station) counted() (packets int) {
	s.t.Helper()
	_, counter, _ := strings.Cut(s.shell("nft list ruleset"), "counter packets")
	if _, err := fmt.Sscan(counter, &packets); err != nil {
		s.t.Fatal(err)
	}
	return packets
}
