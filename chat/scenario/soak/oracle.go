package soak

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

// oracle follows a run and keeps the first thing that is wrong with it.
type oracle struct {
	limits  chat.Limits
	members []*member
	// current has the member that each peer is now.
	current   map[string]*member
	backups   map[string]backup
	ephemeral set[string]
	posts     []*post
	// byText finds a post. Every text is used once, and an id may not be.
	byText map[string]*post
	now    moment
	// statement is the one being carried out.
	statement scenario.Statement
	// disturbed is set once anyone has left, come late or skipped.
	disturbed bool
	// lastStart is when a member last started, and lastCut when a link was last cut.
	lastStart, lastCut moment
	cut                bool

	coverage    Coverage
	problem     string
	problemLine int
}

type backup struct {
	member *member
	store
}

func newOracle(limits chat.Limits) *oracle {
	return &oracle{limits: limits, current: map[string]*member{}, backups: map[string]backup{}, ephemeral: set[string]{}, byText: map[string]*post{}}
}

func (o *oracle) failf(format string, arguments ...any) {
	if o.problem == "" {
		o.problem, o.problemLine = fmt.Sprintf(format, arguments...), o.statement.Line
	}
}

// byID finds a member by its id, or by the start of it.
func (o *oracle) byID(id string) *member {
	if i := slices.IndexFunc(o.members, func(m *member) bool { return strings.HasPrefix(m.id, id) }); i >= 0 {
		return o.members[i]
	}
	return nil
}

// nickOf returns the nick behind a name: "alice", "alice#1f2e" or "#1f2e".
func (o *oracle) nickOf(name string) string {
	nick, suffix, _ := strings.Cut(name, "#")
	if m := o.byID(suffix); nick == "" && m != nil {
		return m.nick
	}
	return nick
}

func (o *oracle) running() []*member {
	return slices.DeleteFunc(slices.Clone(o.members), func(m *member) bool { return !m.running })
}

// before checks the state between two statements, and notes what the next begins.
func (o *oracle) before(s scenario.Statement, inspect scenario.Inspector) {
	o.checkPromptness()
	for _, m := range o.running() {
		if view, running := inspect(m.nick); running {
			o.checkValues(m, view)
		} else {
			m.running, m.life = false, life{}
		}
	}
	o.statement = s
	if o.cut = o.cut || s.Verb == scenario.Partition || strings.Contains(s.Source, " via "); o.cut {
		o.lastCut, o.cut = o.now, s.Verb != scenario.Heal
	}
	switch m := o.current[s.Nick]; {
	case s.Verb == scenario.Crash || s.Verb == scenario.Wipe:
		m.running, m.life = false, life{}
	case s.Verb == scenario.Ephemeral:
		o.ephemeral[s.Nick] = true
	case s.Verb == scenario.Backup:
		o.backups[s.Nick] = backup{m, m.clone()}
	case s.Verb == scenario.Restore:
		m.running, m.life = false, life{}
		saved := o.backups[s.Nick]
		saved.member.store, saved.member.restored = saved.clone(), true
	case s.Verb == scenario.Restart:
		o.coverage.Restarts++
	case s.Verb == scenario.Join:
		o.disturbed = true
	case s.Verb == scenario.Type:
		o.typed(m, strings.Fields(s.Text))
	case s.Text == noteConnected:
		o.checkFloorAtRest()
		o.noteValuesAtRest()
	case s.Text == noteCutApart:
		o.noteHoldersInReach()
	case s.Text == noteHealed:
		o.checkEnd()
	}
}

func (o *oracle) typed(m *member, words []string) {
	switch words[0] {
	case "/snapshot", "/get":
		m.question = o.ask(m, words)
	case "/msg", "/set":
		m.typed[words[2]] = true
	default:
		if words[0][0] != '/' {
			m.typed[words[0]] = true
		}
	}
}

