package store

import (
	"database/sql"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
)

// A member that is killed leaves its write-ahead log, and SQLite applies that to
// whatever database it then finds, even a backup that was copied over the old
// one. So each run puts a random mark both in the database's header and in a
// file beside the log. If the two differ, the log is not this database's.
//
// The mark is SQLite's schema cookie, of which it asks only that it change.
const (
	journalSuffix = "-wal"
	markSuffix    = "-run"
	cookieOffset  = 40
)

func hasJournal(path string) bool {
	journal, err := os.Stat(path + journalSuffix)
	return err == nil && journal.Size() > 0
}

func hasForeignJournal(path string) bool {
	mark, err := os.ReadFile(path + markSuffix)
	if err != nil || !hasJournal(path) {
		return false
	}
	header, _, err := readHeader(path)
	return err == nil && string(mark) != strconv.Itoa(int(binary.BigEndian.Uint32(header[cookieOffset:])))
}

// setJournalAside keeps a foreign log, which is of use with its own database.
func setJournalAside(path string) error {
	os.Remove(path + "-shm")
	return os.Rename(path+journalSuffix, path+journalSuffix+".old")
}

// markRun marks the database, unless a reader keeps the mark from reaching its file.
func markRun(db *sql.DB, path string) error {
	mark := rand.Int32N(1<<30) + 1
	if _, err := db.Exec(fmt.Sprintf("PRAGMA schema_version = %d", mark)); err != nil {
		return err
	}
	var busy, logged, copied int
	if err := db.QueryRow("PRAGMA wal_checkpoint(PASSIVE)").Scan(&busy, &logged, &copied); err != nil || busy != 0 || copied < logged {
		return err
	}
	return replaceFile(path+markSuffix, []byte(strconv.Itoa(int(mark))))
}
