package chat

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
	"github.com/causerie-chat/causerie/ordering"
)

// post is a post as a member holds it.
type post struct {
	wire.Post
	author *author
	// bundle is nil for the member's own post until the next Flush signs it.
	bundle  *wire.Bundle
	arrived time.Time
}

// stamped returns the part that package ordering sees.
func (p *post) stamped() *ordering.Post { return &p.Post.Post }

func (p *post) id() string { return postID(p.author.hex, p.Seq) }

func postID(authorHex string, seq uint64) string {
	return authorHex + "." + strconv.FormatUint(seq, 10)
}

// weight is about how much memory the post takes beside its bundle.
func (p *post) weight() int {
	const overhead = 512
	return overhead + 8*len(p.Broadcasts) + 24*len(p.Directs)
}

// bundleWeight counts a bundle's bytes, as they came and decoded.
func bundleWeight(b *wire.Bundle) int {
	const entryOverhead = 256
	return 2*b.Size() + entryOverhead*len(b.Entries)
}

// postsOf returns the posts of a bundle whose authors have the given sites.
func (r *roster) postsOf(b *wire.Bundle, sites []int) []*post {
	author := r.byID[b.Author]
	posts := make([]*post, len(b.Entries))
	for i, opened := range b.Posts(sites) {
		posts[i] = &post{Post: opened, author: author, bundle: b}
	}
	return posts
}

// unseal gives a direct message its content. The member must be its author or
// a recipient.
func (p *post) unseal(opener wire.Opener) {
	if p.Content != nil {
		return
	}
	slot := slices.Index(p.To, selfSite)
	if slot < 0 {
		slot = len(p.To)
	}
	var err error
	if p.Content, err = opener.Open(p.Sealed, slot, p.author.id, p.Seq); err != nil {
		// It must still be delivered: other members' posts may depend on it.
		p.Content = &wire.Content{Text: "(a direct message that cannot be opened)"}
	}
}

// ref returns the name of a post for people. A message to several has a number
// for each recipient, and goes by the reader's if it can.
func (r *roster) ref(p *post) string {
	if len(p.To) == 0 {
		return broadcastRef(p.author.name, p.Broadcasts.Get(p.From))
	}
	to := p.To[max(slices.Index(p.To, selfSite), 0)]
	return directRef(p.author.name, r.namesOf([]int{to})[0], p.Directs.Get(p.From, to))
}

func broadcastRef(from string, n uint64) string { return from + ":" + strconv.FormatUint(n, 10) }

func directRef(from, to string, n uint64) string { return broadcastRef(from+">"+to, n) }

// refs names the first posts of some gaps in the streams to a member. It never
// returns nil.
func (r *roster) refs(gaps []ordering.Gap, to *author) []string {
	refs := []string{}
	for _, gap := range gaps {
		from := r.authors[gap.From].name
		for n := gap.First; n <= gap.Last && len(refs) < maxListed; n++ {
			if gap.Direct {
				refs = append(refs, directRef(from, to.name, n))
			} else {
				refs = append(refs, broadcastRef(from, n))
			}
		}
	}
	return refs
}

// eventOf returns an event with the fields of a post.
func (r *roster) eventOf(kind EventKind, p *post) Event {
	content := p.Content
	event := Event{
		Kind: kind, ID: p.id(), Ref: r.ref(p), From: p.author.name, To: r.namesOf(p.To),
		Text: content.Text, Subject: content.Subject, Action: content.Action, Key: content.Key, Value: content.Value,
		Written: p.Written, Lamport: uint64(p.Lamport), Vector: r.counts(p.Broadcasts), Matrix: r.matrix(p.Directs),
		Own: p.From == selfSite, Seq: p.Seq,
	}
	if content.Key != "" {
		event.Text = "/set " + content.Key + " " + content.Value
	}
	if content.ReplySeq > 0 {
		hex := strconv.FormatUint(content.ReplyAuthor, 16)
		event.ReplyTo = postID(strings.Repeat("0", 16-len(hex))+hex, content.ReplySeq)
	}
	return event
}

// deliveryOf returns the deliver event of a post.
func (r *roster) deliveryOf(p *post, delivery ordering.Delivery) Event {
	event := r.eventOf(EventDeliver, p)
	event.Violation, event.Late, event.Ignored = delivery.Violation, delivery.Late, p.author.ignored
	if len(delivery.Overtook) > 0 {
		event.Missing = r.refs(delivery.Overtook, r.self())
	}
	return event
}

func (r *roster) counts(vector clock.Vector) Counts {
	counts := make(Counts, 0, min(len(vector), len(r.posters)+1))
	for site, n := range vector {
		if n > 0 {
			counts = append(counts, Count{r.authors[site].name, n})
		}
	}
	return counts
}

func (r *roster) matrix(cells clock.Sparse) Matrix {
	if len(cells) == 0 {
		return nil
	}
	matrix := Matrix{}
	for _, cell := range cells {
		from := r.authors[cell.From].name
		matrix[from] = append(matrix[from], Count{r.authors[cell.To].name, cell.Count})
	}
	return matrix
}
