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
}

type member struct {
	// id is empty for a member that is known only by its name.
	id, name string
	recorded bool
	// vouches is set if the file came from Causerie itself, whose deliveries
	// are flagged whenever they are violations.
	vouches bool
	steps   []step
	names   map[string][]meaning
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
	return new(text)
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

type post struct {
	content
	// The names in content are those that the witness used at that time.
	witness *member
	time    int
	at      place

	author     *member
	recipients []*member
	seen       map[*member]sighting
	// stamp and own use numbers of streams for sites. own is the post's place
	// in its streams: one, unless it is for several recipients.
	stamp, own []clock.EventID
	stamped    bool // false if stamp is only what the post's name implies
	index      int  // in allPosts
	name       string
	send       Event
}

// sighting is a set of the things that have happened to a post at a member.
type sighting uint8

const (
	arrived sighting = 1 << iota
	delivered
	flagged
)

// member finds or adds a member, by its id if it has one.
func (r *room) member(id, name string) *member {
	key := "id " + id
	if id == "" {
		key = "name " + name
	}
	if r.members[key] == nil {
		r.members[key] = &member{id: id, name: name, names: map[string][]meaning{}}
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
		m.names[name] = append(meanings, meaning{r.time, id})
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
func (r *room) addPostEvent(m *member, event *record, at place) error {
	id := cmp.Or(event.ID, event.Ref)
	if id == "" {
		return errors.New(`the event has no "id" field`)
	}
	p := r.posts[id]
	if p == nil {
		p = &post{content: event.content, witness: m, time: r.time, at: at, seen: map[*member]sighting{}}
		r.posts[id], r.allPosts = p, append(r.allPosts, p)
	}
	if m.vouches {
		r.introduce(m, event.From, authorID(id))
	}
	// A stored log has no send, only the delivery of one's own post.
	own := event.kind == eventDeliver && event.From == event.At && p.author == nil && (!m.vouches || authorID(id) == m.id)
	if event.kind == eventSend || own && !m.vouches {
		if err := r.addSend(m, p, event); err != nil {
			return err
		}
	}
	had := p.seen[m]
	if event.kind != eventSend && had&arrived == 0 && p.author != m && !own {
		p.seen[m] |= arrived
		m.steps = append(m.steps, step{event: eventReceive, post: p, detail: detail(event.Carrier)})
	}
	if event.kind == eventDeliver && had&delivered == 0 {
		if p.seen[m] |= delivered; event.Violation != "" {
			p.seen[m] |= flagged
		}
		m.steps = append(m.steps, step{event: eventDeliver, post: p})
	}
	return nil
}

func (r *room) addSend(m *member, p *post, event *record) error {
	if p.author == m {
		return nil
	}
	if p.author != nil {
		return fmt.Errorf("both %s and %s send the post %s; are these files from one run?", p.author.name, m.name, cmp.Or(p.ID, p.Ref))
	}
	if other := r.members["id "+authorID(p.ID)]; m.vouches && other != nil && other != m {
		return fmt.Errorf("two members that call themselves %s share this file, so their events cannot be told apart", event.At)
	}
	if m.vouches && m.latest != nil && event.Lamport < m.latest.Lamport {
		return fmt.Errorf("%s was sent before %s, which was read earlier; give the files of one member oldest first", event.Ref, m.latest.Ref)
	}
	p.author, p.content, p.witness, p.time, m.latest = m, event.content, m, r.time, p
	m.steps = append(m.steps, step{event: eventSend, post: p})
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

// ref returns a post's name, with the names that the sites have here.
func (p *post) ref() string {
	colon := strings.LastIndexByte(p.Ref, ':')
	switch {
	case colon < 0 && p.Ref+p.ID != "":
		return cmp.Or(p.Ref, p.ID)
	case len(p.own) == 0:
		return p.Ref
	case p.recipients == nil:
		return fmt.Sprintf("%s:%d", p.author.name, p.own[0].N)
	}
	return fmt.Sprintf("%s>%s:%d", p.author.name, p.recipients[0].name, p.own[0].N)
}

// words returns what a post says.
func (p *post) words() string {
	if p.Key != "" {
		return p.Key + " = " + p.Value
	}
	return cmp.Or(p.Text, p.Subject)
}

// isFor reports whether a post is addressed to a member other than its author.
func (p *post) isFor(m *member) bool {
	return m != p.author && (p.recipients == nil || slices.Contains(p.recipients, m))
}
