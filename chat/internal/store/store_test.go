package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/causerie-chat/causerie/chat"
)

var lobby = chat.Room{Name: "lobby"}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// newFolder has a path that would mean something else in a URL.
func newFolder(t *testing.T) Folder {
	folder := Folder(filepath.Join(t.TempDir(), "a b#%41"))
	unlock := must(folder.Lock())
	t.Cleanup(func() { _ = unlock() })
	return folder
}

// filled returns a folder with a closed database that holds one text.
func filled(t *testing.T, text string) (folder Folder, path string) {
	folder = newFolder(t)
	d := must(folder.Open(lobby))
	if err := errors.Join(d.Save(chat.Batch{State: []chat.StateRecord{{Key: "k", Data: []byte(text)}}}), d.Close()); err != nil {
		t.Fatal(err)
	}
	return folder, d.path
}

func requireError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

func TestADatabaseAgreesWithMemoryWhileAnotherReadsIt(t *testing.T) {
	folder, memory, random := newFolder(t), chat.NewMemoryStorage(), rand.New(rand.NewPCG(1, 2))
	writer := must(folder.Open(lobby))
	defer writer.Close()
	reader := must(folder.Read(lobby))
	defer reader.Close()
	authors := []uint64{1, 1<<64 - 1}
	for round := range uint64(100) {
		data := fmt.Append(nil, round)
		batch := chat.Batch{
			State:   []chat.StateRecord{{Key: fmt.Sprint(random.IntN(5)), Data: data[:random.IntN(2)]}},
			Shown:   []chat.ShownRecord{{Last: 3 * (round + 1), Data: data}},
			Durable: round%10 == 0,
		}
		for range random.IntN(100) {
			batch.Bundles = append(batch.Bundles, chat.BundleRecord{Author: authors[random.IntN(2)], Last: random.Uint64N(2000), Hash: random.Uint64N(3), Data: data})
		}
		if err := errors.Join(writer.Save(batch), memory.Save(batch)); err != nil {
			t.Fatal(err)
		}
		author, last, hash, position := authors[round%2], random.Uint64N(2000), random.Uint64N(3), random.Uint64N(3*round+9)
		read := func(s chat.Storage) string {
			state := must(s.State())
			slices.SortFunc(state, func(a, b chat.StateRecord) int { return strings.Compare(a.Key, b.Key) })
			return fmt.Sprint(state, must(s.Bundles(author, last, hash, 4)), must(s.Shown(position)))
		}
		if got, want := read(reader), read(memory); got != want {
			t.Fatalf("round %d: got %s, want %s", round, got, want)
		}
	}
}

func TestAFailedBatchLeavesNothing(t *testing.T) {
	d := must(newFolder(t).Open(lobby))
	defer d.Close()
	must(d.writer.Exec("PRAGMA max_page_count = 16"))
	err := d.Save(chat.Batch{
		State:   []chat.StateRecord{{Key: "k", Data: []byte("v")}},
		Bundles: []chat.BundleRecord{{Data: make([]byte, 1<<20)}},
	})
	requireError(t, err, "the disk is full")
	if state := must(d.State()); len(state) > 0 {
		t.Errorf("half of the batch is there: %v", state)
	}
}

func TestANewerStoreIsRefusedUntouched(t *testing.T) {
	folder, path := filled(t, "kept")
	db := must(connect(path, "mode=rw"))
	must(db.Exec("PRAGMA user_version = 99"))
	db.Close()
	before := must(os.ReadFile(path))
	for _, open := range []func(chat.Room) (*Database, error){folder.Open, folder.Read} {
		_, err := open(lobby)
		requireError(t, err, "newer causerie (format 99")
	}
	if !bytes.Equal(before, must(os.ReadFile(path))) || len(must(os.ReadDir(filepath.Dir(path)))) != 1 {
		t.Error("the store was touched")
	}
}

func TestMigrationTakesWholeStepsAndKeepsTheData(t *testing.T) {
	_, path := filled(t, "kept")
	later := append(slices.Clone(migrations), "ALTER TABLE state ADD COLUMN added INTEGER DEFAULT 7")
	db := must(connect(path, "mode=rw"))
	requireError(t, migrate(db, append(slices.Clone(later), "DELETE FROM state; NOT SQL")), "syntax")
	db.Close()

	db = must(connect(path, "mode=rw"))
	defer db.Close()
	var version, added int
	var data string
	err := errors.Join(db.QueryRow("PRAGMA user_version").Scan(&version), db.QueryRow("SELECT data, added FROM state").Scan(&data, &added))
	if err != nil || version != len(later) || data != "kept" || added != 7 {
		t.Errorf("version %d holds %q and %d: %v", version, data, added, err)
	}
}

