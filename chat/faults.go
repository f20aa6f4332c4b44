package chat

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/faults"
	"github.com/causerie-chat/causerie/chat/internal/roster"
)

// faultSettings returns the words that follow the nick in a rule's command.
func faultSettings(f faults.Rule) string {
	var words string
	if f.Kind == faults.Delay {
		words = " " + f.Delay.String()
	}
	if f.Jitter > 0 {
		words += " jitter " + f.Jitter.String()
	}
	switch {
	case f.Chance > 0:
		words += fmt.Sprintf(" %.4g%%", 100*f.Chance)
	case f.Left > 0 && (f.Kind == faults.Drop || f.Kind == faults.Dup):
		words += fmt.Sprintf(" %d", f.Left)
	case f.Left > 0:
		words += fmt.Sprintf(" next %d", f.Left)
	}
	return words
}

func describeFault(f faults.Rule) string { return string(f.Kind) + " " + f.Target + faultSettings(f) }

// faultCommand returns the command that sets a kind of fault.
func faultCommand(kind faults.Kind) func(*Member, string) error {
	return func(m *Member, argument string) error {
		words := strings.Fields(argument)
		if len(words) == 0 {
			return errUsage
		}
		f := faults.Rule{Kind: kind, Target: words[0]}
		if err := parseFault(&f, words[1:]); err != nil {
			return err
		}
		return setFault(m, f)
	}
}

func parseFault(f *faults.Rule, words []string) error {
	var err error
	switch {
	case f.Kind == faults.Hold:
	case len(words) == 0:
		return errUsage
	case f.Kind == faults.Delay:
		if f.Delay, err = parseDuration(words[0]); err != nil {
			return err
		}
		words = words[1:]
	case len(words) > 1:
		return errUsage
	case strings.HasSuffix(words[0], "%"):
		f.Chance, err = parsePercent(words[0])
		return err
	default:
		f.Left, err = parseCount(words[0])
		return err
	}
	for option := range slices.Chunk(words, 2) {
		switch name := strings.ToLower(option[0]); {
		case len(option) == 2 && name == "next":
			f.Left, err = parseCount(option[1])
		case len(option) == 2 && name == "jitter" && f.Kind == faults.Delay:
			f.Jitter, err = parseDuration(option[1])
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
	if err != nil || duration < 0 || duration > 24*time.Hour {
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

func setFault(m *Member, f faults.Rule) error {
	note := ""
	if f.Target != faults.Everybody {
		nick, _, _ := strings.Cut(f.Target, "#")
		if err := CheckNick(nick); err != nil {
			return err
		}
		switch {
		case slices.ContainsFunc(m.roster.All(), func(a *roster.Author) bool { return f.ActsOn(a) }):
		case m.roster.Self().AnswersTo(f.Target):
			return errors.New("faults act on other members' posts as they arrive here: name another member")
		default:
			note = fmt.Sprintf(". Nobody is called %s yet%s", f.Target, didYouMean(f.Target, m.roster.Names()))
		}
	}
	if !m.faults.Set(f) {
		return errors.New("there are too many faults: /clear removes them")
	}
	m.reconsiderRepair()
	m.inform("Fault set: " + describeFault(f) + note)
	return nil
}

func cmdRelease(m *Member, argument string) error {
	target, option := cutWord(argument)
	reverse := strings.EqualFold(option, "reverse")
	if target == "" || (option != "" && !reverse) {
		return errUsage
	}
	if strings.Contains(target, ":") {
		return releasePost(m, target)
	}
	flights, rulesEnded := m.faults.Release(target)
	m.reconsiderRepair()
	if len(flights) == 0 && rulesEnded == 0 {
		m.inform("Nothing by " + target + " is held")
		return nil
	}
	if reverse {
		slices.Reverse(flights)
	}
	m.inform(fmt.Sprintf("Released %s by %s", plural(len(flights), "post"), target))
	m.receiveReleased(flights)
	return nil
}

func releasePost(m *Member, ref string) error {
	id, err := m.names.parseID(ref)
	if err != nil {
		return err
	}
	flights := m.faults.ReleasePosts(func(f faults.Flight[incoming]) bool { return f.Post.ID(selfSite) == id })
	switch {
	case len(flights) > 0:
		m.inform("Released " + ref)
		m.receiveReleased(flights)
	case m.queue.Seen(id):
		m.inform(ref + " has arrived already")
	default:
		return fmt.Errorf("%s is not held here", ref)
	}
	return nil
}

func cmdClear(m *Member, _ string) error {
	flights, rulesEnded := m.faults.Clear()
	m.reconsiderRepair()
	m.inform(fmt.Sprintf("Removed %s and released %s", plural(rulesEnded, "fault"), plural(len(flights), "post")))
	m.receiveReleased(flights)
	return nil
}

func cmdFaults(m *Member, _ string) error {
	lines := describeFaults(m.faults.Rules())
	if len(lines) == 0 {
		lines = []string{"No faults"}
	}
	var refs []string
	for f := range m.faults.All {
		if len(refs) < maxListed {
			refs = append(refs, m.names.ref(f.Post.Post))
		}
	}
	if len(refs) > 0 {
		lines = append(lines, plural(m.faults.Len(), "post")+" in flight: "+commas(refs))
	}
	if !m.repair.On() {
		lines = append(lines, "Repair is off")
	}
	m.inform(strings.Join(lines, "\n"))
	return nil
}

func describeFaults(rules []faults.Rule) []string {
	var lines []string
	for _, rule := range rules {
		lines = append(lines, describeFault(rule))
	}
	return lines
}
