package tests

import (
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/causerie-chat/causerie/chat"
)

const cafeScenario = `# Café
peers alice bob carol
carol: /hold alice
alice: Café #1 at noon?
wait bob "Café #1 at noon?"
bob: Yes!
settle
carol: /release alice
in raw,fifo expect carol sees "Yes!" "Café #1 at noon?"
in causal,piggyback,total expect carol sees "Café #1 at noon?" "Yes!"
`

func (m *machine) saveScenario(name, text string) string {
	m.t.Helper()
	if err := os.WriteFile(m.path(name), []byte(text), 0o600); err != nil {
		m.t.Fatal(err)
	}
	return name
}

func TestRunShowsAViolationAndItsCure(t *testing.T) {
	m := newMachine(t)
	for _, network := range []string{"sim", "libp2p"} {
		for mode, want := range map[string]string{"raw": "⚠ causal violation", "causal": "bob:1 waits for"} {
			if account := m.succeed("", "run", "overtake", "--net", network, "--mode", mode); !strings.Contains(account, want) {
				t.Errorf("%s on %s: no %q in\n%s", mode, network, want, account)
			}
		}
	}
}

func TestRunComparesAllModes(t *testing.T) {
	var got []string
	for line := range strings.Lines(newMachine(t).succeed(cafeScenario, "run", "-", "--mode", "all")) {
		if cells := strings.Fields(line); len(cells) > 2 && cells[len(cells)-1] == "ok" {
			got = append(got, cells[0]+" "+cells[1])
		}
	}
	if want := []string{"raw 1", "fifo 1", "causal 0", "piggyback 0", "total 0"}; !slices.Equal(got, want) {
		t.Errorf("violations by mode: %q, want %q", got, want)
	}
}

func TestRunRepeatsItselfAndWritesATrace(t *testing.T) {
	m := newMachine(t)
	run := func(seed string) string {
		return m.succeed("", "run", "direct", "--mode", "raw", "--jitter", "5ms", "--loss", "10%", "--dup", "10%", "--seed", seed, "--json", "--trace", "t.jsonl")
	}
	other, first := run("2"), run("1")
	if trace, _ := os.ReadFile(m.path("t.jsonl")); string(trace) != first || run("1") != first || other == first {
		t.Error("want the same events from the same seed alone, on standard output and in the trace")
	}
	if delivered := texts(parseEvents(t, first), chat.EventDeliver); len(delivered) != 6 {
		t.Errorf("delivered %q, want three direct messages at both their ends", delivered)
	}
}

func TestRunReadsScenariosAsPeopleSaveThem(t *testing.T) {
	m := newMachine(t)
	curly := strings.NewReplacer(` "`, " “", `"`, "”").Replace(cafeScenario)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(curly)
	windows, _ := charmap.Windows1252.NewEncoder().String(strings.ReplaceAll(curly, "\n", "\r\n"))
	shouted := strings.NewReplacer("peers ", "PEERS\t", "expect carol sees ", "EXPECT\tcarol\tSEES\t", "in raw", "IN RAW").Replace(cafeScenario)
	want := m.succeed(cafeScenario, "run", "-", "--json")
	for name, text := range map[string]string{"bom": "\uFEFF" + cafeScenario, "utf16": utf16, "windows": windows, "shouted": shouted} {
		got := m.run("", "run", m.saveScenario(name, text), "--json")
		if got.status != 0 || got.stdout != want {
			t.Errorf("%s gives other events, and the status %d", name, got.status)
		}
		if strings.Contains(got.stderr, "read as Windows-1252") != (name == "windows") {
			t.Errorf("%s gives the warnings %q", name, got.stderr)
		}
	}
}

func TestEveryReaderOfTextTakesAnEncoding(t *testing.T) {
	m := newMachine(t)
	const hello = "\xcf\xf0\xe8\xe2\xe5\xf2"
	script := "peers a b\rb: /hold a\ra: " + hello + "\ra: 2\r"
	for args, input := range map[string]string{
		"join --ephemeral --nick a --json": hello + "\r",
		"run -":                            script,
		"run - --json":                     "From: a@example.org\n\n" + hello,
		"demo -":                           script,
		"explore - --mode raw":             script,
		"trace clocks -":                   "P: " + hello + " !m\rQ: ?m\r",
	} {
		guessed := m.run(input, strings.Fields(args)...)
		if !strings.Contains(guessed.stderr, "Windows-1252") || !strings.Contains(guessed.stdout, "Ïðèâåò") {
			t.Errorf("%s does not own up to its guess: %+v", args, guessed)
		}
		told := m.run(input, strings.Fields(args+" --encoding cp1251")...)
		if strings.Contains(told.stderr, "Windows-1252") || !strings.Contains(told.stdout, "Привет") {
			t.Errorf("%s --encoding cp1251: %+v", args, told)
		}
	}
}

