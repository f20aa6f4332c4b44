package chat_test

import (
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/causerie-chat/causerie/chat"
)

func TestABadLineGetsAnErrorThatNamesTheCauseAndDoesNothing(t *testing.T) {
	_, alice, bob, _ := trio(t)
	bob.tell("/set colour red")
	long := strings.Repeat("x", chat.MaxText+1)
	for line, want := range map[string]string{
		"/dealy bob 3s":                   "did you mean /delay?",
		"/":                               "unknown command",
		"/delay bob soon":                 `"soon" is not a duration`,
		"/delay bob 3":                    "500ms, 3s",
		"/delay bob -3s":                  "not a duration",
		"/delay bob":                      "usage: /delay NICK 3s",
		"/delay bob 3s next":              "usage",
		"/delay alice 3s":                 "name another member",
		"/hold bob next 0":                "not a number of posts",
		"/drop bob 120%":                  "not a percentage",
		"/drop bob NaN%":                  "not a percentage",
		"/mode fast":                      "choose raw, fifo",
		"/msg bbo hello":                  "did you mean bob?",
		"/msg bob, carol hello":           "no spaces",
		"/msg alice hello":                "yourself",
		"/msg bob":                        "usage",
		"/reply bob:7 hello":              "bob:7 has not arrived",
		"/reply bob hello":                "like alice:2",
		"/thread no separator":            "SUBJECT -- TEXT",
		"/get color":                      "did you mean colour?",
		"/set k " + long:                  "the limit is 4096",
		"/nick a:b":                       "':'",
		"/nick \x1b[2J":                   "invisible",
		"/skip":                           "no post is waiting",
		"/release bob:9":                  "not held",
		"/floor release":                  "neither",
		"/clear now":                      "usage: /clear",
		"/join":                           "usage",
		"caf\xe9":                         "UTF-8",
		long:                              "65537 bytes, and the limit is 64 KiB",
		"/me " + long:                     "64 KiB",
		"/snapshot stagger never":         "not a duration",
		"/snapshot stagger":               "usage",
		"/delay bob 25h":                  "up to 24h",
		"/hold bob jitter 1s":             "usage",
		"/drop bob 1 2":                   "usage",
		"/hold":                           "usage",
		"/hold a:b":                       "':'",
		"/release bob sideways":           "usage",
		"/release bob>carol:1":            "not the ref of a post addressed to you",
		"/repair maybe":                   "usage",
		"/values heavy":                   "classic and light",
		"/set k":                          "usage",
		"/get k stale":                    "usage",
		"/floor up":                       "usage",
		"/ignore alice":                   "yourself",
		"/unignore":                       "usage",
		"/me":                             "no text",
		"/edit bob:1":                     "usage",
		"/retract alice:1 now":            "usage",
		"/drop bob 0%":                    "not a percentage",
		"/delay bob 3s jitter":            "usage",
		"/delay bob 3s about 1s":          "usage",
		"/release":                        "usage",
		"/why 00ff.1":                     "not the ref",
		"/why bob>carol:9":                "has not arrived",
		"/get":                            "usage",
		"/snapshot every 1s":              "usage",
		"/thread -- no subject":           "usage",
		"/thread subject --":              "no text",
		"/nick a\ufffd":                   "invisible",
		"/reply bob:1":                    "usage",
		"/why bob:0":                      "not the ref",
		"/why":                            "no post is waiting",
		"/nick " + long[:33]:              "at most 32",
		"/set " + long[:65] + " v":        "the limit is 64",
		"/thread " + long[:257] + " -- a": "the limit is 256",
	} {
		before := len(alice.events)
		answer := alice.ask(line)
		if answer.Kind != chat.EventError || !strings.Contains(answer.Message, want) || len(alice.events) != before+1 {
			t.Errorf("%.40q gave %s %q, want an error with %q", line, answer.Kind, answer.Message, want)
		}
	}
	if view := alice.member.View(); len(view.Faults) > 0 || view.Clock.Get("alice") > 0 {
		t.Errorf("something happened: %+v", view)
	}
}

func TestTextArrivesExactlyAsTyped(t *testing.T) {
	_, alice, bob, _ := trio(t)
	longest := strings.Repeat("é", chat.MaxText/2)
	alice.tell("//slash", "  two\nlines ", "\x1b[2J", longest, "/msg bob,carol "+longest, "/thread a --b -- c -- d")
	bob.sees("/slash", "  two\nlines ", "\x1b[2J", longest, longest, "c -- d")
	if subject := bob.event(chat.EventDeliver, "c -- d").Subject; subject != "a --b" {
		t.Errorf("the subject is %q", subject)
	}
}

