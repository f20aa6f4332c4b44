package mail

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/causerie-chat/causerie/chat/scenario"
)

// Archive is the conversation in an mbox file.
type Archive struct {
	// Posts is in the order of the file, except that each reply follows its parent.
	Posts []scenario.Post

	messages int
	// remarks lists the lines of the messages to which each remark applies.
	remarks map[remark][]int
}

// Read reads an mbox file, as IsArchive tells one. A message that is odd or
// damaged is mended or skipped, and never an error: see Archive.Report.
//
// If there are more than maxSpeakers senders, those who wrote least share one
// speaker. Reading stops at scenario.MaxBytes of text.
func Read(r io.Reader, maxSpeakers int) (*Archive, error) {
	lines, err := unwrap(r)
	if err != nil {
		return nil, err
	}
	a := &Archive{remarks: map[remark][]int{}}
	mailings, err := a.collect(&splitter{lines: lines})
	switch {
	case err != nil:
		return nil, err
	case a.messages == 0:
		return nil, errNotArchive
	case len(mailings) == 0:
		return nil, errors.New(`no message in the archive has a sender: each needs a "From:" header`)
	}
	parents := a.findParents(mailings)
	order, cut := parentsFirst(mailings, parents)
	for _, m := range cut {
		a.remark(inCycle, m.line)
	}
	speakers := a.nameSpeakers(order, maxSpeakers)
	places := make(map[*mailing]int, len(order))
	for i, m := range order {
		post := scenario.Post{Speaker: speakers[m.sender.key], Text: m.text, Subject: m.subject}
		if parent := parents[m]; parent != nil {
			if post.Parents = []int{places[parent]}; parent.line > m.line {
				a.remark(beforeParent, m.line)
			}
		}
		places[m], a.Posts = i, append(a.Posts, post)
	}
	return a, nil
}

// collect parses the messages, and leaves out copies.
func (a *Archive) collect(entries *splitter) ([]*mailing, error) {
	type identity struct{ id, sender, text string }
	var mailings []*mailing
	seen := map[identity]bool{}
	for weight := 0; ; {
		e, err := entries.next()
		switch {
		case errors.Is(err, io.ErrUnexpectedEOF) && e != nil:
			a.remark(endsEarly, e.line)
		case errors.Is(err, io.EOF):
			return mailings, nil
		case err != nil:
			return nil, err
		case weight > scenario.MaxBytes:
			a.remark(tooLarge, e.line)
			return mailings, nil
		}
		a.messages++
		switch m := parse(e); {
		case m == nil:
			a.remark(noSender, e.line)
		case m.id != "" && seen[identity{m.id, m.sender.key, m.text}]:
			a.remark(copied, e.line)
		default:
			seen[identity{m.id, m.sender.key, m.text}] = true
			for remark := range m.remarks {
				a.remark(remark, e.line)
			}
			mailings, weight, m.remarks = append(mailings, m), weight+m.weight(), nil
		}
		if err != nil {
			return mailings, nil
		}
	}
}

// findParents gives each reply the nearest ancestor that is in the archive. An
// id that several messages have means the first of them.
func (a *Archive) findParents(mailings []*mailing) map[*mailing]*mailing {
	byID := map[string]*mailing{}
	for _, m := range mailings {
		if byID[m.id] != nil {
			a.remark(repeatedID, m.line)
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
			a.remark(adopted, m.line)
		} else if nearest < 0 && len(m.ancestors) > 0 {
			a.remark(orphaned, m.line)
		}
	}
	return parents
}

// nameSpeakers returns a name for each sender's key. Namesakes are numbered.
func (a *Archive) nameSpeakers(mailings []*mailing, limit int) map[string]string {
	const crowd = "others"
	written := map[string]int{}
	for _, m := range mailings {
		written[m.sender.key]++
	}
	speakers, taken := map[string]string{}, map[string]int{}
	if len(written) > limit {
		busiestFirst := slices.SortedFunc(maps.Keys(written), func(x, y string) int {
			return cmp.Or(written[y]-written[x], cmp.Compare(x, y))
		})
		for _, key := range busiestFirst[max(limit-1, 0):] {
			speakers[key] = crowd
		}
		taken[crowd] = 1
	}
	crowded := len(speakers) > 0
	for _, m := range mailings {
		if speakers[m.sender.key] == "" {
			name := m.sender.name
			for taken[name] > 0 {
				taken[m.sender.name]++
				name = fmt.Sprint(m.sender.name, " ", taken[m.sender.name])
			}
			speakers[m.sender.key], taken[name] = name, 1
		} else if crowded && speakers[m.sender.key] == crowd {
			a.remark(sharedPeer, m.line)
		}
	}
	return speakers
}
