package explore

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
)

// program is the part of a scenario that bears on order.
type program struct {
	scenario *scenario.Scenario
	mode     ordering.Mode
	steps    []step
	posts    []post
	// ignored counts the statements that steer the network or ask for a report.
	ignored int
	// total is set if any member is ever in total mode.
	total bool
}

// step is one thing that a site does. It sets mode, waitFor or neither, in
// which case the site sends post.
type step struct {
	site int
	// line is what the site types, if anything.
	line string
	mode ordering.Mode
	// waitFor lists posts of which the site must deliver one.
	waitFor []int
	post    int
	// sent counts the posts sent before this step.
	sent int
}

type post struct {
	from int
	to   []int
	// refs has the post's name at each site that it concerns.
	refs map[int]string
	// label is its text in quotes, or the value that it writes.
	label string
}

func (p post) concerns(site int) bool {
	return len(p.to) == 0 || p.from == site || slices.Contains(p.to, site)
}

// compiler learns what each line does by watching real members take it on a
// perfect network, so it need not know the syntax of any command.
type compiler struct {
	*program
	statement scenario.Statement
	byID      map[string]int
	// deliveries has each site's deliver events so far.
	deliveries map[int][]chat.Event
}

func compile(ctx context.Context, s *scenario.Scenario, mode ordering.Mode) (*program, error) {
	c := compiler{
		program: &program{scenario: s, mode: cmp.Or(mode, s.Mode)},
		byID:    map[string]int{}, deliveries: map[int][]chat.Event{},
	}
	c.total = c.mode == ordering.Total
	rehearsal := *s
	rehearsal.Founders, rehearsal.Statements = len(s.Peers), nil
	for _, statement := range s.Statements {
		switch {
		case bearsOnOrder(statement):
			rehearsal.Statements = append(rehearsal.Statements, statement, scenario.Statement{Verb: scenario.Settle})
		case statement.Verb != scenario.Note && statement.Verb != scenario.Expect:
			c.ignored++
		}
	}
	result, err := scenario.Run(ctx, &rehearsal, scenario.Options{Mode: mode, OnStatement: c.begin, OnEvent: c.watch})
	if err != nil {
		return nil, err
	}
	if len(result.Failures) > 0 {
		return nil, result.Failures[0]
	}
	return c.program, nil
}

// bearsOnOrder keeps a command that does not exist, for the member to refuse.
func bearsOnOrder(s scenario.Statement) bool {
	if s.Verb != scenario.Type {
		return s.Verb == scenario.Wait || s.Verb == scenario.SetMode
	}
	words := strings.Fields(strings.ToLower(s.Text))
	if len(words) == 0 || !strings.HasPrefix(words[0], "/") {
		return true
	}
	name := words[0][1:]
	return slices.Contains([]string{"me", "msg", "query", "reply", "edit", "retract", "thread", "set", "topic", "mode"}, name) ||
		!slices.ContainsFunc(chat.Commands(), func(c chat.Command) bool { return c.Name == name })
}

func (c *compiler) site(nick string) int { return slices.Index(c.scenario.Peers, nick) }

func (c *compiler) add(s step) {
	s.sent = len(c.posts)
	c.steps = append(c.steps, s)
}

func (c *compiler) begin(statement scenario.Statement, _ scenario.Inspector) {
	if c.statement = statement; statement.Verb != scenario.Wait {
		return
	}
	wait := step{site: c.site(statement.Nick)}
	for _, delivery := range c.deliveries[wait.site] {
		if statement.Awaits(delivery) {
			wait.waitFor = append(wait.waitFor, c.byID[delivery.ID])
		}
	}
	if wait.waitFor != nil {
		c.add(wait)
	}
}

func (c *compiler) watch(event scenario.Event) {
	site := c.site(event.Peer)
	switch event.Kind {
	case chat.EventMode:
		if mode := ordering.Mode(event.Mode); c.statement.Verb != "" {
			c.add(step{site: site, mode: mode, line: "/mode " + event.Mode})
			c.total = c.total || mode == ordering.Total
		}
	case chat.EventSend:
		c.send(site, event.Event)
	case chat.EventDeliver:
		c.posts[c.byID[event.ID]].refs[site] = event.Ref
		c.deliveries[site] = append(c.deliveries[site], event.Event)
	}
}

func (c *compiler) send(site int, event chat.Event) {
	if parent, ok := c.byID[event.ReplyTo]; ok {
		c.add(step{site: site, waitFor: []int{parent}})
	}
	p := post{from: site, refs: map[int]string{}, label: scenario.Quote(event.Text)}
	if event.Key != "" {
		p.label = event.Key + " = " + scenario.Quote(event.Value)
	}
	for _, nick := range event.To {
		p.to = append(p.to, c.site(nick))
	}
	c.byID[event.ID] = len(c.posts)
	c.add(step{site: site, line: c.statement.Text, post: len(c.posts)})
	c.posts = append(c.posts, p)
}
