package trace

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"sort"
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
	// listed holds the events whose clocks are lists, until their hosts are known.
	listed []listedEvent
}

type logHost struct {
	name   string
	id     int
	site   int
	events paged[logEvent]
	arena  []logEntry // one allocation serves many clocks, and keeps them in order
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

const arenaEntries = 1 << 13

func (r *logRun) add(record logRecord, file string) error {
	record.host = bytes.TrimSpace(record.host)
	id, err := r.intern(record.host)
	if err != nil {
		return err
	}
	if err := r.readClock(record.clock); err != nil {
		object, list := readPrintedClock(record.clock)
		if list != nil {
			r.listed = append(r.listed, listedEvent{record, file, list})
			return nil
		}
		if object == nil || r.readClock(object) != nil {
			return err
		}
	}
	if len(r.files) == 0 || r.files[len(r.files)-1] != file {
		r.files = append(r.files, file)
	}
	event := logEvent{label: string(bytes.TrimSpace(record.label)), file: int32(len(r.files) - 1), line: int32(record.line)}
	host := r.hosts[id]
	if cap(host.arena)-len(host.arena) < len(r.recent) {
		host.arena = make([]logEntry, 0, max(len(r.recent), min(2*cap(host.arena), arenaEntries)))
	}
	start := len(host.arena)
	for _, entry := range r.recent {
		if entry.n > 0 {
			host.arena = append(host.arena, entry)
			event.weight += uint64(entry.n)
		}
		if int(entry.host) == id {
			event.own = entry.n
		}
	}
	event.clock = host.arena[start:]
	if event.own == 0 {
		return fmt.Errorf("an event of %s is impossible: its clock has no entry for %[1]s, which must count from 1", host.name)
	}
	if host.events.length == 0 {
		host.site, r.sites = len(r.sites), append(r.sites, host)
	}
	host.events.add(event)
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
	if err := r.addListed(options); err != nil {
		return nil, err
	}
	x := &Execution{name: r.name, format: Log, logged: map[int][]uint32{}}
	for _, host := range r.sites {
		if err := r.sortEvents(host, options); err != nil {
			return nil, err
		}
		labels := make([]string, host.events.length)
		for i := range labels {
			labels[i] = host.events.at(i).label
			if int(host.highest()) != len(labels) {
				x.logged[host.site] = append(x.logged[host.site], host.events.at(i).own)
			}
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
	if !sort.IsSorted(host) {
		sort.Sort(host)
	}
	warned := false
	for i := range host.Len() {
		event := *host.events.at(i)
		if i > 0 && event.own == host.events.at(i-1).own {
			return r.place(event).errorf("event %s.%d is impossible: its own entry does not advance, for %v has it too",
				host.name, event.own, r.place(*host.events.at(i - 1)))
		}
		if int(event.own) != i+1 && !warned {
			warned = true
			options.warnf("%v: the log lacks %s of %s, the first just before this one; "+
				"%[3]s.N counts the rest without gaps, and %[3]s@N is the one logged as N",
				r.place(event), count(int(host.highest())-host.Len(), "event"), host.name)
		}
	}
	return nil
}

func (r *logRun) place(event logEvent) place {
	return place{r.files[event.file], int(event.line)}
}

// A logHost sorts by own entry, and where that repeats, as the lines were read.

func (h *logHost) Len() int { return h.events.length }

func (h *logHost) Less(i, j int) bool {
	a, b := h.events.at(i), h.events.at(j)
	return cmp.Or(cmp.Compare(a.own, b.own), cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line)) < 0
}

func (h *logHost) Swap(i, j int) {
	a, b := h.events.at(i), h.events.at(j)
	*a, *b = *b, *a
}

// highest returns the own entry of a host's last event.
func (h *logHost) highest() uint32 {
	if h.Len() == 0 {
		return 0
	}
	return h.events.at(h.Len() - 1).own
}

// logged returns how many of a host's events an entry of a clock covers.
func (h *logHost) logged(entry uint32) int {
	if int(h.highest()) == h.Len() {
		return min(int(entry), h.Len())
	}
	return sort.Search(h.Len(), func(i int) bool { return h.events.at(i).own > entry })
}
