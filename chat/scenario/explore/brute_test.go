package explore_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// The brute force below shares nothing with the explorer or with package
// ordering. It tries every arrival at every point, merges no states but equal
// ones, and keeps each past as a set.

// op sends a post to some members, or to all, or else waits for post number wait-1.
type op struct {
	by   int
	to   []int
	wait int
}

type brutePost struct {
	op
	past uint
	time int
}

func (p brutePost) isFor(member int) bool { return p.to == nil || slices.Contains(p.to, member) }

type bruteMember struct {
	arrived, shown, past uint
	clock                int
	sequence             string
	violated             bool
}

type bruteState struct {
	mode    string
	ops     []op
	posts   []brutePost
	members []bruteMember
}

func (s bruteState) clone() bruteState {
	s.posts, s.members = slices.Clone(s.posts), slices.Clone(s.members)
	return s
}

// sorted returns the numbers of the posts by Lamport time and author.
func (s bruteState) sorted() []int {
	var numbers []int
	for i := range s.posts {
		numbers = append(numbers, i)
	}
	slices.SortFunc(numbers, func(a, b int) int {
		return cmp.Or(s.posts[a].time-s.posts[b].time, s.posts[a].by-s.posts[b].by)
	})
	return numbers
}

func (s bruteState) lacks(member, post int) (fromAuthor, fromAnyone bool) {
	for i, earlier := range s.posts {
		if s.posts[post].past&^s.members[member].shown&(1<<i) != 0 && earlier.isFor(member) {
			fromAuthor, fromAnyone = fromAuthor || earlier.by == s.posts[post].by, true
		}
	}
	return fromAuthor, fromAnyone
}

func (s bruteState) show(member, post int) {
	m := &s.members[member]
	_, lacking := s.lacks(member, post)
	m.violated = m.violated || lacking && s.posts[post].by != member
	m.shown, m.past = m.shown|1<<post, m.past|1<<post|s.posts[post].past
	m.clock, m.sequence = max(m.clock, s.posts[post].time), m.sequence+fmt.Sprint(post)
}

func (s bruteState) arrive(member, post int) {
	m := &s.members[member]
	m.arrived |= 1 << post
	for i, earlier := range s.posts {
		if s.mode == "piggyback" && s.posts[post].past&(1<<i) != 0 && earlier.isFor(member) {
			m.arrived |= 1 << i
		}
	}
	if s.mode == "total" {
		m.clock = max(m.clock, s.posts[post].time)
		return
	}
	for _, i := range s.sorted() {
		fromAuthor, fromAnyone := s.lacks(member, i)
		if m.arrived&^m.shown&(1<<i) != 0 && (s.mode == "raw" || s.mode == "fifo" && !fromAuthor || !fromAnyone) {
			s.show(member, i)
		}
	}
}

// step carries out the next op, if it can.
func (s *bruteState) step() bool {
	next := s.ops[0]
	s.ops = s.ops[1:]
	m := &s.members[next.by]
	switch {
	case next.wait == 0:
		m.clock++
		m.arrived |= 1 << len(s.posts)
		if s.posts = append(s.posts, brutePost{next, m.past, m.clock}); s.mode != "total" {
			s.show(next.by, len(s.posts)-1)
		}
		return true
	case s.mode != "total":
		return m.shown&(1<<(next.wait-1)) != 0
	}
	// In total mode, it takes every post up to that time, and everyone's word
	// that there will be no more.
	time := s.posts[next.wait-1].time
	for i := range s.members {
		s.members[i].clock = max(s.members[i].clock, time)
	}
	for i, post := range s.posts {
		if post.time <= time && post.isFor(next.by) && m.arrived&(1<<i) == 0 {
			return false
		}
	}
	return true
}

func (s bruteState) search(seen, outcomes map[string]bool) {
	key := fmt.Sprint(len(s.ops), s.posts, s.members)
	if seen[key] {
		return
	}
	seen[key] = true
	over := len(s.ops) == 0
	if next := s.clone(); !over && next.step() {
		next.search(seen, outcomes)
	}
	for member, m := range s.members {
		for i, post := range s.posts {
			if post.isFor(member) && m.arrived&(1<<i) == 0 {
				next := s.clone()
				next.arrive(member, i)
				next.search(seen, outcomes)
				over = false
			}
		}
	}
	if over {
		s.finish(outcomes)
	}
}

func (s bruteState) finish(outcomes map[string]bool) {
	outcome, violated := "", false
	for member, m := range s.members {
		for _, i := range s.sorted() {
			if s.mode == "total" && m.arrived&(1<<i) != 0 {
				s.show(member, i)
			}
		}
		outcome, violated = outcome+s.members[member].sequence+"/", violated || m.violated
	}
	outcomes[outcome] = violated
}

func bruteForce(mode string, members int, ops []op) (outcomes, violating int) {
	found := map[string]bool{}
	bruteState{mode: mode, ops: ops, members: make([]bruteMember, members)}.search(map[string]bool{}, found)
	for violated := range maps.Values(found) {
		if violated {
			violating++
		}
	}
	return len(found), violating
}
