package trace

import (
	"bytes"
	"hash/maphash"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// chronogram is a diagram being read from lines such as "P1: a !m1 ?m3".
type chronogram struct {
	*Execution
	siteOf map[string]int
	// sends is keyed by a hash of the message's name. Being small and free of
	// pointers, it stays in the processor's cache far longer than names would.
	sends    map[uint32][2]int32
	seed     maphash.Seed
	receives int
	lines    [][]lineStart // by site
}

// lineStart says that a site's events from the nth on are on a line.
type lineStart struct {
	n, line int
}

// isChronogram looks for a site's line, so that the reader can complain about
// the others by number. The clock of a log rules it out.
func isChronogram(text []byte) bool {
	if bytes.Contains(text, []byte(`{"`)) || bytes.Contains(text, []byte(`{\"`)) {
		return false
	}
	for _, line := range lines(text) {
		if _, _, ok := splitSiteLine(withoutComment(line)); ok {
			return true
		}
	}
	return false
}

func readChronograms(sources []Source, options Options) ([]*Execution, error) {
	var executions []*Execution
	for _, source := range sources {
		x, err := readChronogram(source, options)
		if err != nil {
			return nil, err
		}
		executions = append(executions, x)
	}
	return executions, nil
}

func readChronogram(source Source, options Options) (*Execution, error) {
	if err := checkChronogramSize(source); err != nil {
		return nil, err
	}
	c := chronogram{
		Execution: &Execution{name: source.Name, format: Chronogram},
		siteOf:    map[string]int{},
		sends:     make(map[uint32][2]int32, min(bytes.Count(source.Text, []byte("!")), maxEvents)),
		seed:      maphash.MakeSeed(),
	}
	for number, line := range lines(source.Text) {
		if line = withoutComment(line); len(line) > 0 {
			if err := c.readLine(place{source.Name, number}, line, options); err != nil {
				return nil, err
			}
		}
	}
	messages, err := c.pairEnds()
	if err != nil {
		return nil, err
	}
	if err := c.link(messages); err != nil {
		return nil, inFile(source.Name, err)
	}
	return c.Execution, nil
}

// checkChronogramSize counts words before any memory is spent on them.
func checkChronogramSize(source Source) error {
	if len(source.Text) < 2*maxEvents {
		return nil
	}
	events := 0
	for number, line := range lines(source.Text) {
		_, rest, _ := splitSiteLine(withoutComment(line))
		for range words(string(rest)) {
			if events++; events > maxEvents {
				return place{source.Name, number}.errorf("%w", errTooManyEvents)
			}
		}
	}
	return nil
}

func (c *chronogram) readLine(at place, line []byte, options Options) error {
	name, rest, ok := splitSiteLine(line)
	if !ok {
		return at.errorf(`%s is not a site's line, such as "P1: a !m1 ?m2"; start a comment with #`, excerpt(line))
	}
	site, known := c.siteOf[name]
	if known {
		options.warnf("%v: %s has an earlier line, which this one continues", at, name)
	} else {
		if site = len(c.sites); site == maxSites {
			return at.errorf("%w", errTooManySites)
		}
		c.siteOf[name], c.sites, c.labels = site, append(c.sites, name), append(c.labels, nil)
		c.lines = append(c.lines, nil)
	}
	c.lines[site] = append(c.lines[site], lineStart{c.Len(site) + 1, at.line})
	c.labels[site] = slices.Grow(c.labels[site], min(bytes.Count(rest, []byte(" "))+1, maxEvents))
	for word := range words(string(rest)) {
		c.labels[site] = append(c.labels[site], word)
		e, message := Event{site, c.Len(site)}, word[1:]
		switch {
		case word == "!" || word == "?":
			return at.errorf("%s needs the name of a message straight after it, as in %sm1", word, word)
		case word[0] == '?':
			c.receives++
		case word[0] == '!':
			earlier, key, twice := c.findSend(message)
			if twice {
				return at.errorf("message %s is sent twice, at %s and %s", message, c.EventName(earlier), c.EventName(e))
			}
			c.sends[key] = [2]int32{int32(e.Site), int32(e.N)}
		}
	}
	return nil
}

// findSend returns the send of a message, or else a free key for it.
func (c *chronogram) findSend(message string) (send Event, key uint32, found bool) {
	for key = uint32(maphash.String(c.seed, message)); ; key++ {
		packed, taken := c.sends[key]
		if send = (Event{int(packed[0]), int(packed[1])}); !taken || c.labels[send.Site][send.N-1][1:] == message {
			return send, key, taken
		}
	}
}

func (c *chronogram) pairEnds() ([]Message, error) {
	messages := make([]Message, 0, c.receives+len(c.sends)/8)
	// Sites are taken in turn, so the last receiver is enough to see a repeat.
	lastReceiver := perEvent[int16](c.Execution)
	for e, name := range c.marked('?') {
		send, _, sent := c.findSend(name)
		if !sent {
			return nil, c.place(e).errorf("message %s is received at %s but never sent", name, c.EventName(e))
		}
		last := &lastReceiver[send.Site][send.N-1]
		if int(*last) == e.Site+1 {
			return nil, c.place(e).errorf("message %s is received a second time at %s", name, c.EventName(e))
		}
		*last = int16(e.Site + 1)
		messages = append(messages, Message{Name: printable(name), Send: send, Receive: e})
	}
	for e, name := range c.marked('!') {
		if lastReceiver[e.Site][e.N-1] == 0 {
			messages = append(messages, Message{Name: printable(name), Send: e, Receive: Event{Site: Nowhere}})
		}
	}
	return messages, nil
}

// marked yields the sends or the receives, with the names of their messages.
func (c *chronogram) marked(mark byte) iter.Seq2[Event, string] {
	return func(yield func(Event, string) bool) {
		for site, labels := range c.labels {
			for i, label := range labels {
				if label[0] == mark && !yield(Event{site, i + 1}, label[1:]) {
					return
				}
			}
		}
	}
}

func (c *chronogram) place(e Event) place {
	at := place{file: c.name}
	for _, start := range c.lines[e.Site] {
		if start.n <= e.N {
			at.line = start.line
		}
	}
	return at
}

// restOfTime keeps the "12" of "12:00:01" in a plain log from passing for a site.
var restOfTime = regexp.MustCompile(`^\d\d[:\s]`)

func splitSiteLine(line []byte) (site string, rest []byte, ok bool) {
	name, rest, found := bytes.Cut(line, []byte(":"))
	name = bytes.TrimSpace(name)
	return string(name), rest, found && len(name) > 0 && !restOfTime.Match(rest[:min(len(rest), 5)])
}

// words splits at white space, and at the commas and semicolons that people
// put between events.
func words(text string) iter.Seq[string] {
	return strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
}

// withoutComment cuts a line at a # that starts a word.
func withoutComment(line []byte) []byte {
	for from := 0; ; from++ {
		found := bytes.IndexByte(line[from:], '#')
		if found < 0 {
			return bytes.TrimSpace(line)
		}
		if from += found; from == 0 || strings.ContainsRune(" \t", rune(line[from-1])) {
			return bytes.TrimSpace(line[:from])
		}
	}
}
