package soak

import (
	"github.com/causerie-chat/causerie/chat"
)

// replica is a member's copy of the shared values, by key.
type replica struct {
	light, wasLight bool
	// applied is what the copy should hold, and shown what it was last seen to.
	applied, shown map[string]*post
}

func (o *oracle) write(key, value string) *post {
	p := o.byText[value]
	if p == nil || p.key != key {
		o.failf("nobody has set %s to %q", key, value)
		return &post{author: &member{}}
	}
	return p
}

func older(a, b *post) bool { return b != nil && (a == nil || a.before(b.stamp)) }

func (o *oracle) applyWrites(m *member) {
	for _, p := range o.posts {
		applies := m.holds(p) && (p.author == m || m.light) || m.has(p) && len(o.awaits(m, p)) == 0
		if p.key != "" && applies && older(m.applied[p.key], p) {
			m.applied[p.key] = p
		}
	}
}

func (o *oracle) checkValues(m *member, view chat.View) {
	shown := map[string]*post{}
	for _, value := range view.Values {
		shown[value.Key] = o.write(value.Key, value.Value)
	}
	o.applyWrites(m)
	for _, key := range keys {
		if older(shown[key], m.shown[key]) {
			o.failf("%s at %s goes back from %v to %v", key, m.nick, m.shown[key], shown[key])
		}
		if o.coverage.Forks > 0 {
			continue // only the end is certain
		}
		if shown[key] != m.applied[key] {
			o.failf("%s at %s is %v, want %v", key, m.nick, shown[key], m.applied[key])
		}
		if effect := shown[key]; effect != nil && effect.author != m && !m.wasLight {
			for _, cause := range o.posts {
				if cause.key != "" && effect.past[cause] && !m.givenUp[cause] && older(shown[cause.key], cause) {
					o.failf("classic values at %s show %v without its cause %v", m.nick, effect, cause)
				}
			}
		}
	}
	m.shown = shown
}

// noteValuesAtRest has each member's next write beat all that anyone can read.
func (o *oracle) noteValuesAtRest() {
	for _, m := range o.running() {
		for other := range m.present {
			for _, write := range other.shown {
				m.mustBeat = max(m.mustBeat, write.time)
			}
		}
	}
}

// checkFreshRead wants nothing older than what anyone who answered had when asked.
func (o *oracle) checkFreshRead(m *member, event chat.Event) {
	answer := o.write(event.Key, event.Value)
	m.mustBeat = max(m.mustBeat, answer.time)
	for _, asked := range o.answered(m, event) {
		if had := asked.values[event.Key]; older(answer, had) && !asked.restored {
			o.failf("a fresh read at %s gives %v, though %s had %v", m.nick, answer, asked.nick, had)
		}
	}
}
