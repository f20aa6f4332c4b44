package trace

import (
	"bytes"
	"iter"
	"slices"
	"strings"
	"unicode"
)

// chronogram is a diagram being read from lines such as "P1: a !m1 ?m3".
type chronogram struct {
	*Execution
	siteOf   map[string]int
	sends    map[string]chronogramEnd
	sent     []string // the keys of sends, in order
	receives []chronogramEnd
}

type chronogramEnd struct {
	message string
	event   Event
	line    int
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
		sends:     map[string]chronogramEnd{},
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
		for range words(rest) {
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
	}
	for word := range words(rest) {
		label := string(word)
		c.labels[site] = append(c.labels[site], label)
		if label[0] != '!' && label[0] != '?' {
			continue
		}
		end := chronogramEnd{label[1:], Event{site, c.Len(site)}, at.line}
		if end.message == "" {
			return at.errorf("%s needs the name of a message straight after it, as in %sm1", label, label)
		}
		if label[0] == '?' {
			c.receives = append(c.receives, end)
			continue
		}
		if earlier, twice := c.sends[end.message]; twice {
			return at.errorf("message %s is sent twice, at %s and %s", end.message, c.EventName(earlier.event), c.EventName(end.event))
		}
		c.sends[end.message], c.sent = end, append(c.sent, end.message)
	}
	return nil
}

func (c *chronogram) pairEnds() ([]Message, error) {
	messages := make([]Message, 0, max(len(c.receives), len(c.sent)))
	receivers := make(map[Event][]int, len(c.sends))
	for _, end := range c.receives {
		at := place{c.name, end.line}
		send, sent := c.sends[end.message]
		if !sent {
			return nil, at.errorf("message %s is received at %s but never sent", end.message, c.EventName(end.event))
		}
		if slices.Contains(receivers[send.event], end.event.Site) {
			return nil, at.errorf("message %s is received a second time at %s", end.message, c.EventName(end.event))
		}
		receivers[send.event] = append(receivers[send.event], end.event.Site)
		messages = append(messages, Message{Name: printable(end.message), Send: send.event, Receive: end.event})
	}
	for _, name := range c.sent {
		if send := c.sends[name].event; receivers[send] == nil {
			messages = append(messages, Message{Name: printable(name), Send: send, Receive: Event{Site: Nowhere}})
		}
	}
	return messages, nil
}

func splitSiteLine(line []byte) (site string, rest []byte, ok bool) {
	name, rest, found := bytes.Cut(line, []byte(":"))
	name = bytes.TrimSpace(name)
	return string(name), rest, found && len(name) > 0
}

// words splits at white space, and at the commas and semicolons that people
// put between events.
func words(text []byte) iter.Seq[[]byte] {
	return bytes.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) })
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