func (o *oracle) observe(event scenario.Event) {
	if event.Time.After(o.now.time) {
		o.checkPromptness()
	}
	o.now = moment{event.Time, o.now.serial + 1}
	switch m := o.current[event.Peer]; event.Kind {
	case chat.EventReady:
		o.start(event.Peer, event.Event)
	case chat.EventMode:
		m.switchTo(event.Mode)
	case chat.EventPeer:
		o.meet(m, o.byID(event.Member), event.State == chat.PeerJoined)
	case chat.EventNick:
		m.heardOf[o.byID(event.Member)], m.renamed[o.byID(event.Member)] = true, event.Nick
	case chat.EventSend:
		o.send(m, event.Event)
	case chat.EventReceive:
		o.receive(m, event.Event)
	case chat.EventDeliver:
		o.deliver(m, event.Event)
	case chat.EventConflict:
		o.conflict(m, event.Event)
	case chat.EventFloor:
		o.moveFloor(m, event.Event)
	case chat.EventSnapshot:
		o.checkSnapshot(m, event.Event)
	case chat.EventValue:
		o.checkFreshRead(m, event.Event)
	case chat.EventInfo:
		o.info(m, event.Event)
	case chat.EventError:
		o.checkRefusal(m, event.Event)
	}
}

func (o *oracle) info(m *member, event chat.Event) {
	switch {
	case event.State == chat.PostsLost:
		o.lose(m, event)
	case strings.HasPrefix(event.Message, "Giving up the wait"):
		o.skip(m)
	case strings.Contains(event.Message, "for want of the base"):
		o.coverage.MissingBases++
	case strings.HasPrefix(event.Message, "Values are "):
		o.applyWrites(m) // lines that were deferred can switch twice between two looks
		m.light = strings.HasPrefix(event.Message, "Values are light")
		m.wasLight = m.wasLight || m.light
	case strings.HasPrefix(event.Message, "Dropped a packet") && !o.overfull():
		o.failf("%s reports: %s", m.nick, event.Message)
	}
}

func (o *oracle) start(nick string, ready chat.Event) {
	m := o.byID(ready.Member)
	if m == nil {
		m = &member{nick: nick, id: ready.Member, store: newStore()}
		m.switchTo(ready.Mode)
		m.inTotal, o.members = ready.Mode == "total", append(o.members, m)
	}
	if m.mode != ready.Mode && !m.restored {
		o.failf("%s was in %s mode, and restarts in %s mode", nick, m.mode, ready.Mode)
	}
	m.switchTo(ready.Mode)
	m.running, m.life = true, life{started: o.now, present: map[*member]moment{}, typed: set[string]{}, renamed: map[*member]string{}}
	o.current[nick], o.lastStart = m, o.now
}

func (o *oracle) meet(m, other *member, joined bool) {
	if m.present = maps.Clone(m.present); joined {
		m.present[other], m.heardOf[other] = o.now, true
		m.meetings++
		return
	}
	delete(m.present, other)
	o.disturbed = true
	o.forgetHoldersInReach()
}

func (m *member) switchTo(mode string) {
	if mode != m.mode {
		m.mode, m.placed, m.inTotal = mode, map[*post]map[*member]moment{}, false
	}
}

func (o *oracle) checkEnd() {
	running := o.running()
	for _, m := range running {
		for _, p := range o.posts {
			inReach := !o.overfull() && slices.ContainsFunc(running, func(other *member) bool { return other.holds(p) })
			if p.concerns(m) && !m.has(p) && (inReach || m.holds(p)) {
				o.failf("%s never delivers %v", m.nick, p)
			}
			if p.key != "" && inReach && older(m.shown[p.key], p) {
				o.failf("%s ends with %s = %v, which is older than %v", m.nick, p.key, m.shown[p.key], p)
			}
		}
		for _, other := range running {
			if m.inTotal && other.inTotal {
				o.checkSameOrder(m, other)
			}
		}
		if m.question != nil {
			o.failf("%s never gets an answer to its question", m.nick)
		}
		for text := range m.typed {
			o.failf("%s neither sends nor refuses %s", m.nick, text)
		}
	}
}

// checkSameOrder lets two members in total mode differ only where one has said so.
func (o *oracle) checkSameOrder(m, other *member) {
	shared := func(a, b *member) []*post {
		return slices.DeleteFunc(slices.Clone(a.sequence), func(p *post) bool {
			return !slices.Contains(b.sequence, p) || p.forked || (o.disturbed && (a.flagged[p] || b.flagged[p]))
		})
	}
	if !slices.Equal(shared(m, other), shared(other, m)) {
		o.failf("in total mode, with no flag or nobody gone, %s sees %v and %s sees %v", m.nick, m.sequence, other.nick, other.sequence)
	}
}
