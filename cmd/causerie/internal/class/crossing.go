package class

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
)

// crossing is the smallest part of a violation that shows it: two posts that a
// seat showed in the wrong order.
type crossing struct {
	Seat string `json:"seat"`
	// Early was shown before Late, which Settled says has been shown by now.
	Early   string `json:"early"`
	Late    string `json:"late"`
	Settled bool   `json:"settled"`
	// Total says that the order is the total one, and More that other posts were overtaken too.
	Total bool `json:"total"`
	More  bool `json:"more"`

	reader      *witness
	early, late *chat.Event
}

var errNotRecorded = errors.New("the trace does not hold what this post overtook")

// findCrossing takes the place in records of a delivery that is a violation.
func findCrossing(records []record, place int) (crossing, error) {
	post := records[place].like
	c := crossing{Seat: records[place].at, reader: records[place].by, Total: post.Violation == ordering.TotalViolation}
	if c.Total {
		c.early, c.late = c.sortingLater(records[:place], post), post
	} else {
		c.early, c.late, c.More = post, c.overtaken(records[:place], records, post), len(post.Missing) > 1
	}
	if c.early == nil || c.late == nil {
		return crossing{}, errNotRecorded
	}
	c.Early, c.Late = c.early.Ref, refFor(c.late, c.Seat)
	c.Settled = slices.ContainsFunc(records[place:], func(r record) bool { return c.isShown(r) && r.like.ID == c.late.ID })
	return c, nil
}

func (c crossing) isShown(r record) bool { return r.by == c.reader && r.kind == chat.EventDeliver }

// sortingLater returns the last post shown that comes after a post in total order.
func (c crossing) sortingLater(before []record, post *chat.Event) *chat.Event {
	for _, r := range slices.Backward(before) {
		if c.isShown(r) && r.like.Lamport >= post.Lamport {
			return r.like
		}
	}
	return nil
}

// overtaken returns, of the posts that a post came before, the one that it
// answers, or else the latest.
func (c crossing) overtaken(before, all []record, post *chat.Event) (latest *chat.Event) {
	passed := map[string]bool{"": true} // by id
	for _, r := range before {
		if c.isShown(r) {
			passed[r.like.ID] = true
		}
	}
	for _, r := range all {
		other := r.like
		if other.Lamport >= post.Lamport || passed[other.ID] {
			continue
		}
		passed[other.ID] = true
		switch {
		case !slices.ContainsFunc(post.Missing, func(ref string) bool { return c.names(ref, other) }):
		case other.ID == post.ReplyTo:
			return other
		case latest == nil || other.Lamport > latest.Lamport:
			latest = other
		}
	}
	return latest
}

// names reports whether the reader may mean a post by a ref. It calls an author
// that it has not met by the start of its id alone.
func (c crossing) names(ref string, post *chat.Event) bool {
	full := refFor(post, c.Seat)
	if strings.HasPrefix(ref, "#") && strings.HasPrefix("#"+post.ID, suffix.FindString(ref)) {
		full = strings.TrimPrefix(full, post.From)
	}
	return sameRef(ref, full)
}

// refFor returns what a reader calls a post: a direct message has a number for
// each recipient. One who is not among them gets that of the first.
func refFor(post *chat.Event, reader string) string {
	if len(post.To) == 0 {
		return post.Ref
	}
	to := post.To[max(slices.IndexFunc(post.To, func(name string) bool { return sameRef(name, reader) }), 0)]
	return fmt.Sprintf("%s>%s:%d", post.From, to, post.Matrix[post.From].Get(to))
}

// suffix tells namesakes apart. Who has one depends on who is asked, and when.
var suffix = regexp.MustCompile(`#[0-9a-f]+`)

func sameRef(a, b string) bool {
	return suffix.ReplaceAllString(a, "") == suffix.ReplaceAllString(b, "")
}
