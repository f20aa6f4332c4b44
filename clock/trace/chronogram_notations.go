package trace

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The notations for a message other than !m and ?m. They are tried only in a
// file that has neither, and a note says what came of them.

const (
	sendMark    = '!'
	receiveMark = '?'
)

var verbs = map[string]byte{
	"send": sendMark, "sends": sendMark, "sent": sendMark, "snd": sendMark, "emit": sendMark, "envoi": sendMark, "émission": sendMark,
	"broadcast": sendMark, "broadcasts": sendMark, "bcast": sendMark, "multicast": sendMark,
	"receive": receiveMark, "receives": receiveMark, "received": receiveMark, "recv": receiveMark, "rcv": receiveMark, "rec": receiveMark,
	"réception": receiveMark,
}

var (
	// numbered matches s1, R_1, recv_m1 and s(m).
	numbered = regexp.MustCompile(`^(?:[^:=]+[:=])?(\pL+?)(?:[_-]?m?(\d+)|_(\pL\w*)|\((\w+)\))$`)
	// messageHeading matches what stands before the colon of a line of arrows.
	messageHeading = regexp.MustCompile(`^(?:(m\d*|msg\d+)|(?i:messages?|msgs?|arrows?))$`)
	// messageLike matches a bare m1, +m or -m, and a ! or ? that is out of place.
	messageLike = regexp.MustCompile(`^(?:m_?\d+|[+-]\pL.*|.*[!?<>].*)$`)
)

// isPreposition reports whether a word can lead to the site at the other end.
func isPreposition(word string) bool {
	return isLink(word) || strings.EqualFold(word, "to") || strings.EqualFold(word, "from")
}

// readPeers takes "to P2 P3" or "<- P1" from the start of some words.
func (c *chronogram) readPeers(words []string) (peers, rest []string) {
	if len(words) < 2 || !isPreposition(words[0]) || !c.named[words[1]] {
		return nil, words
	}
	for rest = words[1:]; len(rest) > 0 && c.named[rest[0]]; rest = rest[1:] {
		peers = append(peers, rest[0])
		if len(rest) > 2 && rest[1] == "and" && c.named[rest[2]] {
			rest = rest[1:]
		}
	}
	return peers, rest
}

// readVerb reads "send(m1, P2)", "e1=recv(m1)", "e1(send m1)" or "send m1 to P2".
// It returns no mark if the first word is none of these.
func (c *chronogram) readVerb(words []string) (w word, rest []string) {
	parts := strings.FieldsFunc(writtenDate.ReplaceAllString(words[0], ""), func(r rune) bool { return separates(r) || strings.ContainsRune(`()[]:="`, r) })
	verb := slices.IndexFunc(parts, func(part string) bool { return verbs[strings.ToLower(part)] != 0 })
	if verb < 0 || verb > 1 {
		return word{}, words
	}
	filler := func(part string) bool { return isPreposition(part) || part == "message" || part == "and" }
	w.mark, rest = verbs[strings.ToLower(parts[verb])], words[1:]
	for _, part := range parts[verb+1:] {
		if c.named[part] {
			w.peers = append(w.peers, part)
		} else if !filler(part) {
			w.message = cmp.Or(w.message, part)
		}
	}
	if verb == len(parts)-1 {
		if len(rest) > 1 && rest[0] == "message" {
			rest = rest[1:]
		}
		if len(rest) > 0 && !filler(rest[0]) && !c.named[rest[0]] && verbs[strings.ToLower(ownLabel(rest[0]))] == 0 {
			w.message, rest = writtenDate.ReplaceAllString(rest[0], ""), rest[1:]
		}
	}
	peers, rest := c.readPeers(rest)
	if w.peers = append(w.peers, peers...); w.message == "" && len(w.peers) != 1 {
		return word{}, words
	}
	w.label = strings.Join(words[:len(words)-len(rest)], " ")
	return w, rest
}

// nameByChannel names the message of "send to P2" or "receive from P1", taking
// the nth receive on a channel to be that of its nth send.
func (c *chronogram) nameByChannel(site int, w word) string {
	from, to := c.sites[site], w.peers[0]
	if w.mark == receiveMark {
		from, to = to, from
	}
	channel := from + ">" + to
	c.unnamed[string(w.mark)+channel]++
	return fmt.Sprintf("%s:%d", channel, c.unnamed[string(w.mark)+channel])
}

