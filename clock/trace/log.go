package trace

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// logSet gathers the executions of several ShiViz or GoVector logs.
type logSet struct {
	options Options
	runs    []*logRun
	byKey   map[string]*logRun
	events  int
	// appended holds, for each file that GoVector wrote in its append mode, how
	// many executions it has.
	appended map[string]int
}

// logFile is the state of reading one of them.
type logFile struct {
	*logSet
	name string

	title  string
	titles map[string]int // how many executions of this file have had each title
	run    *logRun        // nil until the current execution has an event

	strays     int
	firstStray string
	lastStray  int
	strayClock int // the first line that seems to hold a lost event
}

// logRecord is the text of one event.
type logRecord struct {
	host, clock, label []byte
	line               int
}

func readLogs(sources []Source, options Options) ([]*Execution, error) {
	set := &logSet{options: options, byKey: map[string]*logRun{}, appended: map[string]int{}}
	for _, source := range sources {
		file := &logFile{logSet: set, name: source.Name, titles: map[string]int{}}
		if err := file.read(source.Text); err != nil {
			return nil, err
		}
	}
	if counts := slices.Collect(maps.Values(set.appended)); len(counts) > 1 && slices.Min(counts) != slices.Max(counts) {
		options.warnf("the files hold from %d to %d executions, and are matched from the first on; remove those that only some have", slices.Min(counts), slices.Max(counts))
	}
	var executions []*Execution
	for _, run := range set.runs {
		x, err := run.execution(options)
		if err != nil {
			return nil, err
		}
		executions = append(executions, x)
	}
	return executions, nil
}

// hasHeader reports whether the first line is a pattern, as in the files that
// ShiViz takes for upload.
func hasHeader(text []byte) bool {
	first, _ := cutLine(text)
	return !bytes.HasPrefix(first, []byte(`{"`)) &&
		(bytes.Contains(first, []byte("(?<host>")) || bytes.Contains(first, []byte("(?P<host>")))
}

// splitHeader takes off the pattern and the delimiter. A blank first line
// stands for the default pattern, and a second line that is plainly an event's
// is left to the log.
func splitHeader(text []byte) (regex, delimiter string, body []byte, line int) {
	first, afterFirst := cutLine(text)
	second, afterSecond := cutLine(afterFirst)
	third, _ := cutLine(afterSecond)
	named := bytes.Contains(second, []byte("<trace>"))
	if !hasHeader(text) && (len(bytes.TrimSpace(first)) > 0 || !named) {
		return "", "", text, 1
	}
	regex = string(bytes.TrimSpace(first))
	if !named && (isClockLine(second) || bareRegex(regex) == eventFirstRegex && isClockLine(third)) {
		return regex, "", afterFirst, 2
	}
	return regex, string(bytes.TrimSpace(second)), afterSecond, 3
}

func (f *logFile) read(text []byte) error {
	regex, delimiter, body, line := splitHeader(text)
	regex, delimiter = cmp.Or(f.options.Regex, regex), cmp.Or(f.options.Delimiter, delimiter)
	scan, err := f.scanner(regex, delimiter == "")
	if err != nil {
		return inFile(f.name, err)
	}
	before := f.events
	if err := f.eachExecution(body, line, delimiter, scan); err != nil {
		return err
	}
	if f.events == before {
		return inFile(f.name, noMatchError(regex))
	}
	if f.strays > 0 {
		hint := ""
		if f.strayClock > 0 {
			hint = fmt.Sprintf("; line %d seems to hold an event", f.strayClock)
		}
		f.options.warnf("%s: left out %s that did not match; the first is %s%s", f.name, count(f.strays, "line"), f.firstStray, hint)
	}
	return nil
}

func noMatchError(regex string) error {
	hint := ""
	if strings.Contains(regex, `\\`) {
		hint = "; if it was copied from a quoted string, halve its backslashes"
	}
	return fmt.Errorf("no event matches the pattern %s%s", cmp.Or(regex, "of either two-line layout"), hint)
}

// logScanner reads the events in a text that starts at the given line.
type logScanner func(text []byte, line int) error

func (f *logFile) scanner(regex string, findTitles bool) (logScanner, error) {
	switch bareRegex(regex) {
	case "":
		return func(text []byte, line int) error {
			if !hasClockLine(text) && isPrintedLog(text) {
				return f.scanPrinted(text, line, findTitles)
			}
			return f.scanPairs(text, line, layout{clockFirst: guessClockFirst(text), guessed: true, titles: findTitles})
		}, nil
	case clockFirstRegex, eventFirstRegex:
		known := layout{clockFirst: bareRegex(regex) == clockFirstRegex}
		return func(text []byte, line int) error { return f.scanPairs(text, line, known) }, nil
	}
	p, err := compilePattern(regex, "host", "clock", "event")
	if err != nil {
		return nil, err
	}
	if !p.has("host") || !p.has("clock") {
		return nil, fmt.Errorf("the pattern %s needs the groups (?<host>…) and (?<clock>…)", regex)
	}
	return func(text []byte, line int) error { return f.scanPattern(text, line, p) }, nil
}

