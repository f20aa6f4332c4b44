package scenario_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/ordering"
)

func TestAConversationTakesAnyNamesAndTexts(t *testing.T) {
	s, err := scenario.Conversation("list", []scenario.Post{
		{Speaker: "Zoë O'Neil <z@example.org>", Subject: "a -- b", Text: "+1"},
		{Speaker: "zoë o'neil <z@example.org>", Text: "+1", Parents: []int{0}},
		{Speaker: "", Text: "/etc is\nfull"},
		{Speaker: "?", Text: " \xff", Parents: []int{1, 2}},
		{Speaker: "?", Text: strings.Repeat("é", chat.MaxText)},
		{Speaker: "?"},
	})
	if err != nil {
		t.Fatal(err)
	}
	var sent []chat.Event
	result := run(t, s, scenario.Options{Conditions: rough, OnEvent: func(e scenario.Event) {
		if e.Kind == chat.EventSend {
			sent = append(sent, e.Event)
		}
	}})
	if len(result.Failures) > 0 || len(sent) != 6 || len(s.Peers) != 4 {
		t.Fatalf("%v; %d posts by %v", result.Failures, len(sent), s.Peers)
	}
	if sent[0].Subject != "a – b" || sent[1].ReplyTo != sent[0].ID || sent[2].Text != "/etc is\nfull" || sent[3].ReplyTo != sent[2].ID {
		t.Errorf("sent %+v", sent[:4])
	}
	if len(sent[3].Vector) != 4 {
		t.Errorf("a reply to two posts is stamped %v", sent[3].Vector)
	}
}

func TestANickKeepsTheMarksOfAName(t *testing.T) {
	s, err := scenario.Conversation("list", []scenario.Post{{Speaker: "Zoe\u0308"}, {Speaker: "राम"}, {Speaker: "Al ❤\uFE0F"}})
	if err != nil || !slices.Equal(s.Peers, []string{"Zoë", "राम", "Al"}) {
		t.Errorf("got %+v and %v", s, err)
	}
}

func TestATableGoesByItsColumnNames(t *testing.T) {
	const want = "a: 1.; b: 2; wait a a:1; wait a b:1; a: /reply b:1 3..; "
	for _, table := range []string{
		"post\tspeaker\tbytes\treplies_to\n1\ta\t2\n2\tb\t1\t\n\n3\ta\t3\t1,2\n",
		"Replies_To, note, \"bytes\",speaker ,post\n,,2,a,1\n,x,1,b,2\n\"1, 2\",,3,a,3\n,,,,\n",
		"post;speaker;bytes;replies_to\n1;a;2;\n2;b;1;\n3;a;3;1,2",
		"Lunch, March\n\nPost|Speaker|Bytes|Replies to\n1|a|2|\n2|b|1|\n3|a|3.0|1.0,2.0",
	} {
		got := ""
		for _, s := range parse(t, table).Statements {
			got += s.Source + "; "
		}
		if got != want {
			t.Errorf("%q gives %s", table, got)
		}
	}
}

func TestATableNamesTheColumnsThatItLacks(t *testing.T) {
	for table, want := range map[string]string{
		"post\tspeaker\tbytes\n1\tann\t5\n":        `t:1: the table has no column "replies_to"`,
		"sep=;\nspeaker;size;replies_to\n":         `t:2: the table has no column "post" or "bytes"`,
		"note post, speaker, bytes\npeers a b c a": "named twice",
	} {
		if _, err := scenario.Parse("t", []byte(table)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", table, err)
		}
	}
}

func TestAReplyToALaterPostIsRefused(t *testing.T) {
	if _, err := scenario.Conversation("list", []scenario.Post{{Parents: []int{0}}}); err == nil {
		t.Error("no error")
	}
}

var everyConversation = flag.Bool("every-conversation", false, "replay all the real conversations, which takes a minute")

func TestRealConversationsKeepTheirOrderUnderLoss(t *testing.T) {
	paths, _ := filepath.Glob("../../../shared/data/conversations/*.tsv")
	if len(paths) == 0 {
		t.Skip("../shared/data/conversations is absent")
	}
	if !*everyConversation {
		paths = paths[:1]
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, mode := range []ordering.Mode{ordering.Causal, ordering.Piggyback} {
			t.Run(filepath.Base(path)+" "+string(mode), func(t *testing.T) {
				t.Parallel()
				s := parse(t, string(text))
				result := run(t, s, scenario.Options{Mode: mode, Conditions: rough})
				posts := strings.Count(strings.TrimSpace(string(text)), "\n")
				if total := result.Total(); len(result.Failures)+total.Violations+total.EarlyReplies > 0 || total.Delivered != posts*len(s.Peers) {
					t.Errorf("%v; %+v", result.Failures, total)
				}
			})
		}
	}
}

func BenchmarkConversationOf250PostsAmong50(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	posts := make([]scenario.Post, 250)
	for i, place := range random.Perm(len(posts)) {
		posts[i] = scenario.Post{Speaker: fmt.Sprint("s", place%50), Text: strings.Repeat("x", 60)}
		if i > 0 && random.IntN(5) > 0 {
			posts[i].Parents = []int{i - 1 - random.IntN(min(i, 8))}
		}
	}
	s, err := scenario.Conversation("bench", posts)
	if err != nil {
		b.Fatal(err)
	}
	for _, mode := range ordering.Modes() {
		b.Run(string(mode), func(b *testing.B) {
			for b.Loop() {
				result := run(b, s, scenario.Options{Mode: mode, Conditions: rough})
				if slices.ContainsFunc(result.Peers, func(peer scenario.Tally) bool { return peer.Delivered != len(posts) }) {
					b.Fatal(result.Account(0))
				}
			}
		})
	}
}
