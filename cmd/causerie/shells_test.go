package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestPatternsAreExpandedAsOnWindows(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"alice.jsonl", "BOB.JSONL", "._alice.jsonl", "am", "lab [1]/carol.jsonl", "lab [2]/dave.jsonl"} {
		if os.MkdirAll(filepath.Dir(name), 0o700) != nil || os.WriteFile(name, nil, 0o600) != nil {
			t.Fatal("cannot write", name)
		}
	}
	for pattern, want := range map[string]string{
		"*.jsonl":         "BOB.JSONL,alice.jsonl",
		"???.jsonl":       "BOB.JSONL",
		"lab [1]/*.jsonl": "lab [1]/carol.jsonl",
		"lab [?]/*":       "lab [1]/carol.jsonl,lab [2]/dave.jsonl",
		"*/dave.jsonl":    "lab [2]/dave.jsonl",
		"*.mbox":          "*.mbox",
		"?m":              "?m",
		"-":               "-",
	} {
		if got := filepath.ToSlash(strings.Join(expandPatterns([]string{pattern}), ",")); got != want {
			t.Errorf("%s gives %s, want %s", pattern, got, want)
		}
	}
}

func TestAddressesThatGitBashRewroteAreRestored(t *testing.T) {
	for given, want := range map[string]string{
		"C:/Program Files/Git/ip4/192.0.2.7/tcp/4001":                 "/ip4/192.0.2.7/tcp/4001",
		"D:/msys64/dns4/relay.example/tcp/1/p2p/ID":                   "/dns4/relay.example/tcp/1/p2p/ID",
		`C:\Program Files\Git\ip6\2001;db8;0;1;2;3;4;5\udp\1\quic-v1`: "/ip6/2001:db8:0:1:2:3:4:5/udp/1/quic-v1",
		"//ip4/192.0.2.7/tcp/4001":                                    "/ip4/192.0.2.7/tcp/4001",
		"/dns4/dns/tcp/1":                                             "/dns4/dns/tcp/1",
		"C:/Users/me":                                                 "C:/Users/me",
	} {
		got := []string{given}
		if restoreAddresses(got); !slices.Equal(got, []string{want}) {
			t.Errorf("%s became %s, want %s", given, got[0], want)
		}
	}
}
