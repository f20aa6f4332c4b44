package trace

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
)

// chronogramScript turns a chronogram into a scenario. Every site holds all
// posts and releases each at its arrival, so the mode decides only deliveries.
type chronogramScript struct {
	script
	x      *Execution
	actors []*actor
	// counts is by sender and receiver, with Nowhere for broadcasts.
	counts map[[2]int]int
	refs   map[Message]string
}

func (x *Execution) writeChronogramScenario(w io.Writer) error {
	s := chronogramScript{x: x, counts: map[[2]int]int{}, refs: map[Message]string{}}
	maker := nickMaker{}
	var nicks []string
	for _, name := range x.sites {
		nick := maker.make(name)
		nicks, s.actors = append(nicks, nick), append(s.actors, &actor{nick: nick})
	}
	s.statement("# The chronogram " + filepath.Base(x.Name()) + ", in which each receive is an arrival.")
	s.statement("peers " + strings.Join(nicks, " "))
	s.statement("mode " + modeCausal)
	for _, a := range s.actors {
		s.types(a, "/hold *")
	}
	for _, e := range x.causalOrder {
		for _, m := range x.Received(e) {
			s.note(e, "%s arrives at %s.", m.Name, x.sites[e.Site])
			if ref := s.refs[m]; ref != "" {
				s.types(s.actors[e.Site], "/release "+ref)
				s.settle()
			}
		}
		if len(x.sent(e)) > 0 {
			s.send(e)
		} else if len(x.Received(e)) == 0 {
			s.note(e, "%s is a local event.", x.Label(e))
		}
	}
	_, err := io.WriteString(w, s.text.String())
	return err
}

func (s *chronogramScript) note(e Event, format string, args ...any) {
	s.statement("note " + s.x.EventName(e) + ": " + fmt.Sprintf(format, args...))
}

// send posts a message that is for all the others as a broadcast, and any other
// as a direct message.
func (s *chronogramScript) send(e Event) {
	var copies []Message
	var nicks []string
	for _, i := range s.x.sent(e) {
		if m := s.x.messages[i]; m.Receive.Site != Nowhere && m.Receive.Site != e.Site {
			copies, nicks = append(copies, m), append(nicks, s.actors[m.Receive.Site].nick)
		}
	}
	name, author := s.x.messages[s.x.sent(e)[0]].Name, s.actors[e.Site]
	number := func(to int) int {
		s.counts[[2]int{e.Site, to}]++
		return s.counts[[2]int{e.Site, to}]
	}
	switch len(copies) {
	case 0:
		s.note(e, "%s reaches no other site, and is left out.", name)
		return
	case len(s.actors) - 1:
		s.note(e, "%s sends %s to all.", author.nick, name)
		if strings.HasPrefix(name, "/") {
			name = "/" + name
		}
		s.types(author, name)
		ref := fmt.Sprintf("%s:%d", author.nick, number(Nowhere))
		for _, m := range copies {
			s.refs[m] = ref
		}
	default:
		s.note(e, "%s sends %s to %s.", author.nick, name, list(nicks))
		s.types(author, "/msg "+strings.Join(nicks, ",")+" "+name)
		for i, m := range copies {
			s.refs[m] = fmt.Sprintf("%s>%s:%d", author.nick, nicks[i], number(m.Receive.Site))
		}
	}
	s.settle()
}
