package store

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Only Windows refuses to replace an open file. .ci/wine runs this there.
func TestAFileThatAScannerHoldsIsReplaced(t *testing.T) {
	folder, err := os.MkdirTemp("", "causerie") // Wine 8 fails the clean-up of t.TempDir
	if err != nil {
		t.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "note.json")
	if err := replaceFile(path, []byte("old")); err != nil {
		t.Fatal(err)
	}
	held, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(300*time.Millisecond, func() { held.Close() })
	if err := replaceFile(path, []byte("new")); err != nil {
		t.Fatal(err)
	}
	if content, _ := os.ReadFile(path); string(content) != "new" {
		t.Errorf("the file holds %q", content)
	}
}