func TestRunPlaysAChronogram(t *testing.T) {
	m := newMachine(t)
	for _, c := range []struct{ sheet, mode, site, want string }{
		{"S1: !m1 ?m3 ?m2\nS2: ?m1 !m2 ?m3\nS3: ?m1 ?m2 !m3", "causal", "S1", "m1 m2 m3"},
		{"S1: !m1 ?m3 ?m2\nS2: ?m1 !m2 ?m3\nS3: ?m1 ?m2 !m3", "fifo", "S1", "m1 m3 m2"},
		{"A: !m1 !m2\nB: ?m2 !m3\nC: ?m3 ?m1", "causal", "C", "m1 m3"},
		{"A: !m1 !m2\nB: ?m2 !m3\nC: ?m3 ?m1", "raw", "C", "m3 m1"},
	} {
		events := parseEvents(t, m.succeed(c.sheet, "run", "-", "--mode", c.mode, "--json"))
		events = slices.DeleteFunc(events, func(e chat.Event) bool { return e.At != c.site })
		if got := strings.Join(texts(events, chat.EventDeliver), " "); got != c.want {
			t.Errorf("%q in %s mode: %s delivers %s, want %s", c.sheet, c.mode, c.site, got, c.want)
		}
	}
	if account := m.succeed("A: !m1 !m2\nB: ?m2 ?m1", "demo", "-"); !strings.Contains(account, "A:2 waits for A:1") {
		t.Errorf("demo shows no wait:\n%s", account)
	}
}

func TestRunFailsClearly(t *testing.T) {
	m := newMachine(t)
	m.saveScenario("wrong", "peers a b\na: hi\nsettle\nexpect b sees \"ho\"\n")
	m.saveScenario("stuck", "peers a b\nb: /hold a\na: hi\nwait b \"hi\"\n")
	m.saveScenario("typo", "peers a b\nsetle\n")
	m.saveScenario("no-peers", "alice: hello\n")
	m.saveScenario("unsent", "P: !a\nQ: ?b\n")
	m.saveScenario("table", "post\tspeaker\tbytes\n1\tann\t5\n")
	m.succeed("", "run", "swap", "--trace", "recorded")
	if err := os.Truncate(m.path(m.saveScenario("huge", "")), 64<<20+1); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]struct {
		status  int
		message string
	}{
		"wrong":               {1, "wrong:4: in causal mode, this does not hold: expect b sees \"ho\"\n  wanted: \"ho\"\n  got:    \"hi\""},
		"wrong --json":        {1, "wrong:4: "},
		"stuck":               {1, "stuck:4: in causal mode, b would wait for ever"},
		"stuck --net libp2p":  {1, "it is held"},
		"typo":                {2, "typo:2: unknown statement \"setle\": did you mean settle?"},
		"huge":                {2, "64 MiB"},
		"":                    {2, "name a scenario file or a lesson"},
		"no-peers":            {2, "name the peers first"},
		"unsent":              {2, "never sent"},
		"table":               {2, `no column "replies_to"`},
		"recorded":            {2, "trace replay"},
		".":                   {2, "the folder holds no mail"},
		"swap --encoding x":   {2, "unknown encoding"},
		"overtak":             {2, "did you mean overtake?"},
		"swap --mode casual":  {2, "unknown mode"},
		"swap --net tcp":      {2, "choose sim or libp2p"},
		"swap --loss 120%":    {2, "0% to 100%"},
		"swap --loss 0.05":    {2, "write 0.05% or 5%"},
		"swap --delay -1s":    {2, "between 0 and 1h"},
		"wrong --trace wrong": {2, "is the scenario itself"},
	} {
		got := m.run("", append([]string{"run"}, strings.Fields(args)...)...)
		if got.status != want.status || !strings.Contains(got.stderr, want.message) {
			t.Errorf("run %s: status %d and %q, want %d and %q", args, got.status, got.stderr, want.status, want.message)
		}
	}
}

func TestRunSoak(t *testing.T) {
	if got := newMachine(t).succeed("", "soak", "--seed", "1000", "--runs", "20"); !strings.Contains(got, "Seeds 1000 to 1019 agree") {
		t.Error(got)
	}
}
