package trace

import (
	"bytes"
	"strings"
)

// The two usual layouts, which are read without a regular expression.
const (
	clockFirstRegex = `(?<host>\S*) (?<clock>{.*})\n(?<event>.*)`
	eventFirstRegex = `(?<event>.*)\n(?<host>\S*) (?<clock>{.*})`
)

// layout describes a log in which each event is a label and a clock line.
type layout struct {
	clockFirst bool
	// guessed allows for clock lines that have no label.
	guessed bool
	// titles makes a line such as "=== second run ===" start an execution.
	titles bool
}

// bareRegex drops differences of spelling that do not change a usual layout.
func bareRegex(regex string) string {
	return strings.NewReplacer(`\{`, "{", `\}`, "}", `\S+`, `\S*`, "(?P<", "(?<", "\n", `\n`).Replace(regex)
}

// splitClockLine takes apart `prefix host {clock}`.
func splitClockLine(line []byte) (prefix, host, clock []byte, ok bool) {
	line = bytes.TrimRight(line, " \t")
	if len(line) == 0 || line[len(line)-1] != '}' {
		return nil, nil, nil, false
	}
	brace := bytes.Index(line, []byte(" {"))
	if brace < 0 {
		return nil, nil, nil, false
	}
	start := bytes.LastIndexAny(line[:brace], " \t") + 1
	return line[:start], line[start:brace], line[brace+1:], start < brace
}

// isClockLine is stricter than splitClockLine: the clock must name its host, so
// that a label which merely ends in braces does not pass.
func isClockLine(line []byte) bool {
	_, host, clock, ok := splitClockLine(line)
	return ok && (bytes.Contains(clock, host) || bytes.Contains(clock, []byte(`\u`))) && bytes.Contains(clock, []byte(`"`))
}

// looksLikeClock also takes a clock that lacks its host, which earns an error.
func looksLikeClock(line []byte) bool {
	prefix, _, clock, ok := splitClockLine(line)
	return ok && (isClockLine(line) || len(prefix) == 0 && scanClock(clock, func([]byte, uint32) error { return nil }) == nil)
}

func hasClockLine(text []byte) bool {
	if !bytes.Contains(text, []byte(" {")) {
		return false
	}
	for _, line := range lines(text) {
		if looksLikeClock(line) {
			return true
		}
	}
	return false
}

// guessClockFirst goes by whichever end of the text has a clock line, or the
// remains of one. Failing that it takes GoVector's order.
func guessClockFirst(text []byte) bool {
	text = bytes.TrimSpace(text)
	last := text[bytes.LastIndexByte(text, '\n')+1:]
	for _, line := range lines(text) {
		// A title could be the first label, if the log ends with a clock.
		if _, titled := title(line); (!titled || startsWithClock(last)) && len(bytes.TrimSpace(line)) > 0 {
			if startsWithClock(line) {
				return true
			}
			break
		}
	}
	return !startsWithClock(last) && (!bytes.Contains(last, []byte(` {"`)) || bytes.HasSuffix(last, []byte("}")))
}

func startsWithClock(line []byte) bool {
	prefix, _, _, ok := splitClockLine(line)
	return ok && isTimestamp(prefix) && isClockLine(line)
}

func title(line []byte) (string, bool) {
	name, opened := bytes.CutPrefix(bytes.TrimSpace(line), []byte("=== "))
	if name, closed := bytes.CutSuffix(name, []byte(" ===")); opened && closed {
		return string(name), true
	}
	return "", false
}

func (f *logFile) scanPairs(text []byte, line int, l layout) error {
	if len(text) > 4*maxEvents && min(bytes.Count(text, []byte("}\n")), bytes.Count(text, []byte("\n"))/2+1) > maxEvents {
		return inFile(f.name, errTooManyEvents)
	}
	for ; len(text) > 0; line++ {
		this, rest := cutLine(text)
		next, afterNext := cutLine(rest)
		var err error
		switch {
		case !l.clockFirst && looksLikeClock(next) && !l.unlabelled(this):
			line++
			err, rest = f.addPair(next, this, line), afterNext
		case l.clockFirst && looksLikeClock(this) && !l.unlabelled(next):
			err, rest = f.addPair(this, next, line), afterNext
			line++
		case looksLikeClock(this):
			err = f.addPair(this, nil, line)
		default:
			if name, titled := title(this); titled && l.titles {
				f.title, f.run = name, nil
			} else {
				f.skip(this, line)
			}
		}
		if err != nil {
			return err
		}
		text = rest
	}
	return nil
}

// unlabelled reports whether the line where a label should be is another clock.
func (l layout) unlabelled(label []byte) bool {
	return l.guessed && startsWithClock(label)
}

// isTimestamp accepts nothing, or the Unix time with which GoVector can start a
// clock line.
func isTimestamp(prefix []byte) bool {
	return len(prefix) == 0 || len(bytes.Trim(prefix, "0123456789 \t")) == 0
}

func (f *logFile) addPair(clockLine, label []byte, line int) error {
	prefix, host, clock, _ := splitClockLine(clockLine)
	f.skipPart(prefix, line)
	return f.add(logRecord{host, clock, label, line})
}
