package trace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/clock"
)

// room gathers what the members of one chat room recorded.
type room struct {
	title string
	// time counts records. It dates the meanings of names, and orders nothing.
	time int

	members  map[string]*member
	known    []*member // the same, in order of first mention
	recorded []*member
	sites    []*member

	posts    map[string]*post
	allPosts []*post
	streams  map[stream]int
	streamOf []stream
	numbered map[clock.EventID]*post

	// scratch spares fill two allocations a post.
	scratch struct{ key, counts []byte }
}

type member struct {
	// id is empty for a member that is known only by its name.
	id, name string
	recorded bool
	// vouches is set if the file came from Causerie itself, whose deliveries
	// are flagged whenever they are violations.
	vouches bool
	steps   paged[step]
	names   map[string][]meaning
	// namings holds those in use since the last change to names.
	namings map[string]*naming
	seen    []sighting // by the index of the post
	site    int
	// unsent holds the posts of this member that have no send in any file.
	unsent []*post
	latest *post
}

// meaning says whom a member meant by a name, from some time on.
type meaning struct {
	since int
	id    string
}

// step is kept small, since there are two for each delivery.
type step struct {
	event eventKind
	post  *post
	// detail is the mode if there is no post, and otherwise the id of the post
	// on which this one was piggybacked.
	detail *string
}

func detail(text string) *string {
	if text == "" {
		return nil
	}
	return new(strings.Clone(text))
}

func (s step) mode() string {
	if s.detail == nil || s.post != nil {
		return ""
	}
	return *s.detail
}

func (s step) carrier() string {
	if s.detail == nil || s.post == nil {
		return ""
	}
	return *s.detail
}

// sighting is a set of the things that have happened to a post at a member.
type sighting uint8

const (
	arrived sighting = 1 << iota
	delivered
	flagged
)

func (m *member) saw(p *post) sighting {
	if p.index >= len(m.seen) {
		return 0
	}
	return m.seen[p.index]
}

func (m *member) see(p *post, what sighting) {
	if lack := p.index + 1 - len(m.seen); lack > 0 {
		m.seen = append(m.seen, make([]sighting, lack)...)
	}
	m.seen[p.index] |= what
}

// member finds or adds a member, by its id if it has one.
func (r *room) member(id, name string) *member {
	key := "id " + id
	if id == "" {
		key = "name " + name
	}
	if r.members[key] == nil {
		r.members[key] = &member{id: id, name: name, names: map[string][]meaning{}, namings: map[string]*naming{}}
		r.known = append(r.known, r.members[key])
	}
	return r.members[key]
}

// introduce notes that a member now uses a name for the member with an id.
func (r *room) introduce(m *member, name, id string) {
	if name == "" {
		return
	}
	if meanings := m.names[name]; len(meanings) == 0 || id != "" && meanings[len(meanings)-1].id != id {
		m.names[name] = append(meanings, meaning{r.time, strings.Clone(id)})
		clear(m.namings)
	}
}

// resolve returns whom a member meant by a name at some time. It must wait
// until all files are read.
func (r *room) resolve(m *member, name string, time int) *member {
	id := ""
	for i, meaning := range m.names[name] {
		if i == 0 || meaning.since <= time || id == "" {
			id = meaning.id
		}
	}
	if found := r.members["id "+id]; found != nil && found.recorded {
		return found
	}
	if found := r.members["name "+name]; found != nil && (found.recorded || id == "") {
		return found
	}
	if id == "" {
		if i := slices.IndexFunc(r.known, func(m *member) bool { return m.name == name }); i >= 0 {
			return r.known[i]
		}
	}
	return r.member(id, name)
}

// addPostEvent adds a send, a receive or a deliver, unless it repeats one, as
// when the same events are in two files.
func (r *room) addPostEvent(m *member, event *record) error {
	id := cmp.Or(event.ID, event.Ref)
	if id == "" {
		return errors.New(`the event has no "id" field`)
	}
	if m.vouches {
		r.introduce(m, event.From, authorID(id))
	}
	p, known := r.posts[id]
	if !known {
		p = r.newPost()
	}
	// A stored log has no send, only the delivery of one's own post.
	own := event.kind == eventDeliver && event.From == event.At && p.author == nil && (!m.vouches || authorID(id) == m.id)
	sends := p.author != m && (event.kind == eventSend || own && !m.vouches)
	if !known || sends { // the author's word goes before a reader's
		if err := r.fill(p, m, event); err != nil {
			return err
		}
		r.posts[cmp.Or(p.ID, p.name)] = p
	}
	if sends {
		if err := r.addSend(m, p); err != nil {
			return err
		}
	}
	had := m.saw(p)
	if event.kind != eventSend && had&arrived == 0 && p.author != m && !own {
		m.see(p, arrived)
		m.steps.add(step{event: eventReceive, post: p, detail: detail(event.Carrier)})
	}
	if event.kind == eventDeliver && had&delivered == 0 {
		if m.see(p, delivered); event.Violation != "" {
			m.see(p, flagged)
		}
		m.steps.add(step{event: eventDeliver, post: p})
	}
	return nil
}

func (r *room) addSend(m *member, p *post) error {
	if p.author != nil {
		return fmt.Errorf("both %s and %s send the post %s; are these files from one run?", p.author.name, m.name, cmp.Or(p.ID, p.name))
	}
	if other := r.members["id "+authorID(p.ID)]; m.vouches && other != nil && other != m {
		return fmt.Errorf("two members that call themselves %s share this file, so their events cannot be told apart", m.name)
	}
	if m.vouches && m.latest != nil && p.Lamport < m.latest.Lamport {
		return fmt.Errorf("%s was sent before %s, which was read earlier; give the files of one member oldest first", p.name, m.latest.name)
	}
	p.author, m.latest = m, p
	m.steps.add(step{event: eventSend, post: p})
	return nil
}

// nameSites numbers the recorded members, then the other authors, and tells
// apart those that share a nick as the chat does.
func (r *room) nameSites() error {
	r.sites = slices.Clone(r.recorded)
	for _, m := range r.known {
		if !m.recorded && len(m.unsent) > 0 {
			r.sites = append(r.sites, m)
		}
	}
	if len(r.sites) > maxSites {
		return inFile(r.title, errTooManySites)
	}
	taken := map[string]bool{}
	for site, m := range r.sites {
		if taken[m.name] && m.id != "" {
			m.name += fmt.Sprintf("#%.4s", m.id)
		}
		m.site, taken[m.name] = site, true
	}
	return nil
}
