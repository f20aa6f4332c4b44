package mail

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
)

// dated is a message of some hour, whose text is its id.
func dated(hour int, id, parent string) string {
	return fmt.Sprintf("From: ann@x\nDate: 2 Mar 2026 %02d:00 +0000\nMessage-ID: <%s@x>\nIn-Reply-To: %s\n\n%[2]s\n", hour, id, parent)
}

func TestFolders(t *testing.T) {
	for _, c := range []struct {
		name         string
		files        map[string]string
		want, report string
	}{
		{"Maildir", map[string]string{
			"cur/2:2,S": dated(9, "a", ""), "new/1": dated(10, "b", "<a@x>"), "new/3": dated(9, "a", ""),
			"tmp/4": dated(11, "unfinished", ""), ".Sent/cur/5": dated(11, "elsewhere", ""), "dovecot.index": "\x07\x00",
		}, "a b<a", "2 of 3 messages replayed\n  1 skipped: a copy of an earlier message (new/3)\n"},
		{"saved messages", map[string]string{
			"Also.eml": dated(12, "c", ""), "Draft.eml": "From: ann@x\n\nd", "Lunch.EML": dated(10, "a", ""), "Re Lunch.eml": dated(9, "b", "<a@x>"),
			"notes\x1b.txt": "Remember: lunch", ".DS_Store": "\x00", "old/1.eml": dated(1, "old", ""), "new/1.eml": dated(13, "e", ""),
		}, "a b<a c d e", "5 of 5 messages replayed\n  2 skipped: not a file of mail (notes␛.txt, old)\n  1 moved after a parent that is filed later (Re Lunch.eml)\n"},
		{"monthly archives", map[string]string{
			"April.txt.gz": compress(envelope + dated(2, "b", "<a@x>") + envelope + dated(3, "c", "<lost@x>")), "March.txt": envelope + dated(1, "a", ""),
		}, "a b<a c", "3 of 3 messages replayed\n  1 made the start of a thread: the parent is missing (April.txt.gz:8)\n"},
		{"no mail", map[string]string{"a.txt": "peers a b"}, "", "holds no mail"},
		{"a damaged file", map[string]string{"a.gz": compress("")[:10] + "\xff\xff"}, "", "a.gz: "},
	} {
		folder := fstest.MapFS{}
		for name, content := range c.files {
			folder[name] = &fstest.MapFile{Data: []byte(content)}
		}
		a, err := ReadOptions{MaxSpeakers: 10}.ReadFolder(folder)
		if err != nil {
			if c.want != "" || !strings.Contains(err.Error(), c.report) {
				t.Errorf("%s: %v", c.name, err)
			}
		} else if shape(a) != c.want || a.Report() != c.report {
			t.Errorf("%s: got %q and\n%s", c.name, shape(a), a.Report())
		}
	}
}
