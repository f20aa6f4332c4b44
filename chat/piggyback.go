package chat

import (
	"slices"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/ordering"
)

const (
	maxRecent      = 1024
	maxRecentBytes = 1 << 20
)

// recent holds the latest bundles, each by its first post, oldest first. It is
// what a member can attach to its posts without reading its storage.
type recent struct {
	posts  []*post
	hashes map[wire.Hash]bool
	// bySignature finds an attached bundle again without opening it.
	bySignature map[string]*post
	bytes       int
}

func (r *recent) add(first *post) {
	if r.hashes == nil {
		r.hashes, r.bySignature = map[wire.Hash]bool{}, map[string]*post{}
	}
	r.posts = append(r.posts, first)
	r.hashes[first.bundle.Hash] = true
	r.bySignature[string(first.bundle.Signed.Signature)] = first
	r.bytes += first.bundle.Size()
	for len(r.posts) > maxRecent || r.bytes > maxRecentBytes {
		oldest := r.posts[0].bundle
		delete(r.hashes, oldest.Hash)
		delete(r.bySignature, string(oldest.Signed.Signature))
		r.bytes -= oldest.Size()
		r.posts[0] = nil
		r.posts = r.posts[1:]
	}
}

// historyFor returns the bundles to attach to a post: those in its past that
// are not stable. Over the budget the oldest go, which have had the most time
// to arrive by themselves.
func (m *Member) historyFor(stamp ordering.Stamp) []*wire.Signed {
	if m.queue.Mode() != ordering.Piggyback && m.presence.inMode[ordering.Piggyback] == 0 {
		return nil
	}
	var history []*wire.Signed
	budget := piggybackBudget
	stable := map[*author]uint64{}
	for _, first := range slices.Backward(m.recent.posts) {
		a, b := first.author, first.bundle
		if _, known := stable[a]; !known {
			stable[a] = m.stable(a)
		}
		if b.Last() > stable[a] && b.Size() <= budget && stamp.Includes(first.stamped()) {
			budget -= b.Size()
			history = append(history, b.Signed)
		}
	}
	slices.Reverse(history)
	return history
}

// stable returns how much of an author's log every member present is known to
// have: the least entry in one column of the who-has-what matrix.
func (m *Member) stable(a *author) uint64 {
	least := a.had.Prefix()
	for p := range m.present {
		least = min(least, p.prefix(a.id))
	}
	return least
}

// cargo is the history that came with a bundle. It stays packed unless the
// member is in piggyback mode when a post of the bundle is received.
type cargo struct {
	packed  []*wire.Signed
	parcels []parcel
	bytes   int
}

func newCargo(history []*wire.Signed) *cargo {
	c := &cargo{packed: history[:min(len(history), maxRecent)]}
	for _, signed := range history {
		c.bytes += len(signed.Body) + 16*len(signed.Authors) + 256
	}
	return c
}

// unload receives the attached posts in a post's past, ahead of it. They go
// round the injector, which is what the mode is for.
func (m *Member) unload(in parcel) {
	load := in.cargo
	if load == nil || m.queue.Mode() != ordering.Piggyback || !in.Concerns(selfSite) {
		return
	}
	if err := m.unpack(load); err != nil {
		m.reject(err)
	}
	load.parcels = slices.DeleteFunc(load.parcels, func(p parcel) bool { return p.author.had.Contains(p.Seq) })
	byStamp := map[*ordering.Post]parcel{}
	var history []*ordering.Post
	for _, attached := range load.parcels {
		if attached.post != in.post {
			byStamp[attached.stamped()] = attached
			history = append(history, attached.stamped())
		}
	}
	for _, stamped := range m.queue.Unpack(in.stamped(), history) {
		attached := byStamp[stamped]
		m.receive(parcel{post: attached.post, via: ViaPiggyback, batch: attached.batch, carrier: in.post})
	}
}

func (m *Member) unpack(load *cargo) error {
	packed := load.packed
	load.packed = nil
	var bundles []*wire.Bundle
	for _, signed := range packed {
		if known := m.recent.bySignature[string(signed.GetSignature())]; known != nil && known.bundle.Last() <= known.author.had.Prefix() {
			continue
		}
		b, err := wire.Open(m.roomID, signed)
		if err != nil {
			return err
		}
		if a := m.byID[b.Author]; a == nil || b.Last() > a.had.Prefix() {
			bundles = append(bundles, b)
		}
	}
	if err := wire.VerifyAll(bundles); err != nil {
		return err
	}
	for _, b := range bundles {
		batch, err := m.open(b)
		if err != nil {
			return err
		}
		if batch == nil {
			continue
		}
		for _, p := range batch.posts {
			if len(load.parcels) < maxWaitingPosts {
				load.parcels = append(load.parcels, parcel{post: p, batch: batch})
			}
		}
	}
	return nil
}
