package tui

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/causerie-chat/causerie/ordering"
	"github.com/causerie-chat/causerie/tui/internal/composer"
	"github.com/causerie-chat/causerie/tui/internal/diagram"
	"github.com/causerie-chat/causerie/tui/internal/paint"
)

const (
	leastWidth, leastHeight = 40, 10
	// sidebarFrom is the narrowest screen that has room for the sidebar.
	sidebarFrom = 80
	tallestPost = 6
)

// tooSmall returns what to show instead of a screen that cannot be drawn.
func tooSmall(width, height int) (string, bool) {
	if width < 2 {
		return "", true // the size is not known yet, or nothing can be wrapped to it
	}
	advice := paint.Wrap("Make the window larger: 60×15 or more is best.", width)
	return strings.Join(paint.Head(advice, height), "\n"), width < leastWidth || height < leastHeight
}

func (s *screen) draw(now time.Time) string {
	if advice, small := tooSmall(s.width, s.height); small {
		return advice
	}
	s.room.quiet = s.quiet
	s.theme.Assign(s.room.view.Members)
	top := s.header()
	bottom := append(s.progress(), s.prompt()...)
	bottom = append(bottom, s.footer())
	return strings.Join(slices.Concat(top, s.body(now, s.height-len(top)-len(bottom)), bottom), "\n")
}

func (s *screen) body(now time.Time, height int) []string {
	t, r := s.theme, s.home()
	r.quiet = s.quiet
	side := 0
	if s.width >= sidebarFrom {
		if side = min(max(s.width*27/100, 24), 36); s.quiet {
			side = min(s.width/4, 24)
		}
	}
	s.textWidth, s.textHeight = s.width-side-paint.Margin, height-2

	var section paint.Section
	width := s.width - paint.Margin
	switch s.pane {
	case conversationPane, threadsPane:
		if side == 0 {
			return append(s.posts(now, s.width, height-1), " "+memberStrip(t, r, s.width-1))
		}
		return paint.Beside(s.posts(now, s.width-side, height), sidebar(t, r, side, height))
	case comparePane:
		section = paint.Section{Title: t.Strong.On("Compare"), Note: t.Faint.On(comparedNote(s.columns))}
		section.Lines, s.offset = comparison(t, r, s.columns, width, height-2, s.offset)
	case diagramPane:
		section, s.offset = diagramSection(&r.diagram, diagram.Frame{
			Theme: t, Names: r.names, Watched: []string{r.view.Nick}, Focus: []string{r.view.Nick},
			Lamport: r.view.Mode == ordering.Total, Width: width, Height: height - 2, Back: s.offset,
		})
	case clocksPane:
		var page clocksPage
		page, s.column = newClocksPage(t, r, width, s.column)
		section = s.scrolled("Clocks", page.lines, height-2)
		section.Foot = t.Accent.On(page.columns)
	case searchPane:
		section = s.results.section(t, width, height-2)
	case helpPane:
		section = s.scrolled("Help", helpPage(t, width), height-2)
	}
	return paint.Box(t.Border, s.width, height, section)
}

// diagramSection draws a diagram with its legend, and returns how far back it
// could be scrolled.
func diagramSection(d *diagram.Diagram, frame diagram.Frame) (paint.Section, int) {
	t := frame.Theme
	picture := d.Draw(frame)
	section := paint.Section{Title: t.Strong.On("Space and time"), Note: t.Faint.On(paint.StampKey(frame.Names)), Lines: picture.Lines}
	if omitted := picture.Omitted; len(omitted) > 0 {
		free := frame.Width - paint.Width(section.Title) - 5
		note := t.Warn.On(fitting(free, "not shown: "+list(omitted), fmt.Sprint(len(omitted), " not shown")))
		section.Note = fitting(free, note+t.Faint.On(" · ")+section.Note, note)
	}
	for _, item := range picture.Legend {
		if longer := strings.TrimSpace(section.Foot + "  " + item); paint.Width(longer) <= frame.Width-3 {
			section.Foot = longer
		}
	}
	return section, picture.Back
}

func (s *screen) scrolled(title string, lines []string, height int) paint.Section {
	lines = lines[:len(lines)-1] // every part ends with an empty line
	s.offset = min(s.offset, max(len(lines)-height, 0))
	section := paint.Section{Title: s.theme.Strong.On(title), Lines: paint.Head(lines[s.offset:], height)}
	if below := len(lines) - s.offset - height; below > 0 {
		section.Note = s.theme.Accent.On("↓ " + count(below, "more line"))
	}
	return section
}

// posts draws the conversation or the threads, above what is waiting.
func (s *screen) posts(now time.Time, width, height int) []string {
	t, r, p := s.theme, s.room, s.printer()
	var below []paint.Section
	switch {
	case r.view.WaitingCount > 0:
		below = append(below, p.waiting(now, max(height/4, 2)))
	case r.peers() == 0 && s.pane == conversationPane && height >= 9:
		below = append(below, joinAdvice(t, &r.view, p.width))
	}
	s.textHeight = height - 2
	for _, section := range below {
		s.textHeight -= 1 + len(section.Lines)
	}
	main := paint.Section{Title: t.Strong.On("Threads"), Note: t.Faint.On("↑ ↓ select · ← → fold")}
	if s.pane == threadsPane {
		main.Lines = p.threadView(s.textHeight)
	} else {
		main = s.conversation(p)
	}
	return paint.Box(t.Border, width, height, append([]paint.Section{main}, below...)...)
}

