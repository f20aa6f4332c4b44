// Package doctor finds out why peers do not meet. It runs the same network code
// as a member, under a throwaway identity, and joins no real room.
package doctor

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/causerie-chat/causerie/p2p"
	"github.com/charmbracelet/x/ansi"
)

// Options holds what the user would give to join.
type Options struct {
	Listen   []string
	Peers    []string
	LAN      bool
	DataDir  string // empty for an ephemeral member
	LocalDir string
	// Patience bounds each dial, and the wait for answers on the LAN.
	Patience time.Duration
}

type verdict string

const (
	fine    verdict = "ok"
	note    verdict = "note"
	problem verdict = "FAIL"
)

type finding struct {
	verdict verdict
	fact    string
	advice  string
}

type section struct {
	title    string
	findings []finding
}

// Report is the outcome of an examination.
type Report []section

// Examine runs the checks. Its error is about the options; what is wrong with
// the machine or the network is in the report.
func Examine(ctx context.Context, options Options) (Report, error) {
	listening, err := checkListening(options)
	if err != nil {
		return nil, err
	}
	interfaces := upInterfaces()
	var lan, peers []finding
	var checks sync.WaitGroup
	checks.Go(func() { lan = checkLAN(ctx, options, interfaces) })
	checks.Go(func() { peers = checkPeers(ctx, options, interfaces) })
	checks.Wait()
	report := Report{
		{"Interfaces", checkInterfaces(interfaces)},
		{"Listening", listening},
		{"This machine", checkLocal(options.LocalDir)},
		{"Multicast", lan},
		{"Named peers", peers},
		{"Data folder", checkData(options.DataDir)},
	}
	if slices.ContainsFunc(slices.Concat(lan, peers), finding.suspectsFirewall) {
		report = append(report, firewalls)
	}
	return report, ctx.Err()
}

func (f finding) suspectsFirewall() bool { return strings.Contains(f.advice, "firewall") }

// firewalls covers every system, since the one at fault may be the other machine's.
var firewalls = section{"Firewalls, on both machines", []finding{
	{note, "The Windows firewall asks once, blocks a program whose prompt was dismissed, and counts a new Wi-Fi as public.",
		"Windows Security > Firewall & network protection > Allow an app through firewall: tick causerie for private and public networks."},
	{note, "macOS keeps a program off the local network until its terminal has permission.",
		"System Settings > Privacy & Security > Local Network: turn on your terminal, and restart it. See Network > Firewall too."},
	{note, "On Linux, ufw or firewalld may drop what comes in, and on any system a VPN may hide the LAN.",
		"allowing UDP port 5353 and the member's port, and pausing the VPN."},
}}

// Problems counts the checks that failed.
func (r Report) Problems() (count int) {
	for _, section := range r {
		for _, finding := range section.findings {
			if finding.verdict == problem {
				count++
			}
		}
	}
	return count
}

// Print writes the report for a terminal of 80 columns.
func (r Report) Print(w io.Writer) {
	for _, section := range r {
		fmt.Fprintln(w, section.title)
		for _, finding := range section.findings {
			fmt.Fprintf(w, "  %-4s  %s\n", finding.verdict, wrap(finding.fact))
			if finding.advice != "" {
				fmt.Fprintf(w, "        %s\n", wrap("Try: "+finding.advice))
			}
		}
	}
	switch count := r.Problems(); count {
	case 0:
		fmt.Fprintln(w, "\nNo problem found. Members meet only if they join the same room.")
	case 1:
		fmt.Fprintln(w, "\n1 problem found.")
	default:
		fmt.Fprintf(w, "\n%d problems found.\n", count)
	}
}

// wrap breaks lines at spaces only, so that paths and flags can be copied.
func wrap(text string) string {
	const width = 71
	var lines []string
	for word := range strings.FieldsSeq(ansi.Strip(text)) {
		if last := len(lines) - 1; last >= 0 && ansi.StringWidth(lines[last]+word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n        ")
}

func newHost(config p2p.Config) (*p2p.Host, error) {
	_, config.Key, _ = ed25519.GenerateKey(nil) // the system's randomness does not fail
	return p2p.New(config)
}

// warningsOf returns what a member would be told on joining a room with host.
func warningsOf(host *p2p.Host) (warnings []string) {
	room, err := host.Join(rand.Text(), nil)
	if err != nil {
		return []string{sentence(err)}
	}
	room.Close()
	for event := range room.Events() {
		if event.Kind == p2p.Warning {
			warnings = append(warnings, string(event.Data))
		}
	}
	return warnings
}

// quietListen keeps a host that only dials from being reachable.
var quietListen = []string{"/ip4/127.0.0.1/tcp/0"}

// await polls until done holds or ctx ends.
func await(ctx context.Context, done func() bool) {
	for !done() {
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
}

// splitID parts a full multiaddr into its route and its final peer ID.
func splitID(addr string) (route, id string) {
	at := strings.LastIndex(addr, "/p2p/")
	if at < 0 {
		return addr, ""
	}
	return addr[:at], strings.Trim(addr[at+len("/p2p/"):], "/ \t\r\n")
}

func contact(host *p2p.Host, id string) p2p.Contact {
	contacts := host.Contacts()
	if i := slices.IndexFunc(contacts, func(c p2p.Contact) bool { return c.ID == id }); i >= 0 {
		return contacts[i]
	}
	return p2p.Contact{}
}

func plural(count int, noun string) string {
	if count != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", count, noun)
}

func sentence(err error) string { return strings.ToUpper(err.Error()[:1]) + err.Error()[1:] + "." }
