package scenario

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// usage shows each statement's form, for when one is mistyped.
var usage = map[Verb]string{
	"peers":   "peers NICK…",
	"in":      "in MODE[,MODE] STATEMENT",
	Type:      `type NICK "LINE"`,
	Wait:      `wait NICK "TEXT", or wait NICK REF`,
	Note:      "note TEXT",
	SetMode:   "mode M",
	Sleep:     "sleep D, with a unit, as in 500ms or 2s",
	Settle:    "settle, alone on its line",
	Join:      "join NICK, or join NICK via NICK",
	Crash:     "crash NICK",
	Restart:   "restart NICK, or restart NICK via NICK",
	Leave:     "leave NICK",
	Ephemeral: "ephemeral NICK",
	Wipe:      "wipe NICK",
	Backup:    "backup NICK",
	Restore:   "restore NICK",
	"try":     "try NICK: LINE",
	"limit":   "limit authors N, or limit waiting N, before anything happens",
	Partition: "partition A B | C, or partition A B > C",
	Heal:      "heal, alone on its line",
	Expect:    `expect NICK sees "TEXT"…, or another expectation`,
}

// maxSleep keeps a slip of the finger from running for ever: members talk to
// each other even while they sleep.
const maxSleep = 24 * time.Hour

var (
	errUsage = errors.New("usage")

	// speaker matches the start of "NICK: LINE".
	speaker = regexp.MustCompile(`^([^\s\p{Z}:"]+)[\s\p{Z}]*:[\s\p{Z}]*`)
	// modeList matches the start of "raw, fifo STATEMENT".
	modeList = regexp.MustCompile(`^[^\s\p{Z},]+(?:[\s\p{Z}]*,[\s\p{Z}]*[^\s\p{Z},]+)*`)
	postRef  = regexp.MustCompile(`^([^>:]+)(?:>([^>:]+))?:([1-9][0-9]*)$`)
	// faultLine matches a command that names an author who need not be there.
	faultLine = regexp.MustCompile(`(?i)^/(?:delay|hold|drop|dup|release)\s+([^\s*:]+)(?:\s|$)`)
)

type parser struct {
	*Scenario
	// nicks finds a peer by its nick in lower case.
	nicks map[string]string
	// acted is set once a statement has made the starting mode matter.
	acted bool
}

// Parse reads a scenario, or the table of a conversation, from UTF-8 text. The
// name is for messages. An error is an *Error with the line of the first mistake.
func Parse(name string, text []byte) (*Scenario, error) {
	p := parser{Scenario: &Scenario{Name: name, Mode: defaultMode}, nicks: map[string]string{}}
	if len(text) > MaxBytes {
		return nil, p.mistake(0, fmt.Errorf("larger than the limit of %d MiB", MaxBytes>>20))
	}
	if isTable(text) {
		return parseTable(name, text)
	}
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		line = strings.TrimFunc(line, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\x1a' })
		if comment, ok := strings.CutPrefix(line, "#"); ok {
			if p.Title == "" && p.Peers == nil {
				p.Title = strings.TrimSuffix(strings.TrimSpace(comment), ".")
			}
		} else if line != "" {
			if err := p.statement(Statement{Line: number}, line); err != nil {
				return nil, p.mistake(number, err)
			}
		}
	}
	if p.Peers == nil {
		return nil, p.mistake(0, errors.New(`no statements: a scenario starts with a line such as "peers alice bob"`))
	}
	if err := p.checkFaults(); err != nil {
		return nil, err
	}
	return p.Scenario, nil
}

func (p *parser) mistake(line int, err error) error {
	return &Error{Name: p.Name, Line: line, Message: err.Error(), Fatal: true}
}

func (p *parser) statement(s Statement, line string) error {
	s.Source = line
	first, rest := firstWord(line)
	s.Verb = Verb(strings.ToLower(first))
	if match := speaker.FindStringSubmatch(line); match != nil {
		s.Verb, rest = Verb(strings.ToLower(match[1])), line[len(match[0]):]
		// "Note: …" is a note, unless someone is called that.
		if p.nicks[string(s.Verb)] != "" || usage[s.Verb] == "" {
			return p.typed(s, match[1], rest)
		}
	}
	if usage[s.Verb] == "" {
		return p.unknownStatement(first)
	}
	err := p.arguments(s, rest)
	if errors.Is(err, errUsage) {
		return fmt.Errorf("write %s", usage[s.Verb])
	}
	return err
}

func firstWord(line string) (first, rest string) {
	if end := strings.IndexFunc(line, unicode.IsSpace); end >= 0 {
		return line[:end], strings.TrimSpace(line[end:])
	}
	return line, ""
}

