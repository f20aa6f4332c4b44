package scenario

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
)

// perform carries out a statement, if it applies. It returns an *Error if the
// statement failed, and any other error if the run has broken down.
func (w *world) perform(ctx context.Context, s Statement) error {
	if !s.Applies(w.mode) {
		return nil
	}
	if w.options.OnStatement != nil {
		w.options.OnStatement(s, w.inspect)
	}
	w.announce(s)
	p := w.named[s.Nick]
	if s.Verb.changesFolder() {
		return w.changeFolder(ctx, s, p)
	}
	if p != nil && p.member == nil && s.Verb != Join && s.Verb != Restart {
		return w.absent(s, p)
	}
	switch s.Verb {
	case Type:
		return w.typeLine(ctx, s, p)
	case Wait:
		return w.wait(ctx, s, p)
	case Expect:
		return w.expect(s, p)
	case SetMode:
		return w.setMode(ctx, s)
	case Sleep:
		return w.sleep(ctx, s.duration)
	case Settle:
		return w.settle(ctx)
	case Join, Restart:
		return w.arrive(ctx, s, p)
	case Crash:
		w.stop(p)
	case Partition:
		w.partition(s)
	case Heal:
		return w.heal(ctx)
	}
	return w.flush()
}

func (w *world) inspect(nick string) (chat.View, bool) {
	if p := w.named[nick]; p != nil && p.member != nil {
		return p.member.View(), true
	}
	return chat.View{}, false
}

// fail records a statement's failure.
func (w *world) fail(s Statement, format string, arguments ...any) error {
	failure := &Error{Name: w.scenario.Name, Line: s.Line, Message: fmt.Sprintf(format, arguments...), Fatal: s.Verb != Expect}
	w.failures = append(w.failures, failure)
	return failure
}

func (w *world) typeLine(ctx context.Context, s Statement, p *peer) error {
	refusal, err := w.line(ctx, p, s.Text)
	w.story.unanswered(p.index, w.net.Now())
	if err == nil && refusal != nil && !s.mayFail {
		return w.fail(s, "%s cannot type %s: %s", p.nick, Quote(excerpt(s.Text)), chat.Printable(refusal.Error()))
	}
	return err
}

// line gives a line to a member, and deals with what it asks of its driver.
func (w *world) line(ctx context.Context, p *peer, line string) (refusal, err error) {
	p.patience = max(p.patience, longestDuration(line))
	refusal = p.member.Line(w.net.Now(), line)
	w.touch(p)
	if err := w.flush(); err != nil {
		return nil, err
	}
	requests := p.requests
	p.requests = nil
	for _, request := range requests {
		if request.Command == "quit" {
			return nil, w.quit(ctx, p)
		}
		refusal = fmt.Errorf("/%s does not work in a scenario, which has one room and no outside", request.Command)
		w.report(p, chat.Event{Kind: chat.EventError, At: p.nick, Room: w.room(), Time: w.net.Now(), Message: refusal.Error()})
	}
	return refusal, nil
}

// quit differs from a crash in letting the last posts get out.
func (w *world) quit(ctx context.Context, p *peer) error {
	w.story.unanswered(p.index, w.net.Now())
	if err := w.runUntil(ctx, func() bool { return !w.carryingPosts() }); err != nil {
		return err
	}
	w.stop(p)
	return w.flush()
}

func (w *world) expect(s Statement, p *peer) error {
	w.expectations++
	difference := s.check(w, p)
	if difference == nil {
		return nil
	}
	hint := ""
	if w.carryingPosts() {
		hint = "\n  Posts are still on their way: is a \"settle\" missing before this line?"
	}
	return w.fail(s, "in %s mode, this does not hold: %s\n  wanted: %s\n  got:    %s%s",
		w.mode, chat.Printable(excerpt(s.Source)), difference.wanted, difference.got, hint)
}

func (w *world) setMode(ctx context.Context, s Statement) error {
	if w.options.Mode != "" {
		return nil
	}
	w.mode = s.Mode
	for _, p := range w.peers {
		if p.missedMode = p.member == nil; p.missedMode {
			continue
		}
		if err := w.typeLine(ctx, Statement{Line: s.Line, Text: "/mode " + string(s.Mode)}, p); err != nil {
			return err
		}
	}
	return nil
}

