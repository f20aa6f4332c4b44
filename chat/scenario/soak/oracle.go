package soak

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

type set[T comparable] map[T]bool

// stamp is a place in Lamport's total order.
type stamp struct {
	time   uint64
	author string
}

func (s stamp) before(other stamp) bool {
	return cmp.Or(cmp.Compare(s.time, other.time), cmp.Compare(s.author, other.author)) < 0
}

// moment is when something happened. Of two at one time, the serial tells which
// was first.
type moment struct {
	time   time.Time
	serial int
}

// post is a post as the oracle knows it. Its past is a set of posts, made from
// what its author was seen to send and deliver, and owes nothing to any clock.
type post struct {
	stamp
	author *member
	// to is empty for a broadcast. A write has a key, and its value as text.
	to        []string
	key, text string
	past      set[*post]
	sent      moment
}

func (p *post) isFor(m *member) bool { return len(p.to) == 0 || slices.Contains(p.to, m.nick) }

func (p *post) String() string { return p.author.nick + "'s " + p.text }

type member struct {
	nick, id, mode string
	running        bool
	// present holds the nicks of those that it takes to be there.
	present        set[string]
	past, received set[*post]
	delivered      map[*post]moment
	sequence       []*post
	// placed has each post delivered since it entered total mode, with who was
	// present then. It was inTotal from the start if it never was in another.
	placed  map[*post]set[string]
	inTotal bool
	// gaveUp is set once it has said that it no longer waits for a direct message.
	gaveUp bool

	replica
	floor    floor
	question *question
}

// oracle follows a run and keeps the first thing that is wrong with it.
type oracle struct {
	members []*member
	posts   []*post
	byID    map[string]*post
	now     moment
	// statement is the one being carried out.
	statement scenario.Statement
	// disturbed is set once anyone has left or come late.
	disturbed bool

	coverage    Coverage
	problem     string
	problemLine int
}

func newOracle() *oracle { return &oracle{byID: map[string]*post{}} }

func (o *oracle) failf(format string, arguments ...any) {
	if o.problem == "" {
		o.problem, o.problemLine = fmt.Sprintf(format, arguments...), o.statement.Line
	}
}

// member finds someone by nick or, as those who have not met them do, by "#id".
func (o *oracle) member(name string) *member {
	for _, m := range o.members {
		if id, anonymous := strings.CutPrefix(name, "#"); m.nick == name || anonymous && strings.HasPrefix(m.id, id) {
			return m
		}
	}
	m := &member{
		nick: name, past: set[*post]{}, received: set[*post]{}, delivered: map[*post]moment{},
		replica: replica{applied: map[string]*post{}, shown: map[string]*post{}},
	}
	o.members = append(o.members, m)
	return m
}

// before checks the state between two statements, and notes what the next begins.
func (o *oracle) before(s scenario.Statement, inspect scenario.Inspector) {
	o.checkPromptness()
	for _, m := range o.members {
		if view, running := inspect(m.nick); running {
			o.checkValues(m, view)
		}
	}
	o.statement = s
	switch {
	case s.Verb == scenario.Crash:
		m := o.member(s.Nick)
		m.running, m.floor, m.question = false, floor{}, nil
	case s.Verb == scenario.Restart:
		o.coverage.Restarts++
	case s.Verb == scenario.Join:
		o.disturbed = true
	case s.Verb == scenario.Type:
		o.typed(o.member(s.Nick), strings.Fields(s.Text))
	case s.Text == noteConnected:
		o.checkFloorAtRest()
	case s.Text == noteHealed:
		o.checkEnd()
	}
}

func (o *oracle) typed(m *member, words []string) {
	switch words[0] {
	case "/values":
		m.light = words[1] == "light"
		m.wasLight = m.wasLight || m.light
	case "/snapshot", "/get":
		m.question = o.ask(m, words)
	}
}

func (o *oracle) observe(event scenario.Event) {
	if event.Time.After(o.now.time) {
		o.checkPromptness()
	}
	o.now = moment{event.Time, o.now.serial + 1}
	switch m := o.member(event.Peer); event.Kind {
	case chat.EventReady:
		o.start(m, event.Event)
	case chat.EventMode:
		m.switchTo(event.Mode)
	case chat.EventPeer:
		m.present = maps.Clone(m.present)
		m.present[event.Nick] = event.State == chat.PeerJoined
		o.disturbed = o.disturbed || event.State == chat.PeerLeft
	case chat.EventSend:
		o.send(m, event.Event)
	case chat.EventReceive:
		o.receive(m, event.Event)
	case chat.EventDeliver:
		o.deliver(m, event.Event)
	case chat.EventFloor:
		o.moveFloor(m, event.Event)
	case chat.EventSnapshot:
		o.checkSnapshot(m, event.Event)
	case chat.EventValue:
		o.checkFreshRead(m, event.Event)
	case chat.EventInfo:
		m.gaveUp = m.gaveUp || strings.HasPrefix(event.Message, "No longer waiting")
	case chat.EventError, chat.EventConflict:
		o.failf("%s reports: %s", m.nick, event.Message)
	}
}

func (o *oracle) start(m *member, ready chat.Event) {
	if m.id == "" {
		m.switchTo(ready.Mode)
		m.id, m.inTotal = ready.Member, ready.Mode == "total"
	}
	if m.id != ready.Member || m.mode != ready.Mode {
		o.failf("%s was %s in %s mode, and restarts as %s in %s mode", m.nick, m.id, m.mode, ready.Member, ready.Mode)
	}
	m.running, m.present = true, set[string]{}
}

func (m *member) switchTo(mode string) {
	if mode != m.mode {
		m.mode, m.placed, m.inTotal = mode, map[*post]set[string]{}, false
	}
}

func (o *oracle) checkEnd() {
	for _, m := range o.members {
		for _, p := range o.posts {
			if _, delivered := m.delivered[p]; !delivered && (p.isFor(m) || p.author == m) {
				o.failf("%s never delivers %v", m.nick, p)
			}
			if p.key != "" && (m.shown[p.key] == nil || m.shown[p.key].before(p.stamp)) {
				o.failf("%s ends with %s = %v, which is older than %v", m.nick, p.key, m.shown[p.key], p)
			}
		}
		for _, other := range o.members {
			if m.inTotal && other.inTotal && !o.disturbed && !slices.Equal(m.sharedWith(other), other.sharedWith(m)) {
				o.failf("in total mode with nobody gone, %s sees %v and %s sees %v", m.nick, m.sequence, other.nick, other.sequence)
			}
		}
		if m.question != nil {
			o.failf("%s never gets an answer to its question", m.nick)
		}
	}
}

func (m *member) sharedWith(other *member) []*post {
	return slices.DeleteFunc(slices.Clone(m.sequence), func(p *post) bool { return !other.has(p) })
}
