package faults

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// Kind is what a rule does to a post.
type Kind string

// The kinds of rule. Several on one author apply in this order.
const (
	Drop  Kind = "drop"
	Dup   Kind = "dup"
	Hold  Kind = "hold"
	Delay Kind = "delay"
)

// Everybody is the target of a rule that acts on all other authors.
const Everybody = "*"

const maxRules = 1024

// Rule is one injected fault.
type Rule struct {
	Kind Kind
	// Target is a name, which nobody need have yet, or Everybody.
	Target string
	// Left is how many more posts it acts on, or 0 for all.
	Left int
	// Chance is the share of posts that it acts on, or 0 for all.
	Chance        float64
	Delay, Jitter time.Duration
}

// ActsOn reports whether the rule is for an author's posts.
func (r Rule) ActsOn(a Author) bool {
	return !a.IsSelf() && (r.Target == Everybody || a.AnswersTo(r.Target))
}

// Rules returns the rules in force, oldest first. The slice must not be changed.
func (in *Injector[T]) Rules() []Rule { return in.rules }

// Set adds a rule in place of any of its kind and target. It fails if there are
// too many.
func (in *Injector[T]) Set(rule Rule) (ok bool) {
	in.remove(func(old Rule) bool { return old.Kind == rule.Kind && strings.EqualFold(old.Target, rule.Target) })
	if len(in.rules) >= maxRules {
		return false
	}
	in.rules = append(in.rules, rule)
	return true
}

func (in *Injector[T]) remove(match func(Rule) bool) (removed int) {
	before := len(in.rules)
	in.rules = slices.DeleteFunc(in.rules, match)
	return before - len(in.rules)
}

// Drops reports whether a rule loses any of an author's posts.
func (in *Injector[T]) Drops(a Author) bool { return in.find(Drop, a) >= 0 }

// DropsAll reports whether fetching an author's posts would be in vain.
func (in *Injector[T]) DropsAll(a Author) bool {
	i := in.find(Drop, a)
	return i >= 0 && in.rules[i].Chance >= 1
}

// find returns the index of the rule of a kind that acts on an author, or -1.
// One that names it goes before one on everybody.
func (in *Injector[T]) find(kind Kind, a Author) int {
	found := -1
	for i, rule := range in.rules {
		if rule.Kind == kind && rule.ActsOn(a) && (found < 0 || in.rules[found].Target == Everybody) {
			found = i
		}
	}
	return found
}

// apply returns the rule of a kind that acts on an author's next post, and
// counts the post against it.
func (in *Injector[T]) apply(kind Kind, a Author, luck *rand.Rand) (rule Rule, applies bool) {
	i := in.find(kind, a)
	if i < 0 || (in.rules[i].Chance > 0 && luck.Float64() >= in.rules[i].Chance) {
		return Rule{}, false
	}
	switch rule = in.rules[i]; {
	case rule.Left == 1:
		in.rules = slices.Delete(in.rules, i, i+1)
	case rule.Left > 1:
		in.rules[i].Left--
	}
	return rule, true
}