func (p *parser) unknownStatement(first string) error {
	if nick := p.nicks[strings.ToLower(first)]; nick != "" {
		return fmt.Errorf(`a colon is missing: write "%s: LINE"`, nick)
	}
	var keywords []string
	for _, verb := range slices.Sorted(maps.Keys(usage)) {
		keywords = append(keywords, string(verb))
	}
	return unknown("statement", first, keywords)
}

func (p *parser) typed(s Statement, nick, line string) (err error) {
	s.Verb, s.Text = Type, line
	if s.Nick, err = p.peer(word{text: nick}); err != nil {
		return err
	}
	if line == "" {
		return fmt.Errorf("%s has nothing to type", s.Nick)
	}
	p.add(s)
	return nil
}

func (p *parser) add(s Statement) {
	if s.Verb == SetMode && !p.acted && s.Only == nil {
		p.Mode = s.Mode
		return
	}
	p.acted = p.acted || s.Verb != Note
	p.Statements = append(p.Statements, s)
}

func (p *parser) arguments(s Statement, rest string) error {
	switch s.Verb {
	case "in":
		return p.conditional(s, rest)
	case "try":
		match := speaker.FindStringSubmatch(rest)
		if match == nil {
			return errUsage
		}
		s.mayFail = true
		return p.typed(s, match[1], rest[len(match[0]):])
	case Note:
		s.Text = rest
		p.add(s)
		return nil
	case Partition:
		rest = strings.NewReplacer("|", " | ", "->", " > ", ">", " > ").Replace(rest)
	}
	words, err := splitWords(rest)
	if err != nil {
		return err
	}
	switch s.Verb {
	case "peers":
		return p.founders(s, words)
	case "limit":
		return p.limit(s, words)
	}
	if err := p.fill(&s, words); err != nil {
		return err
	}
	p.add(s)
	return nil
}

// fill sets the fields of a statement from the words after its verb.
func (p *parser) fill(s *Statement, words []word) (err error) {
	if (s.Verb == Join || s.Verb == Restart) && len(words) == 3 && words[1].is("via") {
		if s.via, err = p.peer(words[2]); err != nil {
			return err
		}
		words = words[:1]
	}
	p.hasBackups = p.hasBackups || s.Verb == Backup
	switch count := len(words); {
	case (s.Verb == Settle || s.Verb == Heal) && count == 0:
	case s.Verb == SetMode && count == 1:
		s.Mode, err = parseMode(words[0].text)
	case s.Verb == Sleep && count > 0:
		s.duration, err = parseSleep(words)
	case s.Verb == Join && count == 1:
		s.Nick, err = p.newcomer(words[0])
	case (s.Verb == Crash || s.Verb == Restart || s.Verb.changesFolder()) && count == 1:
		s.Nick, err = p.peer(words[0])
	case s.Verb == Partition && count > 0:
		err = p.partition(s, words)
	case s.Verb == Type && count == 2 && words[1].quoted, s.Verb == Wait && count == 2:
		if s.Nick, err = p.peer(words[0]); err == nil && words[1].quoted {
			s.Text = words[1].text
		} else if err == nil {
			s.Ref, err = p.ref(words[1].text)
		}
	case s.Verb == Expect && count > 1:
		if s.Nick, err = p.peer(words[0]); err == nil {
			s.check, err = p.expectation(words[1:])
		}
	default:
		return errUsage
	}
	return err
}

func (p *parser) limit(s Statement, words []word) error {
	if len(words) != 2 || p.acted || s.Only != nil {
		return errUsage
	}
	limit := map[string]*int{"authors": &p.limits.Authors, "waiting": &p.limits.Waiting}[strings.ToLower(words[0].text)]
	n, err := strconv.Atoi(words[1].text)
	if limit == nil || err != nil || n < 1 || n > MaxPeers {
		return fmt.Errorf("write limit authors N or limit waiting N, with N from 1 to %d", MaxPeers)
	}
	*limit = n
	return nil
}

func (p *parser) conditional(s Statement, rest string) error {
	list := modeList.FindString(rest)
	rest = strings.TrimSpace(rest[len(list):])
	if list == "" || rest == "" || rest[0] == '#' || s.Only != nil {
		return errUsage
	}
	for name := range strings.FieldsFuncSeq(strings.TrimSuffix(list, ":"), separates) {
		mode, err := parseMode(name)
		if err != nil {
			return err
		}
		s.Only = append(s.Only, mode)
	}
	return p.statement(s, rest)
}

