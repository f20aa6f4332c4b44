package class

import (
	"bytes"
	"cmp"
	"io"
	"slices"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/clock/trace"
	"github.com/causerie-chat/causerie/clock/trace/diagram"
)

// readerSite is the reader's place among the files of an excerpt, and so among
// the sites of its execution. The teacher's file is first, since it tells of
// the posts from terminals.
const readerSite = 1

// draw writes the diagram of a crossing as SVG.
func (c crossing) draw(w io.Writer, j *journal) error {
	files := c.excerpt(j.all(), &j.teacher)
	var sources []trace.Source
	for _, file := range files {
		var text bytes.Buffer
		if err := writeTrace(&text, file); err != nil {
			return err
		}
		sources = append(sources, trace.Source{Name: "class", Text: text.Bytes()})
	}
	executions, err := trace.Read(sources, trace.Options{})
	if err != nil {
		return err
	}
	x := executions[0]
	early, foundEarly := c.message(x, files[readerSite], c.early)
	late, foundLate := c.message(x, files[readerSite], c.late)
	if !foundEarly || !foundLate {
		return errNotRecorded
	}
	only := &diagram.Selection{Events: slices.Compact([]trace.Event{early.Send, early.Receive, late.Send, late.Receive})}
	if !c.Total {
		only = diagram.SelectViolation(x, trace.Violation{Message: early, Overtaken: []trace.Message{late}, FIFO: early.Send.Site == late.Send.Site})
	}
	return diagram.SVG(w, x, diagram.Options{Compact: true, Stamps: true, Only: only})
}

// excerpt returns a file for each member that can matter, which keeps the cost
// of a drawing from growing with the class. Any chain from one post to the other
// runs through the Lamport times between theirs, and so through those authors.
func (c crossing) excerpt(records []record, teacher *witness) [][]record {
	between := func(r record) bool { return c.late.Lamport <= r.like.Lamport && r.like.Lamport <= c.early.Lamport }
	places := map[*witness]int{teacher: 0, c.reader: readerSite}
	for _, r := range records {
		if _, has := places[r.by]; !has && r.kind == chat.EventSend && between(r) {
			places[r.by] = len(places)
		}
	}
	files := make([][]record, len(places))
	for _, r := range records {
		place, matters := places[r.by]
		if !matters || r.kind == chat.EventReceive || r.like.ID != "" && !between(r) {
			continue
		}
		if len(r.like.To) > 0 { // the diagram is for the projector
			r.like = new(*r.like)
			r.like.Text, r.like.Subject = "", ""
		}
		files[place] = append(files[place], r)
	}
	return files
}

// message returns a post's way to the reader. The reader's own post has none,
// and is received where it is sent.
func (c crossing) message(x *trace.Execution, file []record, post *chat.Event) (trace.Message, bool) {
	var received []trace.Message
	for _, m := range x.Messages() {
		if m.Receive.Site == readerSite && m.Receive.N > 0 && !m.Inferred {
			received = append(received, m)
		}
	}
	slices.SortFunc(received, func(a, b trace.Message) int { return cmp.Compare(a.Receive.N, b.Receive.N) })
	shown := slices.DeleteFunc(slices.Clone(file), func(r record) bool { return !c.isShown(r) || c.reader.wrote(r.like) })
	if i := slices.IndexFunc(shown, func(r record) bool { return r.like.ID == post.ID }); i >= 0 && i < len(received) {
		return received[i], true
	}
	for _, m := range x.Messages() {
		switch {
		case !sameRef(m.Name, refFor(post, "")):
		case c.reader.wrote(post) && m.Send.Site == readerSite:
			return trace.Message{Send: m.Send, Receive: m.Send}, true
		case m.Receive == trace.Event{Site: readerSite}: // it has not come yet
			return m, true
		}
	}
	return trace.Message{}, false
}
