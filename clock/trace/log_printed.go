package trace

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Logs as a student's program prints them: a clock is whatever the language
// makes of a map or a list, on a line that starts with its host.

const (
	printedEntry = `['"]?([^\s'":=,{}\[\]]+)['"]?\s*(?::|=>?)\s*(\d+)`
	printedMap   = `(?:\{|map\[)\s*(?:` + printedEntry + `[\s,]*)+[}\]]`
	printedList  = `[\[(<]\s*\d+(?:[\s,;]+\d+)+\s*[\])>]`
)

var (
	printedClock  = regexp.MustCompile(printedMap + `|` + printedList)
	printedCounts = regexp.MustCompile(printedEntry)
	// printedHost matches "a", "P1:", "[P1]" and "Process 1".
	printedHost  = regexp.MustCompile(`^\[?((?i:process|node|site|host|peer) \d+|[\pL\d_][\pL\d_.@-]*)\]?(?::\s|\s)`)
	noBreakSpace = []byte("\u00a0")
	digits       = regexp.MustCompile(`\d+`)
)

// readPrintedClock returns a map as a JSON object, or the counts in a list, or
// neither.
func readPrintedClock(text []byte) (object []byte, list []uint32) {
	text = bytes.TrimSpace(text)
	if found := printedClock.Find(text); len(found) == 0 || len(found) < len(text) {
		return nil, nil
	}
	if text[0] == '{' || text[0] == 'm' {
		var entries []string
		for _, entry := range printedCounts.FindAllSubmatch(text, -1) {
			entries = append(entries, clockEntry(string(entry[1]), string(entry[2])))
		}
		return clockObject(entries), nil
	}
	for _, number := range digits.FindAll(text, -1) {
		n, err := strconv.ParseUint(string(number), 10, 32)
		if err != nil {
			return nil, nil
		}
		list = append(list, uint32(n))
	}
	return nil, list
}

func clockEntry(host, count string) string {
	name, _ := json.Marshal(host) // A string always encodes.
	return string(name) + ":" + count
}

func clockObject(entries []string) []byte { return []byte("{" + strings.Join(entries, ",") + "}") }

// splitPrintedLine takes apart a line that has a host, one clock and any text.
func splitPrintedLine(line []byte) (record logRecord, ok bool) {
	if line = bytes.TrimSpace(line); bytes.Contains(line, noBreakSpace) {
		line = bytes.ReplaceAll(line, noBreakSpace, []byte(" "))
	}
	host := printedHost.FindSubmatch(line)
	if host == nil {
		return record, false
	}
	rest := line[len(host[0]):]
	if !bytes.ContainsAny(rest, "{[(<") {
		return record, false
	}
	clocks := printedClock.FindAllIndex(rest, 2)
	if len(clocks) != 1 {
		return record, false
	}
	before, clock, after := rest[:clocks[0][0]], rest[clocks[0][0]:clocks[0][1]], rest[clocks[0][1]:]
	record = logRecord{host: host[1], clock: clock, label: bytes.Trim(slices.Concat(bytes.TrimSpace(before), after), " \t:,-")}
	if clock[0] == '{' || clock[0] == 'm' {
		return record, bytes.Contains(clock, record.host)
	}
	// A chronogram may have a date too, and f(1, 2) is no clock.
	glued := len(before) > 0 && isLetterOrDigit(before[len(before)-1])
	return record, !glued && !markInText.Match(rest)
}

// isPrintedLog wants a clock on most of the first lines that begin with a host,
// allowing for a line of text to each.
func isPrintedLog(text []byte) bool {
	clocks, others := 0, 0
	for _, line := range lines(text[:min(len(text), startBytes)]) {
		line = withoutComment(line)
		if _, ok := splitPrintedLine(line); ok {
			clocks++
		} else if host := printedHost.Find(line); bytes.HasSuffix(bytes.TrimSpace(host), []byte(":")) {
			others++
		}
	}
	return clocks > others
}

// scanPrinted gives a line with no text of its own the next line as its label,
// or the one before if the log ends with a clock and does not begin with one.
func (f *logFile) scanPrinted(text []byte, first int, findTitles bool) error {
	type entry struct {
		logRecord
		text    []byte
		isEvent bool
	}
	var entries []entry
	for number, line := range lines(text) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			record, ok := splitPrintedLine(line)
			record.line = first + number - 1
			entries = append(entries, entry{record, line, ok})
		}
	}
	beside := 1
	if last := len(entries) - 1; last > 0 && !entries[0].isEvent && entries[last].isEvent {
		beside = -1
	}
	for i, e := range entries {
		if j := i + beside; e.isEvent && len(e.label) == 0 && j >= 0 && j < len(entries) && !entries[j].isEvent {
			if _, titled := title(entries[j].text); !titled {
				entries[i].label, entries[j].text = entries[j].text, nil
			}
		}
	}
	for _, e := range entries {
		if name, titled := title(e.text); titled && findTitles {
			f.title, f.run = name, nil
		} else if !e.isEvent {
			f.skip(e.text, e.line)
		} else if err := f.add(e.logRecord); err != nil {
			return err
		}
	}
	return nil
}

// listedEvent is an event whose clock does not say whose each entry is.
type listedEvent struct {
	logRecord
	file   string
	counts []uint32
}

func (e listedEvent) weight() (sum uint64) {
	for _, n := range e.counts {
		sum += uint64(n)
	}
	return sum
}

// addListed adds the events whose clocks are lists, so that the sites come in
// the order of the entries.
func (r *logRun) addListed(options Options) error {
	if r.listed == nil {
		return nil
	}
	hosts, entryOf, err := r.entryOwners()
	if err != nil {
		return err
	}
	options.notef("%s: read as a log of %s, whose clocks have entries in the order %s", r.name, count(len(r.listed), "event"), list(hosts))
	slices.SortStableFunc(r.listed, func(a, b listedEvent) int { return entryOf[string(a.host)] - entryOf[string(b.host)] })
	for _, e := range r.listed {
		entries := make([]string, len(e.counts))
		for i, n := range e.counts {
			entries[i] = clockEntry(hosts[i], fmt.Sprint(n))
		}
		e.clock = clockObject(entries)
		if err := r.add(e.logRecord, e.file); err != nil {
			return place{e.file, e.line}.errorf("%w", err)
		}
	}
	return nil
}

// entryOwners finds the host of each entry. Taking causes before their effects,
// a host's first event counts just one entry that no earlier event did: its own.
func (r *logRun) entryOwners() (hosts []string, entryOf map[string]int, err error) {
	slices.SortStableFunc(r.listed, func(a, b listedEvent) int { return cmp.Compare(a.weight(), b.weight()) })
	entryOf = map[string]int{}
	for _, e := range r.listed {
		hosts = append(hosts, make([]string, max(len(e.counts)-len(hosts), 0))...)
		if _, known := entryOf[string(e.host)]; known {
			continue
		}
		var fresh []int
		for i, n := range e.counts {
			if n > 0 && hosts[i] == "" {
				fresh = append(fresh, i)
			}
		}
		if len(fresh) != 1 {
			return nil, nil, place{e.file, e.line}.errorf(`cannot tell which entry of %s is that of %s, as when a file is missing or a first event is not counted; `+
				`clocks such as {"a":2, "b":1} name their hosts`, e.clock, e.host)
		}
		hosts[fresh[0]], entryOf[string(e.host)] = string(e.host), fresh[0]
	}
	for i, host := range hosts {
		hosts[i] = cmp.Or(host, fmt.Sprintf("(entry %d)", i+1))
	}
	return hosts, entryOf, nil
}
