package trace

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// The stamps of posts order only what the files leave out: the sends of a
// missing member, and what that member had been shown before each of them.

// Stamp returns the stamp of the post that an event of a recording sends or
// receives, if it was recorded. It counts posts, where Dates counts events.
func (x *Execution) Stamp(e Event) (stamp ordering.Stamp, found bool) {
	if x.room == nil || !x.posts[e.Site][e.N-1].stamped {
		return stamp, false
	}
	p := x.posts[e.Site][e.N-1]
	isSite := func(m *member) bool { return x.room.sites[m.site] == m }
	stamp = ordering.Stamp{Lamport: clock.Lamport(p.Lamport), Broadcasts: make(clock.Vector, len(x.sites))}
	var cells []clock.Cell
	for _, id := range p.stamp {
		switch s := x.room.streamOf[id.Site]; {
		case !isSite(s.from):
		case s.to == nil:
			stamp.Broadcasts[s.from.site] = id.N
		case isSite(s.to):
			cells = append(cells, clock.Cell{From: s.from.site, To: s.to.site, Count: id.N})
		}
	}
	stamp.Directs = clock.NewSparse(cells)
	return stamp, true
}

// stream is a numbered sequence of posts: a member's broadcasts, or its direct
// messages to one other.
type stream struct {
	from, to *member
}

func (r *room) stream(from, to *member) int {
	s := stream{from, to}
	if _, known := r.streams[s]; !known {
		r.streams[s], r.streamOf = len(r.streamOf), append(r.streamOf, s)
	}
	return r.streams[s]
}

// readStamps resolves every name in every post.
func (r *room) readStamps() error {
	r.streams, r.numbered = map[stream]int{}, map[clock.EventID]*post{}
	for _, p := range r.allPosts {
		if err := r.readStamp(p); err != nil {
			return p.at.errorf("%w", err)
		}
		for _, id := range p.own {
			r.numbered[id] = p
		}
	}
	for _, p := range r.allPosts {
		r.addUnseenCauses(p)
	}
	return nil
}

func (r *room) readStamp(p *post) error {
	resolve := func(name string) *member { return r.resolve(p.witness, name, p.time) }
	if p.author == nil {
		name, _, _ := strings.Cut(strings.ReplaceAll(p.Ref, ">", ":"), ":")
		p.author = resolve(cmp.Or(p.From, name, "unknown"))
		p.author.unsent = append(p.author.unsent, p)
	}
	for _, name := range p.To {
		p.recipients = append(p.recipients, resolve(name))
	}
	p.stamp = make([]clock.EventID, 0, bytes.Count(p.Vector, []byte(":")))
	add := func(from, to *member, n uint32) {
		if n > 0 {
			p.stamp = append(p.stamp, clock.EventID{Site: r.stream(from, to), N: uint64(n)})
		}
	}
	if err := scanCounts(p.Vector, func(name string, n uint32) { add(resolve(name), nil, n) }); err != nil {
		return err
	}
	var rows map[string]json.RawMessage
	if p.Matrix != nil && json.Unmarshal(p.Matrix, &rows) != nil {
		return badClock(p.Matrix)
	}
	for _, from := range slices.Sorted(maps.Keys(rows)) {
		if err := scanCounts(rows[from], func(to string, n uint32) { add(resolve(from), resolve(to), n) }); err != nil {
			return err
		}
	}
	p.stamped, p.Vector, p.Matrix = len(p.stamp) > 0, nil, nil
	r.findOwnPlaces(p)
	return nil
}

func scanCounts(object json.RawMessage, visit func(name string, n uint32)) error {
	if object == nil || string(object) == "null" {
		return nil
	}
	return scanClock(object, func(name []byte, n uint32) error {
		visit(string(name), n)
		return nil
	})
}

