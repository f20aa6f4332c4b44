package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// parcel is a verified post on its way in.
type parcel struct {
	*post
	via   Via
	batch *opened
	// cargo is the history attached to it, and carrier the post that it was
	// itself attached to.
	cargo   *cargo
	carrier *post
}

// opened is a verified bundle, as posts.
type opened struct {
	posts []*post
	// checked is set once the bundle is known to be stored.
	checked bool
}

func (m *Member) onPosts(packet *wire.Posts) error {
	b, err := wire.Open(m.roomID, packet.Bundle)
	if err != nil {
		return err
	}
	if !m.kept(b) {
		if err := b.Verify(); err != nil {
			return err
		}
	}
	m.expectEvents(b)
	return m.onBundle(b, ViaLive, newCargo(packet.History))
}

// expectEvents makes room for a receipt and a delivery of each post at once.
// Events are large, so growing their slice step by step is slow.
func (m *Member) expectEvents(bundles ...*wire.Bundle) {
	count := 0
	for _, b := range bundles {
		count += 2 * len(b.Entries)
	}
	if events := m.output.Events; len(events)+count > cap(events) {
		m.output.Events = slices.Grow(events, max(min(count, 2*maxWaitingPosts), len(events)))
	}
}

// onBundle offers the posts of a verified bundle to the injector.
func (m *Member) onBundle(b *wire.Bundle, via Via, load *cargo) error {
	batch, err := m.open(b)
	if batch == nil {
		return err
	}
	for _, p := range batch.posts {
		arriving := parcel{post: p, via: via, batch: batch, cargo: load}
		m.inject(arriving)
		if load != nil && !p.author.had.Contains(p.Seq) {
			load.parcels = append(load.parcels, arriving) // it rides on the bundle's later posts
		}
	}
	return nil
}

// open gives sites to a verified bundle's authors. It returns nil if there is
// no room for them.
func (m *Member) open(b *wire.Bundle) (*opened, error) {
	a := m.byID[b.Author]
	if (a == nil || len(a.had) == 0) && len(m.posters) >= maxAuthors {
		return nil, errRoomFull
	}
	if a == nil || string(a.key) != string(b.Key) {
		var err error
		if a, err = m.admit(b.Key, b.Incarnation); err != nil {
			return nil, err
		}
	}
	if a.site == selfSite {
		m.signOutbox()
	}
	m.learn(a, b.Nick, b.SealKey, b.First-1)
	sites, ok := m.sitesOf(b)
	if !ok {
		return nil, nil
	}
	return &opened{posts: m.postsOf(b, sites)}, nil
}

// receive takes a post that is past the injector.
func (m *Member) receive(in parcel) {
	p, a := in.post, in.author
	if a.had.Contains(p.Seq) {
		m.store(in.batch)
		m.window.addCopy(in, m.now)
		return
	}
	m.unload(in)
	if a.had.Contains(p.Seq) {
		return
	}
	if !m.hasRoomFor(p) {
		if !a.shedding {
			a.shedding = true
			m.inform("Too many posts by " + a.name + " are out of order: more are refused for now, and fetched when they can be shown")
		}
		return
	}
	a.shedding = a.shedding && (a.waiting > 0 || len(a.had) > 1)
	m.store(in.batch)
	a.had.Add(p.Seq, p.Seq)
	m.touch(a)
	m.statusChanged()
	m.repair.taken++
	switch {
	case a.site == selfSite && p.Seq == a.top():
		m.outbox.previous = p.bundle.Hash[:]
	case in.via == ViaLive:
		a.lastLive = m.now
	}
	m.witnessFor(p)
	if !p.Concerns(selfSite) {
		a.done.Add(p.Seq, p.Seq) // only carried, for its recipients
		return
	}
	p.unseal(m.opener)
	p.arrived = m.now
	if m.queue.Seen(p.ID(selfSite)) {
		a.done.Add(p.Seq, p.Seq)
		m.conflict(p)
		return
	}
	event := m.eventOf(EventReceive, p)
	if event.Via = in.via; in.carrier != nil {
		event.Carrier = in.carrier.id()
	}
	m.emit(event)
	m.window.add(arrival{post: p, at: m.now, carried: in.via == ViaPiggyback})
	m.takeWrite(p)
	m.enqueue(p)
}