// numberedEnd reads a label such as s1 or r1.
func numberedEnd(label string) (mark byte, message string) {
	if !strings.ContainsAny(label, "sSrRbBtéÉ") && !strings.HasPrefix(label, "env") {
		return 0, "" // most labels, and much faster
	}
	parts := numbered.FindStringSubmatch(label)
	if parts == nil {
		return 0, ""
	}
	verb := strings.ToLower(parts[1])
	if mark = cmp.Or(verbs[verb], map[string]byte{"s": sendMark, "r": receiveMark}[verb]); parts[2] != "" {
		return mark, "m" + parts[2]
	}
	return mark, parts[3] + parts[4]
}

// readNumbered takes s1 and r1 for the ends of a message, if there is such a
// pair. An r1 with no s1 may well be a read, and stays a local event.
func (c *chronogram) readNumbered() bool {
	var sends, receives []end
	sent, allAfterSites := map[string]bool{}, len(c.sites) > 2
	for e, label := range c.labelled {
		allAfterSites = allAfterSites && c.namedAfterSite(e)
		switch mark, message := numberedEnd(label); mark {
		case sendMark:
			sends, sent[message] = append(sends, endAt(e, message)), true
		case receiveMark:
			receives = append(receives, endAt(e, message))
		}
	}
	receives = slices.DeleteFunc(receives, func(r end) bool { return !sent[r.message] })
	if len(receives) == 0 || allAfterSites {
		return false
	}
	c.sends, c.receives = sends, receives
	return true
}

// namedAfterSite is true of r1 at site R, as in Lamport's figures.
func (c *chronogram) namedAfterSite(e Event) bool {
	return strings.EqualFold(c.sites[e.Site], c.label(e)[:1])
}

// arrowLine is a line such as "m1: a -> d", kept until all sites are read.
type arrowLine struct {
	at      place
	message string
	words   []string
}

// findEnd returns the event that an arrow names, by its label or as SITE.N.
func (c *chronogram) findEnd(name string) (Event, error) {
	if e, numbered, err := c.findNumbered(name); numbered && (err != nil || e.N > 0) {
		return e, err
	}
	switch found := c.byLabel[name]; len(found) {
	case 0:
		return Event{}, fmt.Errorf("an arrow joins two events, but no site has the event %s", name)
	case 1:
		return found[0], nil
	default:
		return Event{}, fmt.Errorf("%s could be %s or %s: write SITE.N", name, c.EventName(found[0]), c.EventName(found[1]))
	}
}

// arrows returns the send and the receive of each arrow among some words. In
// "a -> d, e" both d and e receive.
func (c *chronogram) arrows(words []string) (pairs [][2]Event, err error) {
	pointsAt := func(i int) bool { return i >= 0 && i < len(words) && arrow.MatchString(words[i]) }
	var previous, tail Event
	for i, word := range words {
		if pointsAt(i) {
			continue
		}
		e, err := c.findEnd(word)
		switch {
		case err != nil:
			return nil, err
		case pointsAt(i-1) && previous.N > 0 && strings.ContainsAny(words[i-1], "<←"):
			pairs, tail = append(pairs, [2]Event{e, previous}), Event{}
		case pointsAt(i-1) && previous.N > 0:
			pairs, tail = append(pairs, [2]Event{previous, e}), previous
		case pointsAt(i + 1):
		case tail.N > 0:
			pairs = append(pairs, [2]Event{tail, e})
		default:
			return nil, fmt.Errorf("%s has no arrow; write a message as in a -> d", word)
		}
		previous = e
	}
	return pairs, nil
}

// joinsSites tells "x: a -> d", where a and d are known, from "P1: a -> b".
func (c *chronogram) joinsSites(words []string) bool {
	pairs, err := c.arrows(words)
	return err == nil && pairs != nil && !slices.ContainsFunc(pairs, func(pair [2]Event) bool { return pair[0].Site == pair[1].Site })
}

