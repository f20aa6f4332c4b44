package tui

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

// A text of more than longPost lines shows foldedPost of them until it is unfolded.
const longPost, foldedPost = 12, 8

// printer lays out the entries of one room at one width.
type printer struct {
	*paint.Theme
	room  *room
	width int
	// clock is the format of the time before each entry, if there is room for one.
	clock     string
	nameWidth int
	stamps    bool
	// tallest is the most lines shown of a post's text.
	tallest int
	// dense gives up the column of names, and the quotation of what a post
	// answers, to show more posts.
	dense bool
}

func newPrinter(theme *paint.Theme, r *room, width int) printer {
	p := printer{Theme: theme, room: r, width: width, stamps: width >= 48, tallest: math.MaxInt}
	switch {
	case width >= 80 && !r.quiet:
		p.clock = time.TimeOnly
	case width >= 48:
		p.clock = "15:04"
	}
	for _, name := range r.names {
		p.nameWidth = max(p.nameWidth, paint.Width(name))
	}
	p.nameWidth = max(min(p.nameWidth, width/4, 16), 5)
	return p
}

// entry returns the lines of e, which comes after previous (nil if none).
func (p printer) entry(e, previous *entry) []string {
	var lines []string
	if previous != nil && p.clock != "" && !sameDay(previous.Time, e.Time) {
		lines = append(lines, p.divider(p.Faint, e.Time.Local().Format("Monday 2 January 2006")))
	}
	if e.isPost() && e.position == p.room.marker {
		lines = append(lines, p.divider(p.Accent, "new"))
	}
	switch {
	case p.room.omits(e):
		return lines
	case e.isPost():
		return append(lines, p.post(e, previous)...)
	default:
		return append(lines, p.notice(e)...)
	}
}

func sameDay(a, b time.Time) bool {
	return a.Local().YearDay() == b.Local().YearDay() && a.Local().Year() == b.Local().Year()
}

func (p printer) divider(ink paint.Ink, label string) string {
	dashes := max(p.width-paint.Width(label)-2, 0)
	return p.Border.On(strings.Repeat("╌", dashes/2)) + " " + ink.On(label) + " " + p.Border.On(strings.Repeat("╌", dashes-dashes/2))
}

// gutter returns the time and the name that stand before an entry's text.
func (p printer) gutter(e *entry, name string) string {
	gutter := paint.Right(name, p.nameWidth) + " "
	switch {
	case p.clock == "":
		return gutter
	case e == p.room.selected:
		return p.Badge.On(paint.Centre("reply", len(p.clock))) + " " + gutter + " "
	default:
		return p.Faint.On(e.Time.Local().Format(p.clock)) + " " + gutter + " "
	}
}

func (p printer) post(e, previous *entry) []string {
	if p.dense {
		return p.densePost(e)
	}
	gutter := p.gutter(e, p.Who(e.From))
	width := p.width - paint.Width(gutter)
	lines := append(p.heading(e, previous, width), p.body(e, width)...)
	if p.stamps {
		lines = p.withTag(lines, e, width)
	}
	lines = append(lines, p.remarks(e, width)...)
	return paint.Hang(gutter, append(lines, p.carried(e, width)...))
}

// densePost lets a post run on from its author's name.
func (p printer) densePost(e *entry) []string {
	const indent = "  "
	name, width := paint.Cut(paint.Line(e.From), p.width/2), p.width-len(indent)
	text := paint.Gist(p.shownAs(e))
	if e.Key != "" {
		text = paint.Line(e.Key + "=" + e.Value)
	}
	if e.Amendment != nil && e.Current() != "" {
		text += " " + editedMark
	}
	if len(e.To) > 0 {
		text = "✉ " + list(e.To) + ": " + text
	}
	first := paint.Wrap(name+" "+text, p.width)[0]
	lines := []string{p.Name(e.From).On(name) + strings.TrimPrefix(first, name)}
	if rest := strings.TrimSpace((name + " " + text)[len(first):]); rest != "" {
		lines = append(lines, paint.Hang(indent, shorten(paint.Wrap(rest, width), p.tallest-1, width))...)
	}
	end := len(lines) - 1
	for _, remark := range append(p.remarks(e, p.width), p.carried(e, p.width)...) {
		if paint.Widest(lines[end])+1+paint.Width(remark) <= p.width {
			lines[end] = paint.Spread(lines[end], remark, p.width)
		} else {
			lines = append(lines, paint.Right(remark, p.width))
		}
	}
	return lines
}

