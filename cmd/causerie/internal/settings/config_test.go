package settings

import (
	"strings"
	"testing"
)

func TestAMistakeInTheConfigNamesItsLine(t *testing.T) {
	for text, want := range map[string][2]string{
		"lan = true\nnik = \"alice\"": {"line 2", "did you mean nick?"},
		"\nmode = \"fast\"":           {"line 2", "choose raw"},
		"nick = \"a b\"":              {"line 1", "no spaces"},
		"lan = true\n\nnick = alice":  {"line 3", "alice"},
		"lan = true\nrooms = [1]":     {"line 2", "not text"},
		"\npeers = \"host:1\"":        {"line 2", "not a multiaddr"},
		"layout = \"calm\"":           {"line 1", "choose full or quiet"},
		"notify = \"no\"":             {"line 1", "notify"},
		"[colours]\nown = 1":          {"line 1", "the settings are"},
	} {
		_, err := parse(text)
		if err == nil || !strings.Contains(err.Error(), want[0]) || !strings.Contains(err.Error(), want[1]) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
}

func TestANickCannotLeaveItsFolder(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	for nick, want := range map[string]string{"..": "%2e%2e", "Alice": "alice", "é": "%c3%a9"} {
		if folder, err := (Config{}).Folder(nick); err != nil || !strings.HasSuffix(folder, want) {
			t.Errorf("%q has the folder %q: %v", nick, folder, err)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add("nick = \"alice\"\nmode = \"raw\"\nrooms = [\"a\"]\n[x]\ny = 1")
	f.Fuzz(func(t *testing.T, text string) {
		if config, err := parse(text); err == nil && strings.ContainsAny(string(config.Nick), " :\x1b") {
			t.Errorf("accepted the nick %q", config.Nick)
		}
	})
}