func TestDamageIsReported(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"one changed byte": func(file []byte) []byte { return bytes.Replace(file, []byte("precious"), []byte("previous"), 1) },
		"cut short":        func(file []byte) []byte { return file[:len(file)/3] },
		"another file":     func([]byte) []byte { return []byte("my shopping list") },
	} {
		t.Run(name, func(t *testing.T) {
			folder, path := filled(t, "precious")
			if err := os.WriteFile(path, damage(must(os.ReadFile(path))), ownerOnly); err != nil {
				t.Fatal(err)
			}
			d, err := folder.Open(lobby)
			if err == nil {
				defer d.Close()
				_, err = d.State()
			}
			requireError(t, err, path+": the file is damaged")
		})
	}
}

func TestTheKeyIsPrivateAndNeverSilentlyReplaced(t *testing.T) {
	folder := newFolder(t)
	key, path := must(folder.EnsureKey()), folder.path("key.pem")
	must(folder.Open(lobby)).Close()
	if mode := must(os.Stat(path)).Mode().Perm(); !key.Equal(must(folder.EnsureKey())) || (mode != ownerOnly && runtime.GOOS != "windows") {
		t.Errorf("the key changed, or has the mode %v", mode)
	}
	_ = os.WriteFile(path, []byte("oops"), ownerOnly)
	_, err := folder.EnsureKey()
	requireError(t, err, "is damaged")
	os.Remove(path)
	_, err = folder.EnsureKey()
	requireError(t, err, "no key.pem")
}

func TestNotesComeBackWhateverTheRoomIsCalled(t *testing.T) {
	folder := newFolder(t)
	note := Note{Format: noteFormat, Name: "../é", Secret: []byte("s"), Known: []string{"a"}}
	if err := folder.SaveNote(note); err != nil {
		t.Fatal(err)
	}
	if notes := must(folder.Notes()); !reflect.DeepEqual(notes, []Note{note}) {
		t.Errorf("got %+v", notes)
	}
}

// killed returns a copy of a folder as kill -9 would leave it, with one more text saved.
func killed(t *testing.T, folder Folder, text string) Folder {
	d, left := must(folder.Open(lobby)), Folder(t.TempDir())
	defer d.Close()
	batch := chat.Batch{State: []chat.StateRecord{{Key: "k", Data: []byte(text)}}}
	for last := range uint64(200) {
		batch.Bundles = append(batch.Bundles, chat.BundleRecord{Author: uint64(len(text)), Last: last, Data: make([]byte, 500)})
	}
	if err := errors.Join(d.Save(batch), os.CopyFS(left.path("rooms"), os.DirFS(folder.path("rooms")))); err != nil {
		t.Fatal(err)
	}
	return left
}

func TestABackupCopiedOverAKilledMembersFolderOpens(t *testing.T) {
	folder, path := filled(t, "backup")
	backup := must(os.ReadFile(path))
	killed(t, folder, "a run between")
	for want, restored := range map[string]bool{"the last run": false, "backup": true} {
		folder := killed(t, folder, "the last run")
		path := folder.roomPath(lobby, ".db")
		if restored {
			_ = os.WriteFile(path, backup, ownerOnly)
		}
		for _, open := range []func(chat.Room) (*Database, error){folder.Read, folder.Open} {
			d := must(open(lobby))
			if state, err := d.State(); err != nil || string(state[0].Data) != want {
				t.Errorf("got %q and %v, want %q", state, err, want)
			}
			d.Close()
		}
		if _, err := os.Stat(path + "-wal.old"); (err == nil) != restored {
			t.Errorf("the old log: %v", err)
		}
		if _, err := os.Stat(path + markSuffix); err == nil {
			t.Error("the mark outlasts its run")
		}
	}
}

func TestDamageBesideALeftoverLogNamesTheCure(t *testing.T) {
	folder, _ := filled(t, "backup")
	d := must(killed(t, folder, "the last run").Open(lobby))
	defer d.Close()
	requireError(t, d.explain(errDamaged), "delete the files that end in .db-wal")
}