func parseMode(name string) (ordering.Mode, error) {
	mode, err := ordering.ParseMode(name)
	if err != nil {
		var names []string
		for _, mode := range ordering.Modes() {
			names = append(names, string(mode))
		}
		err = unknown("mode", name, names)
	}
	return mode, err
}

func parseSleep(words []word) (time.Duration, error) {
	text := words[0].text
	// "2 s" is plain enough, but "1,5s" must not become fifteen seconds.
	if len(words) == 2 && strings.IndexFunc(words[1].text, unicode.IsLetter) == 0 {
		text += words[1].text
	} else if len(words) > 1 {
		return 0, errUsage
	}
	duration, err := time.ParseDuration(strings.ToLower(text))
	switch {
	case err != nil || duration < 0:
		return 0, errUsage
	case duration > maxSleep:
		return 0, fmt.Errorf("a sleep may last %.0f hours at most", maxSleep.Hours())
	}
	return duration, nil
}

func (p *parser) founders(s Statement, words []word) error {
	switch {
	case p.Peers != nil:
		return errors.New(`the peers are named already; add one with "join NICK"`)
	case len(words) == 0 || s.Only != nil:
		return errUsage
	}
	for _, w := range words {
		if p.nicks[strings.ToLower(w.text)] != "" {
			return fmt.Errorf("%s is named twice", w.text)
		}
		if err := p.enrol(w.text); err != nil {
			return err
		}
	}
	p.Founders = len(p.Peers)
	return nil
}

func (p *parser) enrol(nick string) error {
	if len(p.Peers) == MaxPeers {
		return fmt.Errorf("too many peers: the limit is %d", MaxPeers)
	}
	if err := chat.CheckNick(nick); err != nil {
		return err
	}
	p.nicks[strings.ToLower(nick)] = nick
	p.Peers = append(p.Peers, nick)
	return nil
}

// newcomer lets a nick join twice, since each join may be for other modes.
func (p *parser) newcomer(w word) (string, error) {
	nick, err := p.peer(w)
	switch {
	case p.Peers == nil:
		return "", err
	case err != nil:
		return w.text, p.enrol(w.text)
	case slices.Index(p.Peers, nick) < p.Founders:
		return "", fmt.Errorf(`%s is there from the start; after a crash, write "restart %s"`, nick, nick)
	}
	return nick, nil
}

func (p *parser) peer(w word) (string, error) {
	if p.Peers == nil {
		return "", errors.New(`name the peers first, as in "peers alice bob"`)
	}
	if nick := p.nicks[strings.ToLower(w.text)]; nick != "" {
		return nick, nil
	}
	return "", unknown("peer", w.text, p.Peers)
}

// ref returns a ref with its nicks spelled as the peers' are.
func (p *parser) ref(text string) (string, error) {
	match := postRef.FindStringSubmatch(text)
	if match == nil {
		return "", errUsage
	}
	ref, err := p.peer(word{text: match[1]})
	if err == nil && match[2] != "" {
		var to string
		to, err = p.peer(word{text: match[2]})
		ref += ">" + to
	}
	return ref + ":" + match[3], err
}

func (p *parser) partition(s *Statement, words []word) error {
	s.groups = [][]string{nil}
	named := map[string]bool{}
	for _, w := range words {
		if w.is("|") || w.is(">") {
			s.groups, s.oneWay = append(s.groups, nil), s.oneWay || w.is(">")
			continue
		}
		nick, err := p.peer(w)
		if err != nil {
			return err
		}
		if named[nick] {
			return fmt.Errorf("%s is named twice", nick)
		}
		named[nick] = true
		last := len(s.groups) - 1
		s.groups[last] = append(s.groups[last], nick)
	}
	if s.oneWay && len(s.groups) > 2 || slices.ContainsFunc(s.groups, func(group []string) bool { return group == nil }) {
		return errUsage
	}
	return nil
}

// checkFaults catches "/hold alcie", which a member must accept because Alcie
// may be yet to come, and which would quietly do nothing.
func (p *parser) checkFaults() error {
	renamed := false
	for _, s := range p.Statements {
		if s.Verb != Type {
			continue
		}
		renamed = renamed || strings.HasPrefix(strings.ToLower(s.Text), "/nick")
		match := faultLine.FindStringSubmatch(s.Text)
		if match == nil || renamed {
			continue
		}
		if _, err := p.peer(word{text: match[1]}); err != nil && chat.Closest(match[1], p.Peers) != "" {
			return p.mistake(s.Line, err)
		}
	}
	return nil
}
