package logs

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat/internal/wire"
	"github.com/causerie-chat/causerie/clock"
)

// Page answers a fetch. It merges the wanted logs by Lamport time. That is a
// causal order, so a member can deliver a long history as it comes, and holds
// little of it waiting.
func (l *Logs) Page(fetch *wire.Fetch) (*wire.Page, error) {
	var cursors []*cursor
	advance := func(c *cursor) error {
		more, err := c.advance(l.read)
		if more {
			place, _ := slices.BinarySearchFunc(cursors, c, func(a, b *cursor) int { return cmp.Compare(b.lamport, a.lamport) })
			cursors = slices.Insert(cursors, place, c)
		}
		return err
	}
	asked := map[wire.AuthorID]bool{}
	for _, want := range fetch.Wants {
		spans := wire.Spans(want.Bounds)
		if l.byID[want.Author] != nil && !asked[want.Author] && len(spans) > 0 {
			asked[want.Author] = true
			if err := advance(&cursor{author: want.Author, forked: l.Of(want.Author).Forked, wanted: spans, from: spans[0].First}); err != nil {
				return nil, err
			}
		}
	}
	page := &wire.Page{Id: fetch.Id}
	budget := min(int(fetch.Budget), wire.MaxPageBytes)
	var previous wire.Head
	start := fetch.Base
	if start != nil {
		previous, _ = l.Base(start)
	}
	for entries := 0; len(cursors) > 0 && budget > 0 && entries < wire.MaxPageEntries && len(page.Bundles) < wire.MaxPageBundles; {
		c := cursors[len(cursors)-1]
		cursors = cursors[:len(cursors)-1]
		if err := l.expand(&c.bundle, maxSteps); err != nil {
			return nil, err
		}
		signed, head := c.bundle.signed, c.bundle.head
		if fetch.Short {
			signed = wire.Shorten(signed, head, previous, start)
		}
		page.Bundles, budget = append(page.Bundles, signed), budget-proto.Size(signed)
		previous, start, entries = head, nil, entries+head.PageEntries(len(c.bundle.body.Entries))
		if err := advance(c); err != nil {
			return nil, err
		}
	}
	return page, nil
}

// cursor walks the stored bundles that hold some of an author's posts.
type cursor struct {
	author wire.AuthorID
	forked bool
	wanted clock.Spans
	// from and fromHash are where the next read starts, and size is how many
	// records the last one asked for.
	from, fromHash uint64
	size           int
	records        []Record

	bundle  stored
	lamport uint64
}

func (c *cursor) advance(read Reader) (bool, error) {
	const maxRead, readBytes = 128, 128 << 10
	for len(c.wanted) > 0 {
		if len(c.records) == 0 {
			c.size = min(2*c.size+1, maxRead, readBytes/(len(c.bundle.signed.GetBody())+1)+1)
			var err error
			if c.records, err = read(c.author, c.from, c.fromHash, c.size); len(c.records) == 0 {
				return false, err
			}
		}
		record := c.records[0]
		c.records = c.records[1:]
		c.from, c.fromHash = record.Last, record.Hash+1
		bundle, err := peek(record)
		if err != nil {
			return false, err
		}
		// Bundles come by their last number. In a forked log, a later one may start earlier.
		behind := bundle.body.First
		if c.forked {
			behind = record.Last - min(record.Last, wire.MaxEntries)
		}
		for len(c.wanted) > 0 && c.wanted[0].Last < behind {
			c.wanted = c.wanted[1:]
		}
		holds := func(span clock.Span) bool { return span.First <= record.Last && bundle.body.First <= span.Last }
		switch {
		case len(c.wanted) == 0:
		case holds(c.wanted[0]) || (c.forked && slices.ContainsFunc(c.wanted, holds)):
			c.bundle, c.lamport = bundle, bundle.body.Entries[0].LamportStep
			return true, nil
		case c.wanted[0].First > record.Last:
			c.records, c.from, c.fromHash, c.size = nil, c.wanted[0].First, 0, 0
		}
	}
	return false, nil
}
