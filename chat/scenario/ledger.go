package scenario

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
)

// ledger is what a run keeps of its events: enough for waits, expectations and
// the Result, and much less than the events themselves.
type ledger struct {
	started time.Time
	sent    []*post
	byID    map[string]*post
	// byRef and byText find what a wait is for.
	byRef, byText map[string][]*post
	// byName finds a peer by the name under which others know it.
	byName map[string]*peer

	traffic      Traffic
	expectations int
	failures     []*Error
	// story is nil in a room too large to show side by side.
	story *story
}

// post is a post that one of the peers has sent.
type post struct {
	id, ref, from, text string
	author              *peer
	// to is empty for a broadcast.
	to      []*peer
	sent    time.Time
	replyTo *post
	// forkOf is an earlier post with the same id, by an author restored from a backup.
	forkOf *post
}

func (post *post) concerns(p *peer) bool {
	return len(post.to) == 0 || post.author == p || slices.Contains(post.to, p)
}

// record is one peer's part of the ledger.
type record struct {
	Tally
	seen
	// published is the packet that held its latest post.
	published []byte
	verdict   chat.State
}

// seen is the part of a record that goes with the peer's store.
type seen struct {
	// arrived has the time at which each undelivered post came.
	arrived map[*post]time.Time
	// hidden has every delivered post, and is true for those not in shown.
	hidden map[*post]bool
	shown  []*post
}

func newSeen() seen {
	return seen{arrived: map[*post]time.Time{}, hidden: map[*post]bool{}}
}

func (s seen) clone() seen {
	return seen{maps.Clone(s.arrived), maps.Clone(s.hidden), slices.Clip(s.shown)}
}

func (r *record) has(post *post) bool {
	_, delivered := r.hidden[post]
	return delivered
}

func newLedger(peers []*peer) ledger {
	l := ledger{byID: map[string]*post{}, byRef: map[string][]*post{}, byText: map[string][]*post{}, byName: map[string]*peer{}}
	for _, p := range peers {
		p.seen = newSeen()
		l.byName[p.nick] = p
	}
	return l
}

// open starts the accounts once the peers have met.
func (l *ledger) open(now time.Time, peers []*peer) {
	l.started = now
	l.traffic = Traffic{Meeting: l.traffic.total()}
	for _, p := range peers {
		p.Bytes = 0
	}
	if len(peers) <= maxColumns {
		l.story = &story{columns: len(peers), started: now}
	}
}

func (l *ledger) enter(p *peer, event chat.Event) {
	post := l.byID[event.ID]
	for post != nil && post.forkOf != nil && post.text != event.Text {
		post = post.forkOf
	}
	var waited time.Duration
	switch {
	case event.Kind == chat.EventNick:
		l.byName[event.Nick] = cmp.Or(l.byName[event.Was], l.byName[plainNick(event.Was)])
	case event.Kind == chat.EventSnapshot:
		p.verdict = event.State
	case event.Kind == chat.EventSend:
		p.arrived[l.enterPost(p, event)] = event.Time
	case event.Kind == chat.EventReceive && post != nil:
		p.arrived[post] = event.Time
	case (event.Kind == chat.EventDeliver || event.Kind == chat.EventConflict) && post != nil:
		if arrived, ok := p.arrived[post]; ok {
			waited = event.Time.Sub(arrived)
		}
		p.deliver(post, event, waited)
	}
	if l.story != nil {
		l.story.tell(p.index, event, waited)
	}
}

func plainNick(name string) string {
	nick, _, _ := strings.Cut(name, "#")
	return nick
}

func (l *ledger) enterPost(author *peer, event chat.Event) *post {
	p := &post{id: event.ID, ref: event.Ref, from: event.From, text: event.Text, author: author, sent: event.Time, replyTo: l.byID[event.ReplyTo]}
	for _, name := range event.To {
		if to := cmp.Or(l.byName[name], l.byName[plainNick(name)]); to != nil {
			p.to = append(p.to, to)
			l.byRef[fmt.Sprintf("%s>%s:%d", author.nick, to.nick, event.Matrix[event.From].Get(name))] = []*post{p}
		}
	}
	if len(event.To) == 0 {
		l.byRef[fmt.Sprintf("%s:%d", author.nick, event.Vector.Get(event.From))] = []*post{p}
	}
	if event.Key == "" {
		text := straighten(p.text)
		l.byText[text] = append(l.byText[text], p)
	}
	l.sent, p.forkOf, l.byID[p.id] = append(l.sent, p), l.byID[p.id], p
	author.Sent++
	return p
}

func (p *peer) deliver(post *post, event chat.Event, waited time.Duration) {
	delete(p.arrived, post)
	if p.hidden[post] = event.Ignored || event.Key != ""; !p.hidden[post] {
		p.shown = append(p.shown, post)
	}
	p.Delivered++
	p.Latency += event.Time.Sub(post.sent)
	if waited > 0 {
		p.Waits++
		p.Waited += waited
	}
	if event.Violation != "" {
		p.Violations++
	}
	if parent := post.replyTo; parent != nil && parent.concerns(p) && !p.has(parent) {
		p.EarlyReplies++
	}
}

// charge counts a packet that goes out on a number of links.
func (l *ledger) charge(from *peer, packet chat.Packet, links int) {
	bytes := len(packet.Data) * links
	from.Bytes += bytes
	switch packet.Kind {
	case chat.PacketPosts:
		l.traffic.Posts += bytes
		l.traffic.Published += len(packet.Data)
		from.published = packet.Data
	case chat.PacketRepair:
		l.traffic.Repair += bytes
	default:
		l.traffic.Control += bytes
	}
}
