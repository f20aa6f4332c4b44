package class

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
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

	// from and to are the Lamport times of the two posts, the lesser first.
	from, to uint64
}

var errNotRecorded = errors.New("the trace does not hold this violation")

// suffix tells namesakes apart. Members and traces do not agree on who has one.
var suffix = regexp.MustCompile(`#[0-9a-f]+`)

func sameName(a, b string) bool {
	return a == b || suffix.ReplaceAllString(a, "") == suffix.ReplaceAllString(b, "")
}

// findCrossing picks, of the posts that were overtaken, the one that the early
// post answers, or else the latest.
func findCrossing(records []record, v violation) (crossing, error) {
	isDelivery := func(r record) bool { return r.kind == chat.EventDeliver && r.at == v.seat }
	at := slices.IndexFunc(records, func(r record) bool { return isDelivery(r) && r.like.ID == v.postID && r.like.Violation != "" })
	if at < 0 {
		return crossing{}, errNotRecorded
	}
	post := records[at].like
	if post.Violation == ordering.TotalViolation {
		for _, r := range slices.Backward(records[:at]) {
			if isDelivery(r) && r.like.Lamport >= post.Lamport {
				return crossing{Seat: v.seat, Early: r.like.Ref, Late: post.Ref, Settled: true, Total: true, from: post.Lamport, to: r.like.Lamport}, nil
			}
		}
		return crossing{}, errNotRecorded
	}
	var late *chat.Event
	for _, r := range records {
		if slices.Contains(post.Missing, r.like.Ref) && (late == nil || late.ID != post.ReplyTo && (r.like.ID == post.ReplyTo || r.like.Lamport > late.Lamport)) {
			late = r.like
		}
	}
	if late == nil {
		return crossing{}, errNotRecorded
	}
	return crossing{
		Seat: v.seat, Early: post.Ref, Late: late.Ref, More: len(post.Missing) > 1, from: late.Lamport, to: post.Lamport,
		Settled: slices.ContainsFunc(records[at:], func(r record) bool { return isDelivery(r) && r.like.ID == late.ID }),
	}, nil
}

// draw writes the diagram of a crossing as SVG.
func (c crossing) draw(w io.Writer, records []record) error {
	var text bytes.Buffer
	if err := writeTrace(&text, c.excerpt(records)); err != nil {
		return err
	}
	executions, err := trace.Read([]trace.Source{{Name: "class", Text: text.Bytes()}}, trace.Options{})
	if err != nil {
		return err
	}
	selection := c.selectIn(executions[0])
	if selection == nil {
		return errNotRecorded
	}
	return diagram.SVG(w, executions[0], diagram.Options{Compact: true, Stamps: true, Only: selection})
}

// excerpt keeps the cost of a drawing from growing with the class. Any chain
// from one post to the other runs through the Lamport times between theirs, and
// through the authors of those.
func (c crossing) excerpt(records []record) (kept []record) {
	between := func(r record) bool { return r.like.ID != "" && c.from <= r.like.Lamport && r.like.Lamport <= c.to }
	involved := map[string]bool{c.Seat: true}
	for _, r := range records {
		if r.kind == chat.EventSend && between(r) {
			involved[r.at] = true
		}
	}
	told := map[string]bool{}
	for _, r := range records {
		switch {
		case r.kind == chat.EventReady: // of all, for one may be the only witness of a terminal's post
		case r.like.ID == "":
			if !involved[r.at] {
				continue
			}
		case r.kind == chat.EventReceive || !between(r) || !involved[r.at] && told[r.like.ID]:
			continue
		case len(r.like.To) > 0: // the diagram is for the projector
			hidden := *r.like
			hidden.Text, hidden.Subject, r.like = "", "", &hidden
		}
		kept, told[r.like.ID] = append(kept, r), true
	}
	return kept
}

func (c crossing) selectIn(x *trace.Execution) *diagram.Selection {
	is := func(m trace.Message, ref string) bool {
		return sameName(m.Name, ref) && m.Receive.Site != trace.Nowhere && sameName(x.Sites()[m.Receive.Site], c.Seat)
	}
	if c.Total {
		var both diagram.Selection
		for _, m := range x.Messages() {
			switch {
			case is(m, c.Early), is(m, c.Late):
				both.Events = append(both.Events, m.Send, m.Receive)
			case sameName(m.Name, c.Early) && !slices.Contains(both.Events, m.Send): // the seat's own
				both.Events = append(both.Events, m.Send)
			}
		}
		return &both
	}
	for _, v := range x.Violations() {
		if is(v.Message, c.Early) {
			all := x.Messages()
			if i := slices.IndexFunc(all, func(m trace.Message) bool { return is(m, c.Late) }); i >= 0 {
				v.Overtaken = all[i : i+1]
				return diagram.SelectViolation(x, v)
			}
		}
	}
	return nil
}
