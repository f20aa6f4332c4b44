package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// deepestIndent keeps a long chain of replies from running off the screen.
const deepestIndent = 8

// node is a post in a thread, or the place of one that is not here.
type node struct {
	id      string
	post    *entry
	parent  *node
	replies []*node
	// latest is, at a root, the Position of its thread's last post.
	latest uint64
}

// threadRow is a node as the thread view lists it.
type threadRow struct {
	*node
	// guides are the lines of the tree to the left of the node, and below those
	// beside any further lines of it.
	guides, below string
}

// threads arranges the posts in memory into trees. The one with the latest post
// comes last.
func (r *room) threads() []*node {
	nodes := map[string]*node{}
	var all []*node
	nodeOf := func(id string) *node {
		if nodes[id] == nil {
			nodes[id] = &node{id: id}
			all = append(all, nodes[id])
		}
		return nodes[id]
	}
	for _, e := range r.withAncestors() {
		if e.Kind != chat.EventDeliver || e.Key != "" || (r.quiet && len(e.To) > 0 && !r.isDirect()) {
			continue
		}
		n := nodeOf(e.ID)
		if n.post = e; e.ReplyTo == "" {
			continue
		}
		// An author can claim to answer any post, even an answer to this one.
		if parent := nodeOf(e.ReplyTo); len(n.replies) == 0 && parent != n || !parent.under(n) {
			n.parent, parent.replies = parent, append(parent.replies, n)
		}
	}
	roots := slices.DeleteFunc(all, func(n *node) bool { return n.parent != nil })
	for _, root := range roots {
		root.latest = r.latest(root)
	}
	slices.SortStableFunc(roots, func(a, b *node) int { return cmp.Compare(a.latest, b.latest) })
	return roots
}

// counts reports whether a node is a post to read. An amendment shows in its original.
func (r *room) counts(n *node) bool {
	return n.post != nil && !r.hides(n.post) && (n.post.Original() == "" || r.overtakes(n.post))
}

func (r *room) latest(n *node) (position uint64) {
	if r.counts(n) {
		position = n.post.position
	}
	for _, reply := range n.replies {
		position = max(position, r.latest(reply))
	}
	return position
}

// withAncestors returns the entries, after the earlier posts that they answer.
func (r *room) withAncestors() []*entry {
	entries := r.log.entries()
	var earlier []*entry
	for _, e := range r.log.ancestors {
		if e != nil && e.position < firstPosition(entries) {
			earlier = append(earlier, e)
		}
	}
	slices.SortFunc(earlier, compareEntries)
	return append(earlier, entries...)
}

// absentParents returns the posts that threads in memory start from, and that the
// store has not been asked for yet.
func (r *room) absentParents() (ids []string) {
	if entries := r.log.entries(); len(entries) == 0 || firstPosition(entries) == 1 {
		return nil
	}
	if r.log.ancestors == nil || len(r.log.ancestors) > 2*windowSize+recentSize {
		r.log.ancestors = map[string]*entry{}
	}
	for _, root := range r.threads() {
		if _, asked := r.log.ancestors[root.id]; root.post == nil && root.latest > 0 && !asked {
			r.log.ancestors[root.id], ids = nil, append(ids, root.id)
		}
	}
	return ids
}

// addAncestors ends their search once memory holds enough of them.
func (r *room) addAncestors(posts []chat.Event) {
	for _, post := range r.log.entriesOf(posts) {
		if r.log.ancestors == nil || len(r.log.ancestors) >= windowSize {
			r.earlier.stop()
			return
		}
		r.log.ancestors[post.ID] = post
	}
}

func (n *node) under(ancestor *node) bool {
	for n != nil && n != ancestor {
		n = n.parent
	}
	return n != nil
}

// tally counts the posts at and under n.
func (r *room) tally(n *node) (posts, unread int) {
	if r.counts(n) {
		if posts = 1; n.post.unread {
			unread = 1
		}
	}
	for _, reply := range n.replies {
		p, u := r.tally(reply)
		posts, unread = posts+p, unread+u
	}
	return posts, unread
}

