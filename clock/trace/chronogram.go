package trace

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
)

// chronogram is a diagram being read from lines such as "P1: a !m1 ?m3".
type chronogram struct {
	*Execution
	options Options
	// marked is set if the file has a !m or a ?m. named holds what stands before
	// the colon of any line, read or not.
	marked bool
	named  map[string]bool

	siteOf map[string]int
	lines  [][]lineStart // by site
	words  []string      // of the current line

	sends, receives []end
	// peers holds the sites that an event names as its other end.
	peers map[Event][]string
	// sendOf is a hash table of places in sends, from 1. Being small and free of
	// pointers, it stays in the processor's cache far longer than a map would.
	sendOf []int32
	seed   maphash.Seed

	// These serve the other notations.
	byLabel    map[string][]Event
	arrowLines []arrowLine
	unnamed    map[string]int
	skipped    []string
	// pointedAt holds local events that bear a site's name and follow an arrow.
	pointedAt map[Event]bool
}

// word is an event as it is written. Its mark is 0 if it is local.
type word struct {
	label, message string
	mark           byte
	peers          []string
}

// end is a send or a receive.
type end struct {
	site, n int32
	message string
}

func endAt(e Event, message string) end { return end{int32(e.Site), int32(e.N), message} }

func (e end) event() Event { return Event{int(e.site), int(e.n)} }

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
	c := newChronogram(source, options)
	for number, line := range lines(source.Text) {
		if line = withoutComment(line); len(line) > 0 {
			if err := c.readLine(place{source.Name, number}, line); err != nil {
				return nil, err
			}
		}
	}
	if err := c.readArrowLines(); err != nil {
		return nil, err
	}
	guessed := !c.marked && len(c.sends)+len(c.receives) == 0 && c.readNumbered()
	if err := c.join(); err != nil && guessed {
		return nil, fmt.Errorf("%w; labels such as s1 and r1 were taken for the ends of a message, which they are not in a file that has a !m", err)
	} else if err != nil {
		return nil, err
	}
	c.report()
	return c.Execution, nil
}

func (c *chronogram) join() error {
	messages, err := c.pairEnds()
	if err != nil {
		return err
	}
	if err := c.link(messages); err != nil {
		return inFile(c.name, err)
	}
	return nil
}

func newChronogram(source Source, options Options) *chronogram {
	room := func(mark byte) []end { return make([]end, 0, min(bytes.Count(source.Text, []byte{mark}), maxEvents)) }
	c := &chronogram{
		Execution: &Execution{name: source.Name, format: Chronogram}, options: options,
		named: map[string]bool{}, siteOf: map[string]int{}, peers: map[Event][]string{}, seed: maphash.MakeSeed(),
		sends: room(sendMark), receives: room(receiveMark), unnamed: map[string]int{}, pointedAt: map[Event]bool{},
	}
	for _, line := range lines(source.Text) {
		if name, rest, ok := splitSiteLine(withoutComment(line)); ok {
			c.named[name], c.marked = true, c.marked || markInText.Match(rest)
		}
	}
	if !c.marked && arrow.Match(source.Text) {
		c.byLabel = map[string][]Event{}
		for name := range c.named {
			c.named[name] = !messageHeading.MatchString(name)
		}
	}
	return c
}

// checkChronogramSize counts words before any memory is spent on them.
func checkChronogramSize(source Source) error {
	if len(source.Text) < 2*maxEvents {
		return nil
	}
	events := 0
	for number, line := range lines(source.Text) {
		_, rest, _ := splitSiteLine(withoutComment(line))
		for range fields(string(rest)) {
			if events++; events > maxEvents {
				return place{source.Name, number}.errorf("%w", errTooManyEvents)
			}
		}
	}
	return nil
}

