package explore

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
)

// schedule writes moves as a scenario. Every peer holds every post, and lets
// each arrive at its turn.
func (p *program) schedule(moves []move) string {
	var out strings.Builder
	peers := p.scenario.Peers
	fmt.Fprintf(&out, "# The shortest way to a violation in %s mode.\npeers %s\nmode %s\n\n", p.mode, strings.Join(peers, " "), p.mode)
	out.WriteString("note Every post stays in flight until its turn comes.\n")
	for _, nick := range peers {
		fmt.Fprintf(&out, "%s: /hold *\n", nick)
	}
	for _, move := range moves {
		nick := peers[move.site]
		switch step := move.step; {
		case step == nil:
			ref := p.posts[move.post].refs[move.site]
			fmt.Fprintf(&out, "\nnote %s reaches %s.\n%s: /release %s\nsettle\n", ref, nick, nick, ref)
		case step.mode != "":
			fmt.Fprintf(&out, "\nnote %s switches to %s mode.\n%s\nsettle\n", nick, step.mode, scenario.Typing(nick, step.line))
		case step.waitFor == nil:
			fmt.Fprintf(&out, "\nnote %s sends %s.\n%s\nsettle\n", nick, p.posts[step.post].refs[move.site], scenario.Typing(nick, step.line))
		}
	}
	victim := peers[moves[len(moves)-1].site]
	fmt.Fprintf(&out, "\nin %s note %s has now been shown a post before one that it depends on.\n", p.mode, victim)
	fmt.Fprintf(&out, "in %s expect %s violations > 0\n\nnote The rest arrives.\n", p.mode, victim)
	for _, nick := range peers {
		fmt.Fprintf(&out, "%s: /clear\n", nick)
	}
	return out.String() + "settle\n"
}

// String tells a reader what was found. It leaves out the Schedule.
func (r *Report) String() string {
	var out strings.Builder
	p := r.program
	fmt.Fprintf(&out, "%s\n%s mode · peers: %d · posts: %d · states tried: %d\n",
		chat.Printable(cmp.Or(p.scenario.Title, p.scenario.Name)), r.Mode, len(p.scenario.Peers), len(p.posts), r.states)
	if p.ignored > 0 {
		fmt.Fprintf(&out, "Statements left out, since any arrival order may happen: %d\n", p.ignored)
	}
	const maxListed = 40
	if r.Complete && r.Outcomes <= maxSamples && len(p.posts) > 0 && len(p.posts)*len(p.scenario.Peers) <= maxListed {
		r.listOutcomes(&out)
	}
	return out.String() + "\n" + r.Verdict() + "\n"
}

// Verdict gives the counts in a sentence or two, and says if they are not final.
func (r *Report) Verdict() string {
	outcomes := fmt.Sprintf("%d outcomes", r.Outcomes)
	if r.Outcomes == 1 {
		outcomes = "1 outcome"
	}
	switch {
	case r.Complete && r.Violating == 0:
		return fmt.Sprintf("✓ %s, no violation. Every arrival order was tried.", outcomes)
	case r.Complete:
		return fmt.Sprintf("✗ %s, %d with a violation. Every arrival order was tried.", outcomes, r.Violating)
	case r.Violating == 0:
		return fmt.Sprintf("? At least %s, no violation so far. Incomplete: stopped at the limit of %d steps.", outcomes, r.limit)
	}
	return fmt.Sprintf("✗ At least %s, %d with a violation. Incomplete: stopped at the limit of %d steps.", outcomes, r.Violating, r.limit)
}

func (r *Report) listOutcomes(out *strings.Builder) {
	p := r.program
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table)
	for _, post := range p.posts {
		fmt.Fprintf(table, "%s\t%.60s\n", post.refs[post.from], post.label)
	}
	fmt.Fprintf(table, "\n\t%s\n", strings.Join(p.scenario.Peers, "\t"))
	for i, sample := range r.samples {
		fmt.Fprint(table, i+1)
		for site, last := range sample.sequences {
			var refs []string
			for ; last.before != nil; last = last.before {
				refs = append(refs, p.posts[last.post].refs[site])
			}
			slices.Reverse(refs)
			if sample.violated[site] {
				refs = append(refs, "⚠")
			}
			fmt.Fprint(table, "\t", cmp.Or(strings.Join(refs, " "), "-"))
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush() // a strings.Builder does not fail
}
