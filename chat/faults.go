package chat

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

type faultKind string

const (
	faultDelay faultKind = "delay"
	faultHold  faultKind = "hold"
	faultDrop  faultKind = "drop"
	faultDup   faultKind = "dup"

	everybody = "*"
	maxDelay  = 24 * time.Hour
)

// fault is a rule of the injector.
type fault struct {
	kind   faultKind
	target string
	// left is how many more posts it acts on, or 0 for all.
	left int
	// chance is the share of posts that it acts on, or 0 for all.
	chance        float64
	delay, jitter time.Duration
}

func (f *fault) actsOn(a *author) bool {
	return a.site != selfSite && (f.target == everybody || a.answersTo(f.target))
}

// settings returns the words that follow the nick in the fault's command.
func (f *fault) settings() string {
	var words string
	if f.kind == faultDelay {
		words = " " + f.delay.String()
	}
	if f.jitter > 0 {
		words += " jitter " + f.jitter.String()
	}
	switch {
	case f.chance > 0:
		words += fmt.Sprintf(" %.4g%%", 100*f.chance)
	case f.left > 0 && (f.kind == faultDrop || f.kind == faultDup):
		words += fmt.Sprintf(" %d", f.left)
	case f.left > 0:
		words += fmt.Sprintf(" next %d", f.left)
	}
	return words
}

func (f *fault) String() string { return string(f.kind) + " " + f.target + f.settings() }

// faultCommand returns the command that sets a kind of fault.
func faultCommand(kind faultKind) func(*Member, string) error {
	return func(m *Member, argument string) error {
		words := strings.Fields(argument)
		if len(words) == 0 {
			return errUsage
		}
		f := &fault{kind: kind, target: words[0]}
		if err := f.parse(words[1:]); err != nil {
			return err
		}
		return m.addFault(f)
	}
}

func (f *fault) parse(words []string) error {
	var err error
	switch {
	case f.kind == faultHold:
	case len(words) == 0:
		return errUsage
	case f.kind == faultDelay:
		if f.delay, err = parseDuration(words[0]); err != nil {
			return err
		}
		words = words[1:]
	case len(words) > 1:
		return errUsage
	case strings.HasSuffix(words[0], "%"):
		f.chance, err = parsePercent(words[0])
		return err
	default:
		f.left, err = parseCount(words[0])
		return err
	}
	for option := range slices.Chunk(words, 2) {
		switch name := strings.ToLower(option[0]); {
		case len(option) == 2 && name == "next":
			f.left, err = parseCount(option[1])
		case len(option) == 2 && name == "jitter" && f.kind == faultDelay:
			f.jitter, err = parseDuration(option[1])
		default:
			err = errUsage
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func parseDuration(word string) (time.Duration, error) {
	duration, err := time.ParseDuration(strings.ToLower(word))
	if err != nil || duration < 0 || duration > maxDelay {
		return 0, fmt.Errorf("%q is not a duration of up to 24h: write it like 500ms, 3s or 1m30s", word)
	}
	return duration, nil
}

func parseCount(word string) (int, error) {
	count, err := strconv.Atoi(word)
	if err != nil || count < 1 {
		return 0, fmt.Errorf("%q is not a number of posts, such as 1 or 5", word)
	}
	return count, nil
}

func parsePercent(word string) (float64, error) {
	percent, err := strconv.ParseFloat(strings.TrimSuffix(word, "%"), 64)
	if valid := err == nil && percent > 0 && percent <= 100; !valid {
		return 0, fmt.Errorf("%q is not a percentage above 0%% and up to 100%%", word)
	}
	return percent / 100, nil
}

func (m *Member) addFault(f *fault) error {
	note := ""
	if f.target != everybody {
		nick, _, _ := strings.Cut(f.target, "#")
		if err := CheckNick(nick); err != nil {
			return err
		}
		switch {
		case slices.ContainsFunc(m.authors, f.actsOn):
		case m.self().answersTo(f.target):
			return errors.New("faults act on other members' posts as they arrive here: name another member")
		default:
			note = fmt.Sprintf(". Nobody is called %s yet%s", f.target, didYouMean(f.target, m.names()))
		}
	}
	m.removeFaults(func(other *fault) bool { return other.kind == f.kind && strings.EqualFold(other.target, f.target) })
	if len(m.injector.faults) >= maxFaults {
		return errors.New("there are too many faults: /clear removes them")
	}
	m.injector.faults = append(m.injector.faults, f)
	m.inform("Fault set: " + f.String() + note)
	return nil
}

func (m *Member) removeFaults(match func(*fault) bool) int {
	before := len(m.injector.faults)
	m.injector.faults = slices.DeleteFunc(m.injector.faults, match)
	m.reconsiderPeers()
	return before - len(m.injector.faults)
}

func (m *Member) cmdRelease(argument string) error {
	target, option := cutWord(argument)
	reverse := strings.EqualFold(option, "reverse")
	if target == "" || (option != "" && !reverse) {
		return errUsage
	}
	if strings.Contains(target, ":") {
		return m.releaseOne(target)
	}
	named := fault{target: target}
	flights := extract(&m.injector.held, func(f flight) bool { return named.actsOn(f.author) })
	ended := m.removeFaults(func(f *fault) bool {
		return f.kind == faultHold && (target == everybody || strings.EqualFold(f.target, target))
	})
	if reverse {
		slices.Reverse(flights)
	}
	if len(flights) == 0 && ended == 0 {
		m.inform("Nothing by " + target + " is held")
		return nil
	}
	m.inform(fmt.Sprintf("Released %s by %s", plural(len(flights), "post"), target))
	m.release(flights)
	return nil
}

func (m *Member) releaseOne(ref string) error {
	id, err := m.parseRef(ref)
	if err != nil {
		return err
	}
	flights := extract(&m.injector.held, func(f flight) bool { return f.ID(selfSite) == id })
	switch {
	case len(flights) > 0:
		m.inform("Released " + ref)
		m.release(flights)
	case m.queue.Seen(id):
		m.inform(ref + " has arrived already")
	default:
		return fmt.Errorf("%s is not held here", ref)
	}
	return nil
}

func (m *Member) cmdClear(string) error {
	removed := m.removeFaults(func(*fault) bool { return true })
	flights := slices.Collect(m.injector.flights)
	m.injector.held, m.injector.delayed = nil, nil
	m.inform(fmt.Sprintf("Removed %s and released %s", plural(removed, "fault"), plural(len(flights), "post")))
	m.release(flights)
	return nil
}

func (m *Member) cmdFaults(string) error {
	lines := m.faultLines()
	if len(lines) == 0 {
		lines = []string{"No faults"}
	}
	var refs []string
	for f := range m.injector.flights {
		if len(refs) < maxListed {
			refs = append(refs, m.ref(f.post))
		}
	}
	if count := len(m.injector.held) + len(m.injector.delayed); count > 0 {
		lines = append(lines, plural(count, "post")+" in flight: "+commas(refs))
	}
	if m.repair.off {
		lines = append(lines, "Repair is off")
	}
	m.inform(strings.Join(lines, "\n"))
	return nil
}

func (m *Member) faultLines() []string {
	var lines []string
	for _, f := range m.injector.faults {
		lines = append(lines, f.String())
	}
	return lines
}