func TestEveryCommandIsAnswered(t *testing.T) {
	// Each is typed with and without its argument, in a room of its own.
	answers := map[string]string{
		"/msg bob hi": "send", "/reply bob:1 hi": "send", "/thread a -- b": "send", "/me waves": "send", "/search hi": "request",
		"/ignore bob": "Hiding", "/ignore": "Ignoring nobody", "/unignore bob": "Showing",
		"/mode raw": "mode", "/mode": "mode", "/why bob:1": "is delivered", "/why": "It needs carol:1", "/skip": "Giving up",
		"/repair off": "Repair is off", "/repair": "Repair is on", "/stamps whole": "Stamps are whole", "/stamps": "Stamps are short",
		"/delay bob 3s jitter 1s next 2": "delay bob 3s jitter 1s next 2", "/hold bbo": "Nobody is called bbo yet (did you mean bob?)",
		"/release carol": "Released 1 post", "/release carol:1": "Released carol:1", "/release bob": "Nothing by bob", "/release bob:1": "arrived already",
		"/drop bob 2": "drop bob 2", "/dup * 50%": "dup * 50%", "/faults": "hold carol\n1 post in flight: carol:1", "/clear": "Removed 1 fault and released 1 post",
		"/set k v": "send", "/get k": "value", "/get k fresh": "value", "/get none fresh": "no value", "/values light": "Values are light", "/values": "1 write received",
		"/topic news": "send", "/topic": "no topic", "/floor take": "You have asked", "/floor": "The floor is free",
		"/snapshot": "In flight: bob:2 to alice, carol:1 to alice", "/snapshot marker stagger 1s": "each member 1s after",
		"/who": "bob (here, causal, 2 posts", "/nick alicia": "nick", "/nick": "You are alice", "/nick alice": "You are alice",
		"/query bob": "only to bob", "/query": "to the room", "/edit bob:1 x": "only its author", "/retract": "usage",
		"/join x": "request", "/private x": "request", "/part": "request", "/connect x": "request", "/invite": "request", "/quit": "request", "/help why": "/why [REF]: why",
	}
	tried := map[string]bool{}
	for line, want := range answers {
		w, alice, bob, carol := trio(t)
		alice.say("/hold carol")
		bob.tell("/set k v")
		carol.tell("held")
		bob.tell("waiting")
		alice.events = nil
		_ = alice.member.Line(w.now, line) // an error is an event too
		output, _ := alice.member.Flush()
		for _, packet := range output.Packets {
			alice.post(packet)
		}
		w.pass(time.Second)
		var got string
		if events := slices.Concat(output.Events, alice.events); len(events) > 0 {
			got = string(events[0].Kind) + " " + events[0].Message
		} else if len(output.Requests) > 0 {
			got = "request"
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s is answered with %q, want %q", line, got, want)
		}
		tried[strings.Fields(line)[0]] = true
	}
	help := newWorld(t).join("alice").ask("/help").Message
	for _, command := range chat.Commands() {
		if requireIn(t, help, command.Usage); !tried["/"+command.Name] {
			t.Errorf("/%s is not tried", command.Name)
		}
	}
}

func TestCompletion(t *testing.T) {
	_, alice, bob, _ := trio(t)
	bob.tell("/set colour red")
	for line, want := range map[string][]string{
		"/del":            {"/delay"},
		"/mode p":         {"/mode piggyback"},
		"/delay B":        {"/delay bob"},
		"/delay bob 3s j": {"/delay bob 3s jitter"},
		"/msg bob,c":      {"/msg bob,carol"},
		"/query bob,c":    {"/query bob,carol"},
		"hello /d":        nil,
		"ca":              {"carol"},
		"//mode c":        {"//mode carol"},
		"/get c":          {"/get colour"},
		"/get colour ":    {"/get colour fresh"},
		"/why ":           {"/why bob:1"},
		"hello c":         {"hello carol"},
		"/nothing x":      nil,
	} {
		if got := chat.Complete(alice.member.View(), line); !slices.Equal(got, want) {
			t.Errorf("%q completes to %q, want %q", line, got, want)
		}
	}
}

func TestARecipientWhoIsNamedTwiceGetsOneCopy(t *testing.T) {
	_, alice, bob, _ := trio(t)
	alice.tell("/msg bob,BOB once")
	bob.sees("once")
}

func FuzzPrintable(f *testing.F) {
	f.Add("\x1b]0;title\x07 \u009b2J \u202eevil\u2066 \r\b\x7f\xff\t\n👩‍👩‍👧")
	f.Fuzz(func(t *testing.T, text string) {
		safe := chat.Printable(text)
		if strings.ContainsFunc(safe, func(r rune) bool { return r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) }) {
			t.Errorf("%q became %q", text, safe)
		}
		if chat.Printable(safe) != safe || strings.Count(safe, "\u200d") != strings.Count(text, "\u200d") {
			t.Errorf("%q is changed more than it need be: %q", text, safe)
		}
	})
}

func FuzzLine(f *testing.F) {
	for _, command := range chat.Commands() {
		f.Add(command.Usage)
	}
	f.Add("/delay * 1s jitter 2s next 3")
	f.Add("/why bob>alice:1")
	f.Fuzz(func(t *testing.T, line string) {
		_, alice, bob, _ := trio(t)
		bob.tell("hello", "/msg alice psst")
		chat.Complete(alice.member.View(), line)
		before := len(alice.events)
		err := alice.member.Line(alice.world.now, line)
		if alice.flush(); (err != nil) != (len(alice.events) > before && alice.events[before].Kind == chat.EventError) {
			t.Errorf("%q gave %v and %+v", line, err, alice.events[before:])
		}
	})
}
