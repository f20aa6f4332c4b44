package chat_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func (s *seat) finds(search chat.Search, want ...string) {
	s.world.t.Helper()
	var got []string
	for post, err := range chat.NewHistory(s.storage, s.key).Find(s.world.t.Context(), search) {
		if err != nil {
			s.world.t.Fatal(err)
		}
		got = append(got, post.Ref)
	}
	if !slices.Equal(got, want) {
		s.world.t.Errorf("%+v finds %q, want %q", search, got, want)
	}
}

func TestSearch(t *testing.T) {
	_, alice, bob, carol := trio(t)
	alice.tell("The red Café", "a green door", "/thread Doors -- red, I think", "red herring", "/edit alice:2 a red door", "/retract alice:4")
	bob.tell("red door again", "/msg carol red secret", "/msg alice,carol red for two", "/set paint red")
	for text, want := range map[string]string{
		"door RED":       "bob:1 alice:3 alice:2",
		`"red door"`:     "bob:1 alice:2",
		"CAFÉ":           "alice:1",
		"green":          "",
		"herring":        "",
		"paint":          "bob:2",
		"red from:Alice": "alice:3 alice:2 alice:1",
		"from:alice":     "alice:3 alice:2 alice:1",
		"with:bob":       "bob>carol:1",
		"with:alice":     "",
		"from: red":      "",
		"with: red":      "",
		"in:here red":    "",
		"not:all red":    "",
		"with:bob,alice": "bob>carol:2",
	} {
		search, err := chat.ParseSearch(text)
		if err != nil {
			t.Fatal(err)
		}
		carol.finds(search, strings.Fields(want)...)
	}
	carol.say("/ignore bob")
	carol.finds(chat.Search{Words: []string{"again"}})
	if _, err := chat.ParseSearch(`in:all ""`); err == nil {
		t.Error("a search for nothing is taken")
	}
}

func TestSearchCrossesItsBlocks(t *testing.T) {
	alice := newWorld(t).join("alice")
	lines, all := []string{"root"}, []string{}
	for i := 2; i < 9000; i++ {
		lines, all = append(lines, "hay"), append(all, fmt.Sprint("alice:", i))
	}
	alice.burst(lines...)
	alice.say("/reply alice:1 branch", "/reply alice:9000 leaf")
	slices.Reverse(all)
	alice.finds(chat.Search{Words: []string{"hay"}}, all...)
	alice.finds(chat.Search{Ancestors: []string{alice.event(chat.EventSend, "leaf").ID}}, "alice:9001", "alice:9000", "alice:1")
}

func TestExcerptShowsTheWord(t *testing.T) {
	post := &chat.Event{Text: "first line\n" + strings.Repeat("İ", 100) + " Needle here"}
	if got, want := (chat.Search{Words: []string{"needle"}}).Excerpt(post), "…"+strings.Repeat("İ", 23)+" Needle here"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := (chat.Search{From: "alice"}).Excerpt(post); got != "first line" {
		t.Errorf("with no word, got %q", got)
	}
}

func TestOnlyADirectMessageIsSharedWithOthers(t *testing.T) {
	post := chat.Event{At: "bob", From: "carol"}
	if others := post.Others(); others != nil {
		t.Errorf("a broadcast is shared with %q", others)
	}
	if post.To = []string{"bob", "alice"}; !slices.Equal(post.Others(), []string{"alice", "carol"}) {
		t.Errorf("a direct message is shared with %q", post.Others())
	}
}

func TestASearchThatIsCancelledFindsNothing(t *testing.T) {
	alice := newWorld(t).join("alice")
	alice.say("hello")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for post, err := range chat.NewHistory(alice.storage, alice.key).Find(ctx, chat.Search{From: "alice"}) {
		t.Errorf("it finds %q, %v", post.Text, err)
	}
}

func TestAPlainNickFindsAllItsBearersAndASuffixOne(t *testing.T) {
	w := newWorld(t)
	alice, first, second := w.join("alice"), w.join("bob"), w.join("bob")
	first.tell("one")
	second.tell("two")
	one, two := alice.event(chat.EventDeliver, "one"), alice.event(chat.EventDeliver, "two")
	alice.finds(chat.Search{From: "bob"}, two.Ref, one.Ref)
	alice.finds(chat.Search{From: one.From}, one.Ref)
}