// store keeps a bundle when the first of its posts gets in. A new bundle with
// numbers that are already taken proves that its author has used them twice.
func (m *Member) store(batch *opened) {
	first := batch.posts[0]
	if batch.checked {
		return
	}
	if batch.checked = true; m.kept(first.bundle) {
		return
	}
	m.keep(first.bundle, first.author)
	m.recent.add(first)
	for _, p := range batch.posts {
		if p.author.had.Contains(p.Seq) {
			m.conflict(p)
		}
	}
}

// hasRoomFor applies the limits on what one author can leave waiting. A post
// that nothing is missing for always gets in, so no flood can starve it.
func (m *Member) hasRoomFor(p *post) bool {
	a := p.author
	if p.Seq > a.had.Prefix()+1 && len(a.had) >= maxGaps && !overlaps(a.had, p.Seq-1, p.Seq+1) {
		return false
	}
	if !p.Concerns(selfSite) {
		return true
	}
	if m.queue.Mode() == ordering.Raw && m.wouldFragment(p) {
		return false
	}
	return !m.overQuota(a) || len(m.queue.Missing(p.stamped())) == 0
}

// wouldFragment reports whether showing a post now would leave too many gaps in
// its stream. Each gap is remembered, and a liar can skip numbers at will.
func (m *Member) wouldFragment(p *post) bool {
	id, gaps := p.ID(selfSite), 0
	if id.N <= m.queue.Delivered(id.Stream)+maxGaps {
		return false
	}
	for _, gap := range m.queue.Undelivered(p.stamped()) {
		if gap.Stream == id.Stream {
			gaps++
		}
	}
	return gaps > maxGaps
}

func (m *Member) overQuota(a *author) bool {
	return a.waiting >= maxWaitingPosts || a.waitingBytes >= maxWaitingBytes ||
		(a.waiting > 0 && m.waitingBytes >= maxWaitingBytesInAll)
}

// enqueue hands a post to the discipline.
func (m *Member) enqueue(p *post) {
	m.expect(p.stamped(), p)
	m.deliver(m.queue.Receive(p.stamped()))
	m.reportWait(p.stamped())
}

func overlaps(spans clock.Spans, first, last uint64) bool {
	if len(spans) == 0 || first > spans[len(spans)-1].Last {
		return false
	}
	return clock.Spans{{First: first, Last: last}}.Without(spans).Len() <= last-first
}

// conflict shows a post whose number its author has used before. Neither
// version's stamp can be trusted to end a wait, so if the other is waiting it
// is shown too, and posts that depend on the number go on.
func (m *Member) conflict(p *post) {
	m.repair.taken++
	if !p.Concerns(selfSite) {
		m.inform(p.author.name + " has signed two different posts under one number; one is a direct message to someone else")
		return
	}
	p.unseal(m.opener)
	m.show(p, m.conflictOf(p))
	m.applyWrite(p)
	id := p.ID(selfSite)
	if other := m.queue.Find(id); other != nil {
		m.discard(other)
	} else if !m.wouldFragment(p) {
		m.deliver(m.queue.Discard(id))
	}
}

// discard shows a waiting post as a conflict in place of delivering it.
func (m *Member) discard(stamped *ordering.Post) {
	p := m.dismiss(stamped)
	m.show(p, m.conflictOf(p))
	m.applyWrite(p)
	m.deliver(m.queue.Discard(stamped.ID(selfSite)))
}

func (r *roster) conflictOf(p *post) Event {
	event := r.eventOf(EventConflict, p)
	event.Ignored = p.author.ignored
	event.Message = event.From + " has signed posts that contradict each other; this one is a version of " + event.Ref
	return event
}