// conversation also counts what it draws as read.
func (s *screen) conversation(p printer) paint.Section {
	t, r := s.theme, s.room
	p.arrive(s.textHeight)
	lines, shown := p.conversation(s.textHeight)
	if len(shown) > 0 && r.seek.position == 0 && !s.unfocused {
		for _, e := range shown {
			e.unread = false
		}
		if r.unread.readTo(shown[0].position); r.log.showsNewest() {
			r.unread = unread{read: r.log.last}
		}
	}
	section := paint.Section{Title: t.Strong.On("Conversation"), Note: t.Faint.On(paint.StampKey(r.names)), Lines: lines}
	if s.quiet {
		section.Note = ""
	}
	if r.isDirect() {
		section.Title = t.Strong.On("Only you and " + list(r.with))
	} else if r.view.Topic != "" {
		section.Title = t.Strong.On(paint.Line(r.view.Topic))
	}
	switch {
	case r.log.showsNewest():
	case r.unread.any():
		section.Title = t.Alert.On(" ↓ "+r.unread.count()+" new below ") + t.Faint.On(" PgDn reads on; Esc skips")
	case r.selected == nil:
		section.Title = t.Accent.On("↓ Earlier posts; Esc returns")
	}
	return section
}

// progress shows how far a catch-up has got.
func (s *screen) progress() []string {
	const noticeable = 10
	view := &s.room.view
	total := view.Fetched + view.Behind
	if view.Behind == 0 || total < noticeable {
		return nil
	}
	figures := fmt.Sprintf(" %d of %d ", view.Fetched, total)
	const label = " Catching up "
	return []string{label + s.theme.Bar(view.Fetched, total, max(s.width-len(label)-len(figures), 0)) + figures}
}

func (s *screen) prompt() []string {
	label, placeholder := "", "Write a post, or /help"
	if s.room.isDirect() {
		label, placeholder = "to "+list(s.room.with), "Write a direct message; /part closes this"
	}
	if post := s.room.selected; post != nil {
		label, placeholder = "reply to "+paint.Line(post.Ref), "Type your answer"
		if len(post.To) > 0 {
			label = "direct " + label
		}
	}
	return prompt(s.theme, s.input, label, placeholder, s.width, min(s.height/4, tallestPost))
}

func prompt(t *paint.Theme, input *composer.Composer, label, placeholder string, width, height int) []string {
	lead := t.Accent.On(strings.TrimRight(" "+paint.Cut(label, width/2), " ") + " › ")
	return paint.Hang(lead, input.Draw(t, placeholder, width-paint.Width(lead)-1, height))
}

// choices lists what Tab is cycling through, or returns "".
func choices(t *paint.Theme, input *composer.Composer, width int) string {
	words, chosen := input.Choices()
	line := ""
	for i := max(chosen-2, 0); i < len(words) && paint.Width(line) < width; i++ {
		ink := t.Faint
		if i == chosen {
			ink = t.Badge
		}
		line += ink.On(" " + paint.Line(words[i]) + " ")
	}
	return paint.Cut(line, width)
}

func (s *screen) footer() string {
	t := s.theme
	if line := choices(t, s.input, s.width); line != "" {
		return line
	}
	all := []hint{{"F1", "help"}, {"F2", "mode"}, {"F3", "compare"}, {"F4", "diagram"}, {"F5", "clocks"}, {"F6", "threads"}, {"^R", "reply"}, {"F8", "quiet"}, {"^T", "views"}, {"^C", "quit"}}
	if s.quiet {
		all = []hint{{"F1", "help"}, {"F6", "threads"}, {"^R", "reply"}, {"↑", "edit"}, {"/search", "find"}, {"F8", "stamps"}, {"^C", "quit"}}
	}
	switch {
	case s.flash != "":
		return paint.Cut(" "+t.Warn.On(paint.Line(s.flash)), s.width)
	case s.pane == searchPane:
		all = []hint{{"↑↓", "select"}, {"Enter", "go there"}, {"PgDn", "earlier"}, {"Esc", "back"}, {"/search", "returns here"}}
	case s.room.selected != nil && s.room.selected.Own:
		all = []hint{{"↑↓", "select"}, {"←→", "fold"}, {"Enter", "send"}, {"Esc", "cancel"}, {"/edit", "or"}, {"/retract", "it"}, {"F7", "copy"}}
	case s.room.selected != nil:
		all = []hint{{"↑↓", "select"}, {"←→", "fold"}, {"Enter", "send"}, {"Esc", "cancel"}, {"/why", "explain"}, {"F7", "copy"}}
	case s.pane != conversationPane:
		all = append([]hint{{"Esc", "back"}}, all...)
	case s.quiet:
	case s.width < sidebarFrom:
		all = []hint{{"F1", "help"}, {"F2", "mode"}, {"^T", "views"}, {"^R", "reply"}, {"^C", "quit"}}
	}
	return hints(t, s.width, all...)
}
