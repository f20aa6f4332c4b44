package mail

import (
	"errors"
	"io"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// Archive is the conversation in a file or a folder of mail.
type Archive struct {
	// Posts is in the order of the file, or in a folder of the dates, except that
	// each reply follows its parent.
	Posts []scenario.Post

	messages int
	// remarks lists the messages to which each remark applies.
	remarks map[remark][]place
}

// ReadOptions say how to read mail.
type ReadOptions struct {
	// MaxSpeakers is the most speakers that the posts may have. If there are more
	// senders, those who wrote least share one.
	MaxSpeakers int
	// Charset is that of text which declares no known charset and is not UTF-8.
	// If it is nil, Windows-1252 is guessed, and the report says so.
	Charset encoding.Encoding
}

// Read is ReadOptions.Read with no Charset.
func Read(r io.Reader, maxSpeakers int) (*Archive, error) {
	return ReadOptions{MaxSpeakers: maxSpeakers}.Read(r)
}

// Read reads an mbox file or a single message, as IsArchive tells them. A message
// that is odd or damaged is mended or skipped, and never an error: see
// Archive.Report. Reading stops at scenario.MaxBytes of text.
func (o ReadOptions) Read(r io.Reader) (*Archive, error) {
	c := o.newCollection()
	if err := c.add("", r); err != nil {
		return nil, err
	}
	return c.archive()
}

// collection is the messages read so far, without copies.
type collection struct {
	*Archive
	options  ReadOptions
	mailings []*mailing
	seen     map[identity]bool
	weight   int
	// full is set once a message has been left out for lack of room.
	full bool
}

type identity struct{ id, sender, text string }

func (o ReadOptions) newCollection() *collection {
	return &collection{Archive: &Archive{remarks: map[remark][]place{}}, options: o, seen: map[identity]bool{}}
}

// add takes the messages of a file, which has a name if it is one of several.
func (c *collection) add(name string, file io.Reader) error {
	entries, err := newSplitter(file)
	for err == nil {
		var e *entry
		e, err = entries.next()
		if e == nil {
			break
		}
		at := place{name, e.line}
		if c.full = c.weight > scenario.MaxBytes; c.full {
			c.remark(tooLarge, at)
			return nil
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			c.remark(endsEarly, at)
			err = io.EOF
		}
		c.keep(parse(e, at, c.options.Charset), at)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (c *collection) keep(m *mailing, at place) {
	switch c.messages++; {
	case m == nil:
		c.remark(noSender, at)
	case m.id != "" && c.seen[identity{m.id, m.sender.key, m.text}]:
		c.remark(copied, at)
	default:
		c.seen[identity{m.id, m.sender.key, m.text}] = true
		for remark := range m.remarks {
			c.remark(remark, at)
		}
		c.mailings, c.weight, m.remarks = append(c.mailings, m), c.weight+m.weight(), nil
	}
}

// archive threads the messages, and gives each a speaker.
func (c *collection) archive() (*Archive, error) {
	a, mailings := c.Archive, c.mailings
	if len(mailings) == 0 {
		return nil, errors.New(`no message in the archive has a sender: each needs a "From:" header`)
	}
	filed := make(map[*mailing]int, len(mailings))
	for i, m := range mailings {
		filed[m] = i
	}
	a.tellSendersApart(mailings)
	parents := a.findParents(mailings)
	order, cut := parentsFirst(mailings, parents)
	for _, m := range cut {
		a.remark(inCycle, m.place)
	}
	speakers := a.nameSpeakers(order, c.options.MaxSpeakers)
	indexes := make(map[*mailing]int, len(order))
	for i, m := range order {
		post := scenario.Post{Speaker: speakers[m.sender.key], Text: m.text, Subject: m.subject}
		if parent := parents[m]; parent != nil {
			if post.Parents = []int{indexes[parent]}; filed[parent] > filed[m] {
				a.remark(beforeParent, m.place)
			}
		}
		indexes[m], a.Posts = i, append(a.Posts, post)
	}
	return a, nil
}

// findParents gives each reply the nearest ancestor that is in the archive. An
// id that several messages have means the first of them.
func (a *Archive) findParents(mailings []*mailing) map[*mailing]*mailing {
	byID := map[string]*mailing{}
	for _, m := range mailings {
		if byID[m.id] != nil {
			a.remark(repeatedID, m.place)
		} else if m.id != "" {
			byID[m.id] = m
		}
	}
	parents := map[*mailing]*mailing{}
	for _, m := range mailings {
		nearest := slices.IndexFunc(m.ancestors, func(id string) bool { return byID[id] != nil })
		if nearest >= 0 {
			parents[m] = byID[m.ancestors[nearest]]
		}
		if nearest >= m.named {
			a.remark(adopted, m.place)
		} else if nearest < 0 && len(m.ancestors) > 0 {
			a.remark(orphaned, m.place)
		}
	}
	return parents
}