func (f *logFile) eachExecution(text []byte, line int, delimiter string, scan logScanner) error {
	if delimiter == "" {
		return scan(text, line)
	}
	p, err := compilePattern(delimiter, "trace")
	if err != nil {
		return inFile(f.name, err)
	}
	done := 0
	for m, err := range p.matches(text) {
		if err != nil {
			return inFile(f.name, err)
		}
		if err := scan(text[done:m.start], line); err != nil {
			return err
		}
		line += bytes.Count(text[done:m.end], []byte("\n"))
		done = m.end
		f.title, f.run = string(m.groups[0]), nil
	}
	return scan(text[done:], line)
}

func (f *logFile) scanPattern(text []byte, line int, p *pattern) error {
	done := 0
	for m, err := range p.matches(text) {
		if err != nil {
			return place{f.name, line}.errorf("%w", err)
		}
		line = f.skipBetween(text, done, m.start, line)
		if err := f.add(logRecord{m.groups[0], m.groups[1], m.groups[2], line}); err != nil {
			return err
		}
		line += bytes.Count(text[m.start:m.end], []byte("\n"))
		done = m.end
	}
	f.skipBetween(text, done, len(text), line)
	return nil
}

// skipBetween skips what a pattern left between two matches. The rest of a line
// that holds an event is no line left out.
func (f *logFile) skipBetween(text []byte, from, to, line int) int {
	gap := text[from:to]
	if from > 0 && text[from-1] != '\n' {
		var rest []byte
		if rest, gap = cutLine(gap); len(rest) == to-from {
			f.skipPart(rest, line)
			return line
		}
		f.skipPart(rest, line)
		line++
	}
	if to == len(text) {
		return f.skip(gap, line)
	}
	lastLine := bytes.LastIndexByte(gap, '\n') + 1
	line = f.skip(gap[:lastLine], line)
	f.skipPart(gap[lastLine:], line)
	return line
}

var clockStart = regexp.MustCompile(` {"[^"]+": ?\d`)

// skipPart skips part of an event's line, which matters only if it seems to
// hold another event.
func (f *logFile) skipPart(text []byte, line int) {
	if len(text) > 0 && clockStart.Match(text) {
		f.skip(text, line)
	}
}

// skip notes text that is no part of any event, and returns the line at its end.
func (f *logFile) skip(text []byte, line int) int {
	for number, stray := range lines(text) {
		number += line - 1
		if stray = bytes.TrimSpace(stray); len(stray) == 0 || number == f.lastStray {
			continue
		}
		if f.strays++; f.strays == 1 {
			f.firstStray = fmt.Sprintf("line %d: %s", number, excerpt(stray))
		}
		if f.lastStray = number; f.strayClock == 0 && bytes.Contains(stray, []byte(` {"`)) {
			f.strayClock = number
		}
	}
	return line + bytes.Count(text, []byte("\n"))
}

func (f *logFile) add(record logRecord) error {
	at := place{f.name, record.line}
	if f.events++; f.events > maxEvents {
		return at.errorf("%w", errTooManyEvents)
	}
	if f.run == nil {
		f.openRun()
	}
	if err := f.run.add(record, f.name); err != nil {
		return at.errorf("%w", err)
	}
	return nil
}

// appendTitle starts the title that GoVector's append mode gives each run. The
// rest is the time at which that one process started.
const appendTitle = "Execution #"

// openRun finds the execution that other files have begun under the same title.
func (f *logFile) openRun() {
	title := f.title
	if date, found := strings.CutPrefix(title, appendTitle); found && strings.Contains(date, ":") {
		title = appendTitle
		f.appended[f.name]++
	}
	f.titles[title]++
	nth := f.titles[title]
	key := strconv.Itoa(nth) + " " + title
	if f.run = f.byKey[key]; f.run != nil {
		return
	}
	f.run = &logRun{name: cmp.Or(strings.TrimSpace(f.title), f.name), hostOf: map[string]int{}}
	if nth > 1 && title == f.title {
		f.run.name += fmt.Sprintf(" (%d)", nth)
	}
	f.byKey[key], f.runs = f.run, append(f.runs, f.run)
}