// shorten cuts a text to at most n lines, and marks the cut.
func shorten(lines []string, n, width int) []string {
	if len(lines) > n {
		lines = slices.Clone(lines[:n])
		lines[n-1] = paint.Cut(lines[n-1]+" …", width)
	}
	return lines
}

// heading says to whom a post is written, and what it answers unless that is
// the post just above.
func (p printer) heading(e, previous *entry, width int) []string {
	var lines []string
	if len(e.To) > 0 && !p.room.isDirect() {
		lines = append(lines, p.Accent.On(paint.Cut("✉ to "+paint.Line(strings.Join(e.To, ", ")), width)))
	}
	switch {
	case e.Original() != "" || e.Current() == "":
	case e.ReplyTo == "" && e.Subject != "":
		lines = append(lines, p.Strong.Wrap("§ "+paint.Line(e.Subject), width)...)
	case e.Violation != "" && !p.stamps: // its remark says more in the little room there is
	case e.ReplyTo != "" && (previous == nil || previous.ID != e.ReplyTo):
		quoted := absentParent(e)
		if parent := p.room.log.find(e.ReplyTo); parent != nil && p.room.hides(parent) {
			quoted = "an ignored post"
		} else if parent != nil {
			quoted = paint.Line(parent.From) + ": " + paint.Gist(parent.Event)
		}
		lines = append(lines, p.Faint.On(paint.Cut("↱ "+quoted, width)))
	}
	return lines
}

// absentParent words the place of a post that reply answers and that is not in
// memory. Only a delivery out of order can have come before its parent.
func absentParent(reply *entry) string {
	if reply.Violation != "" {
		return "a post that has not come yet"
	}
	return "an earlier post"
}

const editedMark = "(edited)"

// shownAs leaves out the text of an edit, which stands in its original and may
// since have been retracted, unless the original has not come.
func (p printer) shownAs(e *entry) *chat.Event {
	if e.Edits == "" || p.room.overtakes(e) {
		return e.Event
	}
	return &chat.Event{Text: "✎ edits " + e.OriginalRef}
}

func (p printer) body(e *entry, width int) []string {
	text, ink := paint.Text(p.shownAs(e)), paint.Ink("")
	switch {
	case e.Key != "":
		text, ink = "set "+e.Key+" = "+e.Value, p.Faint
	case e.Original() != "" || e.Current() == "":
		ink, e.wrappedTo = p.Faint, 0 // the original may have come since
	case e.Action:
		text = "* " + e.From + " " + text
	}
	wrapped, folded := e.wrap(text, width), 0
	if len(wrapped) > longPost && !e.unfolded && p.tallest > longPost {
		wrapped, folded = wrapped[:foldedPost], len(wrapped)-foldedPost
	}
	lines := shorten(paint.Linked(e.safe, paint.Head(wrapped, min(len(wrapped), p.tallest)+1), func(part string) string {
		nick := p.room.view.Nick
		if at := mentionIndex(part, nick); at >= 0 && !e.Own {
			return ink.On(part[:at]) + p.Alert.On(part[at:at+len(nick)]) + ink.On(part[at+len(nick):])
		}
		return ink.On(part)
	}), p.tallest, width)
	if folded > 0 {
		keys := "select it, then →"
		if e == p.room.selected {
			keys = "→ unfolds"
		}
		lines = append(lines, p.Faint.On(paint.Cut("▸ "+count(folded, "more line")+" ("+keys+")", width)))
	}
	switch last := len(lines) - 1; {
	case e.Amendment == nil || e.Current() == "":
	case paint.Widest(lines[last])+1+len(editedMark) <= width:
		lines[last] += " " + p.Faint.On(editedMark)
	default:
		lines = append(lines, p.Faint.On(editedMark))
	}
	return lines
}