// readArrowLines adds a message for each event at which arrows start, and puts
// its name in the labels of its ends.
func (c *chronogram) readArrowLines() error {
	if c.arrowLines == nil {
		return nil
	}
	taken, sent, received := map[string]bool{}, map[Event]string{}, map[Event]bool{}
	for _, line := range c.arrowLines {
		taken[line.message] = true
	}
	for _, s := range c.sends {
		sent[s.event()], taken[s.message] = s.message, true
	}
	for _, r := range c.receives {
		received[r.event()] = true
	}
	next := 1
	for _, line := range c.arrowLines {
		pairs, err := c.arrows(line.words)
		if err != nil {
			return line.at.errorf("%w", err)
		}
		for _, pair := range pairs {
			send, receive := pair[0], pair[1]
			for taken[fmt.Sprint("m", next)] {
				next++
			}
			name := cmp.Or(line.message, sent[send], fmt.Sprint("m", next))
			switch {
			case received[receive]:
				return line.at.errorf("%s would receive two messages; give each an event of its own", c.EventName(receive))
			case sent[send] == "":
				sent[send], taken[name], c.sends = name, true, append(c.sends, endAt(send, name))
				c.labels[send.Site][send.N-1] += "!" + name
			case sent[send] != name:
				return line.at.errorf("%s would send both %s and %s; give each an event of its own", c.EventName(send), sent[send], name)
			}
			received[receive], c.receives = true, append(c.receives, endAt(receive, name))
			c.labels[receive.Site][receive.N-1] += "?" + name
		}
	}
	return nil
}

// report says how the file was read, unless that is plain, and what is in doubt.
func (c *chronogram) report() {
	c.doubtSites()
	if c.skipped != nil {
		c.options.notef("%s: these are not events, and were passed over: %s", c.name, strings.Join(c.skipped, " "))
	}
	if !c.marked && len(c.messages) > 0 {
		c.options.notef("%s: read %s", c.name, c.describeMessages())
	}
	if len(c.unnamed) > 0 {
		c.options.warnf("%s: messages with no name are taken to arrive in the order of their sending, so none can overtake on its channel", c.name)
	}
	var doubts []string
	for e, label := range c.labelled {
		if len(c.sent(e))+len(c.Received(e)) == 0 && c.looksLikeMessage(e, label) || len(c.sent(e)) > 0 && c.hidesMark(e, label) {
			doubts = append(doubts, fmt.Sprintf("%s (%s)", label, c.EventName(e)))
		}
	}
	const how = "write !m1 for a send and ?m1 for its receive"
	if doubts != nil {
		c.options.warnf("%s: these look like messages, but join no two events: %s; %s", c.name, list(doubts), how)
	} else if len(c.messages) == 0 && c.size() > 0 {
		c.options.warnf("%s: nothing was read as a message, so all events are local; %s", c.name, how)
	}
}

var sheetHeading = regexp.MustCompile(`(?i)^(exerci[sc]e|question|problem|example|figure|title|note)\b`)

// doubtSites warns of a heading or a misspelt name, which adds an entry to every vector.
func (c *chronogram) doubtSites() {
	spelt := map[string]string{}
	for site, name := range c.sites {
		at, folded := c.place(Event{site, 1}), strings.ToLower(norm.NFKC.String(name))
		if other, found := spelt[folded]; found {
			c.options.warnf("%v: %+q and %+q are read as two sites", at, other, name)
		} else if sheetHeading.MatchString(name) {
			c.options.warnf("%v: %s is read as a site; start a heading with #", at, name)
		}
		spelt[folded] = name
	}
}

func (c *chronogram) describeMessages() string {
	const most = 4
	var parts []string
	for _, i := range c.outgoing[:min(len(c.outgoing), most)] {
		m, end := c.messages[i], "never received"
		if m.Receive.N > 0 {
			end = fmt.Sprintf("to %s (%s)", c.EventName(m.Receive), c.label(m.Receive))
		}
		parts = append(parts, fmt.Sprintf("%s from %s (%s) %s", m.Name, c.EventName(m.Send), c.label(m.Send), end))
	}
	if more := len(c.messages) - most; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return count(len(c.messages), "message") + ": " + strings.Join(parts, "; ")
}

// hidesMark finds sends and receives that were typed with no space between.
func (c *chronogram) hidesMark(send Event, label string) bool {
	// The label is at hand, where the message is far away in memory.
	return strings.ContainsFunc(label[1:], isMark) && c.readers(send) == 0 && markInText.MatchString(c.messages[c.sent(send)[0]].Name)
}

func (c *chronogram) looksLikeMessage(e Event, label string) bool {
	if _, isMessage := c.findSend(label); isMessage || c.named[label] && e.N > 1 && isPreposition(c.label(Event{e.Site, e.N - 1})) {
		return true
	}
	if mark, _ := numberedEnd(label); mark != 0 {
		return !c.namedAfterSite(e)
	}
	for part := range strings.FieldsFuncSeq(strings.ToLower(label), func(r rune) bool { return !unicode.IsLetter(r) }) {
		if verbs[part] != 0 || part == "deliver" {
			return true
		}
	}
	return strings.ContainsAny(label, "m+-!?<>") && messageLike.MatchString(label) || c.pointedAt[e]
}
