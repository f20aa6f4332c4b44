package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/causerie-chat/causerie/chat"
)

// Post is one message of a conversation.
type Post struct {
	// Speaker may be any name. It is made into a nick that no other speaker has.
	Speaker, Text string
	// Subject starts a thread, on a post that has no parents.
	Subject string
	// Parents holds the indexes of the earlier posts that this one answers. It
	// is sent as a reply to the last.
	Parents []int
}

// Conversation returns a scenario in which the posts are sent in order, each as
// soon as its speaker has been shown what it answers. A text that is too long
// for a post is cut.
func Conversation(name string, posts []Post) (*Scenario, error) {
	if len(posts) == 0 {
		return nil, &Error{Name: name, Message: "no posts", Fatal: true}
	}
	p := parser{Scenario: &Scenario{Name: name, Mode: defaultMode}, nicks: map[string]string{}}
	nicks, sent := map[string]string{}, map[string]int{}
	refs := make([]string, len(posts))
	for i, post := range posts {
		if nicks[post.Speaker] == "" {
			nicks[post.Speaker] = p.freeNick(post.Speaker)
			if err := p.enrol(nicks[post.Speaker]); err != nil {
				return nil, p.mistake(0, err)
			}
		}
		nick, parentRef := nicks[post.Speaker], ""
		for _, parent := range post.Parents {
			if parent < 0 || parent >= i {
				return nil, p.mistake(0, fmt.Errorf("post %d answers post %d, which does not come before it", i+1, parent+1))
			}
			parentRef = refs[parent]
			p.add(Statement{Verb: Wait, Nick: nick, Ref: parentRef, Source: fmt.Sprint(Wait, " ", nick, " ", parentRef)})
		}
		line := post.line(parentRef)
		p.add(Statement{Verb: Type, Nick: nick, Text: line, Source: Typing(nick, line)})
		sent[nick]++
		refs[i] = fmt.Sprintf("%s:%d", nick, sent[nick])
	}
	p.Founders = len(p.Peers)
	p.Title = fmt.Sprintf("%s among %s", plural(len(posts), "post"), plural(len(p.Peers), "speaker"))
	return p.Scenario, nil
}

// isConversation tells what Conversation makes, whose statements are on no line.
func (s *Scenario) isConversation() bool {
	return !slices.ContainsFunc(s.Statements, func(s Statement) bool { return s.Line > 0 || s.Verb != Wait && s.Verb != Type })
}

func (post Post) line(parentRef string) string {
	const longestSubject = 200
	subject := clip(strings.Join(strings.Fields(post.Subject), " "), longestSubject)
	text := cmp.Or(strings.TrimSpace(clip(post.Text, chat.MaxText-2*longestSubject)), subject, "(no text)")
	switch {
	case parentRef != "":
		return "/reply " + parentRef + " " + text
	case subject != "":
		return "/thread " + strings.ReplaceAll(subject, "--", "–") + " -- " + text
	case text[0] == '/':
		return "/" + text
	}
	return text
}

// clip returns valid UTF-8 of at most limit bytes.
func clip(text string, limit int) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// freeNick makes a nick out of a name.
func (p *parser) freeNick(name string) string {
	const longest = 20
	stem := clip(strings.Join(strings.FieldsFunc(norm.NFC.String(name), func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) && r != '_' || unicode.Is(unicode.Variation_Selector, r)
	}), "-"), longest)
	if chat.CheckNick(stem) != nil {
		stem = "someone"
	}
	nick := stem
	for n := 2; p.nicks[strings.ToLower(nick)] != ""; n++ {
		nick = fmt.Sprintf("%s-%d", stem, n)
	}
	return nick
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