func (w *world) partition(s Statement) {
	groups := s.groups
	if len(groups) == 1 {
		rest := slices.DeleteFunc(slices.Clone(w.scenario.Peers), func(nick string) bool { return slices.Contains(groups[0], nick) })
		groups = [][]string{groups[0], rest}
	}
	for i, senders := range groups {
		for j, receivers := range groups {
			if i < j || i > j && !s.oneWay {
				w.cut(senders, receivers)
			}
		}
	}
	w.relink()
}

func (w *world) cut(senders, receivers []string) {
	for _, from := range senders {
		for _, to := range receivers {
			route := &w.named[from].routes[w.named[to].index]
			route.cut = true
			route.breaks++
		}
	}
}

func (w *world) heal(ctx context.Context) error {
	for _, p := range w.peers {
		for i := range p.routes {
			p.routes[i].cut = false
		}
	}
	w.relink()
	return w.meet(ctx)
}

func (w *world) wait(ctx context.Context, s Statement, p *peer) error {
	typed := func(p *peer) bool { return !p.restored || p.member.Backlog().Held == 0 }
	if w.scenario.hasBackups {
		if err := w.runUntil(ctx, func() bool { return w.everyPeer(typed) }); err != nil {
			return err
		}
	}
	wanted, what := w.byRef[s.Ref], s.Ref
	if s.Ref == "" {
		wanted, what = w.byText[straighten(s.Text)], Quote(excerpt(s.Text))
	}
	failed := func(why string) error {
		return w.fail(s, "in %s mode, %s would wait for ever for %s: %s", w.mode, p.nick, what, why)
	}
	if len(wanted) == 0 {
		return failed("nobody has sent it" + w.nearestText(s.Text))
	}
	if wanted = slices.DeleteFunc(slices.Clone(wanted), func(post *post) bool { return !post.concerns(p) }); len(wanted) == 0 {
		return failed("it is a direct message to someone else")
	}
	shown := func() bool {
		return p.member == nil || slices.ContainsFunc(wanted, func(post *post) bool { return p.has(post) && (s.Ref != "" || !p.hidden[post]) })
	}
	if err := w.runUntil(ctx, func() bool { return shown() || w.settled() }); err != nil || shown() {
		return err
	}
	return failed(w.obstacle(p, wanted[0]))
}

func (w *world) nearestText(text string) string {
	var sent []string
	for _, post := range w.sent[max(len(w.sent)-1000, 0):] {
		if len(post.text) < 200 {
			sent = append(sent, post.text)
		}
	}
	if nearest := chat.Closest(excerpt(text), sent); text != "" && nearest != "" {
		return "; did you mean " + Quote(nearest) + "?"
	}
	return ""
}

// obstacle says why a peer has not been shown a post in a room that has settled.
func (w *world) obstacle(p *peer, post *post) string {
	view := p.member.View()
	for _, waiting := range view.Waiting {
		if waiting.ID == post.id {
			return "it has arrived, but waits for " + strings.Join(slices.Concat(waiting.Missing, waiting.Awaiting), ", ")
		}
	}
	_, arrived := p.arrived[post]
	switch author := post.author; {
	case p.has(post):
		return "its author is ignored"
	case arrived:
		return "it has arrived, but waits for earlier posts"
	case slices.ContainsFunc(view.Members, func(m chat.MemberView) bool { return m.InFlight > 0 && m.Name == post.from }):
		return "it is held (" + strings.Join(view.Faults, "; ") + ")"
	case author.member == nil:
		return author.nick + " has stopped, and nobody in reach has passed it on"
	case !author.reaches(p):
		return "a partition keeps " + author.nick + " from " + p.nick
	case !view.Repair:
		return "it was lost, and repair is off"
	case len(view.Faults) > 0:
		return "faults are in force (" + strings.Join(view.Faults, "; ") + ")"
	}
	return "the network loses too much"
}

// excerpt shortens a text for a message.
func excerpt(text string) string {
	const longest = 120
	if len(text) <= longest {
		return text
	}
	return clip(text, longest) + "…"
}
