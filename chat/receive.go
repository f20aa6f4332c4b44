package chat

import (
	"errors"

	"github.com/causerie-chat/causerie/chat/internal/arrivals"
	"github.com/causerie-chat/causerie/chat/internal/deadline"
	"github.com/causerie-chat/causerie/chat/internal/faults"
	"github.com/causerie-chat/causerie/chat/internal/piggyback"
	"github.com/causerie-chat/causerie/chat/internal/roster"
	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

// The way in, from top to bottom: verify → faults → logs → discipline.

// incoming is a verified post on its way in.
type incoming struct {
	*wire.Post
	via Via
	// attached is the history that came with it, and carrier the post that it
	// was itself attached to.
	attached *piggyback.Attachment
	carrier  *wire.Post
}

func (m *Member) onPosts(packet *wire.Posts) error {
	b, err := wire.OpenShort(m.roomID, packet.Bundle, wire.Head{}, m.logs.Base)
	if errors.Is(err, wire.ErrNoBase) {
		m.stamps.baseless++
		return nil // its author's digest will show it, and repair bring it
	} else if err != nil {
		return err
	}
	if stored, err := m.logs.Stored(b); !m.fail(err) && !stored {
		if err := b.Verify(); err != nil {
			return err
		}
	}
	m.events.reserve(b)
	_, err = m.onBundle(b, ViaLive, piggyback.NewAttachment(b.Head(), packet.History))
	return err
}

// onBundle offers the posts of a verified bundle to the faults. Like the steps
// after it, it returns how many posts were new and were kept.
func (m *Member) onBundle(b *wire.Bundle, via Via, attached *piggyback.Attachment) (taken int, err error) {
	posts, err := m.open(b, via)
	for _, p := range posts {
		taken += m.inject(incoming{Post: p, via: via, attached: attached})
		if attached != nil && !m.logs.Has(p) {
			attached.Add(p) // it rides on the bundle's later posts
		}
	}
	return taken, err
}

// open returns the posts of a verified bundle. If the roster has no room for the
// authors that it depends on, it returns none, and leaves the bundle to repair.
// That brings posts in causal order, so whoever is unknown by then is a phantom.
func (m *Member) open(b *wire.Bundle, via Via) ([]*wire.Post, error) {
	if !m.roster.TakesPostsBy(b.Author) {
		return nil, errRoomFull(m.roster)
	}
	a, err := m.admit(b.Key, b.Incarnation)
	if err != nil {
		return nil, err
	}
	if a.IsSelf() {
		m.publish()
	}
	m.reportRenamings(m.roster.Learn(a, tidyNick(b.Nick), b.SealKey, b.First-1))
	if via != ViaRepair && !m.roster.HasRoomFor(b) {
		return nil, nil
	}
	return b.Posts(m.roster.MentionAll(b)), nil
}

func (m *Member) admit(key []byte, incarnation uint64) (*roster.Author, error) {
	a, err := m.roster.Admit(key, incarnation)
	if errors.Is(err, roster.ErrFull) {
		err = errRoomFull(m.roster)
	}
	return a, err
}

func (m *Member) reportRenamings(changes []roster.Renaming) {
	for _, change := range changes {
		m.emit(Event{Kind: EventNick, Member: change.Author.Hex(), Nick: change.Is, Was: change.Was})
	}
}

// inject passes a post through the faults.
func (m *Member) inject(in incoming) (taken int) {
	if m.faults.Blocks(in.Author, in.Seq, in.via == ViaRepair) {
		return 0
	}
	if len(m.faults.Rules()) == 0 || m.logs.Has(in.Post) || !in.Concerns(selfSite) {
		return m.receive(in)
	}
	bytes := in.Weight() + (in.Bundle.Weight()+in.attached.Weight())/len(in.Bundle.Entries)
	copies, kept := m.faults.Offer(m.now, faults.Flight[incoming]{Post: in, Author: m.roster.At(in.From), Seq: in.Seq, Bytes: bytes, Repaired: in.via == ViaRepair})
	if kept {
		return 1
	}
	for range copies {
		taken += m.receive(in)
	}
	return taken
}

// receiveReleased takes the posts that the faults have let go.
func (m *Member) receiveReleased(flights []faults.Flight[incoming]) {
	for _, f := range flights {
		for range f.Copies {
			m.receive(f.Post)
		}
		if !m.logs.Has(f.Post.Post) {
			m.reconsiderRepair() // it was shed
		}
	}
}

// receive enters a post in its author's log.
func (m *Member) receive(in incoming) (taken int) {
	p := in.Post
	if m.logs.Has(p) {
		taken = m.store(p)
		if in.via != ViaPiggyback {
			m.arrivals.AddCopy(m.now, p)
		}
		return taken
	}
	if m.receiveAttached(in); m.logs.Has(p) || m.shed(in) {
		return 0
	}
	taken = 1 + m.store(p)
	m.logs.Add(p)
	m.reportRenamings(m.roster.AddPost(m.roster.At(p.From), deadline.Earliest(p.Written, m.now)))
	m.presence.AnnounceSoon(m.now)
	switch {
	case p.From == selfSite && p.Seq == m.logs.Of(p.Author).Top():
		m.outbox.Follow(p.Bundle)
	case in.via == ViaLive:
		m.repair.OnLive(m.now, p.Author)
	}
	m.promiseOnReceipt(p)
	m.accept(in)
	if m.logs.Of(p.Author).Forked {
		// Another version may have been stored already, and never let in.
		versions, err := m.posts.versions(p.Author, p.Seq)
		m.fail(err)
		for _, version := range versions {
			if version.Bundle.Hash != p.Bundle.Hash {
				m.conflict(version)
			}
		}
	}
	return taken
}

// accept hands a new post to the discipline, if it is for this member.
func (m *Member) accept(in incoming) {
	p := in.Post
	if !p.Concerns(selfSite) {
		m.logs.MarkDone(p) // only carried, for its recipients
		return
	}
	m.posts.unseal(p)
	if m.queue.Seen(p.ID(selfSite)) {
		m.logs.MarkDone(p)
		m.conflict(p)
		return
	}
	event := m.emitAbout(EventReceive, p)
	if event.Via = in.via; in.carrier != nil {
		event.Carrier = m.names.id(in.carrier)
	}
	m.arrivals.Add(arrivals.Arrival{Post: p, At: m.now, Carried: in.via == ViaPiggyback})
	m.queue.Witness(m.register.Received(p))
	m.enqueue(p)
}

// receiveAttached receives the attached posts in a post's past, ahead of it.
// They go round the faults, which is what piggyback mode is for.
func (m *Member) receiveAttached(in incoming) {
	if in.attached == nil || m.queue.Mode() != ordering.Piggyback || !in.Concerns(selfSite) {
		return
	}
	bundles, err := in.attached.Unpack(m.roomID, &m.attachable, m.logs.Had)
	for i := 0; i < len(bundles) && err == nil; i++ {
		var posts []*wire.Post
		posts, err = m.open(bundles[i], ViaPiggyback)
		in.attached.Add(posts...)
	}
	if err != nil {
		m.reject(err)
	}
	for _, p := range in.attached.Before(in.Post, m.queue, m.logs.Has) {
		m.receive(incoming{Post: p, via: ViaPiggyback, carrier: in.Post})
	}
}

// shed reports whether a post is past the limits, and must be fetched later.
func (m *Member) shed(in incoming) bool {
	refused, first := m.intake.refuses(in.Post, in.via)
	if first {
		m.inform("Too many posts by " + m.names.at(in.From) + " are out of order: more are refused for now, and fetched when they can be shown")
	}
	return refused
}

// store keeps a bundle when the first of its posts gets in. It returns how many
// of them are second versions, of numbers that their author has used before.
func (m *Member) store(p *wire.Post) (conflicts int) {
	b := p.Bundle
	if stored, err := m.logs.Stored(b); m.fail(err) || stored {
		return 0
	}
	taken := m.logs.Store(b)
	m.presence.AnnounceSoon(m.now)
	posts := []*wire.Post{p}
	if p.Seq != b.First || len(taken) > 0 {
		posts = b.Posts(m.roster.Sites(b))
	}
	m.attachable.Add(posts[0])
	for _, version := range posts {
		if taken.Contains(version.Seq) {
			m.conflict(version)
			conflicts++
		}
	}
	return conflicts
}