// reach marks how far one's own post has got.
func (p printer) reach(e *entry) string {
	switch view := &p.room.view; {
	case !e.Own:
		return "  "
	case e.Seq > view.Shared:
		return p.Warn.On("◌ ")
	case e.Seq > view.Stable:
		return p.Good.On("✓ ")
	default:
		return p.Good.On("✓✓")
	}
}

// withTag sets a post's ref, stamp and reach at the right of its first or last
// line. The stamp is left out where that saves a line, unless it is asked for
// by selecting the post.
func (p printer) withTag(lines []string, e *entry, width int) []string {
	ref, reach := paint.Line(e.Ref), " "+p.reach(e)
	tags := []string{p.Faint.On(ref+" "+paint.Stamp(e.Event, p.room.names)) + reach}
	switch {
	case e == p.room.selected && p.room.quiet:
		tags = []string{p.Faint.On(ref) + reach}
	case p.room.quiet && !e.Own:
		return lines
	case p.room.quiet:
		tags = []string{reach[1:]}
	case e != p.room.selected:
		tags = append(tags, p.Faint.On(ref)+reach)
	}
	for _, tag := range tags {
		for _, i := range []int{0, len(lines) - 1} {
			if paint.Widest(lines[i])+1+paint.Width(tag) <= width {
				lines[i] = paint.Spread(lines[i], tag, width)
				return lines
			}
		}
	}
	if paint.Width(tags[0]) > width {
		return append(lines, paint.Right(p.Faint.On(paint.Ref(e.Ref, width-paint.Width(reach)))+reach, width))
	}
	return append(lines, paint.Right(tags[0], width))
}

// remarks says what is wrong with the place or the number of a post.
func (p printer) remarks(e *entry, width int) []string {
	var lines []string
	switch {
	case e.Kind == chat.EventConflict:
		lines = p.Bad.Wrap("⚠ conflict: "+paint.Line(e.Message), width)
	case e.Violation == ordering.TotalViolation:
		lines = p.Bad.Wrap(fitting(width, "⚠ total violation: came after its turn", "⚠ after its turn", "⚠ too late"), width)
	case e.Violation != "":
		kind, few, one := "⚠ "+string(e.Violation)+" violation:", "before "+firstRefs(e.Missing, 3), "before "+firstRefs(e.Missing, 1)
		wordings := []string{kind + " shown " + few, kind + " shown " + one, kind + " " + one, kind + "\nshown " + one, "⚠ violation:\n" + one}
		if p.dense {
			wordings = []string{"⚠ " + few, "⚠ " + one, "⚠ " + strings.TrimSuffix(one, ", …")}
		}
		lines = p.Bad.Wrap(fitting(width, wordings...), width)
	}
	if e.Late {
		const full = "↑ late: it was overtaken"
		if p.dense || width < paint.Width(full) {
			return append(lines, p.Warn.On("↑ late"))
		}
		lines = append(lines, p.Warn.On(full))
	}
	return lines
}

// attached says what history left with one's own post, and what it cost.
func (p printer) attached(e *entry, width int) []string {
	posts, size := count(e.AttachedPosts, "post"), byteSize(e.AttachedBytes)
	which := posts
	if len(e.Attached) == e.AttachedPosts {
		which = refRanges(e.Attached)
	}
	return p.Faint.Wrap(fitting(width, "+ history: "+which+", "+size, "+ "+which+", "+size, "+"+which+" "+size, "+ "+posts+", "+size), width)
}

// carried shows the history that came on a post, like the quotation in a mail.
func (p printer) carried(e *entry, width int) []string {
	if e.AttachedPosts > 0 {
		return p.attached(e, width)
	}
	if len(e.carried) == 0 {
		return nil
	}
	summary := "carried " + count(len(e.carried), "post")
	if !e.unfolded {
		if e == p.room.selected {
			summary += " (→ unfolds)"
		}
		return []string{p.Faint.On("▸ " + summary)}
	}
	lines := []string{p.Faint.On("▾ " + summary)}
	for _, post := range e.carried {
		if p.room.hides(&entry{Event: post}) {
			continue
		}
		for _, line := range paint.Wrap(paint.Line(post.Ref)+" "+paint.Gist(post), width-2) {
			lines = append(lines, p.Name(post.From).On("> ")+p.Faint.On(line))
		}
	}
	return lines
}
