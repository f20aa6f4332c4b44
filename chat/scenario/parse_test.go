package scenario_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/causerie-chat/causerie/chat/scenario"
	"github.com/causerie-chat/causerie/scripts"
)

func parse(t testing.TB, text string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse("test", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSpellingsOfOneStatement(t *testing.T) {
	for want, spellings := range map[string][]string{
		`type alice "a #b \"c\"" []`: {
			`alice: a #b "c"`, `ALICE:a #b "c"`, "\talice :\ta #b \"c\"  \r", "alice\u00a0: a #b \"c\"", `Type Alice "a #b \"c\"" # why`,
		},
		`type note "hi" []`:  {"note: hi"},
		`note  "it's #1" []`: {"note it's #1", "NOTE\tit's #1"},
		`wait bob "it's #1, ok" []`: {
			`wait bob "it's #1, ok"`, "WAIT\tBob\t“it's #1, ok”", `wait bob „it's #1, ok“`, `wait bob 'it's #1, ok'`, `wait bob “it's #1, ok"`,
		},
		`wait bob "say “hi” now" []`:  {`wait bob "say “hi” now"`},
		`wait bob "C:\\dir\n\x1b" []`: {`wait bob "C:\dir\n\u001b"`, `wait bob "C:\\dir\n\u001B"`},
		`settle  "" [raw fifo]`:       {"in raw,fifo settle", "IN Raw, FIFO Settle # now", "in raw , fifo: settle"},
		`type bob "a, b" [total]`:     {"in total bob: a, b"},
	} {
		for _, line := range spellings {
			s := parse(t, "\uFEFF# Title.\n\nPeers: alice, bob note\n"+line).Statements[0]
			if got := fmt.Sprintf("%s %s %q %v", s.Verb, s.Nick, s.Text, s.Only); got != want || s.Line != 4 {
				t.Errorf("%q gives %s on line %d, want %s", line, got, s.Line, want)
			}
		}
	}
}

func TestNicksThatOnlyLookAlike(t *testing.T) {
	_, err := scenario.Parse("f.txt", []byte("peers zo\u00eb\nzoe\u0308: hi\n"))
	if err == nil || !strings.Contains(err.Error(), "accents are encoded") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesNameTheirLineAndACure(t *testing.T) {
	for line, want := range map[string]string{
		"setle":                          `unknown statement "setle": did you mean settle?`,
		"alcie: hi":                      `unknown peer "alcie": did you mean alice?`,
		"zed: hi":                        "choose from alice, bob",
		"alice hi":                       "a colon is missing",
		"alice:":                         "nothing to type",
		"bob: /hold alcie":               "did you mean alice?",
		"mode casual":                    "did you mean causal?",
		"in raw,fifi settle":             "did you mean fifo?",
		"in raw":                         "write in MODE",
		"wait bob hello":                 `write wait NICK "TEXT"`,
		"wait bob alcie:1":               "did you mean alice?",
		`wait bob "hello`:                "not closed",
		"join carol via zed":             "choose from alice, bob",
		"try alice hi":                   "write try NICK: LINE",
		"limit authors 0":                "N from 1 to 1000",
		"limit posts 3":                  "limit authors N or limit waiting N",
		"wipe":                           "write wipe NICK",
		"sleep 5":                        "with a unit",
		"sleep 1,5s":                     "with a unit",
		"sleep -1s":                      "with a unit",
		"sleep 9999h":                    "24 hours at most",
		"settle now":                     "alone on its line",
		"peers carol":                    "join NICK",
		"join bob":                       "restart bob",
		"join a/b":                       "a nick has no",
		"partition alice |":              "write partition",
		"partition alice | alice":        "named twice",
		`expect bob see "a"`:             "did you mean sees?",
		"expect bob sees a":              "in quotes",
		`expect bob "a" after "b"`:       `"A" before "B"`,
		"expect bob violations some":     "whole number",
		"expect bob waiting -1":          "whole number",
		"expect bob floor grnated":       "did you mean granted?",
		"expect bob agrees with charlie": "unknown peer",
	} {
		_, err := scenario.Parse("f.txt", []byte("peers alice bob\n\n"+line+"\nsettle\n"))
		if err == nil || !strings.HasPrefix(err.Error(), "f.txt:3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q on line 3", line, err, want)
		}
	}
}

func crowd(size int) string {
	var text strings.Builder
	text.WriteString("peers")
	for i := range size {
		fmt.Fprint(&text, " m", i)
	}
	return text.String() + "\n"
}

func TestWholeFilesThatAreRefused(t *testing.T) {
	parse(t, crowd(scenario.MaxPeers))
	for want, text := range map[string]string{
		`:1: the table has no column "bytes"`: "post,speaker,replies_to\n",
		"no statements":                       "# only this\n",
		":1: name the peers first":            "alice: hi",
		"Alice is named twice":                "peers alice Alice",
		":1: too many peers":                  crowd(scenario.MaxPeers + 1),
		":2: too many peers":                  crowd(scenario.MaxPeers) + "join late",
		"limit of 64 MiB":                     strings.Repeat("\n", scenario.MaxBytes+1),
		`:3: there is no earlier post "7"`:    "post\tspeaker\tbytes\treplies_to\n1\ts1\t5\t\n2\ts2\t5\t7\n",
	} {
		if _, err := scenario.Parse("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, lesson := range scripts.Lessons() {
		f.Add(lesson.Text)
	}
	f.Add([]byte("post\tspeaker\tbytes\treplies_to\n1\ts1\t5\t\n2\ts2\t0\t1\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := scenario.Parse("fuzz", text)
		if _, isMistake := errors.AsType[*scenario.Error](err); err != nil && !isMistake || err == nil && s.Founders == 0 {
			t.Errorf("got %+v, %v", s, err)
		}
	})
}

func FuzzQuotedTextComesBack(f *testing.F) {
	for _, text := range []string{"plain", " edges ", `"a" \n \`, "two\nlines\r\x1b\u202e", "“curly” 'single' #", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			t.Skip("members refuse what is not UTF-8")
		}
		for _, s := range parse(t, "peers a\n"+scenario.Typing("a", text)+"\nwait a "+scenario.Quote(text)).Statements {
			if s.Text != text {
				t.Errorf("%q gives %q, want %q", s.Source, s.Text, text)
			}
		}
	})
}