// threadRows flattens the threads, less what is folded away.
func (r *room) threadRows() []threadRow {
	var rows []threadRow
	var visit func(n *node, guides, below string, depth int)
	visit = func(n *node, guides, below string, depth int) {
		n.replies = slices.DeleteFunc(n.replies, func(reply *node) bool { return len(reply.replies) == 0 && !r.counts(reply) })
		if len(n.replies) == 0 && !r.counts(n) {
			return
		}
		rows = append(rows, threadRow{n, guides, below})
		if r.folded[n.id] {
			return
		}
		for i, reply := range n.replies {
			switch {
			case depth >= deepestIndent:
				visit(reply, below+"┆ ", below, depth)
			case i < len(n.replies)-1:
				visit(reply, below+"├ ", below+"│ ", depth+1)
			default:
				visit(reply, below+"╰ ", below+"  ", depth+1)
			}
		}
	}
	for _, root := range r.threads() {
		visit(root, "", "", 0)
	}
	return rows
}

// threadView returns height lines around the selected post, or the last ones.
func (p printer) threadView(height int) []string {
	rows := p.room.threadRows()
	if len(rows) == 0 {
		return p.Faint.Wrap("No posts yet. /thread SUBJECT -- TEXT starts a thread.", p.width)
	}
	at := slices.IndexFunc(rows, func(row threadRow) bool { return row.post != nil && row.post == p.room.selected })
	if at < 0 {
		at = len(rows) - 1
	}
	lines := paint.Head(p.threadRow(rows[at]), height)
	for up, down := at-1, at+1; len(lines) < height && (up >= 0 || down < len(rows)); up, down = up-1, down+1 {
		if up >= 0 {
			lines = slices.Concat(p.threadRow(rows[up]), lines)
		}
		if down < len(rows) && len(lines) < height {
			lines = append(lines, p.threadRow(rows[down])...)
		}
	}
	return lines
}

// threadRow returns one line for a post, and its whole text if it is selected.
func (p printer) threadRow(row threadRow) []string {
	e, fold := row.post, "  "
	switch {
	case len(row.replies) == 0:
	case p.room.folded[row.id]:
		fold = p.Accent.On("▸ ")
	case row.parent == nil:
		fold = p.Accent.On("▾ ")
	}
	lead := "  " + fold
	if row.parent != nil {
		lead = "    " + p.Border.On(row.guides) + strings.TrimLeft(fold, " ")
	}
	switch {
	case e == nil:
		return []string{paint.Spread(lead+p.Warn.On("◌ "+absentParent(row.replies[0].post)), p.threadTally(row), p.width)}
	case p.room.hides(e):
		return []string{paint.Spread(lead+p.Faint.On("an ignored post"), p.threadTally(row), p.width)}
	case e == p.room.selected:
		return p.selectedRow(row, p.Badge.On("▶")+lead[1:])
	case e.unread:
		lead = p.Accent.On("•") + lead[1:]
	}
	return []string{paint.Spread(lead+p.byline(e)+" "+paint.Line(paint.Text(e.Event)), p.threadTally(row), p.width)}
}

func (p printer) selectedRow(row threadRow, lead string) []string {
	e := row.post
	indent := "    " + p.Border.On(row.below)
	if len(row.replies) > 0 && !p.room.folded[row.id] {
		indent += p.Border.On("│ ")
	} else {
		indent += "  "
	}
	width := p.width - paint.Width(indent)
	lines := []string{paint.Spread(lead+p.byline(e), p.threadTally(row), p.width)}
	for _, line := range slices.Concat(p.body(e, width), p.remarks(e, width), p.carried(e, width)) {
		lines = append(lines, indent+line)
	}
	return lines
}

func (p printer) byline(e *entry) string {
	line := p.Who(e.From)
	if len(e.To) > 0 {
		line += p.Accent.On(" ✉ " + list(e.To))
	}
	if e.Subject != "" && e.ReplyTo == "" && e.Current() != "" {
		line += " " + p.Strong.On("§ "+paint.Line(e.Subject)+":")
	}
	if e.Violation != "" {
		line += p.Bad.On(" ⚠")
	}
	return line
}

// threadTally sums up a whole thread or a folded branch; other rows get their ref.
func (p printer) threadTally(row threadRow) string {
	if len(row.replies) == 0 || row.parent != nil && !p.room.folded[row.id] {
		if p.room.quiet {
			return ""
		}
		return p.Faint.On(paint.Line(row.post.Ref))
	}
	posts, unread := p.room.tally(row.node)
	tally := p.Faint.On(count(posts, "post"))
	if unread > 0 {
		tally = p.Accent.On(fmt.Sprintf("%d unread", unread)) + p.Faint.On(" of ") + tally
	}
	return tally
}
