package soak

import (
	"slices"

	"github.com/causerie-chat/causerie/chat"
)

// replica is a member's copy of the shared values, by key.
type replica struct {
	light, wasLight bool
	// applied is what the copy should hold, and shown what it was last seen to.
	applied, shown map[string]*post
}

func (o *oracle) write(key, value string) *post {
	i := slices.IndexFunc(o.posts, func(p *post) bool { return p.key == key && p.text == value })
	if i < 0 {
		o.failf("nobody has set %s to %q", key, value)
		return &post{author: &member{}}
	}
	return o.posts[i]
}

func older(a, b *post) bool { return b != nil && (a == nil || a.before(b.stamp)) }

func (o *oracle) checkValues(m *member, view chat.View) {
	shown := map[string]*post{}
	for _, value := range view.Values {
		shown[value.Key] = o.write(value.Key, value.Value)
	}
	for _, p := range o.posts {
		applies := p.author == m || m.light && m.received[p] || m.has(p) && len(o.lacks(m, p)) == 0
		if p.key != "" && applies && older(m.applied[p.key], p) {
			m.applied[p.key] = p
		}
	}
	for _, key := range keys {
		if older(shown[key], m.shown[key]) {
			o.failf("%s at %s goes back from %v to %v", key, m.nick, m.shown[key], shown[key])
		}
		if shown[key] != m.applied[key] && (!m.gaveUp || older(shown[key], m.applied[key])) {
			o.failf("%s at %s is %v, want %v", key, m.nick, shown[key], m.applied[key])
		}
		if effect := shown[key]; effect != nil && effect.author != m && !m.wasLight {
			for _, cause := range o.posts {
				if cause.key != "" && effect.past[cause] && older(shown[cause.key], cause) {
					o.failf("classic values at %s show %v without its cause %v", m.nick, effect, cause)
				}
			}
		}
	}
	m.shown = shown
}

// checkFreshRead wants nothing older than what anyone who answered had when asked.
func (o *oracle) checkFreshRead(m *member, event chat.Event) {
	answer := o.write(event.Key, event.Value)
	for _, asked := range o.answered(m, event) {
		if had := asked.values[event.Key]; older(answer, had) {
			o.failf("a fresh read at %s gives %v, though %s had %v", m.nick, answer, asked.nick, had)
		}
	}
}