// findOwnPlaces falls back on the number in the ref if there is no stamp.
func (r *room) findOwnPlaces(p *post) {
	for i, to := range p.addressees() {
		id := clock.EventID{Site: r.stream(p.author, to)}
		if id.N = p.count(id.Site); id.N == 0 && i == 0 {
			id.N, _ = strconv.ParseUint(p.Ref[strings.LastIndexByte(p.Ref, ':')+1:], 10, 32)
			p.stamp = append(p.stamp, id)
		}
		if id.N > 0 {
			p.own = append(p.own, id)
		}
	}
}

// addressees returns the far end of each of p's streams: nil for a broadcast.
func (p *post) addressees() []*member {
	if p.recipients == nil {
		return []*member{nil}
	}
	return p.recipients
}

// count returns how many posts of a stream are in p's past, p included.
func (p *post) count(stream int) uint64 {
	if i := slices.IndexFunc(p.stamp, func(id clock.EventID) bool { return id.Site == stream }); i >= 0 {
		return p.stamp[i].N
	}
	return 0
}

func (p *post) follows(other *post) bool {
	return len(other.own) > 0 && p.count(other.own[0].Site) >= other.own[0].N
}

// causes returns the latest post of each stream that came before p.
func (p *post) causes() []clock.EventID {
	causes := make([]clock.EventID, 0, len(p.stamp))
	for _, id := range p.stamp {
		if id.N > 0 && slices.Contains(p.own, id) {
			id.N--
		}
		if id.N > 0 {
			causes = append(causes, id)
		}
	}
	return causes
}

// excusedAt reports whether a member's own word clears its delivery of p.
func (p *post) excusedAt(m *member) bool {
	return m.vouches && p.seen[m]&(delivered|flagged) == delivered
}

// addUnseenCauses adds the posts that p may have overtaken and that no file
// has, so that a single member's file is enough to show a violation.
func (r *room) addUnseenCauses(p *post) {
	suspect := func(to *member) bool {
		for m := range p.seen {
			if m != p.author && (to == nil || to == m) && !p.excusedAt(m) {
				return true
			}
		}
		return false
	}
	for _, id := range p.causes() {
		s := r.streamOf[id.Site]
		if r.numbered[id] != nil || s.from.recorded && !s.from.vouches || !suspect(s.to) {
			continue
		}
		unseen := &post{author: s.from, stamp: []clock.EventID{id}, own: []clock.EventID{id}}
		if s.to != nil {
			unseen.recipients = []*member{s.to}
		}
		r.numbered[id], r.allPosts, s.from.unsent = unseen, append(r.allPosts, unseen), append(s.from.unsent, unseen)
	}
}

// compareSends orders two posts of one author.
func (r *room) compareSends(a, b *post) int {
	broadcasts := r.stream(a.author, nil)
	// A direct message comes after the broadcast that has the same count.
	order := cmp.Or(cmp.Compare(a.count(broadcasts), b.count(broadcasts)), min(len(a.recipients), 1)-min(len(b.recipients), 1))
	switch {
	case a.follows(b):
		return 1
	case b.follows(a):
		return -1
	}
	return cmp.Or(order, cmp.Compare(a.Lamport, b.Lamport))
}

// placeUnsent puts each send that was not recorded among its author's steps:
// after the author's earlier posts, and then as early as its stamp allows.
func (r *room) placeUnsent(m *member) {
	unsent := slices.SortedStableFunc(slices.Values(m.unsent), r.compareSends)
	var steps []step
	nextSend := 0
	for i, s := range m.steps {
		for nextSend = max(nextSend, i); nextSend < len(m.steps) && m.steps[nextSend].event != eventSend; {
			nextSend++
		}
		for ; s.post != nil && len(unsent) > 0; unsent = unsent[1:] {
			tooSoon := nextSend < len(m.steps) && r.compareSends(m.steps[nextSend].post, unsent[0]) < 0
			if tooSoon || s.post != unsent[0] && unsent[0].follows(s.post) {
				break
			}
			steps = append(steps, step{event: eventSend, post: unsent[0]})
		}
		steps = append(steps, s)
	}
	for _, p := range unsent {
		steps = append(steps, step{event: eventSend, post: p})
	}
	m.steps = steps
}