func (c *chronogram) readLine(at place, line []byte) error {
	name, rest, ok := splitSiteLine(line)
	if !ok && c.byLabel != nil && arrow.Match(line) {
		c.arrowLines = append(c.arrowLines, arrowLine{at, "", appendWords(nil, string(line))})
		return nil
	}
	if !ok {
		return at.errorf(`%s is not a site's line, such as "P1: a !m1 ?m2"; start a comment with #`, excerpt(line))
	}
	c.words = appendWords(slices.Grow(c.words[:0], min(bytes.Count(rest, []byte(" "))+1, maxEvents)), string(rest))
	site, known := c.siteOf[name]
	if c.byLabel != nil && !known && (!c.named[name] || c.joinsSites(c.words)) {
		if heading := messageHeading.FindStringSubmatch(name); heading != nil {
			name = heading[1]
		}
		c.arrowLines = append(c.arrowLines, arrowLine{at, name, slices.Clone(c.words)})
		return nil
	}
	if known {
		c.options.warnf("%v: %s has an earlier line, which this one continues", at, name)
	} else {
		if site = len(c.sites); site == maxSites {
			return at.errorf("%w", errTooManySites)
		}
		c.siteOf[name], c.sites, c.labels = site, append(c.sites, name), append(c.labels, nil)
		c.lines = append(c.lines, nil)
	}
	c.lines[site] = append(c.lines[site], lineStart{c.Len(site) + 1, at.line})
	c.labels[site] = slices.Grow(c.labels[site], len(c.words))
	return c.readEvents(at, site, c.words)
}

func (c *chronogram) readEvents(at place, site int, words []string) error {
	for len(words) > 0 {
		switch first := words[0]; {
		case first == "!" || first == "?":
			return at.errorf("%s needs the name of a message straight after it, as in %sm1", first, first)
		case isLink(first) || (first[0] == '[' || first[0] == '(') && writtenDate.FindString(first) == first:
			if words = words[1:]; len(c.skipped) < 4 && !slices.Contains(c.skipped, first) {
				c.skipped = append(c.skipped, first)
			}
			if len(words) > 0 && c.named[words[0]] {
				c.pointedAt[Event{site, c.Len(site) + 1}] = true
			}
			continue
		}
		var w word
		if c.marked {
			w, words = c.readMark(words)
		} else {
			w, words = c.readVerb(words)
		}
		if w.mark == 0 {
			w.label, words = words[0], words[1:]
		}
		c.addEvent(site, w)
	}
	return nil
}

func isMark(r rune) bool { return r == sendMark || r == receiveMark }

// readMark reads "!m1", "e1?m1" or "!m1 to P2". It returns no mark if the first
// word is none of these.
func (c *chronogram) readMark(words []string) (w word, rest []string) {
	label := words[0]
	i := strings.IndexFunc(label, isMark)
	if i < 0 || label[0] == '"' {
		return word{}, words
	}
	message := label[i+1:]
	if strings.ContainsFunc(label, func(r rune) bool { return r == '(' || r == '[' }) {
		if message = writtenDate.ReplaceAllString(message, ""); strings.Contains(label[:i], "(") {
			message = strings.TrimSuffix(message, ")") // as in e1(!m1)
		}
		if name, peer, found := strings.Cut(strings.TrimSuffix(message, ")"), "("); found && c.named[peer] {
			message, w.peers = name, []string{peer}
		}
	}
	if message == "" {
		return word{}, words
	}
	peers, rest := c.readPeers(words[1:])
	return word{label, message, label[i], append(w.peers, peers...)}, rest
}

func (c *chronogram) addEvent(site int, w word) {
	c.labels[site] = append(c.labels[site], w.label)
	e := Event{site, c.Len(site)}
	if c.byLabel != nil {
		c.byLabel[ownLabel(w.label)] = append(c.byLabel[ownLabel(w.label)], e)
	}
	if w.peers != nil {
		if c.peers[e] = w.peers; w.message == "" {
			w.message = c.nameByChannel(site, w)
		}
	}
	switch w.mark {
	case sendMark:
		c.sends = append(c.sends, endAt(e, w.message))
	case receiveMark:
		c.receives = append(c.receives, endAt(e, w.message))
	}
}

