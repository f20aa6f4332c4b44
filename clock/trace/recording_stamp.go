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
	for id := range p.stamp() {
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
func (r *room) readStamps() {
	r.streams, r.numbered = map[stream]int{}, make(map[clock.EventID]*post, len(r.allPosts))
	for _, p := range r.allPosts {
		r.resolveNames(p)
		r.findOwnPlaces(p)
		for _, id := range p.own {
			r.numbered[id] = p
		}
	}
	for _, p := range r.allPosts {
		r.addUnseenCauses(p)
	}
}

func (r *room) resolveNames(p *post) {
	resolve := func(name string) *member { return r.resolve(p.witness, name, p.time) }
	if p.author == nil {
		name, _, _ := strings.Cut(strings.ReplaceAll(p.name, ">", ":"), ":")
		p.author = resolve(cmp.Or(p.from, name, "unknown"))
		p.author.unsent = append(p.author.unsent, p)
	}
	if p.resolved {
		return
	}
	for _, name := range p.to {
		p.recipients = append(p.recipients, resolve(name))
	}
	_ = scanStamp(p.vector, p.matrix, func(entry stampEntry) { // fill has reported any error
		s := stream{from: resolve(string(entry.from))}
		if entry.direct {
			s.to = resolve(string(entry.to))
		}
		p.streams = append(p.streams, r.stream(s.from, s.to))
	})
	p.resolved, p.vector, p.matrix = true, nil, nil
}

// stampEntry is a count of someone's broadcasts, or direct messages to another.
type stampEntry struct {
	from, to []byte
	direct   bool
	n        uint32
}

// scanStamp passes on the entries of a vector and a matrix, but for zeros. Each
// is valid JSON, or empty.
func scanStamp(vector, matrix []byte, visit func(stampEntry)) error {
	var entry stampEntry
	count := func(name []byte, n uint32) error { //nolint:unparam // the scanners take this type
		if entry.n = n; entry.direct {
			entry.to = name
		} else {
			entry.from = name
		}
		if n > 0 {
			visit(entry)
		}
		return nil
	}
	if err := scanCounts(vector, count); err != nil || len(matrix) == 0 {
		return err
	}
	entry.direct = true
	if bytes.IndexByte(matrix, '\\') < 0 && !bytes.Contains(matrix, []byte("null")) {
		s := clockScanner{text: matrix}
		return s.object(func(from []byte) error {
			entry.from = from
			return s.counts(count)
		})
	}
	var rows map[string]json.RawMessage
	if json.Unmarshal(matrix, &rows) != nil {
		return badClock(matrix)
	}
	for _, from := range slices.Sorted(maps.Keys(rows)) {
		entry.from = []byte(from)
		if err := scanCounts(rows[from], count); err != nil {
			return err
		}
	}
	return nil
}

func scanCounts(object []byte, visit func(name []byte, n uint32) error) error {
	if len(object) == 0 || string(object) == "null" {
		return nil
	}
	return scanClock(object, visit)
}

// findOwnPlaces falls back on the number in the ref if there is no stamp.
func (r *room) findOwnPlaces(p *post) {
	for i, to := range p.addressees() {
		id := clock.EventID{Site: r.stream(p.author, to)}
		if id.N = p.count(id.Site); id.N == 0 && i == 0 {
			id.N, _ = strconv.ParseUint(p.name[strings.LastIndexByte(p.name, ':')+1:], 10, 32)
			p.addToStamp(id)
		}
		if id.N > 0 {
			p.own = append(p.own, id)
		}
	}
}

// addUnseenCauses adds the posts that p may have overtaken and that no file
// has, so that a single member's file is enough to show a violation.
func (r *room) addUnseenCauses(p *post) {
	suspect := func(to *member) bool {
		for _, m := range r.recorded {
			if m.saw(p) != 0 && m != p.author && (to == nil || to == m) && !p.excusedAt(m) {
				return true
			}
		}
		return false
	}
	for id := range p.causes() {
		s := r.streamOf[id.Site]
		if r.numbered[id] != nil || s.from.recorded && !s.from.vouches || !suspect(s.to) {
			continue
		}
		unseen := r.newPost()
		unseen.naming, unseen.author, unseen.own = &naming{}, s.from, []clock.EventID{id}
		unseen.addToStamp(id)
		if s.to != nil {
			unseen.recipients = []*member{s.to}
		}
		r.numbered[id], s.from.unsent = unseen, append(s.from.unsent, unseen)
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
	recorded := slices.Collect(m.steps.all)
	m.steps = paged[step]{}
	nextSend := 0
	for i, s := range recorded {
		for nextSend = max(nextSend, i); nextSend < len(recorded) && recorded[nextSend].event != eventSend; {
			nextSend++
		}
		for ; s.post != nil && len(unsent) > 0; unsent = unsent[1:] {
			tooSoon := nextSend < len(recorded) && r.compareSends(recorded[nextSend].post, unsent[0]) < 0
			if tooSoon || s.post != unsent[0] && unsent[0].follows(s.post) {
				break
			}
			m.steps.add(step{event: eventSend, post: unsent[0]})
		}
		m.steps.add(s)
	}
	for _, p := range unsent {
		m.steps.add(step{event: eventSend, post: p})
	}
}
