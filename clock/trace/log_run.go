package trace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// logRun holds the events of one execution until all are read, since lines may
// come in any order.
type logRun struct {
	name   string
	hosts  []*logHost // every name met, in clocks too
	hostOf map[string]int
	sites  []*logHost // those with events, in order of their first
	files  []string

	recent []logEntry // the last clock read, zeros included
	arena  []logEntry // one allocation serves many clocks
}

type logHost struct {
	name   string
	id     int
	site   int
	events []logEvent
}

type logEvent struct {
	label      string
	clock      []logEntry
	own        uint32
	file, line int32
	// weight is the sum of the clock, so a cause weighs less than its effect.
	weight uint64
}

type logEntry struct {
	host, n uint32
}

const arenaEntries = 1 << 16

func (r *logRun) add(record logRecord, file string) error {
	id, err := r.intern(bytes.TrimSpace(record.host))
	if err != nil {
		return err
	}
	if err := r.readClock(record.clock); err != nil {
		return err
	}
	if len(r.files) == 0 || r.files[len(r.files)-1] != file {
		r.files = append(r.files, file)
	}
	event := logEvent{label: string(bytes.TrimSpace(record.label)), file: int32(len(r.files) - 1), line: int32(record.line)}
	if cap(r.arena)-len(r.arena) < len(r.recent) {
		r.arena = make([]logEntry, 0, max(len(r.recent), min(2*cap(r.arena), arenaEntries)))
	}
	start := len(r.arena)
	for _, entry := range r.recent {
		if entry.n > 0 {
			r.arena = append(r.arena, entry)
			event.weight += uint64(entry.n)
		}
		if int(entry.host) == id {
			event.own = entry.n
		}
	}
	event.clock = r.arena[start:]
	host := r.hosts[id]
	if event.own == 0 {
		return fmt.Errorf("an event of %s is impossible: its clock has no entry for %[1]s, which must count from 1", host.name)
	}
	if len(host.events) == 0 {
		host.site, r.sites = len(r.sites), append(r.sites, host)
	}
	host.events = append(host.events, event)
	return nil
}

// readClock fills r.recent. Clocks mostly list the same hosts in the same
// order, so the previous one saves looking them up.
func (r *logRun) readClock(text []byte) error {
	previous := r.recent
	r.recent = r.recent[:0]
	return scanClock(text, func(name []byte, n uint32) error {
		if i := len(r.recent); i < len(previous) && r.hosts[previous[i].host].name == string(name) {
			r.recent = append(r.recent, logEntry{previous[i].host, n})
			return nil
		}
		id, err := r.intern(name)
		r.recent = append(r.recent, logEntry{uint32(id), n})
		return err
	})
}

func (r *logRun) intern(name []byte) (int, error) {
	if id, known := r.hostOf[string(name)]; known {
		return id, nil
	}
	if len(name) == 0 {
		return 0, errors.New("a host has no name")
	}
	if len(r.hosts) == maxSites {
		return 0, errTooManySites
	}
	host := &logHost{name: string(name), id: len(r.hosts)}
	r.hostOf[host.name], r.hosts = host.id, append(r.hosts, host)
	return host.id, nil
}

func (r *logRun) execution(options Options) (*Execution, error) {
	x := &Execution{name: r.name, format: Log}
	for _, host := range r.sites {
		if err := r.sortEvents(host, options); err != nil {
			return nil, err
		}
		labels := make([]string, len(host.events))
		for i := range labels {
			labels[i] = host.events[i].label
		}
		x.sites, x.labels = append(x.sites, host.name), append(x.labels, labels)
	}
	messages, err := r.inferMessages(options)
	if err != nil {
		return nil, err
	}
	return x, x.link(messages)
}

// sortEvents puts a host's events in the order of its own entry.
func (r *logRun) sortEvents(host *logHost, options Options) error {
	byOwn := func(a, b logEvent) int { return cmp.Compare(a.own, b.own) }
	if !slices.IsSortedFunc(host.events, byOwn) {
		slices.SortStableFunc(host.events, byOwn)
	}
	warned := false
	for i, event := range host.events {
		if i > 0 && event.own == host.events[i-1].own {
			return r.place(event).errorf("event %s.%d is impossible: its own entry does not advance, for %v has it too",
				host.name, event.own, r.place(host.events[i-1]))
		}
		if int(event.own) != i+1 && !warned {
			warned = true
			options.warnf("%v: the log lacks %s of %s, the first just before this one; the rest are numbered without gaps",
				r.place(event), count(int(host.events[len(host.events)-1].own)-len(host.events), "event"), host.name)
		}
	}
	return nil
}

func (r *logRun) place(event logEvent) place {
	return place{r.files[event.file], int(event.line)}
}

// logged returns how many of a host's events an entry of a clock covers.
func (h *logHost) logged(entry uint32) int {
	if n := int(entry); n == 0 || n <= len(h.events) && h.events[n-1].own == entry {
		return n
	}
	n, found := slices.BinarySearchFunc(h.events, entry, func(e logEvent, own uint32) int { return cmp.Compare(e.own, own) })
	if found {
		n++
	}
	return n
}