// slotOf returns the slot of sendOf that has a message's send, or else a free one.
func (c *chronogram) slotOf(message string) *int32 {
	size := uint64(len(c.sendOf))
	for i := maphash.String(c.seed, message); ; i++ {
		if slot := &c.sendOf[i%size]; *slot == 0 || c.sends[*slot-1].message == message {
			return slot
		}
	}
}

// findSend returns the index of a message's send.
func (c *chronogram) findSend(message string) (index int, found bool) {
	place := *c.slotOf(message)
	return int(place) - 1, place > 0
}

func (c *chronogram) indexSends() error {
	c.sendOf = make([]int32, 4*len(c.sends)+1)
	for i, s := range c.sends {
		slot := c.slotOf(s.message)
		if *slot > 0 {
			return c.place(s.event()).errorf("message %s is sent twice, at %s and %s", s.message, c.EventName(c.sends[*slot-1].event()), c.EventName(s.event()))
		}
		*slot = int32(i + 1)
	}
	return nil
}

func (c *chronogram) pairEnds() ([]Message, error) {
	if err := c.indexSends(); err != nil {
		return nil, err
	}
	messages := make([]Message, 0, len(c.receives)+len(c.sends)/8)
	// Sites are taken in turn, so the last receiver is enough to see a repeat.
	slices.SortFunc(c.receives, func(a, b end) int { return int(cmp.Or(a.site-b.site, a.n-b.n)) })
	lastReceiver, reached := make([]int16, len(c.sends)), map[Message]bool{}
	for _, r := range c.receives {
		e := r.event()
		i, sent := c.findSend(r.message)
		if !sent {
			return nil, c.place(e).errorf("message %s is received at %s (%s) but never sent", r.message, c.EventName(e), c.label(e))
		}
		if int(lastReceiver[i]) == e.Site+1 {
			return nil, c.place(e).errorf("message %s is received a second time at %s", r.message, c.EventName(e))
		}
		m := Message{Name: printable(r.message), Send: c.sends[i].event(), Receive: e}
		lastReceiver[i], messages = int16(e.Site+1), append(messages, m)
		if len(c.peers) > 0 {
			if err := c.checkPeers(m); err != nil {
				return nil, err
			}
			m.Receive.N = 0
			reached[m] = true
		}
	}
	for i, s := range c.sends {
		lost := Message{Send: s.event(), Receive: Event{Site: Nowhere}}
		if lastReceiver[i] == 0 && c.peers[lost.Send] == nil {
			lost.Name = printable(s.message)
			messages = append(messages, lost)
		}
		for _, peer := range c.peers[lost.Send] {
			site, isSite := c.siteOf[peer]
			if !isSite {
				return nil, c.place(lost.Send).errorf("message %s is sent to %s, which is no site", s.message, peer)
			}
			if lost.Name, lost.Receive.Site = printable(s.message), site; !reached[lost] {
				reached[lost], messages = true, append(messages, lost)
			}
		}
	}
	return messages, nil
}

// checkPeers holds each end of a message to what it says of the other.
func (c *chronogram) checkPeers(m Message) error {
	for _, ends := range [][2]Event{{m.Send, m.Receive}, {m.Receive, m.Send}} {
		if peers := c.peers[ends[0]]; peers != nil && !slices.Contains(peers, c.sites[ends[1].Site]) {
			return c.place(ends[0]).errorf("%s names %s as the other end of %s, but that is at %s", c.EventName(ends[0]), list(peers), m.Name, c.EventName(ends[1]))
		}
	}
	return nil
}

// labelled yields every event with its label.
func (c *chronogram) labelled(yield func(Event, string) bool) {
	for site, labels := range c.labels {
		for i, label := range labels {
			if !yield(Event{site, i + 1}, label) {
				return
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
