package wire

import (
	"cmp"
	"crypto/ed25519"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// Post is an entry of a bundle with its whole stamp, in one member's numbering
// of sites. A broadcast has Content, and a direct message Sealed.
type Post struct {
	ordering.Post
	Author  AuthorID
	Seq     uint64
	Written time.Time
	Content *Content
	Sealed  *Sealed
	// Bundle is nil for a member's own post until it is signed.
	Bundle *Bundle
}

// Stamped returns the part that package ordering sees.
func (p *Post) Stamped() *ordering.Post { return &p.Post }

// Weight returns about how much memory the post takes beside its bundle.
func (p *Post) Weight() int {
	const overhead = 512
	return overhead + 8*len(p.Broadcasts) + 24*len(p.Directs)
}

// ComparePosts is Lamport's total order.
func ComparePosts(a, b *Post) int {
	return cmp.Or(cmp.Compare(a.Lamport, b.Lamport), cmp.Compare(a.Author, b.Author))
}

// NoSite stands for an author that has been given no site. Whatever a stamp
// says of it is left out.
const NoSite = -1

// Posts returns the bundle's posts. sites[i] is the site of Signed.Authors[i].
func (b *Bundle) Posts(sites []int) []*Post {
	self := sites[b.self]
	vector := make(clock.Vector, slices.Max(sites)+1)
	for i, site := range sites {
		if site != NoSite {
			vector[site] = b.Signed.Counts[i]
		}
	}
	var stamp ordering.Stamp
	var millisecond int64
	posts := make([]*Post, len(b.Entries))
	for i, entry := range b.Entries {
		if i > 0 {
			vector = vector.Clone()
		}
		for step := range slices.Chunk(entry.VectorSteps, 2) {
			if site := sites[step[0]]; site != NoSite {
				vector[site] += step[1]
			}
		}
		stamp.Lamport += clock.Lamport(entry.LamportStep)
		stamp.Broadcasts = vector
		stamp.Directs = stamp.Directs.Merged(cellsAt(sites, entry.Cells))
		millisecond += entry.MillisecondStep

		posts[i] = &Post{
			Post:   ordering.Post{From: self, Stamp: stamp},
			Author: b.Author, Seq: b.First + uint64(i), Written: wallTime(millisecond), Bundle: b,
		}
		if len(entry.To) == 0 {
			vector[self]++
			posts[i].Content = entry.Content
			continue
		}
		posts[i].Sealed = entry.Sealed
		for _, to := range entry.To {
			posts[i].To = append(posts[i].To, sites[to])
		}
	}
	return posts
}

func cellsAt(sites []int, triples []uint64) clock.Sparse {
	var cells []clock.Cell
	for cell := range slices.Chunk(triples, 3) {
		if from, to := sites[cell[0]], sites[cell[1]]; from != NoSite && to != NoSite {
			cells = append(cells, clock.Cell{From: from, To: to, Count: cell[2]})
		}
	}
	return clock.NewSparse(cells)
}

// wallTime keeps an author's claim within the years that JSON and mail can write.
func wallTime(millisecond int64) time.Time {
	const year9999 = 253370764800_000
	return time.UnixMilli(min(max(millisecond, 0), year9999)).UTC()
}

// Sign makes a bundle of consecutive posts by one author. The body brings all
// but the key, the first number and the entries. idOf names a site.
func Sign(room RoomID, key ed25519.PrivateKey, body *Body, posts []*Post, idOf func(site int) AuthorID) (*Bundle, error) {
	first, self := posts[0], posts[0].From
	sites := namedSites(posts[len(posts)-1], idOf)
	index := make(map[int]uint64, len(sites))
	signed := &Signed{}
	for i, site := range sites {
		index[site] = uint64(i)
		signed.Authors = append(signed.Authors, idOf(site))
		signed.Counts = append(signed.Counts, first.Broadcasts.Get(site))
	}
	if len(first.To) == 0 {
		signed.Counts[index[self]]--
	}

	body.Key, body.First = key.Public().(ed25519.PublicKey), first.Seq
	previous := &Post{Written: time.UnixMilli(0)}
	previous.Broadcasts = first.Broadcasts
	for _, post := range posts {
		body.Entries = append(body.Entries, entryAfter(previous, post, index))
		previous = post
	}
	var err error
	if signed.Body, err = proto.Marshal(body); err != nil {
		return nil, err
	}
	message := signedMessage(room, signed)
	signed.Signature = ed25519.Sign(key, message[:])
	return &Bundle{
		Signed: signed, Body: body, Author: idOf(self), Hash: hashOf(message, signed.Signature),
		self: int(index[self]), message: message,
	}, nil
}

// namedSites returns the sites in a post's stamp, by ascending ID. Stamps only
// grow, so a bundle's last post names them all.
func namedSites(post *Post, idOf func(site int) AuthorID) []int {
	byID := map[AuthorID]int{idOf(post.From): post.From}
	for site, count := range post.Broadcasts {
		if count > 0 {
			byID[idOf(site)] = site
		}
	}
	for _, cell := range post.Directs {
		byID[idOf(cell.From)], byID[idOf(cell.To)] = cell.From, cell.To
	}
	sites := make([]int, 0, len(byID))
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		sites = append(sites, byID[id])
	}
	return sites
}

func entryAfter(previous, post *Post, index map[int]uint64) *Entry {
	entry := &Entry{
		LamportStep:     uint64(post.Lamport - previous.Lamport),
		MillisecondStep: post.Written.UnixMilli() - previous.Written.UnixMilli(),
		Sealed:          post.Sealed,
	}
	if len(post.To) == 0 {
		entry.Content = post.Content
	}
	for _, site := range post.To {
		entry.To = append(entry.To, index[site])
	}
	for site, count := range post.Broadcasts {
		if step := count - previous.Broadcasts.Get(site); step > 0 && site != post.From {
			entry.VectorSteps = append(entry.VectorSteps, index[site], step)
		}
	}
	var cells []cell
	for _, c := range post.Directs {
		if c.Count > previous.Directs.Get(c.From, c.To) {
			cells = append(cells, cell{index[c.From], index[c.To], c.Count})
		}
	}
	slices.SortFunc(cells, compareCells) // so that a short stamp can leave them out
	entry.Cells = flatten(cells)
	return entry
}
