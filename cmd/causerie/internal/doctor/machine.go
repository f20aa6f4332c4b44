package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/cmd/causerie/internal/settings"
	"github.com/causerie-chat/causerie/p2p"
)

type netInterface struct {
	name      string
	loopback  bool
	multicast bool
	prefixes  []netip.Prefix
}

// upInterfaces returns the interfaces that are up and have a usable address.
func upInterfaces() (up []netInterface) {
	all, _ := net.Interfaces() // a failure shows as having none
	for _, each := range all {
		found := netInterface{name: each.Name, loopback: each.Flags&net.FlagLoopback != 0, multicast: each.Flags&net.FlagMulticast != 0}
		addresses, _ := each.Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil && (prefix.Addr().Is4() || !prefix.Addr().IsLinkLocalUnicast()) {
				found.prefixes = append(found.prefixes, prefix)
			}
		}
		if each.Flags&net.FlagUp != 0 && len(found.prefixes) > 0 {
			up = append(up, found)
		}
	}
	return up
}

func checkInterfaces(interfaces []netInterface) (findings []finding) {
	for _, each := range interfaces {
		findings = append(findings, finding{fine, each.name + ": " + strings.Trim(fmt.Sprint(each.prefixes), "[]"), ""})
	}
	if !slices.ContainsFunc(interfaces, func(each netInterface) bool { return each.loopback }) {
		findings = append(findings, finding{problem, "Loopback is down, so members on this machine cannot meet.", "ip link set lo up"})
	}
	if !slices.ContainsFunc(interfaces, func(each netInterface) bool { return !each.loopback }) {
		findings = append(findings, finding{note, "There is no network: only members on this machine can meet.", ""})
	}
	return findings
}

// maxListed keeps the many addresses of a machine with containers from filling the report.
const maxListed = 8

// checkListening starts a host as join would, and so also checks every address's form.
func checkListening(options Options) ([]finding, error) {
	host, err := newHost(p2p.Config{Listen: options.Listen, Peers: options.Peers, LAN: options.LAN})
	if errors.Is(err, p2p.ErrBadAddress) {
		return nil, err
	} else if err != nil {
		advice := "another port, or an address listed under Interfaces. A member or relay that is running may hold this one."
		return []finding{{problem, sentence(err), advice}}, nil
	}
	defer host.Close()
	var findings []finding
	reachable := false
	for _, addr := range host.Addrs() {
		if route, _ := splitID(addr); !strings.Contains(route, "/p2p-circuit") {
			findings = append(findings, finding{fine, route, ""})
			reachable = reachable || !ipOf(route).IsLoopback()
		}
	}
	if more := len(findings) - maxListed; more > 1 {
		findings = append(findings[:maxListed], finding{fine, fmt.Sprintf("And %d less useful ones.", more), ""})
	}
	for _, warning := range warningsOf(host) {
		if strings.HasPrefix(warning, "QUIC") { // the others have sections of their own
			findings = append(findings, finding{note, warning, ""})
		}
	}
	switch {
	case !reachable:
		findings = append(findings, finding{note, "That is loopback only: other machines cannot dial in.",
			"--lan, --peer or --listen /ip4/0.0.0.0/tcp/4001, here and with join."})
	case len(options.Listen) == 0:
		findings = append(findings, finding{note, "Each member has a port of its own. To open one in a firewall, fix it with --listen.", ""})
	}
	return findings, nil
}

func checkLocal(dir string) []finding {
	host, err := newHost(p2p.Config{Listen: quietListen, LocalDir: dir})
	if err != nil {
		return []finding{{problem, sentence(err), ""}}
	}
	defer host.Close()
	if warnings := warningsOf(host); len(warnings) > 0 {
		return []finding{{problem, warnings[0], "setting XDG_RUNTIME_DIR to a private folder."}}
	}
	cards, _ := os.ReadDir(dir)
	fact := fmt.Sprintf("Members with the same user and XDG_RUNTIME_DIR meet in %s, which lists %s now.", dir, plural(len(cards), "member"))
	return []finding{{fine, fact, ""}}
}

// checkData looks at the data folder, or at where it would be made, and leaves it as it was.
func checkData(dir string) []finding {
	const advice = "another folder, with --data, or --ephemeral to store nothing."
	if dir == "" {
		return []finding{{fine, "None is needed with --ephemeral.", ""}}
	}
	existing := settings.NearestExisting(dir)
	info, err := os.Stat(existing)
	if err == nil {
		err = tryWriting(existing)
	}
	if err != nil {
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		return []finding{{problem, fmt.Sprintf("Cannot write in %s: %v.", dir, err), advice}}
	}
	var findings []finding
	if warning := settings.NetworkWarning(dir); warning != "" {
		findings = append(findings, finding{note, warning, ""})
	}
	if existing != dir {
		return append(findings, finding{fine, dir + " does not exist yet, and can be made.", ""})
	}
	findings = append(findings, finding{fine, dir + " can be written.", ""})
	if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		findings = append(findings, finding{note, "Other users may look into it.", "chmod 700 " + dir})
	}
	return findings
}

func tryWriting(dir string) error {
	file, err := os.CreateTemp(dir, ".doctor-")
	if err != nil {
		return err
	}
	_, err = file.WriteString("a full disk takes empty files")
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}
