package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/internal/wire"
)

// check is an expectation about one peer. It returns nil if it holds.
type check func(w *world, p *peer) *mismatch

type mismatch struct{ wanted, got string }

func compare(holds bool, wanted, got string) *mismatch {
	if holds {
		return nil
	}
	return &mismatch{wanted, got}
}

var expectations = []string{"sees", "reads", "agrees", "violations", "waiting", "attached", "value", "floor", "snapshot"}

// expectation parses what follows "expect NICK".
func (p *parser) expectation(words []word) (check, error) {
	if words[0].quoted {
		if len(words) != 3 || !words[1].is("before") || !words[2].quoted {
			return nil, errors.New(`write expect NICK "A" before "B"`)
		}
		return before(words[0].text, words[2].text), nil
	}
	switch kind, rest := strings.ToLower(words[0].text), words[1:]; kind {
	case "sees":
		return allTexts(rest, func(p *peer) []string { return texts(p.shown) })
	case "reads":
		return allTexts(rest, currentTexts)
	case "agrees":
		return p.agrees(rest)
	case "violations":
		return count(kind, rest, func(p *peer) int { return p.Violations })
	case "waiting":
		return count(kind, rest, func(p *peer) int { return p.member.View().WaitingCount })
	case "attached":
		return count(kind, rest, attachedBytes)
	case "value":
		return value(rest)
	case "floor":
		return state(kind, rest, floorState, chat.FloorGranted, chat.FloorRequested, chat.FloorReleased)
	case "snapshot":
		return state(kind, rest, func(p *peer) chat.State { return cmp.Or(p.verdict, "no verdict") },
			chat.SnapshotConsistent, chat.SnapshotInconsistent)
	}
	return nil, unknown("expectation", words[0].text, expectations)
}

func allTexts(words []word, of func(*peer) []string) (check, error) {
	if len(words) == 1 && words[0].is("nothing") {
		words = nil
	}
	var wanted []string
	for _, w := range words {
		if !w.quoted {
			return nil, fmt.Errorf("put each text in quotes, as in %s", Quote(w.text))
		}
		wanted = append(wanted, w.text)
	}
	return func(_ *world, p *peer) *mismatch {
		got := of(p)
		return compare(slices.EqualFunc(wanted, got, sameText), quoteAll(wanted), quoteAll(got))
	}, nil
}

// currentTexts returns what a peer's posts say after edits and retractions.
func currentTexts(p *peer) (texts []string) {
	for post, err := range chat.NewHistory(p.disk, p.key).All() {
		if err != nil {
			return append(texts, err.Error())
		}
		if post.Original() == "" && post.Key == "" && !post.Ignored && post.Current() != "" {
			texts = append(texts, post.Current())
		}
	}
	return texts
}

func before(first, second string) check {
	return func(_ *world, p *peer) *mismatch {
		got := texts(p.shown)
		i := slices.IndexFunc(got, func(text string) bool { return sameText(text, first) })
		j := slices.IndexFunc(got, func(text string) bool { return sameText(text, second) })
		return compare(i >= 0 && i < j, Quote(first)+" before "+Quote(second), quoteAll(got))
	}
}

func (p *parser) agrees(words []word) (check, error) {
	if len(words) != 2 || !words[0].is("with") {
		return nil, errors.New("write expect NICK agrees with NICK")
	}
	nick, err := p.peer(words[1])
	return func(w *world, p *peer) *mismatch {
		other := w.named[nick]
		own, theirs := p.sharedWith(other), other.sharedWith(p)
		return compare(slices.Equal(own, theirs), quoteAll(texts(theirs)), quoteAll(texts(own)))
	}, err
}

// sharedWith returns the posts that both peers were shown, in p's order.
func (p *peer) sharedWith(other *peer) []*post {
	return slices.DeleteFunc(slices.Clone(p.shown), func(post *post) bool { return !other.has(post) })
}

var bound = regexp.MustCompile(`^(<|<=|>|>=|) ?([0-9]+)$`)

func count(kind string, words []word, measure func(*peer) int) (check, error) {
	var parts []string
	for _, w := range words {
		parts = append(parts, w.text)
	}
	wanted := strings.Join(parts, " ")
	match := bound.FindStringSubmatch(wanted)
	if match == nil {
		return nil, fmt.Errorf("write expect NICK %s N, where N is a whole number or a bound such as > 0", kind)
	}
	n, err := strconv.Atoi(match[2])
	if err != nil {
		return nil, fmt.Errorf("the number of %s is too large", kind)
	}
	return func(_ *world, p *peer) *mismatch {
		got := measure(p)
		holds := map[string]bool{"": got == n, "<": got < n, "<=": got <= n, ">": got > n, ">=": got >= n}
		return compare(holds[match[1]], wanted, strconv.Itoa(got))
	}, nil
}

func value(words []word) (check, error) {
	const unset = "unset"
	if len(words) != 2 {
		return nil, errors.New(`write expect NICK value KEY "TEXT", or expect NICK value KEY unset`)
	}
	key, text, absent := words[0].text, words[1].text, words[1].is(unset)
	wanted := Quote(text)
	if absent {
		wanted = unset
	}
	return func(_ *world, p *peer) *mismatch {
		for _, v := range p.member.View().Values {
			if sameText(v.Key, key) {
				return compare(!absent && sameText(v.Value, text), wanted, Quote(v.Value))
			}
		}
		return compare(absent, wanted, unset)
	}, nil
}

func state(kind string, words []word, current func(*peer) chat.State, choices ...chat.State) (check, error) {
	var names []string
	for _, choice := range choices {
		if len(words) == 1 && words[0].is(string(choice)) {
			return func(_ *world, p *peer) *mismatch {
				got := current(p)
				return compare(got == choice, string(choice), string(got))
			}, nil
		}
		names = append(names, string(choice))
	}
	if len(words) == 1 {
		return nil, unknown(kind+" state", words[0].text, names)
	}
	return nil, fmt.Errorf("write expect NICK %s and one of %s", kind, strings.Join(names, ", "))
}

func attachedBytes(p *peer) (bytes int) {
	// A scenario's room has no secret, so only a peer that has not posted fails here.
	packet, _ := new(wire.Codec).Decode(p.published, nobody)
	for _, bundle := range packet.GetPosts().GetHistory() {
		bytes += proto.Size(bundle)
	}
	return bytes
}

func floorState(p *peer) chat.State {
	return cmp.Or(p.member.View().Members[0].Floor, chat.FloorReleased)
}

func sameText(a, b string) bool {
	return a == b || straighten(a) == straighten(b)
}

func texts(posts []*post) []string {
	texts := make([]string, len(posts))
	for i, post := range posts {
		texts[i] = post.text
	}
	return texts
}

func quoteAll(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = Quote(text)
	}
	return cmp.Or(strings.Join(quoted, " "), "nothing")
}
