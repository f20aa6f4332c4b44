package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// script is the text of a scenario.
type script struct {
	text strings.Builder
	mode string
	// unsettled is set while other members have news to hear.
	unsettled bool
}

// statement writes one, for the given modes or else for all.
func (s *script) statement(text string, only ...string) {
	if len(only) > 0 {
		text = "in " + strings.Join(only, ",") + " " + text
	}
	s.text.WriteString(text + "\n")
}

func (s *script) types(a *actor, line string, only ...string) {
	if line == strings.TrimSpace(printable(line)) {
		s.statement(a.nick+": "+line, only...)
	} else {
		s.statement("type "+a.nick+" "+quote(line), only...)
	}
}

func (s *script) settle() {
	s.statement("settle")
	s.unsettled = false
}

// quote writes a text as the scenario language reads it.
func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r == '\n':
			quoted.WriteString(`\n`)
		case printable(string(r)) != string(r):
			fmt.Fprintf(&quoted, `\u%04x`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// nickMaker turns the names of sites into nicks that are valid and distinct.
type nickMaker map[string]bool

func (taken nickMaker) make(name string) string {
	const longest = 32
	base := strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || unicode.IsSpace(r) || strings.ContainsRune(`:,>#*/\"`+"\uFFFD", r) {
			return '-'
		}
		return r
	}, name)
	nick := fmt.Sprintf("%.*s", longest, base)
	for n := 2; taken[strings.ToLower(nick)]; n++ {
		nick = fmt.Sprintf("%.*s-%d", longest-5, base, n)
	}
	taken[strings.ToLower(nick)] = true
	return nick
}

func (r *replay) begin(title string) {
	var nicks []string
	for _, a := range r.actors {
		nicks = append(nicks, a.nick)
	}
	r.statement("# A replay of " + title + ".")
	r.statement("# In " + r.mode + " mode it goes as recorded, with each member's own switches. In any")
	r.statement("# other, every member keeps to that mode and has the same arrivals.")
	r.statement("peers " + strings.Join(nicks, " "))
	r.statement("mode " + r.mode)
	for _, a := range r.actors {
		r.types(a, "/hold *")
		first := cmp.Or(a.mode, r.mode)
		a.mode = r.mode
		r.switchMode(a, first)
	}
}

func (r *replay) end() {
	r.settle()
	for _, a := range r.actors {
		// In total mode, whether the last posts are shown depends on when the
		// member stopped.
		stoppedEarly := a.mode == modeTotal && slices.ContainsFunc(r.sent, func(p *post) bool {
			return (a.arrived.has[p] || p.author == a.member) && !a.passed.has[p]
		})
		if !a.recorded || a.assumed || stoppedEarly {
			continue
		}
		texts := make([]string, len(a.shown))
		for i, text := range a.shown {
			texts[i] = quote(text)
		}
		r.statement("expect "+a.nick+" sees "+cmp.Or(strings.Join(texts, " "), "nothing"), r.mode)
	}
}

func (r *replay) switchMode(a *actor, mode string) {
	if mode == a.mode {
		return
	}
	if a.mode == modeTotal && r.unsettled {
		r.settle()
	}
	r.types(a, "/mode "+mode, r.mode)
	a.mode, r.unsettled = mode, true
}

// refAt returns the name of a post at one member. Posts that the recording
// lacks take no number, so it may differ from the recorded one.
func (r *replay) refAt(a *actor, p *post) string {
	author, numbers := r.actorOf[p.author].nick, r.sentAs[p].numbers
	if p.recipients == nil {
		return fmt.Sprintf("%s:%d", author, numbers[nil])
	}
	to := p.recipients[max(slices.Index(p.recipients, a.member), 0)]
	return fmt.Sprintf("%s>%s:%d", author, r.actorOf[to].nick, numbers[to])
}

func (r *replay) release(a *actor, p *post) {
	r.types(a, "/release "+r.refAt(a, p))
	r.unsettled = r.unsettled || r.usesTotal
}

func (r *replay) skip(a *actor, p *post) {
	r.types(a, "/skip "+r.refAt(a, p), r.mode)
}

// post writes a reply as a plain post for the modes in which its parent might
// not have been delivered yet, since /reply would be refused.
func (r *replay) post(a *actor, p *post) {
	if r.unsettled {
		r.settle()
	}
	defer r.settle()
	parent := r.posts[p.ReplyTo]
	if r.sentAs[parent] == nil || (parent.recipients == nil) != (p.recipients == nil) || parent.author != a.member && !a.passed.has[parent] {
		r.types(a, r.lineFor(p))
		return
	}
	var sure, unsure []string
	for _, mode := range modes {
		if parent.author == a.member || mode == r.mode || mode == modeRaw || mode != modeTotal && r.hasAllUpTo(a, parent) {
			sure = append(sure, mode)
		} else {
			unsure = append(unsure, mode)
		}
	}
	if unsure == nil {
		sure = nil
	}
	if r.types(a, "/reply "+r.refAt(a, parent)+" "+p.replayText(), sure...); unsure != nil {
		r.types(a, r.lineFor(p), unsure...)
	}
}

// lineFor returns what to type for a post that is not a reply.
func (r *replay) lineFor(p *post) string {
	text := p.replayText()
	switch {
	case p.Key != "":
		return "/set " + p.Key + " " + p.Value
	case p.recipients != nil:
		var nicks []string
		for _, to := range p.recipients {
			nicks = append(nicks, r.actorOf[to].nick)
		}
		return "/msg " + strings.Join(nicks, ",") + " " + text
	case p.Action:
		return "/me " + text
	case p.Subject != "" && p.ReplyTo == "":
		return "/thread " + p.Subject + " -- " + text
	case text[0] == '/':
		return "/" + text
	}
	return text
}

func (p *post) replayText() string {
	if strings.TrimSpace(p.Text) == "" {
		return "(" + p.name + ", whose text was not recorded)"
	}
	return p.Text
}
