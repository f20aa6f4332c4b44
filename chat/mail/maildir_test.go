package mail

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

func mustOpenMaildir(t *testing.T, path string) *Maildir {
	t.Helper()
	d, err := OpenMaildir(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d
}

// takeNew deletes the new mail, as a reader might, and returns its ids.
func takeNew(t *testing.T, path string) (ids []string) {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(path, "new", "*")) // the pattern is well formed
	for _, file := range files {
		id, _ := idOfFile(filepath.Base(file))
		if ids = append(ids, id); os.Remove(file) != nil {
			t.Fatal("cannot remove " + file)
		}
	}
	return ids
}

func TestAPostIsFiledOnceWhereverACrashFalls(t *testing.T) {
	var letters []letter
	for _, id := range []string{"a.1", "a.10"} {
		post := delivery(id, "", "text")
		letters = append(letters, letter{Event: &post, id: id})
	}
	stage := func(d *Maildir) error { return d.stage(letters) }
	record := func(d *Maildir) error { return d.record(letters) }
	for name, steps := range map[string][]func(*Maildir) error{
		"staged":         {stage},
		"half recorded":  {stage, func(d *Maildir) error { _, err := d.ledger.WriteString("a.1\na.1"); return err }},
		"recorded":       {stage, record},
		"half published": {stage, record, func(d *Maildir) error { return d.publish(letters[:1]) }},
		"published":      {func(d *Maildir) error { return d.file(letters) }},
	} {
		path := t.TempDir()
		d := mustOpenMaildir(t, path)
		for _, step := range steps {
			if err := step(d); err != nil {
				t.Fatal(err)
			}
		}
		var seen []string
		for range 3 {
			d.Close()
			seen = append(seen, takeNew(t, path)...)
			d = mustOpenMaildir(t, path)
			seen = append(seen, takeNew(t, path)...)
			if err := d.file(slices.DeleteFunc(slices.Clone(letters), func(l letter) bool { return d.has(l.id) })); err != nil {
				t.Fatal(err)
			}
		}
		if seen = append(seen, takeNew(t, path)...); !slices.Equal(seen, []string{"a.1", "a.10"}) {
			t.Errorf("%s: the reader saw %q", name, seen)
		}
	}
}

func TestOneMemberFilesInAMaildir(t *testing.T) {
	path := t.TempDir()
	mustOpenMaildir(t, path)
	if _, err := OpenMaildir(path); err == nil || !strings.Contains(err.Error(), "another member") {
		t.Errorf("got %v", err)
	}
}

func TestThreadsThatGrowOutOfOrder(t *testing.T) {
	grown := newThreads()
	for _, post := range []chat.Event{delivery("c.1", "b.1", ""), delivery("b.1", "a.1", ""), delivery("d.1", "c.1", ""), delivery("a.1", "d.1", "")} {
		grown.add(post.ID, &post)
		grown.findRoots()
		if post.ID == "d.1" && (grown.roots["d.1"] != "a.1" || !slices.Equal(grown.references("d.1"), []string{"a.1", "b.1", "c.1"})) {
			t.Errorf("d.1 has the root %s and the references %q", grown.roots["d.1"], grown.references("d.1"))
		}
	}
	if got := grown.references("d.1"); len(got) > 3 {
		t.Errorf("a cycle gave %d references", len(got))
	}
}
